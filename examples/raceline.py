"""Every car laps a line from a CSV file, and nobody steers. The deadman still holds.

onevision simulate track --config examples/raceline.yaml
"""

import functools

import numpy as np


@functools.cache
def load(file, delimiter, columns):
    """Return the line's points, the distance to each, and the length of a lap."""
    points = np.loadtxt(file, delimiter=delimiter, usecols=columns)
    steps = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    return points, np.cumsum(steps) - steps, steps.sum()


def raceline(states, observations, t, *, robots, line, delimiter=",", columns=(0, 1)):
    points, distances, lap = load(line, delimiter, tuple(columns))
    pace, gap = min(observations[0].pace, 1.5 * t), observations[0].gap

    places, steerings = [], []
    for car, robot in zip(states, robots, strict=True):
        position = np.array([car.x, car.y])
        nearest = np.argmin(np.linalg.norm(points - position, axis=1))
        tangent = points[(nearest + 1) % len(points)] - points[nearest - 1]
        place = distances[nearest] + (position - points[nearest]) @ tangent / np.linalg.norm(
            tangent
        )

        # Pure pursuit of a point further along the line.
        ahead = place + 0.6 + 0.25 * abs(car.speed)
        goal = np.array([np.interp(ahead, distances, axis, period=lap) for axis in points.T])
        dx, dy = goal - position
        left = np.cos(car.heading) * dy - np.sin(car.heading) * dx
        steerings.append(np.arctan(robot.parameters["wheelbase"] * 2 * left / (dx**2 + dy**2)))
        places.append(place)

    # Each follower closes its gap to the car before it, and the leader waits for the worst.
    errors = (-np.diff(places) + lap / 2) % lap - lap / 2 - gap
    leader = pace * np.clip(2 - np.max(errors, initial=0), 0, 1)
    speeds = leader + np.cumsum(np.concatenate([[0], np.clip(errors, -1, 0.4)]))
    return list(zip(np.maximum(speeds, 0), steerings, strict=True))

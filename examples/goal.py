"""The fleet drives in file to where RViz's goal tool was clicked, while the deadman is held.

onevision simulate examples/goals.yaml --config examples/goal.yaml
"""

from itertools import pairwise

import numpy as np

from onevision_ros.api import wrap_angle


def towards(car, x, y, stop_short):
    """Return the distance that is left, and the steering that heads for the point."""
    dx, dy = x - car.x, y - car.y
    bearing = wrap_angle(np.arctan2(dy, dx) - car.heading)
    return np.hypot(dx, dy) - stop_short, np.clip(0.5 * bearing, -0.25, 0.25)


def to_goal(states, observations, t, *, cruise=1.2, gap=1.5, near=0.6):
    goal = observations[0]
    left, steering = towards(states[0], goal.goal_x, goal.goal_y, near)
    speed = np.clip(left, 0, cruise) if goal.goal_set else 0.0
    commands = [(speed, steering)]
    for ahead, car in pairwise(states):
        left, steering = towards(car, ahead.x, ahead.y, gap)
        commands.append((max(ahead.speed + 1.5 * left, 0), steering))
    return commands

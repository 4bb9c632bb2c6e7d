"""A convoy: followers drive where the leader drove, and hold a gap by PID. Forward only."""

from typing import Any

import numpy as np

from onevision_ros.cars.avoidance import in_frame, ramp, soft_limit
from onevision_ros.cars.observation import obstacles
from onevision_ros.core.central import memory
from onevision_ros.evaluation.past.formation_1 import brake, geometry, lead, steering_for

_CRUMBS = 12  # the trail travels in every checkpoint, so it is kept short
_STOP_DISTANCE = 0.9


def _extend_trail(memory: Any, leader: Any, spacing: float) -> None:
    """Drop a crumb when the leader is ``spacing`` past the last. The first trail is straight."""
    here = np.array([leader.x, leader.y])
    backwards = -spacing * np.array([np.cos(leader.heading), np.sin(leader.heading)])
    straight = np.array([here + i * backwards for i in range(_CRUMBS)])
    trail = np.where(memory.started > 0, memory.trail, straight)
    moved = np.hypot(*(here - trail[0]))
    crumb = trail[0] + (here - trail[0]) * (spacing / np.maximum(moved, spacing))
    memory.trail = np.where(moved >= spacing, np.array([crumb, *trail[:-1]]), trail)
    memory.started = 1.0


def _trail_near(point: Any, trail: Any, spacing: float) -> tuple[Any, Any, Any]:
    """Return how far down the trail ``point`` is, how far to its right, and the trail's course."""
    steps = trail[:-1] - trail[1:]
    offsets = point - (trail[:-1] + trail[1:]) / 2
    weights = 1 / (spacing**2 / 2 + (offsets * offsets).sum(axis=1)) ** 4
    weights = weights / weights.sum()
    down = spacing * (np.arange(len(steps)) + 0.5) - (offsets * steps).sum(axis=1) / spacing
    right = (offsets[:, 0] * steps[:, 1] - offsets[:, 1] * steps[:, 0]) / spacing
    dx, dy = (weights[:, None] * steps).sum(axis=0)
    return (weights * down).sum(), (weights * right).sum(), np.arctan2(dy, dx)


@memory(started=0.0, trail=np.zeros((_CRUMBS, 2)), integral=np.zeros)
def convoy(
    states: Any,
    observations: Any,
    t: Any,
    memory: Any,
    *,
    dt: float,
    robots: Any,
    gap: float = 1.5,
    kp: float = 1.5,
    ki: float = 0.3,
    kd: float = 0.4,
    lookahead: float = 0.6,
) -> list[Any]:
    """Keep each car ``gap`` metres behind the one before it, measured along the leader's path."""
    spacing = (gap * (len(states) - 1) + 1) / (_CRUMBS - 1)
    leader = states[0]
    _extend_trail(memory, leader, spacing)
    speed, steering = lead(leader, observations[0], t, robots[0], _STOP_DISTANCE)
    speed = np.maximum(speed, 0)
    commands, integral = [(speed, steering)], [0.0]
    place = -np.hypot(leader.x - memory.trail[0, 0], leader.y - memory.trail[0, 1])
    for i in range(1, len(states)):
        car, ahead_place = states[i], place
        here = np.array([car.x, car.y])
        place, right, course = _trail_near(here, memory.trail, spacing)
        error = place - ahead_place - gap
        integral.append(np.clip(memory.integral[i] + error * dt, -0.5, 0.5))
        pid = kp * error + ki * integral[i] + kd * (states[i - 1].speed - car.speed)
        speed = np.maximum(speed + ramp(t, 0, 1.5) * soft_limit(pid, 0.8), 0)
        speed = brake(speed, car, obstacles(observations[i]), _STOP_DISTANCE)

        # Pure pursuit of the point on the trail that is a lookahead further on.
        onward = here + lookahead * np.array([np.cos(course), np.sin(course)])
        _, right, course = _trail_near(onward, memory.trail, spacing)
        goal = onward + soft_limit(right, 1.0) * np.array([-np.sin(course), np.cos(course)])
        ahead, left = in_frame(goal[0] - car.x, goal[1] - car.y, car.heading)
        curvature = 2 * left / (ahead * ahead + left * left + 1e-3)
        commands.append((speed, steering_for(curvature, *geometry(robots[i]))))
    memory.integral = np.array(integral)
    return commands

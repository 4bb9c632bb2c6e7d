"""Getting round a car that has dropped out. Its territory is a line with a radius."""

from typing import Any

import numpy as np

from onevision_ros.cars.avoidance import in_frame, ramp, soft_limit, swerve
from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y

_BERTH_M = 0.45  # from the edge of a territory to the path of a car's rear axle
_TOO_NEAR_M, _RUN_UP_M = 1.0, 2.0  # from the rear axle, to begin and to end backing off
_NEAREST_M, _FARTHEST_M, _HASTE = 1.0, 4.0, 2.0  # of the leader's veer
_BACKING_SPEED, _BACKING_STEERING = 0.5, 0.3


def absent_car(observation: Any) -> Any:
    """Return x, y and radius of the nearest absent car; nothing if the fleet never has one."""
    if not hasattr(observation, "active"):
        return ()
    return observation.absent_x, observation.absent_y, observation.absent_radius


def round_it(aside: Any, car: Any, course: Any, absent: Any) -> Any:
    """Change the sideways move that a car wants, so that it passes."""
    return swerve(aside, car, course, [absent[:2]], absent[2] + _BERTH_M) if len(absent) else aside


def veered(curvature: Any, car: Any, driver: Any) -> Any:
    """Bend the leader's curve so that it passes an absent car that lies on it."""
    if not (absent := absent_car(driver)):
        return curvature
    x, y, radius = absent
    ahead, left = in_frame(x - car[X], y - car[Y], car[HEADING])
    reach = np.clip(ahead * ahead + left * left, _NEAREST_M**2, _FARTHEST_M**2)
    beside = left - curvature * reach / 2
    near = (
        ramp(reach, _FARTHEST_M**2, (_FARTHEST_M - 1) ** 2)
        * ramp(ahead, 0, 0.4)
        * (driver.speed > 0)
    )
    lacking = np.maximum(radius + _BERTH_M - abs(beside), 0) * np.where(beside > -0.07, -1, 1)
    return curvature + near * 2 * _HASTE * lacking / reach


def backed_off(commands: list[Any], states: Any, observations: Any, eagerness: Any) -> list[Any]:
    """Reverse each follower that has come to rest too near to steer round, and those behind it."""
    if not absent_car(observations[0]):
        return commands
    forward = observations[0].speed >= 0
    result, before, backing = [commands[0]], states[0], 0.0
    for (speed, steering), car, seen in zip(
        commands[1:], states[1:], observations[1:], strict=True
    ):
        x, y, radius = absent_car(seen)
        ahead, left = in_frame(x - car[X], y - car[Y], car[HEADING])
        stuck = (car[SPEED] < 0.1) * (ahead < _TOO_NEAR_M) * (abs(left) < radius + 0.2)
        under_way = (car[SPEED] < -0.1) * (ahead < _RUN_UP_M) * (abs(left) < radius + 0.6)
        blocked = forward * (ahead > 0.3) * np.maximum(1.0 * stuck, 1.0 * under_way)
        gap, offset = in_frame(before[X] - car[X], before[Y] - car[Y], car[HEADING])
        in_its_way = backing * (gap > 0) * (gap < _RUN_UP_M) * (abs(offset) < 0.5)
        backing, before = np.maximum(blocked, in_its_way) * seen.active, car
        # Facing the absent car, it stays on its own side of it.
        facing = -blocked * soft_limit(left / (abs(ahead) + 0.1), _BACKING_STEERING)
        result.append(
            (
                np.where(backing > 0, -_BACKING_SPEED * eagerness, speed),
                np.where(backing > 0, facing, steering),
            )
        )
    return result

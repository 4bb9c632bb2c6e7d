"""Bounded, continuous reactions to obstacles and to other cars."""

from typing import Any

import numpy as np

from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y

_LANE = 0.2, 0.28  # metres to the side, within which an obstacle counts in full, and at all
_DECELERATION, _CREEP, _REACTION_S = 2.5, 0.6, 0.2  # below the creep speed, braking fades out


def ramp(value: Any, zero_at: float, one_at: float) -> Any:
    """Go smoothly from 0 to 1 as ``value`` goes from ``zero_at`` to ``one_at``."""
    share = np.minimum(np.maximum((value - zero_at) / (one_at - zero_at), 0), 1)
    return share * share * (3 - 2 * share)


def soft_limit(value: Any, limit: Any) -> Any:
    """Return about ``value`` while it is small, and never more than ``limit`` either way."""
    return value / np.sqrt(1 + (value / limit) ** 2)


def in_frame(dx: Any, dy: Any, heading: Any) -> tuple[Any, Any]:
    """Return a map vector as its parts ahead and to the left of ``heading``."""
    cos, sin = np.cos(heading), np.sin(heading)
    return cos * dx + sin * dy, cos * dy - sin * dx


def brake(
    speed: Any, car: Any, obstacles: Any, stop_distance: float, lane: tuple[float, float] = _LANE
) -> Any:
    """Cut ``speed`` so that the rear axle stops short of any obstacle in the car's lane."""
    for x, y in obstacles:
        ahead, left = in_frame(x - car[X], y - car[Y], car[HEADING])
        in_lane = ramp(abs(left), *reversed(lane)) * ramp(ahead, 0.0, 0.2)
        room = np.maximum(ahead - stop_distance - _REACTION_S * car[SPEED], 0)
        allowed = np.sqrt(2 * _DECELERATION * room + _CREEP**2) - _CREEP
        speed = speed - in_lane * np.maximum(speed - allowed, 0)
    return speed


def swerve(aside: Any, car: Any, course: Any, obstacles: Any, clearance: float) -> Any:
    """Change the sideways move that a car wants, so that it passes obstacles on its own side."""
    for x, y in obstacles:
        ahead, left = in_frame(x - car[X], y - car[Y], course)
        near = ramp(ahead, 3.5, 2.5) * ramp(ahead, -0.6, -0.2)
        # Off centre, so that a car aimed straight at an obstacle still picks a side.
        on_left = ramp(left, -0.09, -0.05)
        go_right = np.minimum(left - clearance - aside, 0)
        go_left = np.maximum(left + clearance - aside, 0)
        aside = aside + near * (on_left * go_right + (1 - on_left) * go_left)
    return aside


def repulsion(car: Any, xs: Any, ys: Any, reach: float) -> tuple[Any, Any]:
    """Return a map vector away from the cars within ``reach``; from the car itself it is zero."""
    dx, dy = car[X] - xs, car[Y] - ys
    overlap = 1 - (dx * dx + dy * dy) * reach**-2
    push = overlap + abs(overlap)
    return (push * dx).sum(), (push * dy).sum()

"""Bounded, continuous reactions to obstacles and to other cars."""

from typing import Any, NamedTuple

import numpy as np

from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y

_LANE = 0.2, 0.28  # metres to the side, within which an obstacle counts in full, and at all
_CREEP, _REACTION_S = 0.6, 0.2  # below the creep speed, braking fades out


class Arc(NamedTuple):
    """The path that a car will take, and for how many metres that is known."""

    curvature: Any = 0.0
    length: Any = None

    def beside(self, ahead: Any, left: Any) -> Any:
        """Return about how far to its left a point lies, from the point in the car's frame."""
        return left - self.curvature / 2 * (ahead * ahead + left * left)

    def covers(self, ahead: Any) -> Any:
        """Return 1 up to its end, and 0 a little past it."""
        return 1 if self.length is None else ramp(ahead - self.length, 0.4, 0.0)


STRAIGHT_ON = Arc()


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


def braking_distance(speed: Any, stop_distance: float, deceleration: Any) -> Any:
    """Return how far before an obstacle ``brake`` begins to act."""
    return stop_distance + speed * (_REACTION_S + (speed + 2 * _CREEP) / (2 * deceleration))


def brake(
    speed: Any,
    car: Any,
    obstacles: Any,
    stop_distance: float,
    path: Arc = STRAIGHT_ON,
    deceleration: Any = 2.5,
    lane: tuple[float, float] = _LANE,
) -> Any:
    """Cut ``speed`` so that the rear axle stops short of any obstacle in the lane of its path."""
    for x, y in obstacles:
        ahead, left = in_frame(x - car[X], y - car[Y], car[HEADING])
        beside = path.beside(ahead, left)
        in_lane = ramp(abs(beside), *reversed(lane)) * ramp(ahead, 0.0, 0.2)
        # The chord, which is never longer than the arc.
        way = np.sqrt(np.maximum(ahead * ahead + (left - beside) ** 2, 1e-6))
        room = np.maximum(way - stop_distance - _REACTION_S * car[SPEED], 0)
        allowed = np.sqrt(2 * deceleration * room + _CREEP**2) - _CREEP
        speed = speed - in_lane * path.covers(way) * np.maximum(speed - allowed, 0)
    return speed


def swerve(
    aside: Any, car: Any, course: Any, obstacles: Any, clearance: Any, path: Arc = STRAIGHT_ON
) -> Any:
    """Change the sideways move that a car wants, so that it passes obstacles on its own side."""
    for x, y in obstacles:
        ahead, left = in_frame(x - car[X], y - car[Y], course)
        left = path.beside(ahead, left)
        near = ramp(ahead, 3.5, 2.5) * ramp(ahead, -0.6, -0.2) * path.covers(ahead)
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

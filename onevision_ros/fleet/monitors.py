"""The checks on where the cars are, and on whether they move."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.fleet.link import Link
from onevision_ros.fleet.messages import Fault, Pose

_REACTION_S, _DECELERATION = 0.1, 2.5  # how a car is taken to brake, on top of the delays
_CLOSING = 0.15  # m/s; cars that stand close together, or part, may drive
_MOVED_M, _UNSEEN_M, _UNSEEN_S = 0.12, 0.5, 0.8
_CRAWL = 0.25  # m/s; a motor may ignore less


def separation_fault(
    state: Array, links: Iterable[Link], now_ns: int, *, delay_s: float, limit_m: float
) -> Fault | None:
    """Object if another car would come within ``limit_m`` before the two could stop."""
    x, y, heading, speed = state.tolist()[:4]
    position, velocity = complex(x, y), speed * complex(math.cos(heading), math.sin(heading))
    for link in links:
        other_position, other_velocity = link.motion(now_ns)
        apart = other_position - position
        distance = abs(apart)
        closing = (apart.conjugate() * (velocity - other_velocity)).real / (distance + 1e-9)
        braking = closing * (delay_s + _REACTION_S + closing / (2 * _DECELERATION))
        if closing > _CLOSING and distance - braking < limit_m:
            return Fault(
                "separation", f"{link.name} is {distance:.2f} m away, closing at {closing:.1f} m/s"
            )
    return None


def placement_fault(
    states: Sequence[Array], names: Sequence[str], slots: Array, limit_m: float
) -> Fault | None:
    """Object to a start with a follower far from its slot in every formation."""
    x, y, heading = states[0].tolist()[:3]
    places = (slots[..., 0] + 1j * slots[..., 1]) * cmath.rect(1, heading) + complex(x, y)
    for name, state, own in zip(names[1:], states[1:], places.T, strict=True):
        if (distance := np.abs(own - complex(*state[:2])).min()) > limit_m:
            return Fault(
                "out_of_place", f"{name} is {distance:.1f} m from its slot: move it nearer"
            )
    return None


class MotionMonitor:
    """Objects when a car is told to move and its poses stay where they are.

    The algorithm takes that for a disturbance, and would drive on with a localization that has
    hung, or push on against a wall.
    """

    def __init__(self, dt: float, *, on_movement: bool) -> None:
        self._dt, self._limit_m = dt, _UNSEEN_M * (2 if on_movement else 1)
        self._mark = math.inf, math.inf
        self._distance = self._seconds = 0.0

    def fault(self, poses: Iterable[Pose], speed_command: float) -> Fault | None:
        """Take a tick's poses, and the command before it."""
        moved = [pose for pose in poses if math.dist(pose[1:3], self._mark) > _MOVED_M]
        if moved:
            self._mark = moved[-1][1:3]
        if moved or speed_command == 0:
            self._distance = self._seconds = 0.0
        elif abs(speed_command) > _CRAWL:
            self._distance += speed_command * self._dt
            self._seconds += self._dt
        if abs(self._distance) > self._limit_m and self._seconds > _UNSEEN_S:
            detail = f"told to drive {abs(self._distance):.1f} m, but the pose has not moved"
            return Fault("not_moving", detail)
        return None

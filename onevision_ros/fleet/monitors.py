"""The checks on a car that is driving."""

from __future__ import annotations

import math
from collections.abc import Iterable

from onevision_ros.core.problem import Array
from onevision_ros.fleet.link import Link
from onevision_ros.fleet.messages import Fault

_REACTION_S, _DECELERATION = 0.1, 2.5  # how a car is taken to brake, on top of the delays
_CLOSING = 0.15  # m/s; cars that stand close together, or part, may drive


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

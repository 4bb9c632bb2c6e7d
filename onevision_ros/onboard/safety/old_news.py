"""Slow down while a peer is unheard: it may have stopped the fleet, or need it to wait."""

from collections.abc import Mapping

import numpy as np

from onevision_ros.core.problem import Array, Robot
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.schema import Fleet

_FADE_S = 1.0  # from the car's top speed to rest


class OldNews:
    """A speed limit that falls once the oldest news is older than ``Fleet.fresh_time``."""

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        self._fresh_s, self._top_speed = fleet.fresh_time, robot.limits["speed"][1]
        self._oldest, self._age_s = "", 0.0

    def update(self, links: Mapping[int, Link], now_ns: int) -> None:
        """Take the links to the cars that this one drives with."""
        oldest_ns = now_ns
        for link in links.values():
            if link.newest and link.newest.stamp_ns < oldest_ns:
                oldest_ns, self._oldest = link.newest.stamp_ns, link.name
        self._age_s = (now_ns - oldest_ns) / 1e9

    def limited(self, command: Array) -> Array:
        """Return the command within the limit."""
        if self._age_s <= self._fresh_s:
            return command
        limit = self._top_speed * max(1 - (self._age_s - self._fresh_s) / _FADE_S, 0.0)
        return np.array([min(max(command[0], -limit), limit), command[1]])

    def warning(self, now_ns: int) -> Fault | None:
        """Say whose news is old."""
        if self._age_s > self._fresh_s:
            detail = (
                f"slowing down: the newest message of {self._oldest} is {self._age_s:.1f} s old"
            )
            return Fault(Reason.OLD_NEWS, detail)
        return None

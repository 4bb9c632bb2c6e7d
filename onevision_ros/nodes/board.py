"""The state of every car, from ``/fleet/state``, and what would let the fleet start."""

import math
from typing import Any, NamedTuple

from onevision_ros.bags.storage import printable
from onevision_ros.settings.schema import Fleet

UNHEARD = "unheard"
_STALE_S = 3.0
_TO_START = {  # by the leader's reason, once every car is ready
    "deadman": "press the deadman, and hold it",
    "driver_silent": "start teleop.launch.py, and check the pad",
}


class Row(NamedTuple):
    """One car. The link is its worst, and what is unknown is NaN."""

    car: str
    state: str = UNHEARD
    reason: str = ""
    detail: str = ""
    warning: str = ""
    pose_age_s: float = math.nan
    latency_ms: float = math.nan
    loss: float = math.nan
    clock_shift_s: float = math.nan
    rejected_messages: float = math.nan


def _read(text: str, *, like: str | float) -> str | float:
    if isinstance(like, str):
        return printable(text)[:300]
    try:
        return float(text)
    except ValueError:
        return math.nan


class Board:
    """That topic is not signed, so this only ever informs a person."""

    def __init__(self, fleet: Fleet) -> None:
        self._names, self._carries_on = fleet.names, fleet.carries_on
        self._heard: dict[str, tuple[float, Row]] = {}

    def take(self, message: Any, now_s: float) -> None:
        """Take a ``DiagnosticArray``."""
        for entry in message.status:
            if entry.name == f"onevision: {entry.hardware_id}" and entry.hardware_id in self._names:
                values = {each.key: each.value for each in entry.values}
                values["detail"] = entry.message.partition("): ")[2]
                fields: dict[str, Any] = {
                    name: _read(values.get(name, ""), like=default)
                    for name, default in Row._field_defaults.items()
                }
                self._heard[entry.hardware_id] = now_s, Row(entry.hardware_id, **fields)

    def rows(self, now_s: float) -> list[Row]:
        """Return the cars in the fleet file's order."""
        heard = [self._heard.get(name, (-math.inf, Row(name))) for name in self._names]
        return [row if now_s - then < _STALE_S else Row(row.car) for then, row in heard]

    def verdict(self, now_s: float) -> str:
        """Return what the fleet does or what keeps it from starting, and the first warning."""
        rows = self.rows(now_s)
        warnings = [f"Warning of {row.car}: {row.warning}" for row in rows if row.warning]
        return ". ".join([self._situation(rows), *warnings[:1]])

    def _situation(self, rows: list[Row]) -> str:
        leader = rows[0]
        if leader.state == "driving":
            return f"driving; {leader.detail}" if leader.detail else "driving"
        needed = rows[:1] if self._carries_on else rows
        if any(row.state == "emergency" for row in rows):
            return "to start: press reset, since the emergency stop is latched"
        if unheard := [row.car for row in needed if row.state == UNHEARD]:
            or_else = "wait while it first compiles, or check the network"
            return f"to start: run car.launch.py on {', '.join(unheard)}, {or_else}"
        # One car's fault makes the others wait for it, so theirs comes last.
        waiting = [row for row in needed if row.state == "waiting"]
        if cause := min(waiting, key=lambda row: row.reason.startswith("peer_"), default=None):
            if cause.reason == "shutdown":
                return f"to start: run car.launch.py on {cause.car} again"
            return f"to start: {cause.car} is not ready ({cause.reason}): {cause.detail}"
        remedy = _TO_START.get(leader.reason)
        return f"to start: {remedy} ({leader.detail})" if remedy else f"to start: {leader.detail}"

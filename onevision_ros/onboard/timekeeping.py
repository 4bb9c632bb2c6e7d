"""The tick grid, and what a car makes of ticks that did not come in order."""

from typing import Any

from onevision_ros.errors import InputError
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.schema import Fleet

CLOCK_JUMP_S = 1.0


def nanoseconds(name: str, value: Any) -> int:
    """Return a time as an integer, or say why it is none."""
    try:
        if abs(value) < 2**63:
            return int(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a time in nanoseconds, not {value!r}")


class Timekeeper:
    """Follows the ticks on which the controller ran.

    Attributes:
        jumped: Whether the clock went back or leapt, on the way to this tick.
        ticks, missed_deadlines: Counts since the start.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._dt, self._stall_s = fleet.period_ns / 1e9, fleet.safety.watchdog_timeout
        self.tick: int | None = None
        self._gap_s, self.jumped = 0.0, False
        self.ticks = self.missed_deadlines = 0

    def advance(self, tick: int) -> range:
        """Move to ``tick``, and return the ticks that were missed on the way."""
        last, self.tick = tick - 1 if self.tick is None else self.tick, tick
        self._gap_s = (tick - last) * self._dt
        self.jumped = not 0 < self._gap_s <= CLOCK_JUMP_S
        missed = range(tick if self.jumped else last + 1, tick)
        self.ticks += 1 + len(missed)
        self.missed_deadlines += len(missed)
        return missed

    def fault(self, now_ns: int) -> Fault | None:
        """Object to a jump or a stall just before this tick."""
        if self.jumped:
            return Fault(Reason.CLOCK_JUMP, f"the clock jumped by {self._gap_s:+.2f} s")
        if self._gap_s > self._stall_s:
            return Fault(Reason.STALLED, f"the controller did not run for {self._gap_s:.2f} s")
        return None

"""The operator's side of the gate: the deadman, and the fleet's emergency latch."""

import math
from collections.abc import Iterable

from onevision_ros.onboard.link.messages import DriverInput
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.schema import Fleet


class Latch:
    """A counter that every car raises to the highest it hears. Odd means emergency stop.

    So the stop outlives lost messages and the restart of any car, and an old message can
    neither set nor clear it.
    """

    def __init__(self) -> None:
        self.count = 0
        self._unconfirmed = False

    @property
    def is_set(self) -> bool:
        return self.count % 2 == 1

    def set(self) -> None:
        self.count |= 1
        self._unconfirmed = True

    def reset(self) -> None:
        self.count += self.is_set
        self._unconfirmed = False

    def merge(self, counts: Iterable[int | None]) -> None:
        """Take the other cars' counts; None for one that has not been heard."""
        counts = list(counts)
        self.count = max([self.count, *(count or 0 for count in counts)])
        if self._unconfirmed:
            # A car that has just started counts from zero. Its stop must survive catching up.
            self.count |= 1
            self._unconfirmed = any(count != self.count for count in counts)


class Controls:
    """The newest input from the operator.

    Attributes:
        must_press_again: Set at first and by every stop: a deadman that stays held starts nothing.
    """

    def __init__(self, fleet: Fleet, latch: Latch) -> None:
        self._timeout_ns = round(fleet.safety.driver_timeout * 1e9)
        self._formations = len(fleet.formations)
        self._latch = latch
        self.newest = DriverInput()
        self.must_press_again = True
        self.dropped = 0
        self._heard_ns: int | None = None
        self._let_go = False

    def take(self, inputs: Iterable[DriverInput], now_ns: int) -> None:
        """Take a step's inputs in order. A press or release between two steps still counts."""
        self._let_go = False
        for each in inputs:
            if each.emergency_stop:
                self._latch.set()
            elif each.reset and (not self.newest.reset or self._is_silent(now_ns)):
                self._latch.reset()
            if not math.isfinite(each.speed + each.steering) or each.formation >= self._formations:
                self.dropped += 1
                each = DriverInput(formation=self.newest.formation, reset=each.reset)
            elif not (each.deadman or each.reset or each.emergency_stop):
                self.must_press_again = False
            self._let_go |= not each.deadman
            self.newest, self._heard_ns = each, now_ns

    def _is_silent(self, now_ns: int) -> bool:
        return self._heard_ns is None or not 0 <= now_ns - self._heard_ns <= self._timeout_ns

    def objection(self, now_ns: int) -> Fault | None:
        """Return why the operator does not want the fleet to drive."""
        if self._is_silent(now_ns):
            return Fault(Reason.DRIVER_SILENT, "no input from the joystick")
        if self._let_go or not self.newest.deadman:
            return Fault(Reason.DEADMAN, "the deadman is not held")
        return None

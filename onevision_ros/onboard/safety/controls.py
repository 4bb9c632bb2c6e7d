"""The operator's side of the gate: the deadman, and how old the pad's word is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from onevision_ros.onboard.link.messages import DriverInput
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.latch import Latch
from onevision_ros.settings.schema import Fleet

_DRIFT = 2e-4  # how much faster this car's clock may run than the pad's
_CENTRE = 0.1  # of the stick's travel
_MOST_SOURCES = 8


@dataclass
class _Source:
    """A sender's newest input. Its clock need not be this car's."""

    last: DriverInput
    lag_ns: int | None = None  # arrival minus stamp of its fastest message

    def date(self, new: DriverInput, now_ns: int) -> int:
        """Return when ``new`` was read, by this car's clock."""
        if not new.stamp_ns:
            return now_ns
        lag_ns, since_ns = now_ns - new.stamp_ns, new.stamp_ns - self.last.stamp_ns
        if self.lag_ns is None or (since_ns < 0 and new.sequence):  # its clock was set back
            self.lag_ns = lag_ns
        self.lag_ns = min(lag_ns, self.lag_ns + round(_DRIFT * max(since_ns, 0)))
        return new.stamp_ns + self.lag_ns


class Controls:
    """The newest input from the operator. Stops and resets go to the latch.

    Attributes:
        pressed: Whether the deadman went down on this tick.
    """

    def __init__(self, fleet: Fleet, latch: Latch, session: int) -> None:
        self._timeout_ns = round(fleet.safety.driver_timeout * 1e9)
        self._teleop, self._formations = fleet.teleop, len(fleet.formations)
        self._latch, self._session = latch, session
        self.newest, self.dropped = DriverInput(), 0
        self._sources: dict[int, _Source] = {}
        self._read_ns: int | None = None
        self._changed_ns = 0
        self.pressed = self._let_go = self._was_released = False

    def redate(self, now_ns: int) -> None:
        """After a break in this car's time, date the pad's clock afresh."""
        self._latch.redate(now_ns)
        for source in self._sources.values():
            source.lag_ns = None

    def take(self, inputs: Iterable[DriverInput], now_ns: int) -> None:
        """Take a step's inputs in order. A press or release between two steps still counts."""
        self.pressed = self._let_go = False
        for each in inputs:
            self._latch.learn(each.source, each.stops, each.stops_reset, now_ns)
            if each.emergency_stop and not each.stops:
                self._latch.press(self._session, now_ns)
            known = self._sources.get(each.source)
            if known and 0 < each.sequence <= known.last.sequence:
                continue  # overtaken, or repeated
            source = known or self._add_source(each)
            read_ns, last, source.last = source.date(each, now_ns), source.last, each
            is_edge = not self.newest.reset or self._age_ns(now_ns) > self._timeout_ns
            if 0 < each.reset_ns <= each.stamp_ns and (not known or each.reset_ns != last.reset_ns):
                self._latch.reset(read_ns - (each.stamp_ns - each.reset_ns))
            elif each.reset and is_edge and not (each.sequence or each.emergency_stop):
                self._latch.reset(read_ns)
            self._steer(each, read_ns, now_ns, pressed_anew=each.presses > last.presses)

    def _add_source(self, first: DriverInput) -> _Source:
        if len(self._sources) >= _MOST_SOURCES:
            del self._sources[next(iter(self._sources))]
        return self._sources.setdefault(first.source, _Source(first))

    def _steer(self, new: DriverInput, read_ns: int, now_ns: int, *, pressed_anew: bool) -> None:
        if not math.isfinite(new.speed + new.steering) or new.formation >= self._formations:
            self.dropped += 1
            new = DriverInput(formation=self.newest.formation, reset=new.reset)
        elif new.deadman:
            # After a gap in a pad's messages, nothing tells how long ago the press was.
            age_ns = max(now_ns - read_ns, self._age_ns(now_ns) if new.sequence else 0)
            self.pressed |= age_ns <= self._timeout_ns and (self._was_released or pressed_anew)
            self._was_released = False
        elif not (new.reset or new.emergency_stop):
            self._was_released = True
        # A count that rose while the deadman seemed held tells of a release that was lost.
        self._let_go |= not new.deadman or (pressed_anew and self.newest.deadman)
        old = self.newest
        if self.pressed or (new.speed, new.steering) != (old.speed, old.steering):
            self._changed_ns = now_ns
        self.newest, self._read_ns = new, read_ns

    def _age_ns(self, now_ns: int) -> float:
        return math.inf if self._read_ns is None else abs(now_ns - self._read_ns)

    def objection(self, now_ns: int) -> Fault | None:
        """Return why the operator does not want the fleet to drive, or may not."""
        if (age_ns := self._age_ns(now_ns)) > self._timeout_ns:
            newer = "" if self._read_ns is None else f" that is newer than {age_ns / 1e9:.1f} s"
            return Fault(Reason.DRIVER_SILENT, f"no input from the joystick{newer}")
        if self._let_go or not self.newest.deadman:
            return Fault(Reason.DEADMAN, "the deadman is not held")
        if (limit := self._teleop.max_hold) and now_ns - self._changed_ns > limit * 1e9:
            detail = f"the stick has not changed for {limit:g} s: is the pad in range?"
            return Fault(Reason.DRIVER_FROZEN, detail)
        return None

    def off_centre(self) -> Fault | None:
        """Object to a start with the stick pushed, if the fleet file asks for that."""
        teleop, stick = self._teleop, self.newest
        pushed = max(abs(stick.speed) / teleop.max_speed, abs(stick.steering) / teleop.max_steering)
        if teleop.start_centred and pushed > _CENTRE:
            return Fault(Reason.OFF_CENTRE, f"centre the stick to start: it is at {pushed:.0%}")
        return None

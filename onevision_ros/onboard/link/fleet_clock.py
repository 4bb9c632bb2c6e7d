"""With ``clock: leader``, how far a follower must shift its own clock to have the leader's time."""

import math
from collections.abc import Mapping

from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.schema import Fleet

_FAR_S = 1.0  # more than any latency that a fleet drives with
_SETTLING_S = 2.5  # until neither car's statistics hold a message from before a step
_SLEW_S = 3.0  # the time constant
_MOST_SLEW, _MOST_SLEW_AT_REST = 1e-3, 5e-3  # seconds a second


class FleetClock:
    """Steps only at rest. It sees fleet time alone, so a replay makes the same decisions.

    Attributes:
        shift_ns: What to add to this computer's time.
        seeks_time: Whether the shift has yet to be confirmed by messages both ways.
    """

    def __init__(self, fleet: Fleet, index: int) -> None:
        self.follows = self.seeks_time = fleet.clock == "leader" and index > 0
        self._dt, self._limit_s = 1 / fleet.rate, fleet.safety.max_clock_offset
        self._leader, self.shift_ns, self._unsettled_s = fleet.names[0], 0, 0.0
        # Below the tick rate, only one message in a second has the lags.
        self._settling_s = _SETTLING_S + (fleet.send_every > 1)

    def update(self, links: Mapping[int, Link], *, driving: bool) -> None:
        """Take a tick's links."""
        self._unsettled_s -= self._dt
        if not self.follows:
            return
        if self._unsettled_s > 0:
            for link in links.values():  # what they report may be of our old time
                link.lag_to_them = math.nan
            return
        lag, offset = links[0].least_lag, links[0].clock_offset
        if not driving and abs(lag) > _FAR_S and not abs(offset) < _FAR_S / 2:
            self._step(-lag)
        elif not driving and abs(offset) > self._limit_s:
            self._step(offset)
        elif math.isfinite(offset):
            most = _MOST_SLEW if driving else _MOST_SLEW_AT_REST
            self.shift_ns += round(1e9 * self._dt * min(max(offset / _SLEW_S, -most), most))
            self.seeks_time = False

    def _step(self, seconds: float) -> None:
        self.shift_ns += round(1e9 * seconds)
        self._unsettled_s, self.seeks_time = self._settling_s, True

    def fault(self, links: Mapping[int, Link], now_ns: int) -> Fault | None:
        """Object until the time is agreed, once there is a leader to agree with.

        A step upsets everything else for a moment, so this comes before all other checks.
        """
        has_leader = self.seeks_time and (
            links[0].age_ns(now_ns) < 2e9 * _FAR_S or self._unsettled_s > 0
        )
        if has_leader:
            shift = f"{self.shift_ns / 1e9:+.3f} s"
            return Fault(
                Reason.CLOCK_OFFSET, f"taking the time from {self._leader}: {shift} so far"
            )
        return None

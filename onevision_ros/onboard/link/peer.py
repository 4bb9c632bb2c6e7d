"""What one car knows of another: its newest message, and the quality of the link."""

import math

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import FleetHistory

_LEAST_ROUND_TRIP_S, _MOST_ROUND_TRIP_S = -0.05, 10.0  # the least allows for slewing and rounding


class Link:
    """Statistics cover the last one to two calls of ``age_statistics``."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.newest: FleetHistory | None = None
        self.last_row = np.zeros(0)  # of the newest message's window
        self.arrival_ns = 0
        self.lag_to_them = math.nan  # the least lag of our messages, as the peer reports it
        self._least = [math.inf, math.inf]
        self._lag_sum, self._received, self._sent = [0.0, 0.0], [0, 0], [0, 0]
        self._position = self._velocity = self._direction = 0j

    def hear(self, message: FleetHistory, window: Array, arrival_ns: int, own_index: int) -> None:
        """Count a message of the current session, and keep it if it is the newest.

        Only the newest tells of the sender's clock. One that was overtaken was not the fastest,
        and may be from before that clock was set.
        """
        lag = (arrival_ns - message.stamp_ns) / 1e9
        news = message.sequence - self.newest.sequence if self.newest else 1
        if self.newest and self._was_set(message.stamp_ns - self.newest.stamp_ns, news, lag):
            if news <= 0:
                return
            self.age_statistics()
            self.age_statistics()
        if news:
            self._lag_sum[0] += lag
            self._received[0] += 1
        if news > 0:
            self._least[0] = min(self._least[0], lag)
            self._sent[0] += news
            self.newest, self.last_row, self.arrival_ns = message, window[-1], arrival_ns
            if len(message.lags):
                self.lag_to_them = float(message.lags[own_index])
            if len(message.estimate):
                x, y, heading, speed = message.estimate.tolist()[:4]
                self._direction = complex(math.cos(heading), math.sin(heading))
                self._position, self._velocity = complex(x, y), speed * self._direction

    def _was_set(self, later_ns: int, news: int, lag: float) -> bool:
        """Whether a clock was set between the newest message and one ``news`` places after it."""
        return later_ns * news < 0 or abs(lag - self.least_lag) > _MOST_ROUND_TRIP_S

    def age_ns(self, now_ns: int) -> float:
        """Return how old the newest message is."""
        return now_ns - self.newest.stamp_ns if self.newest else math.inf

    def age_statistics(self) -> None:
        """Forget the older half of the statistics."""
        self._least = [math.inf, self._least[0]]
        self._lag_sum = [0.0, self._lag_sum[0]]
        self._received, self._sent = [0, self._received[0]], [0, self._sent[0]]

    @property
    def least_lag(self) -> float:
        """Arrival minus stamp of the fastest message: latency, less the peer's clock offset."""
        least = min(self._least)
        return least if least < math.inf else math.nan

    @property
    def clock_offset(self) -> float:
        """How far the peer's clock is ahead, if the link is as fast both ways.

        It is NaN while the two lags make no round trip, since a clock was set between them.
        """
        if not _LEAST_ROUND_TRIP_S < self.lag_to_them + self.least_lag < _MOST_ROUND_TRIP_S:
            return math.nan
        return (self.lag_to_them - self.least_lag) / 2

    @property
    def latency(self) -> float:
        received = sum(self._received)
        return sum(self._lag_sum) / received + self.clock_offset if received else math.nan

    @property
    def loss(self) -> float:
        sent = sum(self._sent)
        return max(1 - sum(self._received) / sent, 0.0) if sent else 1.0

    def motion(self, stamp_ns: int, ahead_m: float = 0.0) -> tuple[complex, complex]:
        """Return the position and velocity that its estimate would show at ``stamp_ns``."""
        elapsed = (stamp_ns - self.newest.stamp_ns) / 1e9 if self.newest else 0.0
        position = self._position + self._velocity * min(max(elapsed, -1.0), 1.0)
        return position + ahead_m * self._direction, self._velocity

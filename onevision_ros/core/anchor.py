"""The ideal fleet as far as everyone's news reaches: a replicated state machine."""

from onevision_ros.core.history import TickTable
from onevision_ros.core.ideal import IdealFleet, Rollout
from onevision_ros.core.problem import Array


class Anchor:
    """Holds the news and the ideal fleet by tick, and replays when either is corrected.

    News that is missing counts as none. News that comes late rewinds the fleet to its tick,
    though never past the last checkpoint, which is final.
    """

    def __init__(self, ideal: IdealFleet, *, keep: int) -> None:
        self._spans = ideal.news
        self._one_tick = Rollout(ideal, 1)
        self.news = TickTable(ideal.news_size, keep=keep)
        self._fleets = TickTable(ideal.controller.size, keep=keep)
        self._newest: dict[int, int] = {}
        self._valid = self._final = self._start_tick = 0

    def clear(self) -> None:
        """Forget all news."""
        self.news.clear()
        self._newest.clear()
        self._valid = self._final = 0

    def extend(self, tick: int) -> None:
        """Make room for news up to ``tick``."""
        self.news.extend(tick)
        self._fleets.extend(tick)

    def start(self, fleet: Array, *, tick: int, start_tick: int) -> None:
        """Begin from ``fleet`` at ``tick``; the controller's time is zero at ``start_tick``."""
        self._fleets.row(tick)[:] = fleet
        self._valid = self._final = tick
        self._start_tick = start_tick

    def add(self, robot: int, last: int, rows: Array) -> None:
        """Take one robot's news for the ticks up to ``last``. Robot -1 is the operator."""
        span = self._spans[robot]
        if self._newest.get(robot) == last - 1 and last > self._valid and last >= self.news.oldest:
            row = self.news.row(last)
            row[span.start] = 1
            row[span.start + 1 : span.stop] = rows[-1]
        else:
            first = max(last + 1 - len(rows), self.news.oldest + 1)
            if first > last:
                return
            block = self.news.rows(first, last)[:, span]
            unheard = int(block[:, 0].argmin())
            if not block[unheard, 0]:
                block[:, 0] = 1
                block[:, 1:] = rows[first - last - 1 :]
                self._valid = min(self._valid, max(first + unheard - 1, self._final))
        self._newest[robot] = max(last, self._newest.get(robot, last))

    def adopt(self, fleet: Array, *, tick: int) -> bool:
        """Take the keeper's checkpoint as the truth at ``tick``. Return whether it was news."""
        if tick <= self._final or tick < self._fleets.oldest:
            return False
        self._final = tick
        own = self._fleets.row(tick)
        if differs := tick > self._valid or bool((own != fleet).any()):
            own[:] = fleet
            self._valid = tick
        return differs

    def settle(self, tick: int) -> tuple[int, Array]:
        """As the keeper, make everything up to ``tick`` final, and return that checkpoint."""
        self._final = max(self._final, tick)
        return self._final, self.at(self._final)

    def at(self, tick: int) -> Array:
        """Return the ideal fleet at ``tick``, advancing or replaying as needed."""
        step = self._one_tick
        while self._valid < tick:
            step.news[0] = self.news.row(self._valid + 1)
            step(self._fleets.row(self._valid), self._valid - self._start_tick)
            self._valid += 1
            self._fleets.row(self._valid)[:] = step.fleets[0]
        return self._fleets.row(tick)

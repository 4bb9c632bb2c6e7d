"""When a car sends: at once if something has happened, and otherwise at ``link.rate``."""

import enum
import math
from collections.abc import Hashable

from onevision_ros.core.problem import Array
from onevision_ros.settings.schema import Fleet

_REPEATS = 3  # of a change of state, in case of loss
# A crowded fleet is full of surprises, and must not jam its own network with them.
_EXTRA_SHARE, _MOST_CREDIT = 0.1, 3.0
_STICK_SHARE = 0.05  # of its travel
_SURPRISE_M, _SURPRISE_RAD, _SURPRISE_SPEED = 0.05, 0.08, 0.25


class Occasion(enum.Enum):
    """Why a message goes out."""

    CHANGE = enum.auto()
    ROUTINE = enum.auto()
    NEWS = enum.auto()


class Pacing:
    """Silence tells the others that their prediction holds, so only surprises cannot wait."""

    def __init__(self, fleet: Fleet, index: int) -> None:
        self._every, self._phase = fleet.send_every, index  # cars take turns
        teleop = fleet.teleop
        self._steps = _STICK_SHARE * teleop.max_speed, _STICK_SHARE * teleop.max_steering, 0.5
        self._situation: Hashable = None
        self._repeats = self._round = self._sent_tick = 0
        self._credit = 0.0  # messages that surprises may add
        self._stick, self._untold = [0.0] * 3, [0.0] * 4
        self._inputs: list[float] = []

    def occasion(
        self,
        tick: int,
        situation: Hashable,
        *,
        stick: Array,
        inputs: Array,
        disturbance: Array,
        crowded: bool,
    ) -> Occasion | None:
        """Take a tick, and return why a message goes out on it, or None.

        Args:
            situation: Everything of which the others must hear at once.
            crowded: A border holds this car or another, and a new one may free it.
        """
        if self._every == 1:
            has_changed, self._situation = situation != self._situation, situation
            return Occasion.CHANGE if has_changed else Occasion.ROUTINE
        if situation != self._situation:
            self._situation, self._repeats = situation, _REPEATS
        this_round, now = (tick + self._phase) // self._every, stick.tolist()
        for field, value in enumerate(disturbance.tolist()[: len(self._untold)]):
            self._untold[field] += value
        self._credit = min(self._credit + _EXTRA_SHARE / self._every, _MOST_CREDIT)
        is_midway = tick - self._sent_tick >= self._every // 2
        if self._repeats:
            occasion, self._repeats = Occasion.CHANGE, self._repeats - 1
        elif this_round != self._round:
            occasion = Occasion.ROUTINE
        elif self._stick_has_moved(now) or inputs.tolist() != self._inputs:
            occasion = Occasion.NEWS
        elif self._credit >= 1 and is_midway and (crowded or self._is_surprised()):
            occasion, self._credit = Occasion.NEWS, self._credit - 1
        else:
            return None
        self._round, self._sent_tick, self._stick, self._untold = this_round, tick, now, [0.0] * 4
        self._inputs = inputs.tolist()
        return occasion

    def _stick_has_moved(self, stick: list[float]) -> bool:
        moves = zip(stick, self._stick, self._steps, strict=True)
        return any(abs(new - old) > step for new, old, step in moves)

    def _is_surprised(self) -> bool:
        x, y, heading, speed = self._untold
        return (
            math.hypot(x, y) > _SURPRISE_M
            or abs(heading) > _SURPRISE_RAD
            or abs(speed) > _SURPRISE_SPEED
        )

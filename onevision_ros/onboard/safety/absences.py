"""What the shield makes of the roster: others' territories to keep out of, and one's own leash."""

from collections.abc import Mapping, Sequence

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import SIDES, Standing
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.roster import Roster, reply_in
from onevision_ros.onboard.safety.borders import Borders
from onevision_ros.onboard.safety.reach import Build
from onevision_ros.onboard.safety.territory import Leash, extents, territory_of
from onevision_ros.settings.schema import Fleet


class Absences:
    """Keeps ``borders`` to the pairs that the roster calls for."""

    def __init__(
        self, fleet: Fleet, roster: Roster, borders: Borders, builds: Sequence[Build], index: int
    ) -> None:
        self._fleet, self._roster, self._borders = fleet, roster, borders
        self._build, self._index = builds[index], index
        self._leash = Leash()
        self._paired_at = [0] * len(builds)
        self._fences: dict[int, tuple[int, float]] = {}  # a side and a place, by absent car

    def update(self, links: Mapping[int, Link], stop: Array) -> dict[int, Link]:
        """Follow the roster. Return the links from which borders may be taken or drawn."""
        roster, borders, usable = self._roster, self._borders, {}
        if self._index:
            self._leash.confirm(roster.entries[self._index].heard)
        self._fences = {}
        for car, link in links.items():
            if (paired_at := roster.paired_at(car, self._index)) != self._paired_at[car]:
                self._paired_at[car] = paired_at
                borders.forget(car)
            is_clear, territory = True, roster.best_known.get(car)
            if territory and territory.half_width:
                places = -np.roll(extents(territory), SIDES // 2)
                side = int((places - stop).argmax())
                is_clear = places[side] >= stop[side]
                # Until this car can stop outside the territory, the old border parts the two.
                if is_clear or not borders.has(car) or roster.standing(car) != Standing.ABSENT:
                    self._fences[car] = side, float(places[side])
            if roster.standing(car) == Standing.ABSENT:
                if is_clear:
                    borders.forget(car)
            elif link.newest and reply_in(link.newest, self._fleet.period_ns).seen >= paired_at:
                usable[car] = link
        borders.optional = roster.territories.keys()
        return usable

    def narrow(self, limits: Array) -> None:
        """Add the territories and the leash to the limits."""
        for side, place in self._fences.values():
            limits[side] = min(limits[side], place)
        if self._index:
            np.minimum(limits, self._leash.limits(), out=limits)

    def car_at(self, side: int, place: float) -> int | None:
        """Return the car whose territory sets that limit, or the leader if the leash does."""
        for car, fence in self._fences.items():
            if fence == (side, place):
                return car
        leash = np.broadcast_to(self._leash.limits(), SIDES)
        return 0 if self._index and leash[side] == place else None

    def announce(self, sequence: int, intent: Array, *, driving: bool) -> None:
        """Take the intent of a message that goes out."""
        if self._index:
            seconds = self._fleet.leash_time
            territory = territory_of(intent, self._build, driving=driving, seconds=seconds)
            self._leash.add(sequence, territory)

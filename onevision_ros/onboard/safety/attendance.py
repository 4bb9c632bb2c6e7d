"""One car's part in the roster: which cars it depends on, and whether it may drive itself."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from onevision_ros.cars.bicycle import X, Y
from onevision_ros.cars.observation import NOWHERE
from onevision_ros.core.problem import Array, Problem
from onevision_ros.onboard.link.messages import FleetHistory, Standing, State
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.roster import Reply, Roster
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.roll_call import RollCall
from onevision_ros.onboard.safety.shield import Shield
from onevision_ros.onboard.safety.territory import nearest_on_axis
from onevision_ros.settings.schema import Fleet

_VERDICT_S = 1.0  # how long a follower waits for the leader to drop a silent car
_GUESSED = "; position unknown, so taken to be where its slot began"
_IN_SIGHT_M = 6.0


class Attendance:
    """For a fleet that drives only with all of its cars.

    Attributes:
        mates: The links to the cars that drive with this one.
        heeded: Those whose stop ends this car's run.
        awaited: Those whose silence slows it.
        patience_s: By car, how much longer than the peer timeout it may be silent.
        situation: Changes when the others must hear of the roster at once.
    """

    def __init__(self, fleet: Fleet, index: int, roster: Roster) -> None:
        self._fleet, self._index, self.roster = fleet, index, roster
        self.mates: Mapping[int, Link] = {}
        self.heeded: Mapping[int, Link] = {}
        self.awaited: Mapping[int, Link] = {}
        self.patience_s = {car: 0.0 for car in range(len(fleet.cars)) if car != index}
        self.situation: Hashable = None

    @property
    def is_active(self) -> bool:
        return True

    def update(
        self, links: Mapping[int, Link], own: Array, formation: int, now_ns: int, state: State
    ) -> None:
        """Take a tick's messages, with this car's estimate and its gate's state."""
        self.mates = self.heeded = self.awaited = links

    def answer(self, state: State) -> None:
        """Take what the gate has made of the tick."""

    def observed(self, own: Array) -> list[float]:
        """Return the last fields of this car's observation."""
        return []

    def places(self) -> dict[int, Array]:
        """Return the state that stands for each car that is not active."""
        return {}

    def fields(self) -> dict[str, Any]:
        """Return its part of the history message."""
        return {}

    def fault(self, now_ns: int) -> Fault | None:
        """Object to driving on."""
        return None

    def warning(self, now_ns: int) -> Fault | None:
        """Say who is missing."""
        return None


class CarryingOn(Attendance):
    """For a fleet that carries on without a follower."""

    def __init__(
        self, fleet: Fleet, index: int, roster: Roster, problem: Problem, shield: Shield
    ) -> None:
        super().__init__(fleet, index, roster)
        self._sizes, self._borders = [len(each.state) for each in problem.robots], shield.borders
        self._roll_call = None
        if index == 0:
            has_slots = "formations" in problem.parameters
            self._roll_call = RollCall(fleet, roster, shield.builds, has_slots=has_slots)
        self._links: Mapping[int, Link] = {}
        self._read: FleetHistory | None = None
        # When the first is dropped, cars that fell silent with it have been so for this long.
        self._together_ns = 1e9 * max(fleet.blind_time - _VERDICT_S, fleet.blind_time / 2)
        self._accepted = self._spent = 0  # the ticks of the invitation held, and of one given up
        self._driving = self._lost_everyone = False

    @property
    def is_active(self) -> bool:
        entry = self.roster.entries[self._index]
        return entry.standing == Standing.ACTIVE and entry.invited == self._accepted

    def update(
        self, links: Mapping[int, Link], own: Array, formation: int, now_ns: int, state: State
    ) -> None:
        roster, before = self.roster, self.mates
        self._links, self._driving = links, state == State.DRIVING
        if self._roll_call:
            self._roll_call.update(links, own, formation, now_ns, driving=self._driving)
            self.mates, self.heeded, self.patience_s = roster.active(links), {}, {}
            # While it hears any of them, its own link is sound.
            newest = sorted(self.mates, key=lambda car: links[car].age_ns(now_ns))[:1]
            self.awaited = {car: links[car] for car in newest}
            all_silent = all(link.age_ns(now_ns) > self._together_ns for link in before.values())
            self._lost_everyone = all_silent and len(before) > max(len(self.mates), 1)
        else:
            if (leader := links[0].newest) and leader is not self._read:
                self._read = leader
                roster.read(leader, self._fleet.period_ns)
            self.mates = roster.active(links)
            self.heeded = self.awaited = {0: links[0]}
            self.patience_s = {car: _VERDICT_S if car else 0.0 for car in self.mates}
        self.situation = tuple(entry[:2] for entry in roster.entries), self._accepted

    def answer(self, state: State) -> None:
        if self._index == 0:
            return
        entry = self.roster.entries[self._index]
        if state not in (State.READY, State.DRIVING):
            self._accepted, self._spent = 0, self._accepted or self._spent
        elif entry.standing == Standing.JOINING and entry.invited != self._spent:
            others = (car for car in self._links if self.roster.standing(car) != Standing.ABSENT)
            if state == State.READY and all(map(self._borders.is_shared, others)):
                self._accepted = entry.invited

    def observed(self, own: Array) -> list[float]:
        position, nearest, distance = complex(own[X], own[Y]), [NOWHERE, NOWHERE, 0.0], _IN_SIGHT_M
        for car, territory in self.roster.best_known.items():
            if car != self._index and territory.half_width:
                point = nearest_on_axis(territory, position)
                if abs(point - position) < distance:
                    nearest = [point.real, point.imag, territory.half_width]
                    distance = abs(point - position)
        return [*nearest, float(self.is_active)]

    def places(self) -> dict[int, Array]:
        return {
            car: np.pad(np.array(territory[:3], np.float32), (0, self._sizes[car] - 3))
            for car, territory in self.roster.territories.items()
        }

    def fields(self) -> dict[str, Any]:
        if self._index == 0:
            return self.roster.fields()
        return {"roster_reply": np.array(Reply(self.roster.tick, self._accepted), np.int64)}

    def fault(self, now_ns: int) -> Fault | None:
        names = self._fleet.names
        if self._driving and self._lost_everyone:
            return Fault(
                Reason.PEER_SILENT, f"all cars fell silent at once: is {names[0]} cut off?"
            )
        if self._driving and not self.is_active:
            return Fault(Reason.DROPPED, f"{names[0]} does not hear {names[self._index]}")
        return None

    def warning(self, now_ns: int) -> Fault | None:
        if self._roll_call is None:
            detail = "waiting to be let in near its slot; the leader's status says what for"
            return None if self.is_active else Fault(Reason.ABSENT, detail)
        absent = []
        for car, territory in self.roster.territories.items():
            unknown = _GUESSED if territory.is_guess else ""
            absent.append(f"{self._fleet.names[car]} ({self._roll_call.hindrances[car]}{unknown})")
        return Fault(Reason.PEER_ABSENT, f"without {', '.join(absent)}") if absent else None

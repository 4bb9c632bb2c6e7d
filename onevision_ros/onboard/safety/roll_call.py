"""The leader's side of the roster: who has dropped out, and who may come back."""

import cmath
from collections import deque
from collections.abc import Mapping, Sequence

from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y
from onevision_ros.core.problem import Array, wrap_angle
from onevision_ros.onboard.link.messages import FleetHistory, Standing, State
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.roster import Entry, Roster, Territory, reply_in
from onevision_ros.onboard.safety.placement import placement_fault
from onevision_ros.onboard.safety.reach import Build
from onevision_ros.onboard.safety.territory import STANDING, territory_of
from onevision_ros.settings.assembly import slot_table
from onevision_ros.settings.schema import Fleet

_MOST_OFF_COURSE = 1.0  # rad, of a car that joins a moving fleet
_MOST_AHEAD_M = 0.9  # of its slot; farther on, it would stand in the way of cars that lead it
_HYSTERESIS = 1.25  # an invitation stands until the slot is this many times as far
_CRUMB_M = 0.25
_NEW_FILTER_NS = 10**9  # until then, a restarted car may not know that it is rolling


class RollCall:
    """Rewrites the roster on every tick."""

    def __init__(
        self, fleet: Fleet, roster: Roster, builds: Sequence[Build], *, has_slots: bool
    ) -> None:
        self._fleet, self._roster, self._builds = fleet, roster, builds
        self._slots, self._has_slots = slot_table(fleet), has_slots
        self._fresh_ns, self._lost_ns = fleet.fresh_time * 1e9, fleet.blind_time * 1e9
        crumbs = int(abs(self._slots).max(initial=0) / _CRUMB_M) + 1
        self._trail: deque[tuple[complex, float]] = deque(maxlen=crumbs)  # of the leader
        self._last_known: dict[int, FleetHistory] = {}  # the newest message with an intent

    def update(
        self, links: Mapping[int, Link], state: Array, formation: int, now_ns: int, *, driving: bool
    ) -> None:
        """Take the newest messages, and the leader's own state."""
        roster = self._roster
        roster.tick, roster.territories = now_ns // self._fleet.period_ns, {}
        position = complex(state[X], state[Y])
        if not driving:
            self._trail.clear()
        elif not self._trail or abs(position - self._trail[-1][0]) >= _CRUMB_M:
            self._trail.append((position, float(state[HEADING])))
        for car, link in links.items():
            entry, message = roster.entries[car], link.newest
            standing, invited, heard = Standing.ABSENT, entry.invited, -1
            if message:
                self._locate(car, message)
                if self._last_known.get(car) is message:
                    heard = message.sequence
                holds = 0 < invited == reply_in(message, self._fleet.period_ns).accepted
                if entry.standing != Standing.ABSENT and holds:
                    if link.age_ns(now_ns) <= self._lost_ns:
                        standing = Standing.ACTIVE
                elif entry.standing != Standing.ACTIVE and link.age_ns(now_ns) <= self._fresh_ns:
                    leeway = _HYSTERESIS if entry.standing == Standing.JOINING else 1.0
                    if self._may_join(car, message, state, formation if driving else None, leeway):
                        standing = Standing.JOINING
                        invited = roster.tick if entry.standing == Standing.ABSENT else invited
            roster.entries[car] = Entry(standing, invited, heard)
            if standing != Standing.ACTIVE:
                roster.territories[car] = self._territory(car, state, formation)

    def _locate(self, car: int, message: FleetHistory) -> None:
        last = self._last_known.get(car)
        just_restarted = (
            last is not None
            and last.session != message.session
            and abs(message.stamp_ns - last.stamp_ns) < _NEW_FILTER_NS
        )
        if len(message.intent) and not just_restarted:
            self._last_known[car] = message

    def _slot(self, car: int, leader: Array, formation: int) -> tuple[complex, float]:
        """Return a slot and its course. For a controller with no slots, it is down the trail."""
        slot = complex(*self._slots[formation, car - 1])
        origin, course = complex(leader[X], leader[Y]), float(leader[HEADING])
        crumbs = min(int(-slot.real / _CRUMB_M), len(self._trail))
        if crumbs > 0 and not self._has_slots:
            (origin, course), slot = self._trail[-crumbs], slot + crumbs * _CRUMB_M
        return origin + slot * cmath.rect(1, course), course

    def _may_join(
        self, car: int, message: FleetHistory, leader: Array, formation: int | None, leeway: float
    ) -> bool:
        """Whether a car is ready, and near its slot in ``formation``, which is None at rest."""
        own, limit_m = message.estimate, leeway * self._fleet.safety.max_start_distance
        if message.state != State.READY or abs(own[SPEED]) > leeway * STANDING:
            return False
        if formation is None:
            far = placement_fault(leader, {car: own}, self._fleet.names, self._slots, limit_m)
            return not (self._has_slots and far)
        slot, course = self._slot(car, leader, formation)
        offset = complex(own[X], own[Y]) - slot
        ahead_m = (offset * cmath.rect(1, -course)).real
        off_course = abs(wrap_angle(own[HEADING] - course))
        return bool(
            abs(offset) <= limit_m
            and ahead_m <= leeway * _MOST_AHEAD_M
            and off_course <= leeway * _MOST_OFF_COURSE
        )

    def _territory(self, car: int, leader: Array, formation: int) -> Territory:
        if message := self._last_known.get(car):
            driving, seconds = message.state == State.DRIVING, self._fleet.leash_time
            return territory_of(message.intent, self._builds[car], driving=driving, seconds=seconds)
        slot, course = self._slot(car, leader, formation)
        return Territory(slot.real, slot.imag, course)

"""The leader's side of the roster: who has dropped out, and who may come back."""

import cmath
from collections import deque
from collections.abc import Mapping, Sequence

from onevision_ros.cars.bicycle import HEADING, SPEED, X, Y
from onevision_ros.core.problem import Array, wrap_angle
from onevision_ros.onboard.link.messages import FleetHistory, Standing, State
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.roster import Entry, Roster, Territory, reply_in
from onevision_ros.onboard.reasons import Reason
from onevision_ros.onboard.safety.placement import placement_fault
from onevision_ros.onboard.safety.reach import Build
from onevision_ros.onboard.safety.territory import STANDING, territory_of
from onevision_ros.settings.assembly import slot_table
from onevision_ros.settings.schema import Fleet

_MOST_OFF_COURSE = 1.0  # rad, of a car that joins a moving fleet
_MOST_AHEAD_M = 0.9  # of its slot; farther on, it would stand in the way of cars that lead it
_HYSTERESIS = 1.25  # an invitation stands until the slot is this many times as far
_BROKEN = (Reason.MOTOR.value, Reason.STEERING.value)
_ROUGHLY_M = 0.25  # how well people put a car in its slot
_CRUMB_M = 0.25
_NEW_FILTER_NS = 10**9  # until then, a restarted car may not know that it is rolling


class RollCall:
    """Rewrites the roster on every tick.

    Attributes:
        hindrances: Why a car is not active, for those that are not.
    """

    def __init__(
        self, fleet: Fleet, roster: Roster, builds: Sequence[Build], *, has_slots: bool
    ) -> None:
        self._fleet, self._roster, self._builds = fleet, roster, builds
        self._slots, self._has_slots = slot_table(fleet), has_slots
        self._fresh_ns, self._lost_ns = fleet.fresh_time * 1e9, fleet.blind_time * 1e9
        crumbs = int(abs(self._slots).max(initial=0) / _CRUMB_M) + 1
        self._trail: deque[tuple[complex, float]] = deque(maxlen=crumbs)  # of the leader
        self.hindrances: dict[int, str] = {}
        self._broken: set[int] = set()  # in this run
        self._guesses: dict[int, Territory] = {}
        self._has_driven = False
        self._last_known: dict[int, FleetHistory] = {}  # the newest message with an intent

    def update(
        self, links: Mapping[int, Link], state: Array, formation: int, now_ns: int, *, driving: bool
    ) -> None:
        """Take the newest messages, and the leader's own state."""
        roster, position = self._roster, complex(state[X], state[Y])
        self._has_driven |= driving
        if not driving:
            self._trail.clear()
            self._broken.clear()
        elif not self._trail or abs(position - self._trail[-1][0]) >= _CRUMB_M:
            self._trail.append((position, float(state[HEADING])))
        roster.tick = now_ns // self._fleet.period_ns
        for car, link in links.items():
            roster.entries[car] = self._entry(
                car, link, state, formation if driving else None, now_ns
            )
        roster.territories = roster.best_known = {
            car: self._territory(car, state, formation)
            for car in links
            if roster.standing(car) != Standing.ACTIVE
        }

    def _entry(
        self, car: int, link: Link, leader: Array, formation: int | None, now_ns: int
    ) -> Entry:
        """Return a car's next entry. ``formation`` is None while the fleet is at rest."""
        (standing, invited, _), message = self._roster.entries[car], link.newest
        self.hindrances[car] = "silent"
        if message is None:
            return Entry(Standing.ABSENT, invited)
        self._locate(car, message)
        heard = message.sequence if self._last_known.get(car) is message else -1
        holds = 0 < invited == reply_in(message, self._fleet.period_ns).accepted
        if standing != Standing.ABSENT and holds:
            is_lost = link.age_ns(now_ns) > self._lost_ns
            return Entry(Standing.ABSENT if is_lost else Standing.ACTIVE, invited, heard)
        if message.state == State.WAITING and message.reason in _BROKEN:
            self._broken.add(car)
        if link.age_ns(now_ns) > self._fresh_ns:
            return Entry(Standing.ABSENT, invited, heard)
        leeway = _HYSTERESIS if standing == Standing.JOINING else 1.0
        hindrance = self._hindrance(car, message, leader, formation, leeway)
        self.hindrances[car] = hindrance or "joining"
        if hindrance or standing == Standing.ACTIVE:
            return Entry(Standing.ABSENT, invited, heard)
        is_new = standing == Standing.ABSENT
        return Entry(Standing.JOINING, self._roster.tick if is_new else invited, heard)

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
        """Return a slot and its course. Unless the formation is rigid, it is down the trail."""
        slot = complex(*self._slots[formation, car - 1])
        origin, course = complex(leader[X], leader[Y]), float(leader[HEADING])
        crumbs = min(int(-slot.real / _CRUMB_M), len(self._trail))
        bends = self._fleet.bends(self._fleet.formations[formation])
        if crumbs > 0 and (bends or not self._has_slots):
            (origin, course), slot = self._trail[-crumbs], slot + crumbs * _CRUMB_M
        return origin + slot * cmath.rect(1, course), course

    def _hindrance(
        self, car: int, message: FleetHistory, leader: Array, formation: int | None, leeway: float
    ) -> str | None:
        """Return why a car may not join."""
        own, limit_m = message.estimate, leeway * self._fleet.safety.max_start_distance
        if message.state != State.READY:
            return message.reason or "still driving"
        if abs(own[SPEED]) > leeway * STANDING:
            return "still moving"
        if formation is None:
            far = placement_fault(leader, {car: own}, self._fleet.names, self._slots, limit_m)
            return "far from its slot" if self._has_slots and far else None
        if car in self._broken:
            return "kept out until the next start, since its motor or steering failed"
        slot, course = self._slot(car, leader, formation)
        offset = (complex(own[X], own[Y]) - slot) * cmath.rect(1, -course)
        if abs(offset) > limit_m or offset.real > leeway * _MOST_AHEAD_M:
            return "ready, for when its slot is near"
        if abs(wrap_angle(own[HEADING] - course)) > leeway * _MOST_OFF_COURSE:
            return "it faces another way than its slot"
        return None

    def _territory(self, car: int, leader: Array, formation: int) -> Territory:
        if message := self._last_known.get(car):
            driving, seconds = message.state == State.DRIVING, self._fleet.leash_time
            return territory_of(message.intent, self._builds[car], driving=driving, seconds=seconds)
        if car not in self._guesses or not self._has_driven:
            self._guesses[car] = self._guess(car, leader, formation)
        return self._guesses[car]

    def _guess(self, car: int, leader: Array, formation: int) -> Territory:
        """Take a car with no position to stand in its slot, unless another does."""
        (slot, course), body = self._slot(car, leader, formation), self._builds[car].chassis
        others = (complex(*each.intent[:2]) for each in self._last_known.values())
        if any(abs(other - slot) < body.length + _ROUGHLY_M for other in others):
            return Territory(slot.real, slot.imag, course, is_guess=True)
        sizes = (each + _ROUGHLY_M for each in (body.rear, body.front, body.half_width))
        back, ahead, aside = sizes
        return Territory(slot.real, slot.imag, course, back, ahead, aside, is_guess=True)

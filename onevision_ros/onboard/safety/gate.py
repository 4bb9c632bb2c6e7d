"""The safety gate: whether this car may move, and in which run. It knows nothing of planning."""

import math
from collections.abc import Mapping

from onevision_ros.cars.bicycle import SPEED
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import FleetHistory, State
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.attendance import Attendance
from onevision_ros.onboard.safety.controls import Controls
from onevision_ros.onboard.safety.latch import Latch
from onevision_ros.onboard.safety.placement import placement_fault
from onevision_ros.settings.schema import Fleet

_STANDSTILL = 0.15  # m/s
# How long a press of the deadman waits: for word that a car is ready, and for all to come to rest.
_WORD_NS, _REST_NS = 250_000_000, 2_000_000_000
_NO_FAULT = Fault(Reason.NONE, "")
# The next state, by state and event. An event that is not listed changes nothing.
_TRANSITIONS = {
    State.WAITING: {"fault": State.WAITING, "latch": State.EMERGENCY, "calm": State.READY},
    State.READY: {"fault": State.WAITING, "latch": State.EMERGENCY, "start": State.DRIVING},
    State.DRIVING: {"fault": State.WAITING, "latch": State.EMERGENCY, "halt": State.READY},
    State.EMERGENCY: {"latch": State.EMERGENCY, "reset": State.WAITING},
}


class Gate:
    """A run is one spell of driving. The leader starts it, any car ends it, and none resumes it.

    In a fleet that carries on, only the leader ends it for all.

    Attributes:
        run: The run that this car drives in, or the last that it knows to be over.
        why: The reason for not driving.
    """

    def __init__(self, fleet: Fleet, index: int, slots: Array | None, *, session: int) -> None:
        """``slots`` are those that the central controller drives to, if it uses any."""
        self._names, self._slots = fleet.names, slots
        self._start_distance = fleet.safety.max_start_distance
        self.latch = Latch()
        self.controls = Controls(fleet, self.latch, session)
        self.state, self.run = State.WAITING, 0
        self.why = Fault(Reason.STARTING, "the controller is starting")
        self._leads = index == 0
        # A run begins from the present states, dated back by the age of a checkpoint.
        age = (
            fleet.delays.observation + fleet.delays.communication + fleet.window_ticks / fleet.rate
        )
        self._still_ns = round(age * 1e9)
        self._calm_ns = round(max(age, 2 * min(fleet.safety.peer_timeout, fleet.fresh_time)) * 1e9)
        self._carries_on = fleet.carries_on
        if self._leads and fleet.carries_on:  # so that cars which recover with it are not left out
            self._calm_ns += round(fleet.fresh_time * 1e9)
        self._fault_ns = self._moved_ns = 0
        self._pressed_ns: int | None = None  # of a press of the deadman that may yet start a run

    def trip(self, fault: Fault, now_ns: int) -> None:
        """Stop for a fault of this car's own, and stay stopped for a while after it clears."""
        self._fault_ns, self._moved_ns = now_ns, min(self._moved_ns, now_ns)
        self._on("fault", fault)

    def _on(self, event: str, why: Fault) -> None:
        if (state := _TRANSITIONS[self.state].get(event)) is None:
            return
        self._pressed_ns = None
        self.state, self.why = state, why

    def update(
        self, now_ns: int, fault: Fault | None, attendance: Attendance, state: Array
    ) -> bool:
        """Move to the state that the facts call for, and return whether a run has just begun."""
        if self.latch.is_set:
            self._on("latch", Fault(Reason.EMERGENCY_STOP, "latched until it is reset"))
        elif self.state == State.EMERGENCY:
            fault = fault or Fault(Reason.RESET, "the stop was just reset")
            self._on("reset", fault)
        if fault:
            self.trip(fault, now_ns)
        if now_ns - self._fault_ns >= self._calm_ns:
            self._on("calm", Fault(Reason.READY, "waiting for the leader to start"))
        if self.state == State.DRIVING:
            self._moved_ns = now_ns
            objection = self.controls.objection(now_ns) if self._leads else None
            if why := objection or self._peer_objection(attendance.heeded):
                self._on("halt", why)
            return False
        if self._leads:
            return self._lead(now_ns, attendance.mates, state)
        return attendance.is_active and self._follow(attendance.heeded[0])

    def _peer_objection(self, links: Mapping[int, Link]) -> Fault | None:
        for link in links.values():
            peer = link.newest
            if peer is None or (peer.state == State.DRIVING and peer.run <= self.run):
                continue
            # A follower's view may lag the leader's, so it heeds only news of this very run.
            if peer.run >= self.run or (self._leads and peer.state != State.READY):
                return Fault(Reason.PEER_STOPPED, f"{link.name} stopped: {peer.reason}")
        return None

    def _lead(self, now_ns: int, links: Mapping[int, Link], state: Array) -> bool:
        peers = [link.newest for link in links.values() if link.newest]
        self.run = max([self.run, *(peer.run for peer in peers)])  # an earlier leader's too
        speeds = [state[SPEED], *(peer.estimate[SPEED] for peer in peers if len(peer.estimate))]
        if max(map(abs, speeds)) > _STANDSTILL:
            self._moved_ns = now_ns
        if self.state != State.READY:
            return False
        if self.controls.pressed:
            self._pressed_ns = now_ns
        why, patience_ns = self._hindrance(now_ns, peers, state)
        if why is None:
            self.run += 1
            self._on("start", _NO_FAULT)
            return True
        if self._pressed_ns is not None and now_ns - self._pressed_ns >= patience_ns:
            self._pressed_ns = None
        self.why = why
        return False

    def _hindrance(
        self, now_ns: int, peers: list[FleetHistory], state: Array
    ) -> tuple[Fault | None, float]:
        """Return what a start waits for, and for how long a press of the deadman outlasts that."""
        if unready := next((peer for peer in peers if peer.state != State.READY), None):
            cause = "still driving" if unready.state == State.DRIVING else unready.reason
            return Fault(Reason.PEER_NOT_READY, f"{unready.car} is not ready: {cause}"), _WORD_NS
        if now_ns - self._moved_ns < self._still_ns:
            moving = Fault(Reason.MOVING, "waiting for all cars to stand still")
            return moving, _REST_NS + self._still_ns
        if why := self._misplaced(state, peers):
            return why, 0
        if why := self.controls.objection(now_ns):
            return why, _WORD_NS if self.controls.newest.deadman else 0
        if self._pressed_ns is None:
            return Fault(Reason.PRESS_AGAIN, "release the deadman and press it again"), 0
        return self.controls.off_centre(), math.inf

    def _misplaced(self, state: Array, peers: list[FleetHistory]) -> Fault | None:
        if self._slots is None:
            return None
        followers = {self._names.index(peer.car): peer.estimate for peer in peers}
        return placement_fault(state, followers, self._names, self._slots, self._start_distance)

    def _follow(self, link: Link) -> bool:
        leader = link.newest
        # A car that has dropped out may come back into the same run.
        if leader is None or leader.run < self.run + (0 if self._carries_on else 1):
            return False
        if leader.state == State.DRIVING and not len(leader.checkpoint):
            return False  # the next message has one
        self.run = leader.run  # to name a run without driving in it is to end it
        if leader.state != State.DRIVING or self.state != State.READY:
            return False
        self._on("start", _NO_FAULT)
        return True

"""The safety gate: whether this car may move, and in which run. It knows nothing of planning."""

from __future__ import annotations

from collections.abc import Mapping

from onevision_ros.core.problem import Array
from onevision_ros.fleet.controls import Controls, Latch
from onevision_ros.fleet.link import Link
from onevision_ros.fleet.messages import Fault, State
from onevision_ros.fleet.monitors import placement_fault
from onevision_ros.fleet.schema import Fleet
from onevision_ros.fleet.wire import WINDOW_S

_STANDSTILL = 0.15  # m/s
_NO_FAULT = Fault("", "")


class Gate:
    """A run is one spell of driving. The leader starts it, any car ends it, and none resumes it.

    Attributes:
        run: The run that this car drives in, or the last that it knows to be over.
        why: The reason for not driving.
    """

    def __init__(self, fleet: Fleet, index: int, slots: Array | None) -> None:
        """``slots`` are those that the central controller drives to, if it uses any."""
        self._names, self._slots = fleet.names, slots
        self._start_distance = fleet.safety.max_start_distance
        self.latch = Latch()
        self.controls = Controls(fleet, self.latch)
        self.state, self.run = State.WAITING, 0
        self.why = Fault("starting", "the controller is starting")
        self._leads = index == 0
        # A run begins from the present states, dated back by the age of a checkpoint.
        age = fleet.delays.observation + fleet.delays.communication + WINDOW_S
        self._still_ns = round(age * 1e9)
        self._calm_ns = round(max(age, 2 * fleet.safety.peer_timeout) * 1e9)
        self._fault_ns = self._moved_ns = 0

    def trip(self, fault: Fault, now_ns: int) -> None:
        """Stop for a fault of this car's own, and stay stopped for a while after it clears."""
        self._fault_ns, self._moved_ns = now_ns, min(self._moved_ns, now_ns)
        if self.state != State.EMERGENCY:
            self._leave(State.WAITING, fault)

    def _leave(self, state: State, why: Fault) -> None:
        if self.state == State.DRIVING or state == State.EMERGENCY:
            self.controls.must_press_again = True
        self.state, self.why = state, why

    def update(
        self, now_ns: int, fault: Fault | None, links: Mapping[int, Link], state: Array
    ) -> bool:
        """Move to the state that the facts call for, and return whether a run has just begun."""
        self.latch.merge(link.newest.latch if link.newest else None for link in links.values())
        if self.latch.is_set:
            self._leave(State.EMERGENCY, Fault("emergency_stop", "latched until it is reset"))
        elif self.state == State.EMERGENCY:
            self.state, fault = State.WAITING, fault or Fault("reset", "the stop was just reset")
        if fault:
            self.trip(fault, now_ns)
        if self.state == State.WAITING and now_ns - self._fault_ns >= self._calm_ns:
            self.state, self.why = State.READY, Fault("ready", "waiting for the leader to start")
        if self.state == State.DRIVING:
            self._moved_ns = now_ns
            objection = self.controls.objection(now_ns) if self._leads else None
            why = objection or self._peer_objection(links)
            if why:
                self._leave(State.READY, why)
            return False
        return self._lead(now_ns, links, state) if self._leads else self._follow(links[0])

    def _peer_objection(self, links: Mapping[int, Link]) -> Fault | None:
        for link in links.values():
            peer = link.newest
            if peer is None or (peer.state == State.DRIVING and peer.run <= self.run):
                continue
            # A follower's view may lag the leader's, so it heeds only news of this very run.
            if peer.run >= self.run or (self._leads and peer.state != State.READY):
                return Fault("peer_stopped", f"{link.name} stopped: {peer.reason}")
        return None

    def _lead(self, now_ns: int, links: Mapping[int, Link], state: Array) -> bool:
        peers = [link.newest for link in links.values() if link.newest]
        self.run = max([self.run, *(peer.run for peer in peers)])  # an earlier leader's too
        speeds = [state[3], *(peer.estimate[3] for peer in peers if len(peer.estimate))]
        if max(map(abs, speeds)) > _STANDSTILL:
            self._moved_ns = now_ns
        if self.state != State.READY:
            return False
        unready = next((peer for peer in peers if peer.state != State.READY), None)
        if unready:
            cause = unready.reason or "still driving"
            why = Fault("peer_not_ready", f"{unready.car} is not ready: {cause}")
        elif now_ns - self._moved_ns < self._still_ns:
            why = Fault("moving", "waiting for all cars to stand still")
        elif misplaced := self._misplaced([state, *(peer.estimate for peer in peers)]):
            why = misplaced
        elif objection := self.controls.objection(now_ns):
            why = objection
        elif self.controls.must_press_again:
            why = Fault("press_again", "release the deadman and press it again")
        else:
            self.state, self.why, self.run = State.DRIVING, _NO_FAULT, self.run + 1
            return True
        self.why = why
        return False

    def _misplaced(self, states: list[Array]) -> Fault | None:
        if self._slots is None:
            return None
        return placement_fault(states, self._names, self._slots, self._start_distance)

    def _follow(self, link: Link) -> bool:
        leader = link.newest
        if leader is None or leader.run <= self.run:
            return False
        self.run = leader.run  # to name a run without driving in it is to end it
        if leader.state != State.DRIVING or self.state != State.READY:
            return False
        self.state, self.why = State.DRIVING, _NO_FAULT
        return True

"""The safety gate: whether this car may move, and in which run. It knows nothing of planning."""

from collections.abc import Mapping

from onevision_ros.cars.bicycle import SPEED
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.wire import WINDOW_S
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.controls import Controls, Latch
from onevision_ros.onboard.safety.monitors import placement_fault
from onevision_ros.settings.schema import Fleet

_STANDSTILL = 0.15  # m/s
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
        self.why = Fault(Reason.STARTING, "the controller is starting")
        self._leads = index == 0
        # A run begins from the present states, dated back by the age of a checkpoint.
        age = fleet.delays.observation + fleet.delays.communication + WINDOW_S
        self._still_ns = round(age * 1e9)
        self._calm_ns = round(max(age, 2 * fleet.safety.peer_timeout) * 1e9)
        self._fault_ns = self._moved_ns = 0

    def trip(self, fault: Fault, now_ns: int) -> None:
        """Stop for a fault of this car's own, and stay stopped for a while after it clears."""
        self._fault_ns, self._moved_ns = now_ns, min(self._moved_ns, now_ns)
        self._on("fault", fault)

    def _on(self, event: str, why: Fault) -> None:
        if (state := _TRANSITIONS[self.state].get(event)) is None:
            return
        if self.state == State.DRIVING or state == State.EMERGENCY:
            self.controls.must_press_again = True
        self.state, self.why = state, why

    def update(
        self, now_ns: int, fault: Fault | None, links: Mapping[int, Link], state: Array
    ) -> bool:
        """Move to the state that the facts call for, and return whether a run has just begun."""
        self.latch.merge(link.newest.latch if link.newest else None for link in links.values())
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
            if why := objection or self._peer_objection(links):
                self._on("halt", why)
            return False
        return self._lead(now_ns, links, state) if self._leads else self._follow(links[0])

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
        unready = next((peer for peer in peers if peer.state != State.READY), None)
        if unready:
            cause = unready.reason or "still driving"
            why = Fault(Reason.PEER_NOT_READY, f"{unready.car} is not ready: {cause}")
        elif now_ns - self._moved_ns < self._still_ns:
            why = Fault(Reason.MOVING, "waiting for all cars to stand still")
        elif misplaced := self._misplaced([state, *(peer.estimate for peer in peers)]):
            why = misplaced
        elif objection := self.controls.objection(now_ns):
            why = objection
        elif self.controls.must_press_again:
            why = Fault(Reason.PRESS_AGAIN, "release the deadman and press it again")
        else:
            self.run += 1
            self._on("start", _NO_FAULT)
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
        self._on("start", _NO_FAULT)
        return True

"""The latch and the gate, under every order of events that Hypothesis can think of."""

from types import SimpleNamespace

import numpy as np
from fleets import fleet_with
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from onevision_ros.api import Gamepad
from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.gate import Gate
from onevision_ros.onboard.safety.latch import Latch

TICK, FLEET = 20_000_000, fleet_with()
SEEDED = settings(
    max_examples=100,
    stateful_step_count=40,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
)
cars = st.integers(0, 2)


class Latches(RuleBasedStateMachine):
    """Beside each latch, the model keeps the very stops that it has heard of, and those reset."""

    def __init__(self):
        super().__init__()
        self.latches, self.sessions = [Latch() for _ in range(3)], [1, 2, 3]
        self.stops, self.resets = [set(), set(), set()], [set(), set(), set()]
        self.sent, self.now = [], 0

    @rule(car=cars)
    def stop(self, car):
        self.now += 1
        self.latches[car].press(self.sessions[car], self.now)
        self.stops[car].add(self.now)

    @rule(car=cars)
    def reset(self, car):
        self.latches[car].reset(self.now)
        self.resets[car] |= self.stops[car]

    @rule(car=cars)
    def send(self, car):
        message = SimpleNamespace(format_version=2, **self.latches[car].fields)
        self.sent.append((message, set(self.stops[car]), set(self.resets[car])))

    @precondition(lambda self: self.sent)
    @rule(car=cars, which=st.integers(0, 99))
    def deliver_any_message_however_old(self, car, which):
        message, stops, resets = self.sent[which % len(self.sent)]
        self.latches[car].hear(message, self.now)
        self.stops[car] |= stops
        self.resets[car] |= resets

    @rule(car=cars)
    def restart(self, car):
        self.latches[car], self.sessions[car] = Latch(), max(self.sessions) + 1
        self.stops[car], self.resets[car] = set(), set()

    @invariant()
    def latched_exactly_while_a_stop_has_not_been_reset(self):
        for latch, stops, resets in zip(self.latches, self.stops, self.resets, strict=True):
            assert latch.is_set == bool(stops - resets)


class Gates(RuleBasedStateMachine):
    """Three gates that hear each other a tick late, and a pad whose messages may be lost."""

    def __init__(self):
        super().__init__()
        self.gates = [Gate(FLEET, index, None, session=index + 1) for index in range(3)]
        self.pad, self.now, self.said = Gamepad(FLEET), 10**9, [None] * 3
        self.held, self.faulty, self.lost = set(), set(), False
        self.pressed_at = self.last_fault = self.last_heard = 0
        self.was_down = self.stop_owed = False

    @initialize()
    def become_ready(self):
        self.wait(110)

    @rule(
        button=st.sampled_from(["deadman"] * 4 + ["emergency_stop", "reset"]),
        ticks=st.integers(1, 5),
    )
    def press_or_release(self, button, ticks):
        self.held ^= {button}
        self.wait(ticks)

    @rule(button=st.sampled_from(["emergency_stop", "reset", "reset"]))
    def tap(self, button):
        self.press_or_release(button, 1)
        self.press_or_release(button, 1)

    @rule(lost=st.sampled_from([False, False, True]))
    def set_the_pads_link(self, lost):
        self.lost = lost

    @rule(car=cars, ticks=st.integers(1, 30))
    def fail(self, car, ticks):
        self.faulty = {car}
        self.wait(ticks)
        self.faulty = set()

    @rule(ticks=st.sampled_from([1, 10, 60]))
    def wait(self, ticks):
        for _ in range(ticks):
            self._tick()

    def _tick(self):
        self.now += TICK
        controls = self.pad.controls(self.now, *self.pad.press(0, 0, *self.held))
        if controls.deadman and not self.was_down:
            self.pressed_at = self.now
        self.was_down = controls.deadman
        self.stop_owed = controls.stops > controls.stops_reset
        self.last_heard = self.last_heard if self.lost else self.now
        self.last_fault = self.now if self.faulty else self.last_fault
        heard, before = list(self.said), [gate.state for gate in self.gates]
        for index, gate in enumerate(self.gates):
            gate.controls.take([] if index or self.lost else [controls], self.now)
            links = {
                i: SimpleNamespace(name=str(i), newest=heard[i]) for i in range(3) if i != index
            }
            for link in links.values():
                if link.newest:
                    gate.latch.hear(link.newest, self.now)
            fault = Fault(Reason.NO_POSE, "") if index in self.faulty or None in heard else None
            attendance = SimpleNamespace(mates=links, heeded=links, is_active=True)
            gate.update(self.now, fault, attendance, np.zeros(5))
            said = {"state": gate.state, "run": gate.run, "reason": "", "estimate": np.zeros(5)}
            self.said[index] = SimpleNamespace(
                car=str(index), format_version=2, checkpoint=[0], **said, **gate.latch.fields
            )
        self._check(before)

    def _check(self, before):
        leader = self.gates[0]
        for index, gate in enumerate(self.gates):
            if gate.state == State.DRIVING:
                assert index not in self.faulty and not gate.latch.is_set
                assert gate.run == leader.run and State.DRIVING in (before[0], leader.state)
                assert before[index] in (State.READY, State.DRIVING)
        if not self.lost:
            assert (leader.state == State.EMERGENCY) == self.stop_owed
        if leader.state == State.DRIVING:
            assert self.now - self.last_heard <= 0.3e9 and (self.lost or self.was_down)
            if before[0] != State.DRIVING:  # by a press while all were ready, or all but
                assert self.pressed_at >= self.last_fault + 0.7e9
                self.started_by = self.pressed_at
            assert self.lost or self.started_by == self.pressed_at

    def teardown(self):
        """Whatever has happened, the operator can get the fleet going again."""
        self.held, self.lost = set(), False
        self.wait(2)
        self.tap("reset")
        self.wait(60)
        self.press_or_release("deadman", 35)
        assert [gate.state for gate in self.gates] == [State.DRIVING] * 3


TestLatches, TestGates = Latches.TestCase, Gates.TestCase
TestLatches.settings, TestGates.settings = SEEDED, settings(SEEDED, max_examples=50)


def test_a_latch_forgets_only_stops_that_were_reset():
    latch = Latch()
    for source in range(1, 200):
        latch.press(source, source)
        assert latch.is_set
        latch.reset(source)
    assert not latch.is_set and len(latch.fields["stop_sources"]) <= 16

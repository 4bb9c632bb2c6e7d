"""One car's whole control step. The node, the simulator and bag replay all drive this object."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from onevision_ros.core.errors import ControllerError
from onevision_ros.core.frameworks import make_framework
from onevision_ros.core.history import TickTable
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.planner import Supervisor, unsupervised
from onevision_ros.core.problem import Array
from onevision_ros.fleet import assembly
from onevision_ros.fleet.config import car_index, to_yaml
from onevision_ros.fleet.delay_buffer import DelayBuffer
from onevision_ros.fleet.gate import Gate
from onevision_ros.fleet.localizer import Localizer
from onevision_ros.fleet.membership import Membership
from onevision_ros.fleet.messages import CarStatus, Fault, FleetHistory, Inputs, Outputs, State
from onevision_ros.fleet.monitors import MotionMonitor, separation_fault
from onevision_ros.fleet.observer import Observer
from onevision_ros.fleet.schema import Fleet
from onevision_ros.fleet.wire import MAX_TEXT, Wire

_STOP, _NOTHING = np.zeros(2), np.zeros(0)
_CLOCK_JUMP_S = 1.0


class Runtime:
    """Takes stamped inputs and a time, at most once a tick, and returns a command and a message.

    Args:
        session: A number that differs at every start.
        origin: Where this runs, for messages about two cars of one name.
        supervisor: Runs IPOPT, and may give up on it.
        fingerprint: Replaces the fleet's own, to replay what another release recorded.
    """

    def __init__(
        self,
        fleet: Fleet,
        car: str,
        *,
        session: int,
        origin: str,
        supervisor: Supervisor = unsupervised,
        fingerprint: int | None = None,
    ) -> None:
        self.fleet, self.car, self.session, self.origin = fleet, car, session, origin[-MAX_TEXT:]
        self.index = index = car_index(fleet, car)
        self.problem = problem = assembly.problem_of(fleet)
        self.wire = Wire(fleet, problem, fingerprint or assembly.fingerprint(fleet))
        self.framework = make_framework(
            fleet.framework,
            problem,
            index,
            solver=fleet.planner.solver,
            supervisor=supervisor,
            patience=self.wire.window_ticks
            + fleet.ticks(fleet.safety.peer_timeout + _CLOCK_JUMP_S),
            wire_type=np.float32,
        )
        self.onevision = self.framework if isinstance(self.framework, OneVision) else None
        self.localizer = Localizer(fleet, problem, index)
        self.membership = Membership(fleet, self.wire, index, session=session, origin=self.origin)
        self.observer = Observer(fleet, problem, index)
        self.gate = Gate(fleet, index, problem.parameters.get("formations"))
        self._motion = MotionMonitor(
            problem.dt, on_movement=fleet.car(index).localization.on_movement
        )
        self._buffer: DelayBuffer[FleetHistory] = DelayBuffer(problem.delays.communication)
        self._window = TickTable(self.wire.widths[index], keep=self.wire.window_ticks)
        self._period = fleet.period_ns
        delays = problem.delays
        self._checkpoint_age = delays.observation + delays.communication + self.wire.window_ticks
        self._states: deque[Array] = deque(maxlen=self._checkpoint_age - delays.observation + 1)
        self._checkpoint: tuple[int, Array] = 0, _NOTHING
        # Most command messages hold single precision, and rounding must not pass a limit.
        robot = problem.robots[index]
        self._lower, self._upper = robot.lower * (1 - 1e-7), robot.upper * (1 - 1e-7)
        self._tick: int | None = None
        self._command = _STOP
        self._steps = self._ticks = self._fallbacks = self._fallbacks_in_a_row = 0
        self._gave_up = False
        self.missed_deadlines = 0

    @property
    def fleet_file(self) -> str:
        """The settings in full, so that a bag means the same whatever defaults come later."""
        return to_yaml(assembly.resolved(self.fleet))

    def step(self, inputs: Inputs) -> Outputs:
        """Run the tick that ``inputs.now_ns`` falls in."""
        now = inputs.now_ns
        self._gave_up = False
        if inputs.shutdown:
            self.gate.trip(Fault("shutdown", "the controller is shutting down"), now)
            self._command = _STOP
            return self._outputs(now if self._tick is None else self._tick * self._period)
        tick = now // self._period
        clock_fault = self._keep_time(tick)
        self._take(inputs, tick)
        state = self._measure(tick, inputs)
        faults = (
            clock_fault,
            self.localizer.fault(),
            self._motion.fault(inputs.poses, float(self._command[0])),
            self.observer.fault(now),
            self.membership.fault(now),
        )
        if self.gate.update(now, next(filter(None, faults), None), self.membership.links, state):
            self._start_run(tick, now)
        self._release(tick)
        self._command = _STOP
        if self.gate.state == State.DRIVING and (fault := self._drive(tick, now)):
            self.gate.trip(fault, now)
        self._issue(tick)
        return self._outputs(now)

    def predicted_path(self) -> Array:
        """Return x and y of this car in the ideal fleet, from the anchor to the horizon."""
        if self.onevision is None or self.gate.state != State.DRIVING:
            return np.zeros((0, 2))
        x = self.framework.layout.states[self.index].start
        return self.onevision.prediction.fleets[::3, x : x + 2].copy()

    def _keep_time(self, tick: int) -> Fault | None:
        """Fill in ticks that were missed, during which the car kept its last command."""
        last, self._tick = self._tick, tick
        self._ticks += 1
        if last is None or tick == last + 1:
            return None
        gap_s = (tick - last) * self.problem.dt
        if not 0 < gap_s <= _CLOCK_JUMP_S:
            self.localizer.reset()
            self.membership.reset()
            self.observer.reset()
            self.framework.reset()
            self._buffer = DelayBuffer(self.problem.delays.communication)
            return Fault("clock_jump", f"the clock jumped by {gap_s:+.2f} s")
        for missed in range(last + 1, tick):
            self.localizer.begin(missed)
            self._states.append(self.localizer.estimate())
            self.framework.measure(missed, self._states[-1], self.framework.observation)
            self._issue(missed)
        self._ticks += tick - last - 1
        self.missed_deadlines += tick - last - 1
        if gap_s > self.fleet.safety.watchdog_timeout:
            return Fault("stalled", f"the controller did not run for {gap_s:.2f} s")
        return None

    def _take(self, inputs: Inputs, tick: int) -> None:
        self.localizer.begin(tick)
        for pose in inputs.poses:
            self.localizer.add_pose(pose)
        for speed in inputs.speeds:
            self.localizer.add_speed(speed)
        self.gate.controls.take(inputs.driver, inputs.now_ns)
        horizon = tick + self.wire.window_ticks
        for arrival, message in inputs.messages:
            sender = self.membership.admit(message, arrival)
            if sender is not None and (sent := message.stamp_ns // self._period) <= horizon:
                self._buffer.put(sender, sent, message)

    def _measure(self, tick: int, inputs: Inputs) -> Array:
        state = self.localizer.estimate()
        observation = self.observer.observe(
            inputs, self.gate.controls.newest, self.localizer, self.membership.links.values()
        )
        self._states.append(state)
        self.framework.measure(tick, state, observation)
        return state

    def _start_run(self, tick: int, now_ns: int) -> None:
        """Anchor on measured states. The ideal fleet rests until every car has had word."""
        delays, links = self.problem.delays, self.membership.links
        peers = [link.newest for link in links.values() if link.newest]
        if self.index == 0:
            widths = [len(robot.observation) for robot in self.problem.robots[1:]]
            seen = [peer.window[-width:] for peer, width in zip(peers, widths, strict=True)]
            # Nothing steers the leader back, so it takes its very state at the checkpoint's tick.
            fleet = self.framework.ideal.vector(
                [self._states[0], *(peer.estimate for peer in peers)],
                [self.framework.observation.astype(np.float32), *seen],
            )
            at, start = tick - self._checkpoint_age, tick + delays.communication + delays.actuation
        else:
            leader = peers[0]
            fleet, at, start = _checkpoint_of(leader), leader.checkpoint_tick, leader.start_tick
            leeway = tick - self._checkpoint_age - at
            if not -self.wire.window_ticks <= leeway <= delays.communication + self.fleet.ticks(1):
                self.gate.trip(Fault("peer_late", "the leader's checkpoint is out of date"), now_ns)
                return
        self.framework.start(fleet, tick=at, start_tick=start)
        self._checkpoint, self._fallbacks_in_a_row = (at, fleet), 0

    def _release(self, tick: int) -> None:
        following = self.gate.state == State.DRIVING and self.index != 0
        for sender, sent, message in self._buffer.release(tick):
            self.framework.receive(sender, sent, message.window.reshape(self.wire.window_ticks, -1))
            usable = following and len(message.checkpoint) and message.run == self.gate.run
            if usable and self.onevision and message.checkpoint_tick <= self.onevision.anchor_tick:
                self.onevision.anchor.adopt(_checkpoint_of(message), tick=message.checkpoint_tick)

    def _drive(self, tick: int, now_ns: int) -> Fault | None:
        """Plan, and set the command unless there is a reason to stop."""
        safety, delays = self.fleet.safety, self.fleet.delays
        try:
            if self.onevision and self.index == 0:
                self._checkpoint = self.onevision.anchor.settle(tick - self._checkpoint_age)
            command = self.framework.command()
        except ControllerError as error:
            return Fault("controller_error", str(error))
        if self.onevision:
            self._gave_up = self.onevision.planner.fell_back
            self._fallbacks += self._gave_up
            self._fallbacks_in_a_row = (self._fallbacks_in_a_row + 1) * self._gave_up
            if self._fallbacks_in_a_row * self.problem.dt > safety.solver_timeout:
                return Fault("solver", f"the solver has failed for {safety.solver_timeout} s")
            if not (error_m := self._tracking_error()) <= safety.max_tracking_error:
                return Fault("tracking_error", f"{error_m:.2f} m from its place in the ideal fleet")
        if not math.isfinite(command[0] + command[1]):
            return Fault("solver", "the command is not a number")
        fault = separation_fault(
            self.framework.state,
            self.membership.links.values(),
            now_ns,
            delay_s=delays.observation + delays.actuation,
            limit_m=safety.min_separation,
        )
        if fault is None and tick + self.problem.delays.actuation >= self.framework.start_tick:
            self._command = np.minimum(np.maximum(command, self._lower), self._upper)
        return fault

    def _tracking_error(self) -> float:
        return math.hypot(*self.onevision.error.tolist()[:2]) if self.onevision else 0.0

    def _issue(self, tick: int) -> None:
        self.framework.issue(self._command)
        self.localizer.issue(self._command)
        self._window.extend(tick)
        self._window.row(tick)[:] = self.framework.share()

    def _outputs(self, now_ns: int) -> Outputs:
        gate, peers, tick = self.gate, self.membership, now_ns // self._period
        driving = gate.state == State.DRIVING
        checkpoint_tick, checkpoint = (
            self._checkpoint if driving and not self.index else (0, _NOTHING)
        )
        estimate = self.localizer.state if self.localizer.known else _NOTHING
        speed, steering = self._command.tolist()
        self._window.extend(tick)
        history = FleetHistory(
            car=self.car,
            origin=self.origin,
            session=self.session,
            sequence=self._steps,
            fingerprint=self.wire.fingerprint,
            stamp_ns=now_ns,
            state=int(gate.state),
            reason=gate.why.reason,
            run=gate.run,
            latch=gate.latch.count,
            estimate=estimate,
            lags=peers.lags,
            window=self._window.rows(self._window.oldest, tick).astype(np.float32).ravel(),
            start_tick=self.framework.start_tick,
            checkpoint_tick=checkpoint_tick,
            checkpoint=checkpoint[: self.wire.split].copy(),
            checkpoint_observations=checkpoint[self.wire.split :].astype(np.float32),
        )
        status = CarStatus(
            car=self.car,
            stamp_ns=now_ns,
            state=int(gate.state),
            reason=gate.why.reason,
            detail=gate.why.detail,
            run=gate.run,
            start_tick=self.framework.start_tick,
            estimate=estimate,
            observation=self.framework.observation.astype(np.float32),
            speed=speed,
            steering=steering,
            tracking_error_m=self._tracking_error() if driving else 0.0,
            ticks=self._ticks,
            missed_deadlines=self.missed_deadlines,
            solver_fallbacks=self._fallbacks,
            dropped_inputs=self.localizer.dropped + gate.controls.dropped + self.observer.dropped,
            dropped_messages=peers.dropped,
            peer_latency_s=peers.latency,
            peer_loss=peers.loss,
            peer_clock_offset_s=peers.clock_offset,
        )
        self._steps += 1
        return Outputs(speed, steering, history, status, self._gave_up)


def _checkpoint_of(message: FleetHistory) -> Array:
    return np.concatenate((message.checkpoint, message.checkpoint_observations))

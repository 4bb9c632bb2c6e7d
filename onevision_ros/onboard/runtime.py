"""One car's whole control step. It reads no clock, and opens no socket."""

import numpy as np

from onevision_ros.core.frameworks import make_framework
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.planning.planner import Supervisor, unsupervised
from onevision_ros.core.problem import Array
from onevision_ros.errors import ControllerError
from onevision_ros.onboard.inputs_outputs import Inputs, Outputs
from onevision_ros.onboard.link.agreement import Agreement
from onevision_ros.onboard.link.codec import encode
from onevision_ros.onboard.link.messages import CarStatus, FleetHistory, State
from onevision_ros.onboard.link.peers import Peers
from onevision_ros.onboard.link.wire import MAX_TEXT, Wire
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.gate import Gate
from onevision_ros.onboard.safety.monitors import MotionMonitor, PlanMonitor
from onevision_ros.onboard.sensing.localizer import Localizer
from onevision_ros.onboard.sensing.perception import Perception
from onevision_ros.onboard.timekeeping import CLOCK_JUMP_S, Timekeeper
from onevision_ros.settings import assembly
from onevision_ros.settings.fleet_file import car_index
from onevision_ros.settings.schema import Fleet

_STOP, _NOTHING = np.zeros(2), np.zeros(0)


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
            patience=self.wire.window_ticks + fleet.ticks(fleet.safety.peer_timeout + CLOCK_JUMP_S),
            wire_type=np.float32,
        )
        self.onevision = self.framework if isinstance(self.framework, OneVision) else None
        self.clock = Timekeeper(fleet)
        self.localizer = Localizer(fleet, problem, index)
        self.perception = Perception(fleet, problem, index)
        self.peers = Peers(fleet, self.wire, index, session=session, origin=self.origin)
        self.agreement = Agreement(fleet, self.framework, self.wire)
        self.gate = Gate(fleet, index, problem.parameters.get("formations"))
        self._motion = MotionMonitor(fleet, index)
        self._plans = PlanMonitor(fleet, self.framework, self.peers)
        checked = self.clock, self.localizer, self._motion, self.perception, self.peers
        self._checks = [part.fault for part in checked]
        # Most command messages hold single precision, and rounding must not pass a limit.
        robot = problem.robots[index]
        self._lower, self._upper = robot.lower * (1 - 1e-7), robot.upper * (1 - 1e-7)
        self._command, self._steps = _STOP, 0

    def step(self, inputs: Inputs) -> Outputs:
        """Run the tick that ``inputs.now_ns`` falls in."""
        now, tick = inputs.now_ns, inputs.now_ns // self.fleet.period_ns
        self._plans.gave_up = False
        if inputs.shutdown:
            self.gate.trip(Fault(Reason.SHUTDOWN, "the controller is shutting down"), now)
            self._command, last = _STOP, self.clock.tick
            return self._send(inputs, now if last is None else last * self.fleet.period_ns)
        self._keep_time(tick)
        state = self._sense(inputs, tick)
        self._hear(inputs, tick, state)
        self._pass_gate(now, tick, state)
        self._command = self._plan(now, tick) if self.gate.state == State.DRIVING else _STOP
        self._issue(tick)
        return self._send(inputs, now)

    def predicted_path(self) -> Array:
        """Return x and y of this car in the ideal fleet, from the anchor to the horizon."""
        if self.onevision is None or self.gate.state != State.DRIVING:
            return np.zeros((0, 2))
        x = self.framework.layout.states[self.index].start
        return self.onevision.prediction.fleets[::3, x : x + 2].copy()

    def _keep_time(self, tick: int) -> None:
        """Fill in ticks that were missed, during which the car kept its last command."""
        for missed in self.clock.advance(tick):
            self.localizer.begin(missed)
            self.agreement.measure(missed, self.localizer.estimate(), self.framework.observation)
            self._issue(missed)
        if self.clock.jumped:
            for part in (self.localizer, self.perception, self.peers, self.agreement):
                part.reset()

    def _sense(self, inputs: Inputs, tick: int) -> Array:
        self.localizer.begin(tick)
        for pose in inputs.poses:
            self.localizer.add_pose(pose)
        for speed in inputs.speeds:
            self.localizer.add_speed(speed)
        self._motion.update(inputs.poses, float(self._command[0]))
        return self.localizer.estimate()

    def _hear(self, inputs: Inputs, tick: int, state: Array) -> None:
        self.gate.controls.take(inputs.driver, inputs.now_ns)
        for sender, message in self.peers.hear(inputs.messages, inputs.now_ns):
            self.agreement.hold(sender, message, tick)
        driver, links = self.gate.controls.newest, self.peers.links.values()
        observation = self.perception.observe(inputs, driver, self.localizer, links)
        self.agreement.measure(tick, state, observation)

    def _pass_gate(self, now_ns: int, tick: int, state: Array) -> None:
        fault = next(filter(None, (check(now_ns) for check in self._checks)), None)
        if self.gate.update(now_ns, fault, self.peers.links, state):
            self._plans.reset()
            newest = [link.newest for link in self.peers.links.values() if link.newest]
            if fault := self.agreement.start(tick, newest):
                self.gate.trip(fault, now_ns)
        self.agreement.release(tick, self.gate.run if self.gate.state == State.DRIVING else None)

    def _plan(self, now_ns: int, tick: int) -> Array:
        try:
            self.agreement.settle(tick)
            command = self.framework.command()
            self._plans.update(command)
            fault = self._plans.fault(now_ns)
        except ControllerError as error:
            fault = Fault(Reason.CONTROLLER_ERROR, str(error))
        if fault:
            self.gate.trip(fault, now_ns)
        if fault or tick + self.problem.delays.actuation < self.framework.start_tick:
            return _STOP
        return np.minimum(np.maximum(command, self._lower), self._upper)

    def _issue(self, tick: int) -> None:
        self.framework.issue(self._command)
        self.localizer.issue(self._command)
        self.agreement.share(tick)

    def _send(self, inputs: Inputs, now_ns: int) -> Outputs:
        gate, peers, driving = self.gate, self.peers, self.gate.state == State.DRIVING
        estimate = self.localizer.state if self.localizer.known else _NOTHING
        speed, steering = self._command.tolist()
        history = FleetHistory(
            car=self.car,
            origin=self.origin,
            session=self.session,
            sequence=self._steps,
            fingerprint=self.wire.fingerprint,
            stamp_ns=now_ns,
            state=int(gate.state),
            reason=gate.why.reason.value,
            run=gate.run,
            latch=gate.latch.count,
            estimate=estimate,
            lags=peers.lags,
            **self.agreement.fields(now_ns // self.fleet.period_ns, driving=driving),
        )
        status = CarStatus(
            car=self.car,
            stamp_ns=now_ns,
            state=int(gate.state),
            reason=gate.why.reason.value,
            detail=gate.why.detail,
            run=gate.run,
            start_tick=self.framework.start_tick,
            estimate=estimate,
            observation=self.framework.observation.astype(np.float32),
            speed=speed,
            steering=steering,
            tracking_error_m=self._plans.tracking_error_m if driving else 0.0,
            ticks=self.clock.ticks,
            missed_deadlines=self.clock.missed_deadlines,
            solver_fallbacks=self._plans.fallbacks,
            dropped_inputs=self.localizer.dropped + gate.controls.dropped + self.perception.dropped,
            dropped_messages=peers.dropped,
            peer_latency_s=peers.latency,
            peer_loss=peers.loss,
            peer_clock_offset_s=peers.clock_offset,
        )
        self._steps += 1
        return Outputs(
            speed=speed,
            steering=steering,
            messages=[encode(history)],
            inputs=inputs,
            history=history,
            status=status,
            solver_gave_up=self._plans.gave_up,
        )

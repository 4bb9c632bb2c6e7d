"""One car's whole control step. It reads no clock, and opens no socket."""

import functools
import math
from collections.abc import Callable

import numpy as np

from onevision_ros.cars.bicycle import SPEED
from onevision_ros.core.frameworks import make_framework
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.planning.planner import Supervisor, unsupervised
from onevision_ros.core.problem import Array
from onevision_ros.onboard.inputs_outputs import Inputs, Outputs
from onevision_ros.onboard.learning.corrections import Corrections
from onevision_ros.onboard.link.agreement import Agreement
from onevision_ros.onboard.link.codec import encode
from onevision_ros.onboard.link.fleet_clock import FleetClock
from onevision_ros.onboard.link.messages import FleetHistory, State
from onevision_ros.onboard.link.peers import Peers
from onevision_ros.onboard.link.roster import Roster
from onevision_ros.onboard.link.wire import MAX_TEXT, Wire
from onevision_ros.onboard.outbox import Outbox, status_of
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.attendance import Attendance, CarryingOn
from onevision_ros.onboard.safety.gate import Gate
from onevision_ros.onboard.safety.holdups import Holdups
from onevision_ros.onboard.safety.obedience import Obedience
from onevision_ros.onboard.safety.old_news import OldNews
from onevision_ros.onboard.safety.plans import Plans
from onevision_ros.onboard.safety.shield import Shield
from onevision_ros.onboard.safety.wheels import WheelSpeed
from onevision_ros.onboard.sensing.localizer import Localizer
from onevision_ros.onboard.sensing.perception import Perception
from onevision_ros.onboard.timekeeping import CLOCK_JUMP_S, Timekeeper
from onevision_ros.settings import assembly
from onevision_ros.settings.fleet_file import car_index
from onevision_ros.settings.schema import Fleet

Check = Callable[[int], Fault | None]  # takes the time, and changes nothing
_CONFIRM_S = 0.4  # how often IPOPT checks a plan that Gauss-Newton has found optimal
_STOP = np.zeros(2)


def _first(checks: list[Check], now_ns: int) -> Fault | None:
    for check in checks:
        if fault := check(now_ns):
            return fault
    return None


class Runtime:
    """Takes stamped inputs and a time, at most once a tick, and returns a command and a message.

    Args:
        session: A number that differs at every start.
        origin: Where this runs, for messages about two cars of one name.
        supervisor: Runs IPOPT, and may give up on it.
        seal: Turns a history into the bytes that are sent.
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
        seal: Callable[[FleetHistory], bytes] = encode,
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
            confirm_every=fleet.ticks(_CONFIRM_S),
            patience=self.wire.window_ticks + fleet.ticks(fleet.blind_time + CLOCK_JUMP_S),
            rounded=functools.partial(self.wire.rounded, index),
        )
        self.onevision = self.framework if isinstance(self.framework, OneVision) else None
        self.clock, self.fleet_clock = Timekeeper(fleet), FleetClock(fleet, index)
        self.localizer = Localizer(fleet, problem, index)
        self.perception = Perception(fleet, problem, index)
        self.peers = Peers(fleet, self.wire, index, session=session, origin=self.origin)
        self.agreement = Agreement(fleet, self.framework, self.wire)
        self.gate = Gate(fleet, index, problem.parameters.get("formations"), session=session)
        robot, sensors = problem.robots[index], fleet.car(index).localization
        self.obedience = obedience = Obedience(fleet, robot, index)
        self._wheels = WheelSpeed(car, sensors.odom_topic, obedience, needed=sensors.on_movement)
        self._twist = WheelSpeed(car, sensors.topic, obedience, needed=False)
        self.corrections = Corrections(fleet, index, assembly.robot_of(fleet, index))
        self._pose_has_speed = sensors.use_speed
        self.plans = Plans(fleet, self.framework, self.agreement)
        roster = Roster(len(fleet.cars), everyone=not fleet.carries_on)
        self.shield = Shield(fleet, problem.robots, index, roster)
        self.attendance = Attendance(fleet, index, roster)
        if fleet.carries_on:
            self.attendance = CarryingOn(fleet, index, roster, problem, self.shield)
        self.holdups = Holdups(fleet, robot, index)
        self.old_news = OldNews(fleet, robot)
        self._outbox, self._seal = Outbox(self), seal
        self.checks: list[Check] = [
            lambda now_ns: self.fleet_clock.fault(self.peers.links, now_ns),
            self.clock.fault,
            self._wheels.fault,
            self.localizer.fault,
            self.obedience.fault,
            self.perception.fault,
            lambda now_ns: self.peers.fault(now_ns, self.attendance.patience_s),
            self.attendance.fault,
            self.plans.fault,
            self.holdups.fault,
        ]
        self._warnings: list[Check] = [
            part.warning
            for part in (
                self.old_news,
                self.holdups,
                self._wheels,
                self._twist,
                self.plans,
                self.corrections,
                self.attendance,
            )
        ]
        self._period = fleet.period_ns
        self._steps = 0
        self._command = self._asked = self.sent = _STOP  # only the last is corrected

    @property
    def driving(self) -> bool:
        return self.gate.state == State.DRIVING

    def step(self, inputs: Inputs) -> Outputs:
        """Run the tick that ``inputs.now_ns`` falls in."""
        now, tick = inputs.now_ns, inputs.now_ns // self._period
        if inputs.shutdown:
            self.gate.trip(Fault(Reason.SHUTDOWN, "the controller is shutting down"), now)
            self.attendance.answer(self.gate.state)
            self._asked = self.sent = np.array([0.0, self.sent[1]])
            last = self.clock.tick
            return self._send(inputs, now if last is None else last * self._period)
        self._keep_time(now, tick)
        state = self._sense(inputs, tick)
        self._hear(inputs, tick, state)
        self._pass_gate(now, tick, state)
        self._shield(self._plan(tick), now)
        self._issue(tick)
        return self._send(inputs, now)

    def predicted_path(self) -> Array:
        """Return x and y of this car in the ideal fleet, from the anchor to the horizon."""
        if self.onevision is None or not self.driving:
            return np.zeros((0, 2))
        x = self.framework.layout.states[self.index].start
        return self.onevision.prediction.fleets[::3, x : x + 2].copy()

    def _keep_time(self, now_ns: int, tick: int) -> None:
        """Fill in ticks that were missed, during which the car kept its last command."""
        for missed in self.clock.advance(tick):
            self.localizer.begin(missed)
            self.agreement.measure(missed, self.localizer.estimate(), self.framework.observation)
            for car, place in self.attendance.places().items():
                self.framework.set_aside(car, place)
            self._issue(missed)
        if self.clock.jumped:
            for part in (self.localizer, self.perception, self.peers, self.agreement):
                part.reset()
        if self.clock.fault(now_ns):
            self.gate.controls.redate(now_ns)

    def _sense(self, inputs: Inputs, tick: int) -> Array:
        self.localizer.begin(tick)
        for pose in inputs.poses:
            doubtful = self._pose_has_speed and not self._twist.admits(pose.speed)
            self.localizer.add_pose(pose._replace(speed=math.nan) if doubtful else pose)
        for reading in inputs.speeds:
            self.localizer.add_speed(reading, trusted=self._wheels.admits(reading.speed))
        rolling = self.localizer.state.item(SPEED)
        self.obedience.update(self.localizer.accepted, tick, rolling, driving=self.driving)
        self.corrections.learn(self.localizer.accepted, tick, driving=self.driving)
        if self.obedience.has_failed:  # and what it has learnt lately is of the failure
            self.corrections.forget()
        self._wheels.update(driving=self.driving)
        self._twist.update(driving=self.driving)
        return self.localizer.estimate()

    def _hear(self, inputs: Inputs, tick: int, state: Array) -> None:
        self.gate.controls.take(inputs.driver, inputs.now_ns)
        for heard in self.peers.hear(inputs.messages, inputs.now_ns):
            self.agreement.hold(heard, tick)
            self.gate.latch.hear(heard.message, inputs.now_ns)
        self.fleet_clock.update(self.peers.links, driving=self.driving)
        for message in self.peers.foreign:
            self.gate.latch.hear(message, inputs.now_ns)
        driver, attendance = self.gate.controls.newest, self.attendance
        attendance.update(self.peers.links, state, driver.formation, inputs.now_ns, self.gate.state)
        observation = self.perception.observe(inputs, driver, self.localizer, attendance.mates)
        if more := attendance.observed(state):
            observation = np.append(observation, more)
        self.agreement.measure(tick, state, observation)

    def _pass_gate(self, now_ns: int, tick: int, state: Array) -> None:
        gate, places = self.gate, self.attendance.places()
        started = gate.update(now_ns, _first(self.checks, now_ns), self.attendance, state)
        if started and (fault := self.agreement.start(tick, self.peers.links, places)):
            gate.trip(fault, now_ns)
        self.attendance.answer(gate.state)
        self.agreement.release(tick, gate.run if self.driving else None, places)

    def _plan(self, tick: int) -> Array | None:
        """Return the framework's command, or None for a stop."""
        if not self.driving:
            self.plans.rest()
            return None
        command = self.plans.next(tick)
        return (
            command if tick + self.problem.delays.actuation >= self.framework.start_tick else None
        )

    def _shield(self, asked: Array | None, now_ns: int) -> None:
        framework, links, coming = self.framework, self.peers.links, None
        if self.localizer.known:
            coming = self.obedience.at_worst(self._as_bicycle(framework.self_state_estimation()))
        self.old_news.update(self.attendance.awaited, now_ns)
        wanted, rolling = None, float(framework.self_state_estimation()[SPEED])
        if asked is not None:
            wanted = self.obedience.limited(self.old_news.limited(self.plans.in_range(asked)))
            wanted = self.corrections.attainable(wanted)
        self._command = self.shield.step(
            wanted, coming, links, self.perception.surroundings, now_ns
        )
        is_parked = asked is None and not self.shield.stopping_s
        self.sent = self._command if is_parked else self.corrections.applied(self._command, rolling)
        self._asked = self._command if asked is None else asked
        if asked is None:
            self.holdups.rest()
            return
        leaders_row = links[0].last_row if self.index else framework.observation
        self.holdups.update(
            self.shield.held_by,
            state=framework.state,
            observation=framework.observation,
            asked_speed=float(asked[0]),
            stick_speed=float(leaders_row[-len(framework.observation)]),
            links=links,
            now_ns=now_ns,
        )

    def _as_bicycle(self, state: Array) -> list[float]:
        """Return x, y, heading, speed and steering, which a model need not have."""
        values, names = state.tolist(), self.framework.robot.state
        has_it = "steering" in names
        return [*values[:4], values[names.index("steering")] if has_it else self.shield.steering]

    def _issue(self, tick: int) -> None:
        self.framework.issue(self._command, asked=self._asked)
        self.localizer.issue(self._command)
        self.obedience.issue(*self._command.tolist())
        self.corrections.issue(self.sent)
        self.agreement.share(tick)

    def _why(self, now_ns: int) -> Fault:
        """Return what keeps this car from driving, or from driving freely."""
        why = self.gate.why
        if self.driving:
            return _first(self._warnings, now_ns) or why
        if self.gate.state == State.READY and (missing := self.attendance.warning(now_ns)):
            return missing if self.index else why._replace(detail=f"{why.detail}; {missing.detail}")
        return why

    def _send(self, inputs: Inputs, now_ns: int) -> Outputs:
        why, step = self._why(now_ns), self._steps
        status = status_of(self, now_ns, why, command=self.sent, asked=self._asked)
        history = self._outbox.message(status)
        self._steps += 1
        return Outputs(
            speed=status.speed,
            steering=status.steering,
            messages=[self._seal(history)] if history else [],
            inputs=inputs,
            session=self.session,
            step=step,
            history=history,
            status=status,
            solver_gave_up=self.plans.gave_up,
        )

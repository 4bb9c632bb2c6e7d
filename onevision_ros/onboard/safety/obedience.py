"""Whether the car does as it is told, judged by its raw poses.

The ideal fleet absorbs any disturbance, a dead servo included, and the filter assumes the model.
So this compares what the poses did with the band that an ordinary car would have stayed in, and
adds up what falls outside it. Pose noise cancels in such a sum, and a fault does not.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.core.problem import Array, Robot, wrap_angle
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.bounds import LEEWAY, Band, Bias, Excess, Gain
from onevision_ros.onboard.safety.reach import STEERING_BIAS
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.settings.schema import Fleet

SPEED_GAINS, STEERING_GAINS = (0.75, 1.25), (0.5, 2.0)  # of an ordinary car
_DEADBAND = 0.25  # m/s; a motor may ignore less
_GRIP = 3.0  # m/s²; past this, tyres may slip
_SLUGGISH = 0.6  # of the model's acceleration
_PACE_S = 0.15
_STRAIGHT = 0.07  # rad; a car with an ordinary bias needs less than this to go straight
_CREEP = 0.6  # m/s
_MOTOR_PROBATION_M, _SERVO_PROBATION_M = 0.4, 2.0  # a dead servo takes longer to show
_LATENESS_S = 0.1  # of a pose or a command, beyond the fleet file's delays
# The least that a car went with no pose, where they come only on movement. At speed, time counts.
_UNREPORTED_M, _UNREPORTED_S = 0.75, 0.9


class Stride(NamedTuple):
    """What the car did from one pose to the next."""

    seconds: float
    distance: float


class _Totals(NamedTuple):
    """Sums over all ticks so far. Curvatures are weighted by ``path``."""

    least_distance: float = 0.0
    most_distance: float = 0.0
    distance: float = 0.0
    sluggish_distance: float = 0.0
    path: float = 0.0
    least_curvature: float = 0.0
    most_curvature: float = 0.0
    curvature: float = 0.0


class Obedience:
    """Watches the motor and the steering.

    Attributes:
        speeds: The least and the most that the car's speed can be now.
        strides: Of this tick's poses.
    """

    def __init__(self, fleet: Fleet, robot: Robot, index: int) -> None:
        self._name, self._settings = fleet.names[index], fleet.car(index).localization
        self._body = body = chassis_of(robot)
        self._period, self._dt = fleet.period_ns, 1 / fleet.rate
        dt, late_s = self._dt, fleet.delays.actuation + _LATENESS_S
        weakest = min(body.acceleration / 2, body.braking) * dt
        self._speed_band = Band(min(dt / (2 * body.speed_lag + late_s), 1), weakest, SPEED_GAINS)
        self._steering_band = Band(min(dt / (2 * body.steering_lag + late_s), 1), 1, STEERING_GAINS)
        self._speed_gain = Gain(SPEED_GAINS, memory=4.0, doubt=0.04)
        # A car that is slow to speed up may yet be fast, so its most is against a sluggish model.
        self._top_gain = Gain(SPEED_GAINS, memory=4.0, doubt=0.04)
        self._steering_gain = Gain(STEERING_GAINS, memory=2.0, doubt=0.15)
        self._bias = Bias(STEERING_BIAS)
        self._lags = [-math.expm1(-dt / lag) for lag in (body.speed_lag, body.steering_lag)]
        self._pending = deque([(0.0, 0.0)] * fleet.ticks(fleet.delays.actuation))
        self._speed = self._sluggish = self._steering = 0.0  # by the model alone
        self._unshed = 0.0  # the speed after all commands so far, with the weakest brakes
        self._totals = deque([_Totals()], maxlen=fleet.ticks(fleet.delays.observation + 1.5))
        self.speeds, self._rolling = (0.0, 0.0), 0.0
        self.strides: list[Stride] = []
        self._probation_m = self._term_m = 0.0  # left to drive after a failure, and in all
        self._rest()

    def limited(self, command: Array) -> Array:
        """Let a car that has just failed creep, until it has obeyed for a little way."""
        if self._probation_m <= 0:
            return command
        return np.array([min(max(command[0], -_CREEP), _CREEP), command[1]])

    def _rest(self) -> None:
        allowed_m = 0.1 if self._probation_m > 0 else 0.3
        self._motor = Excess(allowed_m + 5 * self._settings.position_noise)
        self._servo = Excess(0.2 + 5 * self._settings.heading_noise)
        self._last: Pose | None = None
        self._pace = 0.0  # by the last few poses
        self._then = self._totals[-1]

    @property
    def has_failed(self) -> bool:
        return self._motor.is_too_much or self._servo.is_too_much

    def at_worst(self, state: list[float]) -> list[float]:
        """Return an ``Intent`` but for its commands, from the state when a new command acts.

        The estimate brakes as hard as the model does, and the car need not.
        """
        x, y, heading, speed, steering = state
        (least, _), (_, most) = self._speed_gain.bounds, self._top_gain.bounds
        unshed = self._unshed - speed
        if unshed * self._unshed > 0:
            x, y = (
                x + unshed * _PACE_S * math.cos(heading),
                y + unshed * _PACE_S * math.sin(heading),
            )
            least, speed = least * max(speed / self._unshed, 0.0), self._unshed
        gains = least, most, *self._steering_gain.bounds
        return [x, y, heading, speed, steering, *gains, self._bias.bound]

    def issue(self, speed: float, steering: float) -> None:
        """Take the command of a tick."""
        body, dt = self._body, self._dt
        self._pending.append((speed, steering))
        acting_speed, acting_steering = self._pending.popleft()
        most = body.acceleration * dt
        self._speed += min(max((acting_speed - self._speed) * self._lags[0], -most), most)
        change = (acting_speed - self._sluggish) * self._lags[0]
        gentle = most if change * self._sluggish < 0 else _SLUGGISH * most
        self._sluggish += min(max(change, -gentle), gentle)
        self._steering += (acting_steering + body.steering_bias - self._steering) * self._lags[1]
        change = (speed - self._unshed) * self._lags[0]
        most = body.braking * dt if change * self._unshed < 0 else most
        self._unshed += min(max(change, -most), most)
        slowest, fastest = self._speed_band.update(speed)
        if abs(speed) <= _DEADBAND:
            slowest, fastest = min(slowest, 0.0), max(fastest, 0.0)
        self.speeds = slowest, fastest
        low, high = self._steering_band.update(steering + body.steering_bias)
        bias, grip = STEERING_BIAS * (1 + LEEWAY), _GRIP / (self._speed**2 + 1e-6)
        least = min(math.tan(max(low - bias, -1.2)) / body.wheelbase, grip)
        sharpest = max(math.tan(min(high + bias, 1.2)) / body.wheelbase, -grip)
        path, old = (abs(self._speed) + 1e-3) * dt, self._totals[-1]
        self._totals.append(
            _Totals(
                old.least_distance + slowest * dt,
                old.most_distance + fastest * dt,
                old.distance + self._speed * dt,
                old.sluggish_distance + self._sluggish * dt,
                old.path + path,
                old.least_curvature + least * path,
                old.most_curvature + sharpest * path,
                old.curvature + math.tan(self._steering) / body.wheelbase * path,
            )
        )

    def update(self, poses: Iterable[Pose], tick: int, rolling: float, *, driving: bool) -> None:
        """Take a tick's poses and estimated speed, before its command.

        A car at rest may be carried about.
        """
        self.strides, self._rolling = [], abs(rolling)
        if not driving:
            if self.has_failed:
                term_m = _SERVO_PROBATION_M if self._servo.is_too_much else _MOTOR_PROBATION_M
                self._probation_m = self._term_m = max(term_m, self._probation_m)
            self._rest()
            return
        for pose in poses:
            if self._last and pose.stamp_ns <= self._last.stamp_ns:
                continue
            age = min(max(tick - round(pose.stamp_ns / self._period), 0), len(self._totals) - 1)
            totals = self._totals[-1 - age]
            if self._last:
                told = _Totals(*(new - old for new, old in zip(totals, self._then, strict=True)))
                if not told.path > 0:
                    continue
                self._judge(self._last, pose, told)
            self._last, self._then = pose, totals

    def _judge(self, last: Pose, pose: Pose, told: _Totals) -> None:
        seconds, turn = (
            (pose.stamp_ns - last.stamp_ns) / 1e9,
            wrap_angle(pose.heading - last.heading),
        )
        course = last.heading + turn / 2
        distance = (pose.x - last.x) * math.cos(course) + (pose.y - last.y) * math.sin(course)
        # A localization that corrects itself in one step says nothing about the car.
        most = 6 * self._settings.position_noise + 3 * max(told.path, 0.5 * seconds)
        distance = told.distance + min(max(distance - told.distance, -most), most)
        expected = distance * told.curvature / told.path
        most = 5 * self._settings.heading_noise + 3 * abs(distance)
        turn = expected + min(max(turn - expected, -most), most)

        creep = 0.03 * seconds  # what slow drift of the localization is forgiven
        self._motor.update(
            distance, told.distance, told.least_distance - creep, told.most_distance + creep
        )
        low, high = sorted(
            distance * k / told.path for k in (told.least_curvature, told.most_curvature)
        )
        self._servo.update(turn, expected, low - creep / 3, high + creep / 3)
        if told.path > _DEADBAND * seconds:
            self._steering_gain.update(expected, turn)
            self._speed_gain.update(told.distance, distance)
            self._top_gain.update(told.sluggish_distance, distance)
            wheelbase = self._body.wheelbase
            if told.distance > 0 and abs(told.curvature) * wheelbase < _STRAIGHT * told.path:
                self._bias.update(told.distance, (turn - expected) * wheelbase)
        self._pace += (distance / seconds - self._pace) * min(seconds / _PACE_S, 1)
        self.strides.append(Stride(seconds, distance))
        if self._probation_m > 0:
            obeyed_m = math.copysign(1, told.distance) * distance
            if max(self._servo.short, self._servo.over) > self._servo.limit / 3:
                obeyed_m = min(obeyed_m, 0.0)
            self._probation_m = min(self._probation_m - obeyed_m, self._term_m)

    def fault(self, now_ns: int) -> Fault | None:
        """Say what the car does not do."""
        name, motor, servo = self._name, self._motor, self._servo
        told, done, unseen = motor.told, motor.done, False
        if self._settings.on_movement:
            now, then = self._totals[-1], self._then
            least = max(
                now.least_distance - then.least_distance, then.most_distance - now.most_distance
            )
            if unseen := least > max(_UNREPORTED_M, _UNREPORTED_S * self._rolling):
                told, done = now.distance - then.distance, 0.0
        if unseen or (motor.is_too_much and abs(self._pace) < 0.15 * abs(self._speed)):
            detail = f"{name} was told to drive {abs(told):.1f} m, but its pose stands still"
            return Fault(Reason.NOT_MOVING, detail)
        if motor.is_too_much:
            detail = f"{name} was told to drive {told:+.1f} m, but its motor took it {done:+.1f} m"
            return Fault(Reason.MOTOR, detail)
        if servo.is_too_much:
            turns = f"{servo.told:+.2f} rad, but its steering turned it {servo.done:+.2f} rad"
            return Fault(Reason.STEERING, f"{name} was told to turn {turns}")
        return None

"""A true car, in continuous time. It shares no code with the model, and differs from it."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.cars.trim import trim_of
from onevision_ros.core.problem import Robot
from onevision_ros.sim.tyres import Tyres

_MAX_STEP_NS = 5_000_000
_SPEED_DRIFT, _STEERING_DRIFT = 0.05, 0.01  # random walk per root second, while rolling
_ACCELERATION_SHARE = 0.75  # of the model's limit
_BRAKING_EXCESS = 0.75 / 0.7  # over what the model promises


@dataclass
class Flaws:
    """How a car differs from what it is told, and what its sensors report. Change them at will.

    The scenario file's reference explains each. The bias here is on top of the model's.
    """

    speed_gain: float = 1.0
    steering_gain: float = 1.0
    steering_bias: float = 0.0
    wheel_speed_gain: float = 1.0
    understeer: float = 0.0
    deadband: float = 0.0
    battery_sag: float = 0.0
    grip: float | None = None
    pose_error: float = 0.0
    pose_latency: float = 0.0


class Plant:
    """Obeys each command one actuation delay after it is sent, and until the next one.

    Args:
        model_error: How much longer the model's wheelbase is than the true one, as a fraction.
    """

    def __init__(
        self,
        model: Robot,
        pose: tuple[float, float, float],
        *,
        now_ns: int,
        actuation_ns: int,
        model_error: float,
        rng: np.random.Generator,
    ) -> None:
        self.chassis = chassis = chassis_of(model)
        self.wheelbase, trim = chassis.wheelbase / (1 + model_error), trim_of(model)
        self.flaws = Flaws(trim.speed_gain, trim.steering_gain, understeer=trim.understeer)
        self._tyres, self._charge = Tyres(self.wheelbase), 1.0
        self._bias, self._lags = chassis.steering_bias, (chassis.speed_lag, chassis.steering_lag)
        self._max_acceleration = _ACCELERATION_SHARE * chassis.acceleration
        launch = model.parameters.get("launch_acceleration", chassis.acceleration)
        self._launch_loss = max(1 - launch / chassis.acceleration, 0)  # gone by 1 m/s
        self._max_braking = _BRAKING_EXCESS * chassis.braking
        self.x, self.y, self.heading = pose
        self.speed, self.steering = 0.0, self._bias
        self.now_ns, self._actuation_ns, self._rng = now_ns, actuation_ns, rng
        self._command = 0.0, 0.0
        self._pending: deque[tuple[int, float, float]] = deque()

    def command(self, sent_ns: int, speed: float, steering: float) -> None:
        """Queue a command."""
        self._pending.append((sent_ns + self._actuation_ns, speed, steering))

    def advance(self, until_ns: int) -> None:
        """Move on to a later time."""
        while self.now_ns < until_ns:
            while self._pending and self._pending[0][0] <= self.now_ns:
                self._command = self._pending.popleft()[1:]
            end = min(until_ns, self.now_ns + _MAX_STEP_NS)
            if self._pending:
                end = min(end, self._pending[0][0])
            self._integrate((end - self.now_ns) / 1e9)
            self.now_ns = end

    def _integrate(self, dt: float) -> None:
        flaws, (speed, steering) = self.flaws, self._command
        steering = steering * flaws.steering_gain + flaws.steering_bias + self._bias
        steering /= 1 + flaws.understeer * self.speed**2 / self.wheelbase
        self._charge *= 1 - flaws.battery_sag * dt * bool(speed)
        speed = speed * flaws.speed_gain * self._charge if abs(speed) >= flaws.deadband else 0.0
        faster = (speed - self.speed) * -math.expm1(-dt / self._lags[0])
        sharper = (steering - self.steering) * -math.expm1(-dt / self._lags[1])
        most = dt * (self._max_braking if faster * self.speed < 0 else self._max_acceleration)
        if faster * self.speed >= 0:
            most -= most * self._launch_loss * max(1 - abs(self.speed), 0)
        bumps = min(abs(self.speed), 1.0) * math.sqrt(dt)
        faster = min(max(faster, -most), most) + _SPEED_DRIFT * bumps * self._rng.normal()
        sharper += _STEERING_DRIFT * bumps * self._rng.normal()
        distance = (self.speed + faster / 2) * dt
        turn = distance * math.tan(self.steering + sharper / 2) / self.wheelbase
        slide = 0.0
        if flaws.grip:
            self._tyres.advance(distance / dt, self.steering + sharper / 2, flaws.grip, dt)
            turn, slide = self._tyres.turn_rate * dt, self._tyres.sideways * dt
        cos, sin = math.cos(self.heading + turn / 2), math.sin(self.heading + turn / 2)
        self.x += distance * cos - slide * sin
        self.y += distance * sin + slide * cos
        self.heading += turn
        self.speed += faster
        self.steering += sharper

    def mounted(self, offset: tuple[float, float, float]) -> tuple[float, float, float]:
        """Return the map pose of something fixed to the car."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        x, y, yaw = offset
        return self.x + cos * x - sin * y, self.y + sin * x + cos * y, self.heading + yaw

    def body(self) -> list[tuple[float, float, float]]:
        """Return what a scanner sees of the car, as two discs: x, y and radius."""
        radius = self.chassis.half_width
        places = radius - self.chassis.rear, self.chassis.front - radius
        return [(*self.mounted((ahead, 0, 0))[:2], radius) for ahead in places]

"""A true car, in continuous time. It shares no code with the model, and differs from it."""

import math
from collections import deque

import numpy as np

from onevision_ros.core.problem import Robot
from onevision_ros.sim.metrics import BODY

_MAX_STEP_NS = 5_000_000
_SPEED_DRIFT, _STEERING_DRIFT = 0.05, 0.01  # random walk per root second, while rolling
_ACCELERATION_SHARE = 0.75  # of the model's limit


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
        known = model.parameters
        self.wheelbase = known["wheelbase"] / (1 + model_error)
        self._bias = known.get("steering_bias", 0.0)
        self._lags = known.get("speed_lag", 0.2), known.get("steering_lag", 0.1)
        self._max_acceleration = _ACCELERATION_SHARE * known.get("max_acceleration", 4.0)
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
        most = self._max_acceleration * dt
        faster = (self._command[0] - self.speed) * -math.expm1(-dt / self._lags[0])
        sharper = (self._command[1] + self._bias - self.steering) * -math.expm1(-dt / self._lags[1])
        bumps = min(abs(self.speed), 1.0) * math.sqrt(dt)
        faster = min(max(faster, -most), most) + _SPEED_DRIFT * bumps * self._rng.normal()
        sharper += _STEERING_DRIFT * bumps * self._rng.normal()
        distance = (self.speed + faster / 2) * dt
        turn = distance * math.tan(self.steering + sharper / 2) / self.wheelbase
        self.x += distance * math.cos(self.heading + turn / 2)
        self.y += distance * math.sin(self.heading + turn / 2)
        self.heading += turn
        self.speed += faster
        self.steering += sharper

    def mounted(self, offset: tuple[float, float, float]) -> tuple[float, float, float]:
        """Return the map pose of something fixed to the car."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        x, y, yaw = offset
        return self.x + cos * x - sin * y, self.y + sin * x + cos * y, self.heading + yaw

    def body(self) -> list[tuple[float, float, float]]:
        """Return the car's outline as discs: x, y and radius."""
        return [(*self.mounted((ahead, 0, 0))[:2], radius) for ahead, radius in BODY]

"""A single-track car on tyres that slip, and saturate at their grip."""

import math

_GRAVITY = 9.81
# Of a 1/10-scale car: each axle's sideways force for a radian of slip, over the most that it has.
_FRONT_STIFFNESS, _REAR_STIFFNESS = 4.7, 5.5
_GYRATION = 0.35  # its radius, over the wheelbase
_ROLLING = 1.0  # m/s; any slower, and slip is too small and too quick to matter
_STEP_S = 0.0025


class Tyres:
    """The centre of mass is midway between the axles.

    Attributes:
        sideways: The rear axle's speed to the left.
    """

    def __init__(self, wheelbase: float) -> None:
        self._wheelbase = wheelbase
        self.sideways = self.turn_rate = 0.0

    def advance(self, speed: float, steering: float, grip: float, dt: float) -> None:
        """Move on, on a floor whose coefficient of friction is ``grip``."""
        half, steps = self._wheelbase / 2, math.ceil(dt / _STEP_S)
        if speed < _ROLLING:
            self.sideways, self.turn_rate = 0.0, speed * math.tan(steering) / self._wheelbase
            return
        for _ in range(steps):
            front_slip = steering - math.atan2(self.sideways + 2 * half * self.turn_rate, speed)
            front = grip * _GRAVITY / 2 * math.tanh(_FRONT_STIFFNESS * front_slip)
            rear = (
                grip * _GRAVITY / 2 * math.tanh(_REAR_STIFFNESS * math.atan2(-self.sideways, speed))
            )
            spin = half * (front - rear) / (_GYRATION * self._wheelbase) ** 2
            self.sideways += (front + rear - speed * self.turn_rate - half * spin) * dt / steps
            self.turn_rate += spin * dt / steps

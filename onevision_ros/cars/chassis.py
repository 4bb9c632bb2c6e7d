"""A car's size and means, read from its model. The shield and the simulator share this."""

import functools
from typing import NamedTuple

from onevision_ros.cars.bicycle import bicycle
from onevision_ros.core.problem import Robot

_BRAKING_SHARE = 0.7  # of the greatest acceleration
_BRAKING_DOUBT = 1.1


class Chassis(NamedTuple):
    """In SI units. ``front`` and ``rear`` are the body's ends, from the rear axle."""

    front: float
    rear: float
    half_width: float
    wheelbase: float
    steering_bias: float
    acceleration: float
    braking: float
    hardest_braking: float
    speed_lag: float
    steering_lag: float

    @property
    def length(self) -> float:
        return self.front + self.rear

    def stopping_distance(self, speed: float) -> float:
        """Return how far the car rolls once a zero command acts."""
        fading = min(abs(speed), self.braking * self.speed_lag)  # below this, braking fades out
        return (speed**2 - fading**2) / (2 * self.braking) + fading * self.speed_lag


@functools.lru_cache(maxsize=256)
def chassis_of(robot: Robot) -> Chassis:
    """Return a model's chassis. What its parameters do not say is as in ``bicycle()``."""
    known = {**bicycle().parameters, **robot.parameters}
    acceleration = known["max_acceleration"]
    braking = known.get("braking", _BRAKING_SHARE * acceleration)
    return Chassis(
        front=known["wheelbase"] + known["front_overhang"],
        rear=known["rear_overhang"],
        half_width=known["width"] / 2,
        wheelbase=known["wheelbase"],
        steering_bias=known["steering_bias"],
        acceleration=acceleration,
        braking=braking,
        hardest_braking=max(acceleration, _BRAKING_DOUBT * braking)
        if braking <= acceleration
        else braking / _BRAKING_SHARE,
        speed_lag=known["speed_lag"],
        steering_lag=known["steering_lag"],
    )

"""The values that are fitted, and what it takes to determine each."""

from typing import NamedTuple

TICK_S = 0.02


class Model(NamedTuple):
    """A car as the fleet file describes it. The defaults are those of the fleet file."""

    wheelbase: float = 0.33
    steering_bias: float = 0.0
    speed_lag: float = 0.2
    steering_lag: float = 0.1
    max_speed: float = 2.5
    max_reverse_speed: float = 1.0
    max_steering: float = 0.34
    max_acceleration: float = 4.0
    offset_x: float = 0.0
    offset_y: float = 0.0
    offset_yaw: float = 0.0
    delay: float = 0.08
    speed_gain: float = 1.0
    steering_gain: float = 1.0
    understeer: float = 0.0
    launch_acceleration: float = 50.0  # no limit, as it is above any max_acceleration
    latency: float = 0.0
    # Not in the fleet file. It is fitted because a short lag would hide a noisy starting speed.
    speed_trust: float = 1.0


class Parameter(NamedTuple):
    """A value's unit and range, the standard error that it may have, and what reveals it."""

    unit: str
    lowest: float
    highest: float
    absolute_error: float
    relative_error: float
    manoeuvre: str

    def allowed_error(self, value: float) -> float:
        """Return the largest standard error at which ``value`` counts as determined."""
        return max(self.absolute_error, self.relative_error * abs(value))


_TURNS = "drive both left and right turns"
_FLICKS = "flick the steering from side to side while driving"
_STEPS = "change the speed in small, sharp steps"
PARAMETERS = {
    "wheelbase": Parameter("m", 0.05, 5, 0, 0.04, _TURNS),
    "steering_bias": Parameter("rad", -0.3, 0.3, 0.01, 0, _TURNS),
    "steering_gain": Parameter("", 0.1, 4, 0, 0.04, _TURNS),
    "understeer": Parameter(
        "rad per m/s²",
        0,
        0.3,
        0.002,
        0.25,
        "hold turns at both low and high speed, if the tyres slip",
    ),
    "speed_gain": Parameter("", 0.4, 2.5, 0.02, 0, "hold several steady speeds"),
    "speed_lag": Parameter("s", 0.01, 3, 0.03, 0.25, _STEPS),
    "steering_lag": Parameter("s", 0.01, 1, 0.025, 0.25, _FLICKS),
    "max_speed": Parameter("m/s", 0.1, 50, 0, 0.05, "command more than the car's top speed"),
    "max_reverse_speed": Parameter(
        "m/s", 0.1, 50, 0, 0.05, "command more than its top reverse speed"
    ),
    "max_steering": Parameter(
        "rad", 0.05, 1.2, 0, 0.05, "drive slowly, and command more steering than the car has"
    ),
    "max_acceleration": Parameter(
        "m/s²", 0.2, 50, 0, 0.2, "start and stop abruptly, several times"
    ),
    "launch_acceleration": Parameter(
        "m/s²", 0.05, 50, 0.15, 0.25, "start from rest several times, if the motor is slow to start"
    ),
    "offset_x": Parameter("m", -3, 3, 0.03, 0, _TURNS),
    "offset_y": Parameter("m", -1, 1, 0.03, 0, _TURNS),
    "offset_yaw": Parameter("rad", -3.5, 3.5, 0.02, 0, "drive both straights and turns"),
    "delay": Parameter("s", 0, 0.6, TICK_S, 0, _FLICKS),
    "latency": Parameter("s", 0, 0.5, 0.01, 0.2, "speed up and slow down briskly, many times"),
    "speed_trust": Parameter("", 0, 1.01, 0.1, 0, ""),
}
AUXILIARY = ("speed_trust",)
LIMITS = ("max_speed", "max_reverse_speed", "max_steering", "launch_acceleration")
NO_LIMITS = {name: PARAMETERS[name].highest for name in LIMITS}

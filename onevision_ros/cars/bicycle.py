"""A 1/10-scale car: a kinematic bicycle whose speed and steering lag their commands."""

import math
from typing import Any

import numpy as np

from onevision_ros.core.problem import Robot
from onevision_ros.errors import InputError

X, Y, HEADING, SPEED = range(4)  # how the state of every car begins
LAUNCH_SPEED = 0.5  # m/s, at which the acceleration limit is halfway from its value at rest


def advance(
    x: Any,
    y: Any,
    heading: Any,
    speed: Any,
    steering: Any,
    speed_command: Any,
    steering_command: Any,
    dt: float,
    *,
    wheelbase: float,
    steering_bias: float,
    speed_lag: float,
    steering_lag: float,
    max_acceleration: float,
    speed_gain: float = 1.0,
    steering_gain: float = 1.0,
    understeer: float = 0.0,
    launch_acceleration: float = math.inf,
) -> tuple[Any, Any, Any, Any, Any]:
    """Return the rear axle's pose, speed and steering after ``dt``, by the midpoint rule."""
    faster = (speed_gain * speed_command - speed) * (1 - math.exp(-dt / speed_lag))
    limit = max_acceleration
    if launch_acceleration < max_acceleration:
        limit += (launch_acceleration - max_acceleration) / (1 + (speed / LAUNCH_SPEED) ** 2)
    # A soft limit, so that the planner has a slope to follow.
    faster = faster / np.sqrt(np.sqrt(1 + (faster / (limit * dt)) ** 4))
    angle = steering_gain * steering_command + steering_bias
    if understeer:
        angle = angle / (1 + understeer * speed * speed / wheelbase)
    sharper = (angle - steering) * (1 - math.exp(-dt / steering_lag))
    distance = (speed + faster / 2) * dt
    turn = distance * np.tan(steering + sharper / 2) / wheelbase
    return (
        x + distance * np.cos(heading + turn / 2),
        y + distance * np.sin(heading + turn / 2),
        heading + turn,
        speed + faster,
        steering + sharper,
    )


def bicycle(
    *,
    wheelbase: float = 0.33,
    steering_bias: float = 0.0,
    speed_lag: float = 0.2,
    steering_lag: float = 0.1,
    max_acceleration: float = 4.0,
    max_speed: float = 2.5,
    max_reverse_speed: float = 1.0,
    max_steering: float = 0.34,
    width: float = 0.3,
    front_overhang: float = 0.11,
    rear_overhang: float = 0.11,
    braking: float | None = None,
    speed_gain: float = 1.0,
    steering_gain: float = 1.0,
    understeer: float = 0.0,
    launch_acceleration: float | None = None,
) -> Robot:
    """Return the model of a car, in SI units.

    Args:
        front_overhang, rear_overhang: How far the body reaches past each axle.
        braking: The deceleration that a zero command is sure to give. By default it is 70% of
            ``max_acceleration``.
        speed_gain: The speed that the car settles at, over the command.
        steering_gain, steering_bias: The wheels stand at the gain times the command, plus the bias.
        understeer: How much more steering a turn takes, in rad for each m/s² sideways. The state
            ``steering`` is the angle that would give the same turn without it.
        launch_acceleration: The acceleration limit at rest, for a motor that is slow to start. The
            limit rises from there to ``max_acceleration``, and is halfway at 0.5 m/s.
    """
    motion = {
        "wheelbase": wheelbase,
        "steering_bias": steering_bias,
        "speed_lag": speed_lag,
        "steering_lag": steering_lag,
        "max_acceleration": max_acceleration,
        "speed_gain": speed_gain,
        "steering_gain": steering_gain,
        "understeer": understeer,
    }
    if launch_acceleration is not None:
        motion["launch_acceleration"] = launch_acceleration
    limits = {"max_speed": max_speed, "max_reverse_speed": max_reverse_speed}
    body = {"width": width, "front_overhang": front_overhang, "rear_overhang": rear_overhang}
    parameters = {**motion, **limits, "max_steering": max_steering, **body}
    if braking is not None:
        parameters["braking"] = braking
    for name, value in parameters.items():
        if isinstance(value, bool) or not isinstance(value, (int, float)):
            raise InputError(f"{name} must be a number, not {value!r}")
        may_be_zero = name.endswith(("reverse_speed", "overhang", "understeer")) and value == 0
        if name != "steering_bias" and not (0 < value < math.inf or may_be_zero):
            raise InputError(f"{name} must be above zero, not {value!r}")
    if not max_steering + abs(steering_bias) < 1.2:
        raise InputError(
            f"max_steering ({max_steering}) and steering_bias ({steering_bias}) are in radians, "
            "and together must stay under 1.2"
        )

    if not steering_gain * max_steering + abs(steering_bias) < 1.2:
        raise InputError(
            f"steering_gain ({steering_gain}) is a ratio, and with max_steering ({max_steering}) "
            "it must keep the wheels under 1.2 rad"
        )

    def step(state: Any, command: Any, dt: float) -> tuple[Any, ...]:
        x, y, heading, speed, steering = state
        to_speed, to_steering = command
        return advance(x, y, heading, speed, steering, to_speed, to_steering, dt, **motion)

    return Robot(
        state=("x", "y", "heading", "speed", "steering"),
        command=("speed", "steering"),
        step=step,
        limits={
            "speed": (-max_reverse_speed, max_speed),
            "steering": (-max_steering, max_steering),
        },
        state_weights={"x": 100, "y": 100, "heading": 5, "speed": 0, "steering": 0},
        command_weights={"speed": 4, "steering": 3},
        angles=("heading",),
        parameters=parameters,
    )

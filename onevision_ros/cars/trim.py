"""How a car departs from its commands, and the commands that make up for it."""

import dataclasses
from typing import Any, NamedTuple

from onevision_ros.core.dynamics import record
from onevision_ros.core.problem import Robot


class Trim(NamedTuple):
    """The terms of ``bicycle`` that a car can take out by itself."""

    speed_gain: float = 1.0
    steering_gain: float = 1.0
    steering_bias: float = 0.0
    understeer: float = 0.0

    def command_for(
        self, speed: Any, angle: Any, rolling: Any, wheelbase: float
    ) -> tuple[Any, Any]:
        """Return the command that gives a speed and a steering angle, while at ``rolling`` m/s."""
        angle = angle * (1 + self.understeer * rolling * rolling / wheelbase)
        return speed / self.speed_gain, (angle - self.steering_bias) / self.steering_gain


def trim_of(robot: Robot) -> Trim:
    """Return what a model's parameters say."""
    return Trim(
        *(robot.parameters.get(name, usual) for name, usual in Trim._field_defaults.items())
    )


def trimmed(robot: Robot) -> Robot:
    """Return the model of a car that makes up for its gains and understeer, as the fleet sees it.

    Its bias stays, since controllers allow for that themselves. A weak car has narrower limits.
    """
    trim, wheelbase = trim_of(robot), robot.parameters["wheelbase"]
    if trim._replace(steering_bias=0.0) == Trim():
        return robot

    def step(state: Any, command: Any, dt: float) -> Any:
        angle = command.steering + trim.steering_bias
        sent = trim.command_for(command.speed, angle, state.speed, wheelbase)
        return robot.step(state, record(robot.command, sent), dt)

    gains = {"speed": min(trim.speed_gain, 1), "steering": min(trim.steering_gain, 1)}
    limits = {
        name: (low * gains[name], high * gains[name]) for name, (low, high) in robot.limits.items()
    }
    return dataclasses.replace(robot, step=step, limits=limits)

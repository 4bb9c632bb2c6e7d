"""The last step before the actuators. Everything before it deals with the shared model."""

from collections.abc import Iterable

import numpy as np

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.cars.trim import Trim, trim_of
from onevision_ros.core.problem import Array, Robot
from onevision_ros.onboard.learning.learner import Learner
from onevision_ros.onboard.learning.stretches import Stretches
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.settings.schema import Fleet


class Corrections:
    """Makes up for the gains and understeer in this car's ``model``, and for what it has learnt.

    Attributes:
        learnt: The values of a ``Trim``, or nothing if the fleet does not learn.
    """

    def __init__(self, fleet: Fleet, index: int, model: Robot) -> None:
        self._name, self._settings = fleet.names[index], fleet.car(index).localization
        self._chassis, self._start = chassis_of(model), trim_of(model)
        # Most command messages hold single precision, and rounding must not pass a limit.
        self._lower, self._upper = model.lower * (1 - 1e-7), model.upper * (1 - 1e-7)
        self._stretches = Stretches(fleet, self._chassis) if fleet.learning else None
        self._is_needed = fleet.learning or self._start._replace(steering_bias=0.0) != Trim()
        self.forget()

    def forget(self) -> None:
        """Go back to the fleet file's values."""
        self._learner = Learner(self._start, self._chassis.wheelbase, self._settings)
        self.learnt = np.array(self._start if self._stretches else (), np.float32)

    def learn(self, poses: Iterable[Pose], tick: int, *, driving: bool) -> None:
        """Take a tick's poses, before its command. A car at rest may be carried about."""
        if self._stretches and driving:
            for stretch in self._stretches.take(poses, tick):
                self._learner.learn(stretch)
                self.learnt = np.array(self._learner.trim, np.float32)
        elif self._stretches:
            self._stretches.interrupt()

    def attainable(self, command: Array) -> Array:
        """Return the command, with no more speed than the car has within its limits.

        The steering stays as it is, so that a servo that has failed is still asked for all of it.
        """
        if not self._is_needed:
            return command
        gain, (speed, steering) = self._learner.trim.speed_gain, command.tolist()
        return np.array([min(max(speed, gain * self._lower[0]), gain * self._upper[0]), steering])

    def applied(self, command: Array, rolling: float) -> Array:
        """Return what to send, so that the car does as the shared model would for ``command``."""
        if not self._is_needed:
            return command
        (speed, steering), chassis = command.tolist(), self._chassis
        angle = steering + chassis.steering_bias
        sent = self._learner.trim.command_for(speed, angle, rolling, chassis.wheelbase)
        return np.minimum(np.maximum(sent, self._lower), self._upper)

    def issue(self, sent: Array) -> None:
        """Take what was sent on a tick."""
        if self._stretches:
            self._stretches.issue(*sent.tolist())

    def warning(self, now_ns: int) -> Fault | None:
        """Say that the car is as far off as may be learnt."""
        if self._stretches and (name := self._learner.at_a_bound()):
            value = getattr(self._learner.trim, name)
            detail = f"{self._name} has learnt a {name} of {value:.2f}, the limit: check the car"
            return Fault(Reason.LEARNING_LIMIT, detail)
        return None

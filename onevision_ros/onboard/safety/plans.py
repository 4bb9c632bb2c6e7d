"""Ask the framework for a command, keep it within reason, and watch how planning goes."""

import math

import numpy as np

from onevision_ros.cars.bicycle import SPEED
from onevision_ros.core.distributed import Framework
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.problem import Array
from onevision_ros.errors import ControllerError
from onevision_ros.onboard.link.agreement import Agreement
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.schema import Fleet

_STICK_LEEWAY = 1.05
_REVERSE_LEEWAY = 2.0  # times the controller's own speed in reverse
_RECOVERY_M = 4.0  # to regain its place, a car may drive this far with speed to spare
_ROLLING = 0.3  # m/s


class Plans:
    """The planner chases the ideal fleet by any means. This holds it to what was asked for.

    Attributes:
        gave_up: Whether this tick's plan is not the chosen solver's. ``fallbacks`` counts those.
    """

    def __init__(self, fleet: Fleet, framework: Framework, agreement: Agreement) -> None:
        self._agreement = agreement
        self._framework, self._safety, self._dt = framework, fleet.safety, 1 / fleet.rate
        self._onevision = framework if isinstance(framework, OneVision) else None
        self._stick = fleet.teleop.max_speed, fleet.teleop.max_steering
        # News can be this wrong by the time that it comes, through no fault of the car's.
        slowest, fastest = framework.robot.limits["speed"]
        self._surprise_m = (fastest - slowest) * fleet.delays.communication
        self._unsaturated = 0.98 * slowest, 0.98 * fastest
        layout = framework.layout
        self._columns = np.array([range(span.start, span.start + 5) for span in layout.states])
        self._steers = np.array([tuple(each.state[4:5]) == ("steering",) for each in layout.robots])
        self._columns[~self._steers, 4] = 0  # to be replaced by the command
        self.fallbacks = 0
        self.rest()

    def rest(self) -> None:
        """Note a tick with no plan."""
        self.gave_up, self.has_forecast, self.tracking_error_m = False, False, 0.0
        self._late_s = self._failing_s = self._astray_m = 0.0
        self._error: Fault | None = None

    def next(self, tick: int) -> Array | None:
        """Return the framework's command, or None if there is no usable one."""
        try:
            self._agreement.settle(tick)  # which also runs the controller
            command = self._framework.command()
        except ControllerError as error:
            self._error = Fault(Reason.CONTROLLER_ERROR, str(error))
            return None
        if not math.isfinite(command[0] + command[1]):
            self._error = Fault(Reason.SOLVER, "the command is not a number")
            return None
        if onevision := self._onevision:
            self.gave_up, self.has_forecast = onevision.planner.fell_back, True
            self.fallbacks += self.gave_up
            self._late_s = self._late_s + self._dt if self.gave_up else 0.0
            self._failing_s = 0.0 if onevision.planner.plan else self._failing_s + self._dt
            self.tracking_error_m = math.hypot(*onevision.error.tolist()[:2])
            if self.tracking_error_m <= self._safety.max_tracking_error:
                self._astray_m = 0.0
            elif self._unsaturated[0] < command[0] < self._unsaturated[1]:
                speed = abs(onevision.state[SPEED])
                self._astray_m += speed * self._dt if speed > _ROLLING else 0.0
        return command

    def forecast(self, first: int, seconds: float) -> tuple[Array, Array]:
        """Return the ideal cars from ``first`` on, with commands, ``seconds`` into the plan."""
        assert self._onevision
        prediction, problem = self._onevision.prediction, self._onevision.problem
        row = min(round(seconds / self._dt), problem.horizon - 1) - problem.horizon
        commands = prediction.commands[row].reshape(-1, 2)[first:]
        states = prediction.fleets[row][self._columns[first:]]
        states[:, 4] = np.where(self._steers[first:], states[:, 4], commands[:, 1])
        return states, commands

    def in_range(self, command: Array) -> Array:
        """Never reverse unless the controller does, nor take the leader past the stick's range."""
        if self._onevision is None:
            return command
        speed, steering = command.tolist()
        leads, (top, sharpest) = self._framework.index == 0, self._stick
        if speed >= 0 and not (leads and (speed > top or abs(steering) > sharpest)):
            return command
        speeds, steerings = self._onevision.ideal_commands.T
        speed = max(speed, min(speeds.min(), 0) * (_STICK_LEEWAY if leads else _REVERSE_LEEWAY))
        if leads:
            speed = min(speed, _STICK_LEEWAY * max(top, speeds.max()))
            sharpest = _STICK_LEEWAY * max(sharpest, abs(steerings).max())
            steering = min(max(steering, -sharpest), sharpest)
        return np.array([speed, steering])

    def fault(self, now_ns: int) -> Fault | None:
        """Object to a controller or a solver that fails, and to a car that stays astray."""
        if self._error:
            return self._error
        if self._failing_s > self._safety.solver_timeout:
            return Fault(
                Reason.SOLVER, f"the solver has failed for {self._safety.solver_timeout} s"
            )
        error_m, limit_m = self.tracking_error_m, self._safety.max_tracking_error
        if self._astray_m > _RECOVERY_M or not error_m <= limit_m + self._surprise_m:
            return Fault(
                Reason.TRACKING_ERROR, f"{error_m:.2f} m from its place in the ideal fleet"
            )
        return None

    def warning(self, now_ns: int) -> Fault | None:
        """Say so when IPOPT has not answered for a while."""
        if self._late_s > self._safety.solver_timeout:
            detail = "IPOPT keeps being late or failing, so Gauss-Newton's plans are used"
            return Fault(Reason.SOLVER_LATE, detail)
        return None

"""Assemble a car's observation from the operator's controls and its scans."""

from collections.abc import Mapping

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.cars.observation import DRIVER_FIELDS, input_fields, obstacle_fields
from onevision_ros.core.problem import Array, Problem
from onevision_ros.onboard.inputs_outputs import Inputs
from onevision_ros.onboard.link.messages import DriverInput
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.sensing.localizer import Localizer
from onevision_ros.onboard.sensing.surroundings import Surroundings
from onevision_ros.settings.assembly import idle_observation
from onevision_ros.settings.schema import Fleet

_MOVING = 0.5  # m/s
_SLOWEST_NS = 300_000_000  # of sweeps


class Perception:
    """Scans are optional, but a car that has had them does not drive on without."""

    def __init__(self, fleet: Fleet, problem: Problem, index: int) -> None:
        self._fleet, self._leads = fleet, index == 0
        robot = problem.robots[index]
        self._lower, self._upper = robot.lower.tolist(), robot.upper.tolist()
        self._to_middle_m = robot.parameters["wheelbase"] / 2
        self._delay_ns = problem.delays.observation * fleet.period_ns
        self._timeout_ns = self._delay_ns + round(fleet.safety.pose_timeout * 1e9)
        self._settings, self._sweep_ns = fleet.car(index).obstacles, 0
        self.surroundings = Surroundings(self._settings, chassis_of(robot))
        self._obstacles = obstacle_fields(fleet.obstacles.count)
        own_inputs = input_fields(fleet.obstacles.count, len(fleet.inputs))
        self._observation = idle_observation(fleet)[: own_inputs.stop]
        self.user_inputs = self._observation[own_inputs]
        self._scan_ns: int | None = None
        # Each change of the obstacles costs airtime, so they change about once a message.
        self._shared_ns, self._share_every_ns = 0, (fleet.send_every - 1) * fleet.period_ns
        self._has_scanner, self.dropped = False, 0

    def reset(self) -> None:
        """After a jump of the clock, wait for a new scan."""
        self.surroundings.forget()
        self._scan_ns = None

    def observe(
        self, inputs: Inputs, driver: DriverInput, localizer: Localizer, links: Mapping[int, Link]
    ) -> Array:
        """Return the controls and obstacles of this tick. ``links`` are to the cars that drive."""
        if self._leads:
            speed = min(max(driver.speed, self._lower[0]), self._upper[0]) if driver.deadman else 0
            steering = min(max(driver.steering, self._lower[1]), self._upper[1])
            self._observation[: len(DRIVER_FIELDS)] = speed, steering, driver.formation
            for place, value in inputs.user_inputs.items():
                self.user_inputs[place : place + 1] = value
        if inputs.scan and localizer.known and self._fleet.obstacles.count:
            stamp, self._has_scanner = inputs.scan.stamp_ns, True
            if not -self._timeout_ns <= inputs.now_ns - stamp <= self._timeout_ns + _SLOWEST_NS:
                self.dropped += 1
            else:
                self._time_sweep(stamp)
                motions = {
                    car: link.motion(stamp + self._delay_ns, self._to_middle_m)
                    for car, link in links.items()
                    if link.newest
                }
                pose = localizer.pose_at(stamp)
                mates = {car: middle for car, (middle, _) in motions.items()}
                moving = [car for car, (_, speed) in motions.items() if abs(speed) > _MOVING]
                self.surroundings.update(inputs.scan, pose, mates, moving)
                if abs(stamp - self._shared_ns) >= self._share_every_ns:
                    seen = self.surroundings.obstacles(pose, localizer.curvature)
                    self._observation[self._obstacles] = seen
                    self._shared_ns = stamp
        return self._observation.copy()

    def _time_sweep(self, stamp_ns: int) -> None:
        if self._scan_ns is not None and 0 < (since_ns := stamp_ns - self._scan_ns) <= _SLOWEST_NS:
            self._sweep_ns += (since_ns - self._sweep_ns) // 2
        self._scan_ns = stamp_ns

    def fault(self, now_ns: int) -> Fault | None:
        """Object when scans have ceased, or their stamps are not of this clock."""
        # A scan may be stamped at the start of its sweep, and the next comes a sweep after that.
        patience_ns = max(self._timeout_ns, self._timeout_ns // 2 + 2 * self._sweep_ns)
        fresh = self._scan_ns is not None and now_ns - self._scan_ns <= patience_ns
        if self._has_scanner and not fresh:
            return Fault(Reason.STALE_SCAN, f"no freshly stamped scan on {self._settings.topic!r}")
        return None

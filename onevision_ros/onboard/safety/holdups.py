"""Who is held and by what, and whether the fleet is leaving this car behind."""

import cmath
from collections.abc import Mapping

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.cars.observation import obstacles_in
from onevision_ros.core.problem import Array, Robot
from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.safety.shield import OBSTACLE
from onevision_ros.settings.schema import Fleet

_SHOWN_S = 0.5  # a hold is reported this long after it ends, so that it does not flicker
_STANDING = 0.2  # m/s
_AHEAD_M, _BESIDE_M = 0.9, 0.25  # from the body, where a controller waits for an obstacle
_PATIENCE_M = 2.5


class Holdups:
    """A car is held by the shield, or by its controller before an obstacle.

    Attributes:
        held_by: A car's name, ``OBSTACLE`` or nothing.
    """

    def __init__(self, fleet: Fleet, robot: Robot, index: int) -> None:
        self._name, self._leads, self._dt = fleet.names[index], index == 0, 1 / fleet.rate
        self._body, self._top_speed = chassis_of(robot), robot.limits["speed"][1]
        # A leader that waits hears of the need one round of delays late.
        self._limit_m = _PATIENCE_M + fleet.teleop.max_speed * fleet.delays.total
        self._fresh_ns = round(fleet.fresh_time * 1e9)
        self._obstacle_count = fleet.obstacles.count
        self._links: Mapping[int, Link] = {}
        self.rest()

    def rest(self) -> None:
        """Note a tick outside a run."""
        self.held_by, self._shown_s, self._behind_m, self._cause = "", 0.0, 0.0, ""

    def update(
        self,
        held_by: str,
        *,
        state: Array,
        observation: Array,
        asked_speed: float,
        stick_speed: float,
        links: Mapping[int, Link],
        now_ns: int,
    ) -> None:
        """Take a tick of a run. ``held_by`` is the shield's word."""
        self._links = links
        x, y, heading, speed = state.tolist()[:4]
        position, facing, standing = complex(x, y), cmath.rect(1, heading), abs(speed) < _STANDING
        waits = standing and abs(asked_speed) < _STANDING < stick_speed
        if waits and not held_by and self._faces_obstacle(position, facing, observation):
            held_by = OBSTACLE
        self._shown_s = _SHOWN_S if held_by else self._shown_s - self._dt
        self.held_by = held_by or (self.held_by if self._shown_s > 0 else "")
        if self._leads or links[0].age_ns(now_ns) > self._fresh_ns:  # where it is, nobody knows
            return
        if self.held_by and standing:
            self._cause = f"it is held by {self.held_by}"
        elif asked_speed > 0.98 * self._top_speed:
            self._cause = "it cannot keep up at its top speed"
        else:
            self._behind_m = max(self._behind_m - abs(speed) * self._dt, 0.0)
            return
        leader, velocity = links[0].motion(now_ns)
        away = (leader - position).conjugate() / (abs(leader - position) + 1e-9)
        gaining = max((away * speed * facing).real, 0.0)
        self._behind_m = max(self._behind_m + ((away * velocity).real - gaining) * self._dt, 0.0)

    def _faces_obstacle(self, position: complex, facing: complex, observation: Array) -> bool:
        body = self._body
        seen = obstacles_in(observation, self._obstacle_count)
        places = [(complex(x, y) - position) / facing for x, y in seen.tolist()]
        return any(
            0 < each.real < body.front + _AHEAD_M and abs(each.imag) < body.half_width + _BESIDE_M
            for each in places
        )

    def fault(self, now_ns: int) -> Fault | None:
        """Object once the leader has drawn far away from a car that cannot follow."""
        if self._behind_m > self._limit_m:
            detail = f"{self._name} has fallen {self._behind_m:.1f} m behind: {self._cause}"
            return Fault(Reason.LEFT_BEHIND, detail)
        return None

    def warning(self, now_ns: int) -> Fault | None:
        """Say what holds this car. The leader also speaks for the others."""
        if self.held_by:
            return Fault(Reason.HELD, f"{self._name} is held by {self.held_by}")
        held = [
            f"{link.name} is held by {link.newest.held_by}"
            for link in (self._links.values() if self._leads else ())
            if link.newest and link.newest.held_by and link.newest.state == State.DRIVING
        ]
        return Fault(Reason.PEER_HELD, "; ".join(held)) if held else None

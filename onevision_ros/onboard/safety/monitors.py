"""The checks on where the cars are, and on whether they move."""

import cmath
import math
from collections.abc import Iterable, Sequence

import numpy as np

from onevision_ros.core.distributed import Framework
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.peers import Peers
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.settings.schema import Fleet

_REACTION_S, _DECELERATION = 0.1, 2.5  # how a car is taken to brake, on top of the delays
_CLOSING = 0.15  # m/s; cars that stand close together, or part, may drive
_MOVED_M, _UNSEEN_M, _UNSEEN_S = 0.12, 0.5, 0.8
_CRAWL = 0.25  # m/s; a motor may ignore less


def _separation_fault(
    state: Array, links: Iterable[Link], now_ns: int, delay_s: float, limit_m: float
) -> Fault | None:
    """Object if another car would come within ``limit_m`` before the two could stop."""
    x, y, heading, speed = state.tolist()[:4]
    position, velocity = complex(x, y), speed * complex(math.cos(heading), math.sin(heading))
    for link in links:
        other_position, other_velocity = link.motion(now_ns)
        apart = other_position - position
        distance = abs(apart)
        closing = (apart.conjugate() * (velocity - other_velocity)).real / (distance + 1e-9)
        braking = closing * (delay_s + _REACTION_S + closing / (2 * _DECELERATION))
        if closing > _CLOSING and distance - braking < limit_m:
            return Fault(
                Reason.SEPARATION,
                f"{link.name} is {distance:.2f} m away, closing at {closing:.1f} m/s",
            )
    return None


def placement_fault(
    states: Sequence[Array], names: Sequence[str], slots: Array, limit_m: float
) -> Fault | None:
    """Object to a start with a follower far from its slot in every formation."""
    x, y, heading = states[0].tolist()[:3]
    places = (slots[..., 0] + 1j * slots[..., 1]) * cmath.rect(1, heading) + complex(x, y)
    for name, state, own in zip(names[1:], states[1:], places.T, strict=True):
        if (distance := np.abs(own - complex(*state[:2])).min()) > limit_m:
            return Fault(
                Reason.OUT_OF_PLACE, f"{name} is {distance:.1f} m from its slot: move it nearer"
            )
    return None


class MotionMonitor:
    """Objects when a car is told to move and its poses stay where they are.

    The algorithm takes that for a disturbance, and would drive on with a localization that has
    hung, or push on against a wall.
    """

    def __init__(self, fleet: Fleet, index: int) -> None:
        on_movement = fleet.car(index).localization.on_movement
        self._dt, self._limit_m = fleet.period_ns / 1e9, _UNSEEN_M * (2 if on_movement else 1)
        self._mark = math.inf, math.inf
        self._distance = self._seconds = 0.0

    def update(self, poses: Iterable[Pose], speed_command: float) -> None:
        """Take a tick's poses, and the command before it."""
        moved = [pose for pose in poses if math.dist((pose.x, pose.y), self._mark) > _MOVED_M]
        if moved:
            self._mark = moved[-1].x, moved[-1].y
        if moved or speed_command == 0:
            self._distance = self._seconds = 0.0
        elif abs(speed_command) > _CRAWL:
            self._distance += speed_command * self._dt
            self._seconds += self._dt

    def fault(self, now_ns: int) -> Fault | None:
        if abs(self._distance) > self._limit_m and self._seconds > _UNSEEN_S:
            detail = f"told to drive {abs(self._distance):.1f} m, but the pose has not moved"
            return Fault(Reason.NOT_MOVING, detail)
        return None


class PlanMonitor:
    """Objects to a failing solver, and to a plan from the wrong place or into another car."""

    def __init__(self, fleet: Fleet, framework: Framework, peers: Peers) -> None:
        self._fleet, self._framework, self._peers = fleet, framework, peers
        self.gave_up, self.fallbacks = False, 0
        self.reset()

    def reset(self) -> None:
        self._in_a_row, self.tracking_error_m, self._finite = 0, 0.0, True

    def update(self, command: Array) -> None:
        """Take a tick's plan."""
        self._finite = math.isfinite(command.sum())
        if isinstance(self._framework, OneVision):
            self.gave_up = self._framework.planner.fell_back
            self.fallbacks += self.gave_up
            self._in_a_row = self._in_a_row + 1 if self.gave_up else 0
            self.tracking_error_m = math.hypot(*self._framework.error.tolist()[:2])

    def fault(self, now_ns: int) -> Fault | None:
        safety, delays, error = self._fleet.safety, self._fleet.delays, self.tracking_error_m
        if self._in_a_row * self._framework.problem.dt > safety.solver_timeout:
            return Fault(Reason.SOLVER, f"the solver has failed for {safety.solver_timeout} s")
        if not error <= safety.max_tracking_error:
            return Fault(Reason.TRACKING_ERROR, f"{error:.2f} m from its place in the ideal fleet")
        if not self._finite:
            return Fault(Reason.SOLVER, "the command is not a number")
        state, links = self._framework.state, self._peers.links.values()
        delay_s = delays.observation + delays.actuation
        return _separation_fault(state, links, now_ns, delay_s, safety.min_separation)

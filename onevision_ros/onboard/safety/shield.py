"""The invariant: this car can always still stop, on its own side of every border.

Borders part it from the other cars, and from everything that its scanner has seen.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from onevision_ros.cars.chassis import chassis_of
from onevision_ros.core.compiling.native import Buffered
from onevision_ros.core.problem import Array, Robot
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.roster import Roster
from onevision_ros.onboard.safety.absences import Absences
from onevision_ros.onboard.safety.borders import Borders, Forecast
from onevision_ros.onboard.safety.reach import ANGLES, COMMAND, NORMALS, Build, Intent, kernels
from onevision_ros.onboard.sensing.surroundings import Surroundings
from onevision_ros.settings.schema import Fleet

OBSTACLE = "an obstacle"
_SPEED_STEPS = np.linspace(0, 1, 7)  # from the wanted speed to full braking
_SWERVES = np.array([0, -0.04, 0.04, -0.12, 0.12, -0.3, 0.3])  # rad
_NUDGE = 0.05  # rad
_SWERVE_COST = 6.0  # in m/s for each rad: a car slows rather than swerves
_FILTER_S = 0.25  # how long the filter takes to believe the poses over the model
_TARDINESS_S = 0.02  # of a command
_CRAWL = 0.3  # m/s
_AT_REST = 0.05  # m/s
_TAIL_SWING_M = 0.01


def build_of(fleet: Fleet, robot: Robot, index: int) -> Build:
    """Return a car's body, and what the shield allows for round it."""
    chassis, poses = chassis_of(robot), fleet.car(index).localization
    apart = (fleet.safety.min_separation - chassis.length) / 2
    margin = max(0.04 + 2.5 * poses.position_noise, apart)
    unseen_s = _FILTER_S + poses.latency + fleet.delays.observation + fleet.delays.actuation
    return Build(chassis, margin, 1 / fleet.rate + _TARDINESS_S, unseen_s)


class Shield:
    """Passes a command only if "this, then the stop" is clear. The stop keeps the steering.

    Attributes:
        held_by: What made it change this tick's command: a car's name, ``OBSTACLE`` or nothing.
        held_ticks: How often it did.
        stopping_s: How much longer the last stop needs its steering.
    """

    def __init__(self, fleet: Fleet, robots: Sequence[Robot], index: int, roster: Roster) -> None:
        self.builds = builds = [build_of(fleet, robot, car) for car, robot in enumerate(robots)]
        self._build, self._names, self._dt = builds[index], fleet.names, 1 / fleet.rate
        # Most command messages hold single precision, and rounding must not pass a limit.
        self._lower = (robots[index].lower * (1 - 1e-7)).tolist()
        self._upper = (robots[index].upper * (1 - 1e-7)).tolist()
        # A Twist cannot steer at zero speed, so its driver may straighten the wheels.
        self._may_straighten = fleet.car(index).command.type.startswith("twist")
        self.borders = Borders(builds, index)
        self._absences = None
        if fleet.carries_on:
            self._absences = Absences(fleet, roster, self.borders, builds, index)
        self._pair = self._reaches(2)
        self._choices = self._reaches((len(_SPEED_STEPS) + 2) * (len(_SWERVES) + 1))
        self._intent = np.zeros(0, np.float32)
        self.steering = self.stopping_s = 0.0
        self.held_by, self.held_ticks = "", 0

    def _reaches(self, count: int) -> Buffered:
        function = Buffered(kernels().reach.map(count))
        function.inputs[1][:] = self._build.flat()
        return function

    def step(
        self,
        wanted: Array | None,
        state: Sequence[float] | None,
        links: Mapping[int, Link],
        surroundings: Surroundings,
        now_ns: int,
    ) -> Array:
        """Return the command to send.

        Args:
            wanted: None, to stop.
            state: An ``Intent`` up to its wanted speed, and then its most bias; None if unknown.
        """
        self.held_by, self.stopping_s = "", max(self.stopping_s - self._dt, 0.0)
        if wanted is None and not self.stopping_s:
            self.steering = 0.0
        command = stop = [0.0, self.steering]
        if state is None:
            self._intent = self._intent[:0]
            return np.array(stop)
        asked = stop if wanted is None else self._within_limits(*wanted.tolist())
        car = Intent._make((*state[:-1], *asked, *asked, state[-1]))
        if self._may_straighten:
            car = car._replace(least_steering_gain=0.0)
        self._pair.inputs[0][:] = car
        self._pair.inputs[0][0, COMMAND] = stop
        self._pair.run()
        stopping, going = self._pair.outputs[0]
        parked = wanted is None and not self.stopping_s
        if self._absences:
            links = self._absences.update(links, stopping)
        self.borders.hear(links, car, stopping, now_ns, parked=parked)
        if wanted is not None:
            limits = self.borders.limits()
            if self._absences:
                self._absences.narrow(limits)
            range_m = 0.0 if surroundings.is_empty else self._range_m(car)
            near, remembered = surroundings.near(complex(car.x, car.y), range_m)
            if len(near):
                self._fence_off(near, remembered, stopping, limits)
            command = asked
            if not (going <= limits).all():
                command = self._nearest_clear(car, stopping, limits) or stop
                if abs(command[0] - asked[0]) + abs(car.speed * (command[1] - asked[1])) > 0.01:
                    self._blame(going - limits, limits, near, surroundings)
            body, self.steering = self._build.chassis, command[1]
            fastest = max(abs(car.speed), abs(command[0]))
            braking_s = fastest * car.most_speed_gain / body.braking + 2 * body.speed_lag
            self.stopping_s = braking_s if fastest > _AT_REST else 0.0
        self._intent = np.array(car, np.float32)
        self._intent[COMMAND] = command
        return np.array(command)

    def _within_limits(self, speed: float, steering: float) -> list[float]:
        (slowest, rightmost), (fastest, leftmost) = self._lower, self._upper
        return [min(max(speed, slowest), fastest), min(max(steering, rightmost), leftmost)]

    def _range_m(self, car: Intent) -> float:
        """Return a distance from the rear axle that no command can take the body past."""
        body, speed = self._build.chassis, max(abs(car.speed), abs(car.wanted_speed))
        speed *= car.most_speed_gain
        size = math.hypot(max(body.front, body.rear), body.half_width) + 2 * self._build.margin
        unseen_m = speed * (self._build.hold_s + self._build.unseen_s / 3)
        return size + body.stopping_distance(speed) + unseen_m

    def _fence_off(self, points: Array, remembered: int, stopping: Array, limits: Array) -> None:
        """Put a border through each point, in the direction in which the stop is clearest of it."""
        places = points.view(float).reshape(-1, 2) @ NORMALS
        places[:remembered] -= self._build.margin  # they carry the error of an earlier pose too
        sides = (places - stopping).argmax(axis=1)
        np.minimum.at(limits, sides, places[np.arange(len(sides)), sides])

    def _nearest_clear(self, car: Intent, stopping: Array, limits: Array) -> list[float] | None:
        body, margin = self._build.chassis, self._build.margin
        braked = math.copysign(max(abs(car.speed) - body.braking * body.speed_lag, 0), car.speed)
        crawl = min(max(car.wanted_speed, -_CRAWL), _CRAWL)
        speeds = [*(car.wanted_speed + _SPEED_STEPS * (braked - car.wanted_speed)), crawl, 0.0]
        steerings = np.append(car.wanted_steering + _SWERVES, self.steering)
        intents = self._choices.inputs[0]
        intents[:] = car
        commands = intents[:, COMMAND]
        commands[:, 0] = np.repeat(speeds, len(steerings))
        commands[:, 1] = np.tile(steerings, len(speeds))
        commands.clip(self._lower, self._upper, out=commands)
        self._choices.run()
        (sides,) = np.nonzero(limits < np.inf)
        excess = self._choices.outputs[0][:, sides] - limits[sides]
        before = (stopping - limits)[sides]
        # Noise, or a careless hand, can put a car over a border. It may then move, but not closer:
        # at any speed while most of its margin is left, and otherwise at a crawl.
        speed, steering = commands[:, :1], commands[:, 1:]
        leaving = speed * np.cos(car.heading + steering / 2 - ANGLES[sides]) <= 0
        crawling = np.maximum(abs(speed), abs(car.speed) - _AT_REST) <= _CRAWL
        excused = leaving & (excess <= before + _TAIL_SWING_M) & (crawling | (before < margin / 2))
        clear = ((excess <= 0) | (excused & np.isfinite(before))).all(axis=1)
        # More than a nudge is only for a car that slows, or it would race off where nobody asked.
        nudged = abs(commands[:, 1] - car.wanted_steering) <= _NUDGE
        clear &= nudged | (abs(commands[:, 0]) <= max(abs(braked), _CRAWL) + 1e-9)
        if not clear.any():
            return None
        costs = np.hypot(speed - car.wanted_speed, _SWERVE_COST * (steering - car.wanted_steering))
        return commands[np.where(clear, costs[:, 0], np.inf).argmin()].tolist()

    def _blame(self, excess: Array, limits: Array, near: Array, surroundings: Surroundings) -> None:
        side = int(excess.argmax())
        car = self.borders.car_at(side, limits[side])
        if car is None and self._absences:
            car = self._absences.car_at(side, limits[side])
        if car is None and len(near):
            places = near.view(float).reshape(-1, 2) @ NORMALS[:, side]
            car = surroundings.mate_at(near[abs(places - limits[side]).argmin()])
        self.held_by = OBSTACLE if car is None else self._names[car]
        self.held_ticks += 1

    def announce(
        self, sequence: int, now_ns: int, forecast: Forecast | None, *, driving: bool
    ) -> dict[str, Any]:
        """Draw this tick's borders, and return the shield's part of the history message."""
        if len(self._intent):
            self.borders.draw(self._intent, sequence, now_ns, forecast)
            if self._absences:
                self._absences.announce(sequence, self._intent, driving=driving)
        return {"intent": self._intent, **self.borders.fields()}

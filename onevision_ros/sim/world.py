"""The cars and their surroundings. The simulator node and offline runs share this."""

import dataclasses
import heapq
import itertools

import numpy as np

from onevision_ros.cars.chassis import Chassis
from onevision_ros.cars.slots import Slots, file_of
from onevision_ros.core.problem import Array, Robot
from onevision_ros.errors import InputError
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.maps import Map
from onevision_ros.sim.metrics import wall_gap
from onevision_ros.sim.plant import Plant
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.sensors import Ranges, Sensors

DEFAULT_MODEL_ERROR = 0.05
Reading = Pose | Speed | Ranges
_SPEED_NS, _SCAN_NS = 20_000_000, 50_000_000
_BERTH_M = 0.5  # from a slot to a wall; with less, the fleet starts in file
_START_SCATTER = 0.03  # metres and radians, since nobody parks exactly


def _starts(fleet: Fleet, scenario: Scenario) -> list[tuple[float, float, float]]:
    """Return the first formation's slots: behind the origin, or along the scenario's path."""
    slots, course, walls = fleet.slots(fleet.formations[0]), scenario.course, scenario.walls
    if course is None:
        return [(ahead, left, 0.0) for ahead, left in [(0.0, 0.0), *slots]]

    def along_the_path(slots: Slots) -> list[tuple[float, float, float]]:
        first = 0.0 if course.is_loop else max([0.0, *(-ahead for ahead, _ in slots)])
        return [course.pose(first + ahead, left) for ahead, left in [(0.0, 0.0), *slots]]

    points = [complex(x, y) for x, y, _ in along_the_path(slots)]
    is_narrow = walls and any((abs(walls.walls_near(p, 1) - p) < _BERTH_M).any() for p in points)
    return along_the_path(file_of(slots) if is_narrow else slots)


def misplacement(pose: Array, chassis: Chassis, walls: Map) -> str | None:
    """Say where a car with that pose is, if it cannot start there."""
    point = complex(*pose[:2])
    if walls.is_wall(point) or wall_gap(pose[None], chassis, walls) < 0:
        return "in a wall"
    return None if walls.contains(point) else "off the map"


class World:
    """Plants that start near the first formation's slots, and their delayed readings."""

    def __init__(
        self,
        fleet: Fleet,
        models: list[Robot],
        scenario: Scenario,
        *,
        now_ns: int,
        seed: int,
        model_error: float = DEFAULT_MODEL_ERROR,
    ) -> None:
        scenario.check_suits(fleet)
        self._fleet, self.walls = fleet, scenario.walls
        self.obstacles = np.array(scenario.obstacles, dtype=float).reshape(-1, 3)
        self._scanners = [fleet.car(index).obstacles for index in range(len(models))]
        self.plants: list[Plant] = []
        self._sensors: list[Sensors] = []
        self._due: list[tuple[int, int, str]] = []
        self._in_flight: list[tuple[int, int, int, Reading]] = []
        self._order = itertools.count()
        # Readings arrive within the observation delay, as it is meant.
        self._latency_ns = round(0.75 * fleet.delays.observation * 1e9)
        for index, start in enumerate(scenario.starts or _starts(fleet, scenario)):
            motion, noise = (np.random.default_rng([seed, index, use]) for use in (0, 1))
            scatter = _START_SCATTER if index and not scenario.starts else 0.0
            x, y, heading = (start + noise.uniform(-1, 1, 3) * scatter).tolist()
            plant = Plant(
                models[index],
                (x, y, heading),
                now_ns=now_ns,
                actuation_ns=round(fleet.delays.actuation * 1e9),
                model_error=model_error,
                rng=motion,
            )
            settings = fleet.car(index).localization
            faults = {"pose_latency": settings.latency, **scenario.faults_of(fleet.names[index])}
            if "steering_bias" in faults:
                faults["steering_bias"] -= plant.chassis.steering_bias
            plant.flaws = dataclasses.replace(plant.flaws, **faults)
            self.plants.append(plant)
            self._sensors.append(Sensors(plant, settings, noise))
            has_wheels = settings.on_movement or scenario.wheel_speed
            has_scans = bool(scenario.obstacles or scenario.walls)
            fitted = {"pose": True, "speed": has_wheels, "scan": has_scans}
            for kind in filter(fitted.get, fitted):
                heapq.heappush(self._due, (now_ns + int(noise.integers(_SPEED_NS)), index, kind))
        if self.walls:
            self._check_starts(self.walls)

    def _check_starts(self, walls: Map) -> None:
        for name, plant in zip(self._fleet.names, self.plants, strict=True):
            if where := misplacement(np.array(plant.mounted((0, 0, 0))), plant.chassis, walls):
                raise InputError(
                    f"{name} would start {where}, at "
                    f"({plant.x:.2f}, {plant.y:.2f}): give starts, or a path in the map's frame"
                )

    def advance(self, until_ns: int) -> list[tuple[int, Reading]]:
        """Move on, and return the readings that have arrived, each with its car's position."""
        while self._due[0][0] <= until_ns:
            due_ns, index, kind = heapq.heappop(self._due)
            self.plants[index].advance(due_ns)
            reading, interval_ns = self._read(index, kind)
            heapq.heappush(self._due, (due_ns + interval_ns, index, kind))
            if reading is not None:
                entry = reading.stamp_ns + self._latency_ns, next(self._order), index, reading
                heapq.heappush(self._in_flight, entry)
        for plant in self.plants:
            plant.advance(until_ns)
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= until_ns:
            arrived.append(heapq.heappop(self._in_flight)[2:])
        return arrived

    def _read(self, index: int, kind: str) -> tuple[Reading | None, int]:
        sensors = self._sensors[index]
        if kind == "pose":
            return sensors.pose(), sensors.pose_interval_ns()
        if kind == "speed":
            return sensors.speed(), _SPEED_NS
        mates = [disc for i, plant in enumerate(self.plants) if i != index for disc in plant.body()]
        discs = np.array([*mates, *self.obstacles]).reshape(-1, 3)
        return sensors.scan(self._scanners[index], discs, self.walls), _SCAN_NS

    def states(self) -> Array:
        """Return each car's x, y, heading, speed and steering."""
        return np.array([(p.x, p.y, p.heading, p.speed, p.steering) for p in self.plants])

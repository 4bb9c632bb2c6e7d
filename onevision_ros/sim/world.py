"""The cars and their surroundings. The simulator node and offline runs share this."""

import heapq
import itertools

import numpy as np

from onevision_ros.core.problem import Array, Robot
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.plant import Plant
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.sensors import Ranges, Sensors

DEFAULT_MODEL_ERROR = 0.05
Reading = Pose | Speed | Ranges
_SPEED_NS, _SCAN_NS = 20_000_000, 50_000_000
_START_SCATTER = 0.03  # metres and radians, since nobody parks exactly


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
        self._fleet = fleet
        self.obstacles = np.array(scenario.obstacles, dtype=float).reshape(-1, 3)
        self.plants: list[Plant] = []
        self._sensors: list[Sensors] = []
        self._due: list[tuple[int, int, str]] = []
        self._in_flight: list[tuple[int, int, int, Reading]] = []
        self._order = itertools.count()
        # Readings arrive within the observation delay, as it is meant.
        self._latency_ns = round(0.75 * fleet.delays.observation * 1e9)
        for index, place in enumerate([(0.0, 0.0), *fleet.slots(fleet.formations[0])]):
            motion, noise = (np.random.default_rng([seed, index, use]) for use in (0, 1))
            x, y, heading = (noise.uniform(-1, 1, 3) * _START_SCATTER * (index > 0)).tolist()
            plant = Plant(
                models[index],
                scenario.starts[index]
                if scenario.starts
                else (place[0] + x, place[1] + y, heading),
                now_ns=now_ns,
                actuation_ns=round(fleet.delays.actuation * 1e9),
                model_error=model_error,
                rng=motion,
            )
            settings = fleet.car(index).localization
            self.plants.append(plant)
            self._sensors.append(Sensors(plant, settings, noise))
            has_wheels = settings.on_movement or scenario.wheel_speed
            fitted = {"pose": True, "speed": has_wheels, "scan": bool(scenario.obstacles)}
            for kind in filter(fitted.get, fitted):
                heapq.heappush(self._due, (now_ns + int(noise.integers(_SPEED_NS)), index, kind))

    def advance(self, until_ns: int) -> list[tuple[int, Reading]]:
        """Move on, and return the readings that have arrived, each with its car's position."""
        while self._due[0][0] <= until_ns:
            due_ns, index, kind = heapq.heappop(self._due)
            self.plants[index].advance(due_ns)
            reading, interval_ns = self._read(index, kind)
            heapq.heappush(self._due, (due_ns + interval_ns, index, kind))
            if reading is not None:
                entry = due_ns + self._latency_ns, next(self._order), index, reading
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
        return sensors.scan(self._fleet.obstacles.offset, discs), _SCAN_NS

    def states(self) -> Array:
        """Return each car's x, y, heading, speed and steering."""
        return np.array([(p.x, p.y, p.heading, p.speed, p.steering) for p in self.plants])

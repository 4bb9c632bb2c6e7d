"""The real-car scenarios: what the driver does over time, and what stands in the way."""

import bisect
import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from onevision_ros.errors import InputError
from onevision_ros.settings.assembly import robot_of
from onevision_ros.settings.inputs import checked
from onevision_ros.settings.schema import CONVOY, FORMATION, Fleet
from onevision_ros.settings.validation import unknown_key
from onevision_ros.sim.maps import Map
from onevision_ros.sim.paths import Course

SLOWEST = 0.3  # m/s, at which a driver follows a course whose own speed is lower
_FAR_FROM_PATH_M = 3.0

# The driver's speed in m/s, curvature in 1/m and count of formation switches, at a time.
Script = Callable[[float], tuple[float, float, int]]
# How long a position of the stick lasts, its two axes, and whether the formation button is pressed.
Move = tuple[float, float, float, bool]


@dataclass(frozen=True)
class Scenario:
    """A drive.

    Attributes:
        obstacles: Discs: x, y and radius.
        starts: With these poses, the script is followed to the letter. Without them, the fleet
            starts in formation: on the course, or else behind the origin and facing along x.
        on_stick: The script gives shares of full stick, in place of speed and curvature.
        wheel_speed: The cars publish it even where their localization does not need it.
        course: The driver steers along this, and takes from the script the most speed and the
            switches. Without a ``duration``, the drive takes about one lap.
        faults: Fields of ``Flaws`` by car's name, over those for all under the name "".
        network: Fields of ``Conditions``.
        inputs: When the driver sets the fleet file's inputs, and to what, in order.
    """

    script: Script
    duration: float | None = 20.0
    obstacles: tuple[tuple[float, float, float], ...] = ()
    starts: tuple[tuple[float, float, float], ...] = ()
    on_stick: bool = False
    wheel_speed: bool = False
    walls: Map | None = None
    course: Course | None = None
    faults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    network: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[tuple[float, Mapping[str, float]], ...] = ()

    def faults_of(self, car: str) -> dict[str, Any]:
        return {**self.faults.get("", {}), **self.faults.get(car, {})}

    def seconds(self, fleet: Fleet) -> float:
        """Return how long the drive takes."""
        if self.duration or not self.course:
            return self.duration or 20.0
        most, speeds = min(self.script(0)[0], fleet.teleop.max_speed), self.course.speeds
        pace = np.mean(1 / np.clip(most if speeds is None else speeds, SLOWEST, most))
        return float(math.ceil(self.course.length * pace + 2))

    def unused_inputs(self, seconds: float) -> list[str]:
        """Return a sentence if a drive of that length ends before some inputs are set."""
        late = ", ".join(f"{when:g}" for when, _ in self.inputs if when > seconds)
        return [f"The drive of {seconds:g} s ends before the inputs at {late} s."] if late else []

    def doubts(self, fleet: Fleet) -> list[str]:
        """Return a sentence for each way in which the stick cannot ask for this drive."""
        if not self.course or fleet.controller.use not in (FORMATION, CONVOY):
            return []
        found, teleop, speed = [], fleet.teleop, self.script(0)[0]
        if teleop.max_speed < speed < math.inf:
            found.append(f"The driver keeps to teleop.max_speed, {teleop.max_speed:g} m/s.")
        wheelbase = robot_of(fleet, 0).parameters["wheelbase"]
        if (needed := math.atan(wheelbase * self.course.sharpest)) > teleop.max_steering:
            found.append(
                f"The path needs {needed:.2f} rad of steering, and teleop.max_steering is "
                f"{teleop.max_steering:g}."
            )
        if self.starts:
            off = abs(self.course.points - complex(*self.starts[0][:2])).min()
            if off > _FAR_FROM_PATH_M:
                found.append(f"The leader starts {off:.0f} m from the path.")
        return found

    def check_suits(self, fleet: Fleet) -> None:
        """Refuse a fleet other than the one that the scenario speaks of."""
        if self.starts and len(self.starts) != len(fleet.cars):
            counts = f"{len(self.starts)} starts, and the fleet {len(fleet.cars)} cars"
            raise InputError(f"the scenario has {counts}")
        for _, values in self.inputs:
            checked(fleet, values)
        for car in self.faults:
            if car and car not in fleet.names:
                raise InputError(f"the scenario's cars: {unknown_key(car, fleet.names)}")

    def seeded(self, seed: int) -> "Scenario":
        """Return the scenario with another of its random drives, if it has any."""
        if isinstance(self.script, RandomScript):
            return dataclasses.replace(self, script=RandomScript(self.script.draw, seed))
        return self


class RandomScript:
    """One random move after another, without end."""

    def __init__(self, draw: Callable[[np.random.Generator], Move], seed: int = 0) -> None:
        self.draw, self._rng = draw, np.random.default_rng([seed, 2**21])
        self._ends, self._moves = [0.0], [(0.0, 0.0, 0)]

    def __call__(self, t: float) -> tuple[float, float, int]:
        while self._ends[-1] <= t:
            seconds, forward, left, switches = self.draw(self._rng)
            self._ends.append(self._ends[-1] + seconds)
            self._moves.append((forward, left, self._moves[-1][-1] + int(switches)))
        return self._moves[bisect.bisect_right(self._ends, t)]


def _cruise(t: float) -> tuple[float, float, int]:
    return 1.2 + 0.4 * math.sin(math.tau * t / 11), 0.22 * math.sin(math.tau * t / 16), 0


def _switching(t: float) -> tuple[float, float, int]:
    return 1.2, 0.08 * math.sin(math.tau * t / 18), int((t + 5) // 9)


def _lively(rng: np.random.Generator) -> Move:
    return 1.5, rng.uniform(0.25, 1), rng.uniform(-1, 1), False


def _wild(rng: np.random.Generator) -> Move:
    forward, left = rng.uniform(-1.3, 1.3, 2).clip(-1, 1).tolist()  # often against the rim
    return rng.uniform(0.2, 2.5), forward, left, rng.random() < 0.2


SCENARIOS = {
    "cruise": Scenario(_cruise),
    "switching": Scenario(_switching),
    "obstacle": Scenario(lambda t: (1.5, 0.0, 0), duration=10.0, obstacles=((9.0, 0.0, 0.12),)),
    # Posts in the followers' lanes, met while they change to a line and back.
    "passage": Scenario(
        lambda t: (1.0, 0.0, (t > 3) + (t > 13)),
        duration=24.0,
        obstacles=((3.6, 0.95, 0.12), (4.4, -0.9, 0.12), (13.0, 0.75, 0.12), (14.0, -0.8, 0.12)),
    ),
    # Back to the same places every 15 s, such as where a car dropped out.
    "circle": Scenario(lambda t: (1.3, 0.33, 0), duration=30.0),
    "lively": Scenario(RandomScript(_lively), on_stick=True),
    "wild": Scenario(RandomScript(_wild), on_stick=True),
}

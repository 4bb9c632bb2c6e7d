"""A car's localization, wheel speed and laser scanner, with noise and uneven timing."""

import math
from typing import Any, NamedTuple

import numpy as np

from onevision_ros.core.problem import Array, wrap_angle
from onevision_ros.onboard.ros_fields import header
from onevision_ros.onboard.sensing.readings import Pose, Scan, Speed
from onevision_ros.onboard.sensing.scans import thin_scan
from onevision_ros.settings.schema import Localization, Obstacles
from onevision_ros.sim.maps import Map
from onevision_ros.sim.plant import Plant

_POSITION_NOISE, _HEADING_NOISE, _SPEED_NOISE, _RANGE_NOISE = 0.01, 0.01, 0.02, 0.01
_MOVEMENT_M = 0.25
_WANDER_S, _WANDER_RAD_M = (
    1.0,
    0.4,
)  # of a particle filter's error: how long it lasts, and in heading
_CELL_RADIUS = 0.6  # in cells, so that a diagonal wall has no holes
BEAMS, FIRST_ANGLE, ANGLE_STEP = 271, math.radians(-135), math.radians(1)
RANGE_LIMITS = 0.06, 10.0
_ANGLES = FIRST_ANGLE + ANGLE_STEP * np.arange(BEAMS)


class Ranges(NamedTuple):
    """A raw scan."""

    stamp_ns: int
    ranges: Array

    def thinned(self, scanner: Obstacles) -> Scan:
        """Return what a controller keeps of the scan."""
        limits, ranges = (
            (RANGE_LIMITS[0], scanner.range),
            self.ranges[:: -1 if scanner.upside_down else 1],
        )
        return thin_scan(self.stamp_ns, ranges, FIRST_ANGLE, ANGLE_STEP, limits)

    def fields(self) -> dict[str, Any]:
        """Return the fields of a ``LaserScan``."""
        return {
            "header": header(self.stamp_ns, "laser"),
            "angle_min": FIRST_ANGLE,
            "angle_max": -FIRST_ANGLE,
            "angle_increment": ANGLE_STEP,
            "range_min": RANGE_LIMITS[0],
            "range_max": RANGE_LIMITS[1],
            "ranges": self.ranges,
        }


def _shorten(ranges: Array, walls: Map, position: complex, heading: float) -> None:
    """End each beam at the nearest cell of a wall that it passes through."""
    cells = (walls.walls_near(position, RANGE_LIMITS[1]) - position) * np.exp(-1j * heading)
    distances, radius = abs(cells), _CELL_RADIUS * walls.resolution
    middles = (np.angle(cells) - FIRST_ANGLE) / ANGLE_STEP
    halves = radius / np.maximum(distances, radius) / ANGLE_STEP
    firsts = np.ceil(middles - halves).clip(0, BEAMS).astype(int)
    counts = np.maximum(np.floor(middles + halves).clip(-1, BEAMS - 1).astype(int) + 1 - firsts, 0)
    beams = np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    np.minimum.at(ranges, beams, np.repeat(distances - walls.resolution / 2, counts))


class Sensors:
    """Reads one plant."""

    def __init__(self, plant: Plant, settings: Localization, rng: np.random.Generator) -> None:
        self._plant, self._settings, self._rng = plant, settings, rng
        self._reported_at = math.inf, math.inf
        self._forward = -1.0 if settings.reverse_speed else 1.0
        self._wander, self._wandered_ns = np.zeros(3), 0

    def _wandering_error(self) -> Array:
        """Return the error in x, y and heading that one pose shares with the next."""
        if size := self._plant.flaws.pose_error:
            kept = math.exp((self._wandered_ns - self._plant.now_ns) / 1e9 / _WANDER_S)
            fresh = self._rng.normal(size=3) * size * (1, 1, _WANDER_RAD_M)
            self._wander = kept * self._wander + math.sqrt(1 - kept**2) * fresh
            self._wandered_ns = self._plant.now_ns
        return self._wander

    def pose_interval_ns(self) -> int:
        """Return the time to the next pose: 25 Hz on average."""
        return int(self._rng.integers(28_000_000, 52_000_000))

    def pose(self) -> Pose | None:
        """Return the localization's result, if it gives one now."""
        plant, settings = self._plant, self._settings
        if settings.on_movement and math.dist(self._reported_at, (plant.x, plant.y)) < _MOVEMENT_M:
            return None
        self._reported_at = plant.x, plant.y
        x, y, heading = (self._wandering_error() + plant.mounted(settings.offset)).tolist()
        dx, dy, turn, faster = self._rng.normal(size=4).tolist()
        return Pose(
            plant.now_ns + round(plant.flaws.pose_latency * 1e9),
            x + _POSITION_NOISE * dx,
            y + _POSITION_NOISE * dy,
            wrap_angle(heading + _HEADING_NOISE * turn),
            self._forward * plant.speed * plant.flaws.wheel_speed_gain + _SPEED_NOISE * faster
            if settings.use_speed
            else math.nan,
            settings.frame,
        )

    def speed(self) -> Speed:
        """Return the wheel speed, which reads zero at a crawl."""
        speed = self._forward * self._plant.speed * self._plant.flaws.wheel_speed_gain
        reading = speed + _SPEED_NOISE * self._rng.normal() if abs(speed) > 0.05 else 0.0
        return Speed(self._plant.now_ns, reading)

    def scan(self, scanner: Obstacles, discs: Array, walls: Map | None) -> Ranges:
        """Return each beam's range to a wall or one of ``discs``: rows of x, y and radius."""
        x, y, heading = self._plant.mounted(scanner.offset)
        dx, dy, radius = discs[:, :1] - x, discs[:, 1:2] - y, discs[:, 2:]
        along = dx * np.cos(_ANGLES + heading) + dy * np.sin(_ANGLES + heading)
        half_chord = radius**2 - (dx * dx + dy * dy - along * along)
        hits = np.where((half_chord > 0) & (along > 0), along - np.sqrt(abs(half_chord)), np.inf)
        ranges = hits.min(axis=0, initial=np.inf)
        if walls:
            _shorten(ranges, walls, complex(x, y), heading)
        ranges += _RANGE_NOISE * self._rng.normal(size=BEAMS)
        ranges[ranges > RANGE_LIMITS[1]] = np.inf
        return Ranges(
            self._plant.now_ns, ranges[:: -1 if scanner.upside_down else 1].astype(np.float32)
        )

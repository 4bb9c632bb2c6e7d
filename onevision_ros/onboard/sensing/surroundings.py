"""Everything round a car that its scanner sees, or saw and cannot see now."""

import cmath
import math
from collections.abc import Collection, Mapping

import numpy as np

from onevision_ros.cars.avoidance import Arc
from onevision_ros.cars.chassis import Chassis
from onevision_ros.cars.observation import NOWHERE
from onevision_ros.core.problem import Array
from onevision_ros.onboard.sensing.readings import Scan
from onevision_ros.settings.schema import Obstacles

_BINS = 120
_BEARINGS = (np.arange(_BINS) + 0.5) * math.tau / _BINS
_DEPTH_M = 0.15  # a point this far behind a return is hidden by it
_OWN_PARTS_M = 0.07  # beside the body, as a turned tyre; the shield keeps all else farther off
_CELL_M = 0.05
_SPACING_M = 0.4  # returns this near a chosen one belong to the same obstacle
_DISTANCE_SHARES = (
    0.4,
    1.5,
)  # how much distance counts against a return, in the first pair and later
_OTHER_SIDE = 100.0  # and being on the side of the last
_MOST_REMEMBERED = 400
_NOTHING = np.zeros(0, complex)


def _bins(points: Array) -> Array:
    return np.floor(np.angle(points) * (_BINS / math.tau)).astype(int) % _BINS


class Surroundings:
    """Points in the map, as complex numbers. Slow mates are among them, but not remembered."""

    def __init__(self, settings: Obstacles, chassis: Chassis) -> None:
        self._settings, self._chassis = settings, chassis
        self._mates: Mapping[int, complex] = {}
        self.forget()

    def forget(self) -> None:
        self._points = self._fixed = self._fresh = _NOTHING
        self._remembered = 0  # how many of the points, from the first

    def update(
        self,
        scan: Scan,
        pose: tuple[float, float, float],
        mates: Mapping[int, complex],
        moving: Collection[int] = (),
    ) -> None:
        """Take a scan from ``pose``, with the middle of each mate at that time.

        Returns from the ``moving`` mates are left out: they will be elsewhere, and borders keep
        this car from them. What was seen there before they came is kept.
        """
        x, y, yaw = self._settings.offset
        position, facing = complex(*pose[:2]), cmath.rect(1, pose[2])
        origin, turn = position + complex(x, y) * facing, facing * cmath.rect(1, yaw)
        returns = scan.points.astype(float).view(complex)[:, 0]
        self._mates, seen = mates, returns * turn + origin
        hidden = self._hidden((self._fixed - origin) / turn, returns, scan) * turn + origin
        if passing := [mates[car] for car in moving]:
            beside = self._fixed[self._are_at(self._fixed, passing)]
            hidden = np.concatenate((hidden[~self._are_at(hidden, passing)], beside))
            seen = seen[~self._are_at(seen, passing)]
        points = np.concatenate((hidden, seen))
        local, body = (points - position) / facing, self._chassis
        middle = (body.front - body.rear) / 2
        own = np.where(np.arange(len(points)) < len(hidden), 0.0, _OWN_PARTS_M)
        outside = abs(local.real - middle) > body.length / 2 + own / 2
        outside |= abs(local.imag) > body.half_width + own
        fixed = outside.copy()
        if standing := [middle for car, middle in mates.items() if car not in moving]:
            fixed[len(hidden) :] &= ~self._are_at(seen, standing)
        self._points, self._fixed = points[outside], points[fixed]
        self._remembered = int(outside[: len(hidden)].sum())
        self._fresh = seen[fixed[len(hidden) :]]

    def _are_at(self, points: Array, middles: list[complex]) -> Array:
        return abs(points[:, None] - middles).min(axis=1) < self._settings.mate_radius

    def obstacles(self, pose: tuple[float, float, float], curvature: float) -> Array:
        """Return all x, then all y, of a few returns that are apart and are not mates.

        They come in pairs, one from each side of the car's path, so that one wall cannot crowd out
        the other. The first pair is nearest to the path ahead, and the next to the car itself.
        """
        found, points = np.full((2, self._settings.count), NOWHERE), self._fresh
        if not len(points):
            return found.ravel()
        local = (points - complex(*pose[:2])) * cmath.rect(1, -pose[2])
        beside = Arc(curvature).beside(local.real, local.imag)
        passed, is_left, side = 3 * np.maximum(-local.real, 0), beside > 0, False
        ranks = [np.hypot(share * abs(local), 3 * beside) + passed for share in _DISTANCE_SHARES]
        taken = np.zeros(len(points))
        for place in range(self._settings.count):
            rank = ranks[min(place // 2, 1)] + taken
            best = (rank + _OTHER_SIDE * (is_left == side) if place % 2 else rank).argmin()
            if taken[best]:
                break
            found[:, place], side = (points[best].real, points[best].imag), is_left[best]
            taken[abs(points - points[best]) < _SPACING_M] = np.inf
        return found.ravel()

    def _hidden(self, old: Array, returns: Array, scan: Scan) -> Array:
        """Return the old points that the scan neither sees again nor sees through."""
        if not len(old):
            return old
        first, last = sorted(scan.angles)
        half_bin = math.pi / _BINS
        in_view = (_BEARINGS - half_bin - first) % math.tau <= last - first - 2 * half_bin
        sight = np.where(in_view | (last - first > math.tau - 4 * half_bin), np.inf, -np.inf)
        np.minimum.at(sight, _bins(returns), abs(returns))
        old = old[(sight[_bins(old)] < abs(old) - _DEPTH_M) & (abs(old) < self._settings.range)]
        old = old[np.unique((old / _CELL_M).round(), return_index=True)[1]]
        return old[abs(old).argsort()[:_MOST_REMEMBERED]]

    @property
    def is_empty(self) -> bool:
        return not len(self._points)

    def near(self, position: complex, distance: float) -> tuple[Array, int]:
        """Return the points within ``distance``, and how many, from the first, are remembered."""
        if self.is_empty:
            return _NOTHING, 0
        within = abs(self._points - position) < distance
        return self._points[within], int(within[: self._remembered].sum())

    def mate_at(self, point: complex) -> int | None:
        """Return the fleet mate that a point is on, if any."""
        radius = self._settings.mate_radius
        return next((car for car, at in self._mates.items() if abs(at - point) < radius), None)

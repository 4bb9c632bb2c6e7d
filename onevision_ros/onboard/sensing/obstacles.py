"""From a laser scan to a short list of obstacle positions in the map."""

import math
from collections.abc import Sequence

import numpy as np

from onevision_ros.cars.observation import NOWHERE
from onevision_ros.core.problem import Array
from onevision_ros.onboard.sensing.readings import Scan
from onevision_ros.settings.schema import Obstacles

_SECTORS = 135
_SPACING_M = 0.4  # returns this near a chosen one belong to the same obstacle
_BODY_M = 0.12  # nearer returns are the car's own parts


def thin_scan(
    stamp_ns: int, ranges: Array, first_angle: float, step: float, limits: tuple[float, float]
) -> Scan:
    """Keep the nearest return within ``limits`` of each sector, so any scanner costs the same."""
    width = max(math.ceil(len(ranges) / _SECTORS), 1)
    padded = np.full(math.ceil(len(ranges) / width) * width, np.inf)
    usable = (ranges >= max(limits[0], _BODY_M)) & (ranges <= limits[1])
    padded[: len(ranges)] = np.where(usable, ranges, np.inf)
    beams = padded.reshape(-1, width).argmin(axis=1) + np.arange(0, len(padded), width)
    beams = beams[np.isfinite(padded[beams])]
    angles, distances = first_angle + beams * step, padded[beams]
    points = np.column_stack((distances * np.cos(angles), distances * np.sin(angles)))
    return Scan(stamp_ns, points.astype(np.float32))


def find_obstacles(
    scan: Scan, pose: tuple[float, float, float], mates: Sequence[complex], settings: Obstacles
) -> Array:
    """Return all x, then all y, of the nearest returns that are apart and are not ``mates``.

    Returns ahead count as nearer, so that walls at the sides cannot crowd out one in the lane.
    """
    x, y, yaw = settings.offset
    local = (scan.points[:, 0] + 1j * scan.points[:, 1].astype(float)) * _turn(yaw) + complex(x, y)
    points = local * _turn(pose[2]) + complex(*pose[:2])
    rank = np.hypot(local.real, 3 * local.imag) + 3 * np.maximum(-local.real, 0)
    for mate in mates:
        if abs(mate - complex(*pose[:2])) < settings.range + settings.mate_radius + 1:
            rank[np.abs(points - mate) < settings.mate_radius] = np.inf
    found = np.full((2, settings.count), NOWHERE)
    for place in range(settings.count if len(points) else 0):
        best = rank.argmin()
        if not rank[best] < np.inf:
            break
        found[:, place] = points[best].real, points[best].imag
        rank[np.abs(points - points[best]) < _SPACING_M] = np.inf
    return found.ravel()


def _turn(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))

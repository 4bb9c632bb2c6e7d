"""From a laser scan to a few points."""

import math

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.onboard.sensing.readings import Scan

_SECTORS = 135
_BODY_M = 0.12  # nearer returns are the car's own parts


def thin_scan(
    stamp_ns: int, ranges: Array, first_angle: float, step: float, limits: tuple[float, float]
) -> Scan:
    """Keep the nearest return within ``limits`` of each sector, so any scanner costs the same."""
    width = max(math.ceil(len(ranges) / _SECTORS), 1)
    padded = np.full(math.ceil(len(ranges) / width) * width, np.inf)
    usable = (ranges >= max(limits[0], _BODY_M)) & (ranges < limits[1])
    padded[: len(ranges)] = np.where(usable, ranges, np.inf)
    beams = padded.reshape(-1, width).argmin(axis=1) + np.arange(0, len(padded), width)
    beams = beams[np.isfinite(padded[beams])]
    angles, distances = first_angle + beams * step, padded[beams]
    points = np.column_stack((distances * np.cos(angles), distances * np.sin(angles)))
    ends = first_angle, first_angle + step * (len(ranges) - 1)
    return Scan(stamp_ns, points.astype(np.float32), ends)

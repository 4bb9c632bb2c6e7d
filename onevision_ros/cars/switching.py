"""Paths from one formation to another on which no two cars meet.

Every follower's place closes the same share of its way to its slot at a time, turned by a common
swirl. So the vector between any two places moves on a spiral, and the right swirl keeps every
spiral away from zero. Without swirl the paths are straight, which serves the built-in formations.
"""

import functools

import numpy as np

from onevision_ros.core.problem import Array

_SWIRLS = (0.0, 0.5, -0.5, 1.0, -1.0, 1.5, -1.5)
_ROOMY_M = 1.0  # between rear axles
_NEIGHBOURS = 10
_PROGRESS = np.linspace(0, 4, 81)


def swirls(formations: Array) -> list[float]:
    """Return, for each formation, the least swirl that keeps cars apart on their way into it."""
    return _swirls(tuple(tuple(complex(*slot) for slot in each) for each in formations))


def neighbours(formations: Array) -> list[list[int]]:
    """Return, for each car, itself and the few whose slots come nearest to its own."""
    places = np.array([(0j, *(complex(*slot) for slot in each)) for each in formations])
    distances = abs(places[:, :, None] - places[:, None]).min(axis=0)
    return [sorted(row.argsort(kind="stable")[:_NEIGHBOURS].tolist()) for row in distances]


@functools.lru_cache(maxsize=16)
def _swirls(formations: tuple[tuple[complex, ...], ...]) -> list[float]:
    places = np.array([(0j, *slots) for slots in formations])
    first, second = np.triu_indices(places.shape[1], 1)
    apart = places[:, first] - places[:, second]

    def room(target: Array, swirl: float) -> float:
        left = np.exp(-complex(1, swirl) * _PROGRESS)
        gaps = (abs(target + np.outer(left, start - target)) for start in apart)
        return min(each.min(initial=_ROOMY_M) for each in gaps)

    return [max(_SWIRLS, key=lambda swirl: round(room(target, swirl), 2)) for target in apart]

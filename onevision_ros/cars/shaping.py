"""When a formation bends with the leader's path, and when it closes into a file."""

import functools
from typing import Any

import numpy as np

from onevision_ros.cars.avoidance import Arc, in_frame
from onevision_ros.cars.bicycle import HEADING, X, Y
from onevision_ros.cars.observation import NOWHERE

_LANE_M = 0.3  # to either side of the leader's path
_BERTH_M = 0.5  # from the outermost slot to a wall
_AFTER_M = 1.0  # past where the last car comes out


def _room(leader: Any, path: Arc, seen: Any) -> tuple[Any, Any]:
    """Return how far from the leader's path the nearest obstacle is, on its left and its right."""
    lefts, rights = [NOWHERE], [NOWHERE]
    for x, y in seen:
        ahead, left = in_frame(x - leader[X], y - leader[Y], leader[HEADING])
        beside = path.beside(ahead, left)
        lefts.append(np.where(beside > 0, beside, NOWHERE))
        rights.append(np.where(beside > 0, NOWHERE, -beside))
    return functools.reduce(np.minimum, lefts), functools.reduce(np.minimum, rights)


def watch_walls(
    memory: Any, leader: Any, path: Arc, seen: Any, size: Any, rolled: Any
) -> tuple[Any, Any]:
    """Return whether the fleet is between walls, and whether they are too near for its width.

    Each holds from when the leader sees it until the last car is through. ``memory.walled`` and
    ``memory.narrow`` count down the metres to that.
    """
    length, half_width, file_length = size
    left, right = _room(leader, path, seen)
    nearer, farther = np.minimum(left, right), np.maximum(left, right)
    # A wall across the path lies on both sides of it too.
    is_passage = (nearer > _LANE_M) | (memory.walled > 0)
    walled = is_passage & (farther < half_width + length + _BERTH_M)
    narrow = walled & (nearer < half_width + _BERTH_M)
    memory.walled = np.where(walled, file_length + _AFTER_M, np.maximum(memory.walled - rolled, 0))
    memory.narrow = np.where(narrow, file_length + _AFTER_M, np.maximum(memory.narrow - rolled, 0))
    return memory.walled > 0, memory.narrow > 0

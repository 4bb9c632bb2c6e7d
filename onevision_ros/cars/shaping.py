"""When a formation bends with the leader's path, when it closes into a file, and its slots then."""

from typing import Any, NamedTuple

import numpy as np

from onevision_ros.cars.avoidance import Arc, in_frame
from onevision_ros.cars.bicycle import HEADING, X, Y
from onevision_ros.cars.observation import NOWHERE
from onevision_ros.cars.slots import Shape, with_files
from onevision_ros.cars.switching import swirls

_BERTH_M = 0.5  # from the outermost slot to a wall
_PASSABLE_M = 0.7
_ABREAST_M = 0.7  # ahead of the leader's rear axle, at the most
_AFTER_M = 1.0  # past where the last car comes out


def _is_a_gate(leader: Any, path: Arc, pair: Any, width: Any) -> Any:
    """Whether two points lie across the path with room for a car between, but not ``width``."""
    aheads, lefts = in_frame(pair[:, 0] - leader[X], pair[:, 1] - leader[Y], leader[HEADING])
    first, second = path.beside(aheads, lefts)
    across, square = abs(first - second), ((pair[0] - pair[1]) ** 2).sum()
    # One wall that crosses the path is also on both sides of it: close together, or far along.
    is_across = (first * second < 0) & (across > _PASSABLE_M) & (across * across > square / 3)
    return is_across & (square < width * width)


def _sides(leader: Any, pair: Any) -> tuple[Any, Any]:
    """Return how far off the nearer and the farther point is, if they flank the leader."""
    aheads, lefts = in_frame(pair[:, 0] - leader[X], pair[:, 1] - leader[Y], leader[HEADING])
    flank = (lefts[0] * lefts[1] < 0) & (np.maximum(*aheads) < _ABREAST_M)
    first, second = np.where(flank, abs(lefts), NOWHERE)
    return np.minimum(first, second), np.maximum(first, second)


def watch_walls(
    memory: Any, leader: Any, path: Arc, seen: Any, size: Any, rolled: Any
) -> tuple[Any, Any]:
    """Return whether the fleet is between walls, and whether they are too near for its width.

    Each holds from when the leader sees it until the last car is through. ``memory.walled`` and
    ``memory.narrow`` count down the metres to that. A car reports a pair of obstacles by its path
    ahead, and then a pair beside it.
    """
    if len(seen) >= 2:
        length, half_width, file_length = size
        nearer, farther = _sides(leader, seen[:4][-2:])
        flanked = farther < half_width + length + _BERTH_M
        gate = _is_a_gate(leader, path, seen[:2], 2 * (half_width + _BERTH_M))
        narrow = gate | (flanked & (nearer < half_width + _BERTH_M))
        afresh = file_length + _AFTER_M
        memory.walled = np.where(flanked | gate, afresh, np.maximum(memory.walled - rolled, 0))
        memory.narrow = np.where(narrow, afresh, np.maximum(memory.narrow - rolled, 0))
    return memory.walled > 0, memory.narrow > 0


class Layout(NamedTuple):
    """The slots as they lie at the moment."""

    shape: Any
    bent: Any  # along the leader's path
    closed: Any  # into a file
    slots: Any
    swirl: Any  # of the ways to them


def _chosen(values: Any, number: Any) -> Any:
    """Return the value of the formation with that number, or zero if it has none."""
    return sum(1.0 * (abs(number - i) < 0.5) * each for i, each in enumerate(values))


def size_of(formations: Any, number: Any) -> tuple[Any, Any, Any]:
    """Return the length and half-width of a formation, and the length of its file."""
    extents, count = abs(with_files(formations)).max(axis=1, initial=0), len(formations)
    length, half_width = _chosen(extents[:count], number)
    return length, half_width, _chosen(extents[count:, 0], number)


def lay_out(formations: Any, bends: Any, number: Any, walls: Any, has_trail: Any) -> Layout:
    """Return how the formation with that number lies, given what ``watch_walls`` says."""
    (walled, narrow), table, count = walls, with_files(formations), len(formations)
    can_bend = (_chosen((formations[..., 0] <= 0).all(axis=1), number) > 0) & has_trail
    bent = can_bend & (walled | (_chosen(bends, number) > 0))
    closed = bent & narrow
    shape = np.where(closed, Shape.FILE, np.where(bent, Shape.BENT, Shape.RIGID))
    slots, swirl = (
        np.where(closed, _chosen(each[count:], number), _chosen(each[:count], number))
        for each in (table, swirls(table))
    )
    return Layout(shape, bent, closed, slots, swirl)

"""The built-in formations: each follower's place ahead of and left of the leader, in metres."""

import enum
import itertools
from collections.abc import Sequence

import numpy as np

from onevision_ros.core.problem import Array

Slots = list[tuple[float, float]]
_FILE_GAP_M = 1.5


class Shape(enum.IntEnum):
    """How a formation's slots are laid out at the moment."""

    RIGID = 0  # in the leader's frame
    BENT = 1  # along the leader's path
    FILE = 2  # along it, and closed into a file


SHAPE = "slot_shape"  # the field of a built-in controller's memory that holds it


def triangle(followers: int) -> Slots:
    """Rows of two, three, four and so on behind the leader, each filled from the left."""
    places = (
        (round(-1.2 * row, 6), round(1.4 * (row / 2 - seat), 6))
        for row in itertools.count(1)
        for seat in range(row + 1)
    )
    return list(itertools.islice(places, followers))


def line(followers: int) -> Slots:
    """Single file behind the leader."""
    return [(-_FILE_GAP_M * (place + 1), 0.0) for place in range(followers)]


def file_of(slots: Sequence[Sequence[float]]) -> Slots:
    """Return the file that a formation closes into: front to back, and each row from the left."""
    order = sorted(range(len(slots)), key=lambda car: (-slots[car][0], -slots[car][1]))
    if all(left == 0 for _, left in slots) or any(ahead > 0 for ahead, _ in slots):
        return [(ahead, left) for ahead, left in slots]
    places = dict(zip(order, line(len(slots)), strict=True))
    return [places[car] for car in range(len(slots))]


def with_files(formations: Array) -> Array:
    """Return the slots of the formations, and then of the file that each closes into."""
    files = np.array([file_of(each.tolist()) for each in formations]).reshape(formations.shape)
    return np.concatenate((formations, files))


BUILT_IN = {"triangle": triangle, "line": line}

"""A car's pose from ``/tf``. The ``tf2`` library has no wheel, and this needs little of it."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from onevision_ros.core.problem import Array
from onevision_ros.onboard.ros_fields import stamp_of
from onevision_ros.onboard.sensing.readings import Pose

# A localizer dates its correction ahead, and renews it with every scan.
_STALE_NS = 1_500_000_000
_MOST_LINKS = 256

Pair = tuple[str, str]  # parent and child


class _Transform(NamedTuple):
    stamp_ns: int | None  # None if it never changes
    matrix: Array


def _matrix(transform: Any) -> Array:
    place, turn, matrix = transform.translation, transform.rotation, np.eye(4)
    wxyz = turn.w, turn.x, turn.y, turn.z
    matrix[:3, :3] = quat2mat(wxyz) if 0.5 < math.hypot(*wxyz) < 2 else math.nan
    matrix[:3, 3] = place.x, place.y, place.z
    return matrix


def _inverse(matrix: Array) -> Array:
    inverse = np.eye(4)
    inverse[:3, :3] = matrix[:3, :3].T
    inverse[:3, 3] = -inverse[:3, :3] @ matrix[:3, 3]
    return inverse


def planar(matrix: Array) -> tuple[float, float, float]:
    """Return x, y and yaw of a transform."""
    return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])


class Transforms:
    """The newest of each transform. A frame may have two parents, as F1TENTH's laser does."""

    def __init__(self, frame: str, base_frame: str) -> None:
        self._frame, self._base = frame.lstrip("/"), base_frame.lstrip("/")
        self._known: dict[Pair, _Transform] = {}
        self._chain: list[Pair] | None = None  # from the map to the car

    @property
    def frames(self) -> list[str]:
        return sorted({frame for pair in self._known for frame in pair})

    def _way(self, start: str, end: str) -> list[Pair] | None:
        ways, waiting = {start: list[Pair]()}, deque([start])
        while waiting and end not in ways:
            frame = waiting.popleft()
            for pair in (pair for pair in self._known if frame in pair):
                if (other := pair[pair[0] == frame]) not in ways:
                    ways[other] = [*ways[frame], pair]
                    waiting.append(other)
        return ways.get(end)

    def _product(self, frame: str, way: list[Pair]) -> Array:
        matrix = np.eye(4)
        for parent, child in way:
            step = self._known[parent, child].matrix
            matrix, frame = (
                (matrix @ step, child) if frame == parent else (matrix @ _inverse(step), parent)
            )
        return matrix

    def between(self, parent: str, child: str) -> Array | None:
        """Return where one frame is in another, if they are connected."""
        way = self._way(parent.lstrip("/"), child.lstrip("/"))
        return None if way is None else self._product(parent.lstrip("/"), way)

    def take(self, transforms: Iterable[Any], *, static: bool = False) -> Pose | None:
        """Take a message's transforms. Return the pose if the one nearest the car has moved on."""
        taken = set()
        for each in transforms:
            pair = each.header.frame_id.lstrip("/"), each.child_frame_id.lstrip("/")
            is_new = pair not in self._known
            if is_new and len(self._known) >= _MOST_LINKS:
                continue
            self._known[pair] = _Transform(
                None if static else stamp_of(each), _matrix(each.transform)
            )
            self._chain = self._way(self._frame, self._base) if is_new else self._chain
            taken.add(pair)
        stamps = {pair: self._known[pair].stamp_ns for pair in self._chain or ()}
        moving = [(pair, stamp) for pair, stamp in stamps.items() if stamp is not None]
        if not (self._chain and moving and moving[-1][0] in taken):
            return None
        stamp_ns = moving[-1][1]
        if min(stamp for _, stamp in moving) < stamp_ns - _STALE_NS:
            return None
        return Pose(
            stamp_ns, *planar(self._product(self._frame, self._chain)), math.nan, self._frame
        )

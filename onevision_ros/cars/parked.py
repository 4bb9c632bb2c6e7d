"""Guess the path on which a parked fleet came, so that it can start again in a bend."""

import cmath
from collections.abc import Sequence
from typing import Any

import numpy as np

from onevision_ros.cars.bicycle import HEADING, X, Y
from onevision_ros.core.problem import Array, wrap_angle

_STEP_M = 0.05
_NEAREST_M = 0.5
_MOST_KINK = 0.45  # rad, between the chord to a car and the arc that the two headings imply
_MOST_TURN = 2.2  # rad, from one car to the next
_MOST_BEYOND_M = 40.0


def _in_file(states: Sequence[Any]) -> list[tuple[complex, float]]:
    """Return position and heading of the leader, and of each car that stands behind the last."""
    file = [(complex(states[0][X], states[0][Y]), float(states[0][HEADING]))]
    for car in states[1:]:
        (before, heading), position = file[-1], complex(car[X], car[Y])
        turn = wrap_angle(heading - car[HEADING])
        kink = wrap_angle(cmath.phase(before - position) - heading + turn / 2)
        is_near = _NEAREST_M < abs(before - position) < _MOST_BEYOND_M
        if is_near and abs(kink) < _MOST_KINK and abs(turn) < _MOST_TURN:
            file.append((position, heading - turn))
    return file


def path_behind(states: Sequence[Any], length: float) -> tuple[Array, Array, Array]:
    """Return distances back from the leader, to at least ``length``, with points and headings."""
    file = _in_file(states)
    last, heading = file[-1]
    file.append((last - cmath.rect(length, heading), heading))
    points, headings = map(np.array, zip(*file, strict=True))
    arcs = abs(np.diff(points)) / np.sinc(np.diff(headings) / (2 * np.pi))
    knots = np.append(0, np.cumsum(arcs))
    back = np.arange(0, knots[-1] + _STEP_M, _STEP_M)
    # A cubic Hermite spline. Importing SciPy's would slow the start of every node.
    piece = np.minimum(np.searchsorted(knots, back, "right"), len(arcs)) - 1
    share, chord = (back - knots[piece]) / arcs[piece], np.diff(points)[piece]
    first, second = (-arcs[piece] * np.exp(1j * headings[piece + end]) - chord for end in (0, 1))
    bow = share * (1 - share) * (first * (1 - share) - second * share)
    slopes = chord + first * (1 - share) * (1 - 3 * share) - second * share * (2 - 3 * share)
    courses = np.unwrap(np.angle(-slopes))
    return back, points[piece] + share * chord + bow, courses - courses[0] + headings[0]


def places_along(states: Sequence[Any], length: float) -> Array:
    """Return each follower's place along that path, as ahead plus i times left."""
    back, points, headings = path_behind(states, length)
    offsets = np.array([complex(car[X], car[Y]) for car in states[1:]])[:, None] - points
    nearest = abs(offsets).argmin(axis=1)
    local = offsets[np.arange(len(nearest)), nearest] * np.exp(-1j * headings[nearest])
    return local - back[nearest]


def lay_trail(states: Sequence[Any], memory: Any, spacing: float) -> None:
    """Set ``memory.trail``, and ``memory.behind`` to where each follower stands on it."""
    wanted = spacing * np.arange(len(memory.trail))
    back, points, headings = path_behind(states, wanted[-1])
    columns = points.real, points.imag, headings
    memory.trail = np.column_stack([np.interp(wanted, back, column) for column in columns])
    memory.behind = np.clip(-places_along(states, wanted[-1]).real, 0, wanted[-1])

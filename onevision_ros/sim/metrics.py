"""How well a fleet held its formation. Poses are indexed by tick, car, and x, y, heading."""

import math
from collections.abc import Sequence

import numpy as np

from onevision_ros.cars.chassis import Chassis
from onevision_ros.core.problem import Array
from onevision_ros.sim.maps import Map

_STRETCH = 16  # ticks that are measured against the same part of a map


def slot_positions(leader: Array, slots: Array) -> Array:
    """Return slots (tick, follower, 2) in the map, from the leader's frame at each tick."""
    cos, sin = np.cos(leader[:, 2:3]), np.sin(leader[:, 2:3])
    ahead, left = slots[..., 0], slots[..., 1]
    x, y = leader[:, :1] + cos * ahead - sin * left, leader[:, 1:2] + sin * ahead + cos * left
    return np.stack((x, y), axis=-1)


def deviations(poses: Array, slots: Array) -> Array:
    """Return each follower's distance from its slot, by tick."""
    return np.linalg.norm(poses[:, 1:, :2] - slot_positions(poses[:, 0], slots), axis=-1)


def separations(poses: Array) -> Array:
    """Return the least distance between two rear axles, by tick; infinite for a lone car."""
    least = np.full(len(poses), np.inf)
    for car in range(1, poses.shape[1]):
        gaps = np.linalg.norm(poses[:, :car, :2] - poses[:, car : car + 1, :2], axis=-1)
        least = np.fmin(least, np.fmin.reduce(gaps, axis=1))
    return least


def _from_body(points: Array, axle: Array, facing: Array, body: Chassis) -> Array:
    """Return how far points lie outside a car's rectangle, as ahead plus i times aside."""
    local = (points - axle) / facing
    ahead = abs(local.real - (body.front - body.rear) / 2) - body.length / 2
    return ahead + 1j * (abs(local.imag) - body.half_width)


def _distance(outside: Array) -> Array:
    """Return the distance that ``_from_body`` stands for; negative inside."""
    ahead, aside = outside.real, outside.imag
    return np.hypot(ahead.clip(0), aside.clip(0)) + np.maximum(ahead, aside).clip(max=0)


def gaps(poses: Array, bodies: Sequence[Chassis], obstacles: Array) -> Array:
    """Return the least gap ever from each car's body to each other's; negative on contact.

    The diagonal has each car's least gap to an obstacle: rows of x, y and radius.
    """
    axles, facings = poses[..., :1] + 1j * poses[..., 1:2], np.exp(1j * poses[..., 2:3])
    posts, least = obstacles[:, 0] + 1j * obstacles[:, 1], np.full((len(bodies),) * 2, np.inf)
    for other, shape in enumerate(bodies):
        # The corners decide, unless two cars cross or coincide: the points between catch that.
        ahead = np.linspace(-shape.rear, shape.front, 3)
        outline = np.concatenate([ahead + 1j * side * shape.half_width for side in (-1, 0, 1)])
        points = axles[:, other] + facings[:, other] * outline
        for car, body in enumerate(bodies):
            targets, radii = (posts, obstacles[:, 2]) if car == other else (points, 0.0)
            outside = _from_body(targets, axles[:, car], facings[:, car], body)
            least[car, other] = (_distance(outside) - radii).min(initial=np.inf)
    return np.minimum(least, least.T)


def wall_gap(poses: Array, body: Chassis, walls: Map) -> float:
    """Return the least gap ever from one car's body to a wall within 2 m; negative on contact."""
    least = np.inf
    for first in range(0, len(poses), _STRETCH):
        x, y, heading = poses[first : first + _STRETCH].T[..., None]
        axles = x + 1j * y
        reach = math.ceil(abs(axles - axles[0]).max() + body.front) + 2
        cells = walls.walls_near(axles.item(0), reach)
        outside = _from_body(cells, axles, np.exp(1j * heading), body)
        least = min(least, _distance(outside).min(initial=np.inf))
    return float(least - walls.resolution / 2)


def rms(values: Array) -> float:
    """Return the root mean square, or NaN of nothing."""
    return float(np.sqrt(np.mean(np.square(values)))) if values.size else math.nan

"""How well a fleet held its formation. Poses are indexed by tick, car, and x, y, heading."""

import math

import numpy as np

from onevision_ros.core.problem import Array

BODY = ((0.04, 0.15), (0.29, 0.15))  # a car as two discs: metres ahead of the rear axle, radius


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


def clearance(poses: Array, obstacles: Array) -> float:
    """Return the least gap from a car's body to another or to a disc; negative on contact."""
    axles, ahead = poses[..., 0] + 1j * poses[..., 1], np.exp(1j * poses[..., 2])
    posts = obstacles[:, 0] + 1j * obstacles[:, 1]
    discs = [(axles + distance * ahead, radius) for distance, radius in BODY]
    least = math.inf
    for centres, radius in discs:
        gaps = [abs(centres[..., None] - posts) - obstacles[:, 2] - radius]
        for others, other_radius in discs:
            for car in range(1, poses.shape[1]):
                gaps.append(abs(others[:, :car] - centres[:, car, None]) - radius - other_radius)
        least = min(least, *(gap.min(initial=math.inf) for gap in gaps))
    return float(least)


def rms(values: Array) -> float:
    """Return the root mean square, or NaN of nothing."""
    return float(np.sqrt(np.mean(np.square(values)))) if values.size else math.nan

"""Where a formation's slots lie in the map, given the poses of its leader."""

import bisect

import numpy as np

from onevision_ros.cars.parked import path_behind
from onevision_ros.cars.slots import Shape, with_files
from onevision_ros.core.problem import Array
from onevision_ros.settings.assembly import slot_table
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.metrics import slot_positions

_CRUMB_M = 0.1


def _along_path(poses: Array, slots: Array, wanted: Array) -> Array:
    """Return the slots of the ``wanted`` ticks, laid along the path that led to each.

    Before the first pose, it is guessed as the controllers guess it. What the leader has backed
    over is forgotten.
    """
    leader = poses[:, 0]
    points, facings = leader[:, 0] + 1j * leader[:, 1], np.exp(1j * leader[:, 2])
    # Noise cancels in a sum of steps along the heading, and would add up in one of their lengths.
    steps = np.diff(points) * np.conjugate(facings[1:] + facings[:-1]) / 2
    distances = np.append(0, np.cumsum(steps.real)).tolist()
    back, before, headings = path_behind(poses[0], 1.0)
    marks = (-back[::-1]).tolist()
    crumbs = [*zip(before[::-1].tolist(), np.exp(1j * headings[::-1]).tolist(), strict=True)]
    found = []
    for tick, (distance, point, facing) in enumerate(
        zip(distances, points.tolist(), facings.tolist(), strict=True)
    ):
        while len(marks) > 1 and marks[-1] > distance:
            del marks[-1], crumbs[-1]
        if distance - marks[-1] >= _CRUMB_M:
            marks.append(distance)
            crumbs.append((point, facing))
        for ahead, left in slots[tick].tolist() if wanted[tick] else ():
            after = min(bisect.bisect_left(marks, distance + ahead), len(marks) - 1)
            crumb, course = crumbs[after]
            found.append(crumb + course * complex(distance + ahead - marks[after], left))
    return np.array(found, complex).view(float).reshape(int(wanted.sum()), -1, 2)


def slot_places(fleet: Fleet, poses: Array, formations: Array, shapes: Array) -> Array:
    """Return x and y by tick and follower, for the cars' poses and the leader's choices."""
    count, leader = len(fleet.formations), poses[:, 0]
    chosen = np.clip(np.nan_to_num(formations), 0, count - 1).astype(int)
    slots = with_files(slot_table(fleet))[np.where(shapes == Shape.FILE, count + chosen, chosen)]
    places, known = slot_positions(leader, slots), np.isfinite(leader).all(axis=1)
    bent = known & (shapes > Shape.RIGID)
    if bent.any() and slots.size:
        places[bent] = _along_path(poses[known], slots[known], bent[known])
    return places

"""Whether the cars stand where a start is safe."""

import cmath
from collections.abc import Mapping, Sequence

import numpy as np

from onevision_ros.cars.bicycle import HEADING, X, Y
from onevision_ros.cars.parked import places_along
from onevision_ros.cars.slots import with_files
from onevision_ros.core.problem import Array
from onevision_ros.onboard.reasons import Fault, Reason

_IN_FILE_M = 0.3


def _distances(places: Array, slots: Array) -> Array:
    """Return how far each follower is from its slots, and from the ways between them."""
    starts = slots[..., 0] + 1j * slots[..., 1]  # by formation and follower
    ways = starts[:, None] - starts
    shares = ((places - starts) * ways.conjugate()).real / (abs(ways) ** 2 + 1e-9)
    return abs(starts + shares.clip(0, 1) * ways - places).min(axis=(0, 1))


def placement_fault(
    leader: Array,
    followers: Mapping[int, Array],
    names: Sequence[str],
    slots: Array,
    limit_m: float,
) -> Fault | None:
    """Object to a follower that is far from its slots, unless it stands in file along a bend."""
    cars = [car - 1 for car in followers]
    positions = np.array([complex(state[X], state[Y]) for state in followers.values()], complex)
    places = (positions - complex(leader[X], leader[Y])) * cmath.rect(1, -leader[HEADING])
    distances = _distances(places, slots[:, cars])
    if (distances > limit_m).any():
        places = places_along([leader, *followers.values()], limit_m)
        in_file = abs(places.imag) < _IN_FILE_M
        along = _distances(places, with_files(slots)[:, cars])
        distances = np.where(in_file, np.minimum(along, distances), distances)
    for car, distance in zip(followers, distances.tolist(), strict=True):
        if distance > limit_m:
            detail = f"{names[car]} is {distance:.1f} m from its slot: move it nearer"
            return Fault(Reason.OUT_OF_PLACE, detail)
    return None

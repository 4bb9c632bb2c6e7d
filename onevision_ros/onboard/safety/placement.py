"""Whether the cars stand where a start is safe."""

import cmath
from collections.abc import Mapping, Sequence

import numpy as np

from onevision_ros.cars.bicycle import HEADING, X, Y
from onevision_ros.core.problem import Array
from onevision_ros.onboard.reasons import Fault, Reason


def placement_fault(
    leader: Array,
    followers: Mapping[int, Array],
    names: Sequence[str],
    slots: Array,
    limit_m: float,
) -> Fault | None:
    """Object to a follower that is far from its slots, and from the ways between them."""
    positions = np.array([complex(state[X], state[Y]) for state in followers.values()], complex)
    places = (positions - complex(leader[X], leader[Y])) * cmath.rect(1, -leader[HEADING])
    own = slots[:, [car - 1 for car in followers]]
    starts = own[..., 0] + 1j * own[..., 1]  # by formation and follower
    ways = starts[:, None] - starts
    shares = ((places - starts) * ways.conjugate()).real / (abs(ways) ** 2 + 1e-9)
    distances = abs(starts + shares.clip(0, 1) * ways - places).min(axis=(0, 1))
    for car, distance in zip(followers, distances.tolist(), strict=True):
        if distance > limit_m:
            detail = f"{names[car]} is {distance:.1f} m from its slot: move it nearer"
            return Fault(Reason.OUT_OF_PLACE, detail)
    return None

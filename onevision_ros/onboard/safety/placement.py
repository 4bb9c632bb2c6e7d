"""Whether the cars stand where a start is safe."""

import cmath
from collections.abc import Sequence

import numpy as np

from onevision_ros.cars.bicycle import HEADING, X, Y
from onevision_ros.core.problem import Array
from onevision_ros.onboard.reasons import Fault, Reason


def placement_fault(
    states: Sequence[Array], names: Sequence[str], slots: Array, limit_m: float
) -> Fault | None:
    """Object to a follower that is far from its slots, and from the ways between them."""
    leader, *followers = (complex(state[X], state[Y]) for state in states)
    places = (np.array(followers) - leader) * cmath.rect(1, -states[0][HEADING])
    starts = slots[..., 0] + 1j * slots[..., 1]  # by formation and follower
    ways = starts[:, None] - starts
    shares = ((places - starts) * ways.conjugate()).real / (abs(ways) ** 2 + 1e-9)
    distances = abs(starts + shares.clip(0, 1) * ways - places).min(axis=(0, 1))
    for name, distance in zip(names[1:], distances.tolist(), strict=True):
        if distance > limit_m:
            detail = f"{name} is {distance:.1f} m from its slot: move it nearer"
            return Fault(Reason.OUT_OF_PLACE, detail)
    return None

"""What a car observes: the driver's controls, obstacles, and the user's own inputs.

In a fleet that carries on without a car, also whether it takes part, and the nearest that does not.
"""

import functools
import keyword
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

DRIVER_FIELDS = ("speed", "steering", "formation")
FORMATION = DRIVER_FIELDS.index("formation")
DROPOUT_FIELDS = ("absent_x", "absent_y", "absent_radius", "active")
_OBSTACLE = re.compile(r"obstacle_[xy]\d+")
NOWHERE = 1e6  # both coordinates of an unused place in the list of obstacles


def observation_fields(
    obstacle_count: int, inputs: Iterable[str] = (), *, dropouts: bool = False
) -> tuple[str, ...]:
    """Return the names of a car's observation."""
    places = [f"obstacle_{axis}{i}" for axis in "xy" for i in range(obstacle_count)]
    return (*DRIVER_FIELDS, *places, *inputs, *(DROPOUT_FIELDS if dropouts else ()))


def is_reserved(name: str) -> bool:
    """Whether an input of the user's own cannot have this name."""
    is_field = name in (*DRIVER_FIELDS, *DROPOUT_FIELDS) or bool(_OBSTACLE.fullmatch(name))
    return is_field or keyword.iskeyword(name)


def input_fields(obstacle_count: int, input_count: int) -> slice:
    """Return where the user's own inputs are in an observation."""
    first = obstacle_fields(obstacle_count).stop
    return slice(first, first + input_count)


def obstacle_fields(obstacle_count: int) -> slice:
    """Return where the obstacles are in an observation: all x, then all y."""
    return slice(len(DRIVER_FIELDS), len(DRIVER_FIELDS) + 2 * obstacle_count)


def obstacles(observation: Any) -> Any:
    """Return the obstacles that a car sees, as rows of map x and y. Unused rows are far away."""
    names = getattr(observation, "_fields", None)
    end = None if names is None else len(DRIVER_FIELDS) + _count_obstacle_fields(names)
    return np.array(observation[len(DRIVER_FIELDS) : end]).reshape(2, -1).T


@functools.cache
def _count_obstacle_fields(names: tuple[str, ...]) -> int:
    return sum(bool(_OBSTACLE.fullmatch(name)) for name in names)


def is_active(observation: Any) -> Any:
    """Return 1 for a car that drives with the fleet, and 0 for one that has dropped out."""
    return getattr(observation, "active", 1.0)


def obstacles_in(row: Any, obstacle_count: int) -> Any:
    """Return ``obstacles`` of an observation that is a plain array."""
    return obstacles(row[: obstacle_fields(obstacle_count).stop])

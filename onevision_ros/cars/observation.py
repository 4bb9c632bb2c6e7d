"""What a car observes: the driver's controls, which only the leader has, and obstacles.

In a fleet that carries on without a car, also whether it takes part, and the nearest that does not.
"""

from typing import Any

import numpy as np

DRIVER_FIELDS = ("speed", "steering", "formation")
FORMATION = DRIVER_FIELDS.index("formation")
DROPOUT_FIELDS = ("absent_x", "absent_y", "absent_radius", "active")
NOWHERE = 1e6  # both coordinates of an unused place in the list of obstacles


def observation_fields(obstacle_count: int, *, dropouts: bool = False) -> tuple[str, ...]:
    """Return the names of a car's observation."""
    places = [f"obstacle_{axis}{i}" for axis in "xy" for i in range(obstacle_count)]
    return (*DRIVER_FIELDS, *places, *(DROPOUT_FIELDS if dropouts else ()))


def obstacle_fields(obstacle_count: int) -> slice:
    """Return where the obstacles are in an observation: all x, then all y."""
    return slice(len(DRIVER_FIELDS), len(DRIVER_FIELDS) + 2 * obstacle_count)


def obstacles(observation: Any) -> Any:
    """Return the obstacles that a car sees, as rows of map x and y. Unused rows are far away."""
    end = -len(DROPOUT_FIELDS) if hasattr(observation, "active") else None
    return np.array(observation[len(DRIVER_FIELDS) : end]).reshape(2, -1).T


def is_active(observation: Any) -> Any:
    """Return 1 for a car that drives with the fleet, and 0 for one that has dropped out."""
    return getattr(observation, "active", 1.0)


def obstacles_in(row: Any, obstacle_count: int) -> Any:
    """Return ``obstacles`` of an observation that is a plain array."""
    return obstacles(row[: obstacle_fields(obstacle_count).stop])

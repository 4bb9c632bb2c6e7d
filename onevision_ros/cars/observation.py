"""What a car observes: the driver's controls, which only the leader has, and obstacles."""

from typing import Any

import numpy as np

DRIVER_FIELDS = ("speed", "steering", "formation")
FORMATION = DRIVER_FIELDS.index("formation")
NOWHERE = 1e6  # both coordinates of an unused place in the list of obstacles


def observation_fields(obstacle_count: int) -> tuple[str, ...]:
    """Return the names of a car's observation."""
    places = [f"obstacle_{axis}{i}" for axis in "xy" for i in range(obstacle_count)]
    return (*DRIVER_FIELDS, *places)


def obstacles(observation: Any) -> Any:
    """Return the obstacles that a car sees, as rows of map x and y. Unused rows are far away."""
    return np.array(observation[len(DRIVER_FIELDS) :]).reshape(2, -1).T

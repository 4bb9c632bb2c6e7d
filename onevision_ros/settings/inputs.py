"""Values for the inputs that a fleet file declares."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from onevision_ros.errors import InputError
from onevision_ros.settings.schema import Fleet
from onevision_ros.settings.validation import unknown_key

GOAL = "goal_x", "goal_y", "goal_heading", "goal_set"  # what RViz's goal tool sets


def checked(fleet: Fleet, values: Mapping[str, Any]) -> dict[str, float]:
    """Return the values in the precision that they travel in, or refuse them all."""
    found = {}
    for name, value in values.items():
        if name not in fleet.inputs:
            raise InputError(f"the fleet file's inputs: {unknown_key(name, fleet.inputs)}")
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        declared, is_number = fleet.inputs[name], isinstance(value, (Real, np.bool_))
        if not (is_number and declared.min <= value <= declared.max):
            limits = f"from {declared.min:g} to {declared.max:g}"
            raise InputError(f"the input {name} must be a number {limits}, not {value!r:.60}")
        found[name] = float(np.float32(value))
    return found


def of_goal(fleet: Fleet, x: float, y: float, heading: float) -> dict[str, float]:
    """Return those of a goal's values that the fleet file declares."""
    values = zip(GOAL, (x, y, heading, 1.0), strict=True)
    return {name: value for name, value in values if name in fleet.inputs}

"""What the cars have learnt, as a piece of a fleet file."""

import math
from pathlib import Path
from typing import Any

from onevision_ros.settings.fleet_file import to_yaml

_HEADING = "# What each car had learnt by the end of the drive, to merge into its fleet file.\n"


def write_learnt(figures: dict[str, Any], folder: Path) -> dict[str, str]:
    """Write ``learnt.yaml`` if the cars learnt, and return its path under ``snippet``."""
    cars = [
        {"name": name, "model": car["learnt"]}
        for name, car in figures["cars"].items()
        if car["learnt"] and all(map(math.isfinite, car["learnt"].values()))
    ]
    if not cars:
        return {}
    path = folder / "learnt.yaml"
    path.write_text(_HEADING + to_yaml({"cars": cars}), encoding="utf-8")
    return {"snippet": str(path)}

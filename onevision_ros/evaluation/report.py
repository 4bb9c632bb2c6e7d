"""The report: one HTML file that needs no network, and the same figures as CSV."""

import base64
import hashlib
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.evaluation.figures import Evaluation
from onevision_ros.evaluation.output import strict_json, write_csv
from onevision_ros.evaluation.timeline import Timeline, timeline

_PAGE = Path(__file__).with_name("page")
_MOST_VALUES, _MOST_STOPS = 1_500_000, 2000


def _packed(values: Array) -> dict[str, Any]:
    with np.errstate(over="ignore"):
        data = np.ascontiguousarray(values, "<f4").tobytes()
    return {"width": math.prod(values.shape[1:]), "data": base64.b64encode(data).decode()}


def _drive_data(evaluation: Evaluation, frames: Timeline) -> dict[str, Any]:
    arrays = {
        name: getattr(frames, name)
        for name in ["times", "poses", "slots", "obstacles", "driving", "walls"]
    }
    return {
        "names": frames.names,
        "wall_size": frames.wall_size,
        "figures": {**evaluation.figures, "stops": evaluation.figures["stops"][:_MOST_STOPS]},
        "arrays": {name: _packed(each) for name, each in {**arrays, **frames.series}.items()},
    }


def write_report(evaluations: Sequence[Evaluation], folder: Path) -> Path:
    """Write ``report.html`` and three tables, and return the report's path."""
    frames = [timeline(each, most_values=_MOST_VALUES // len(evaluations)) for each in evaluations]
    drives = [_drive_data(*pair) for pair in zip(evaluations, frames, strict=True)]
    # With no "<" left, no text from a bag can end the element that holds it.
    data = json.dumps(strict_json(drives)).replace("<", "\\u003c")
    script = "\n".join((_PAGE / name).read_text("utf-8") for name in ("charts.js", "report.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = (_PAGE / "report.html").read_text("utf-8")
    style = (_PAGE / "report.css").read_text("utf-8")
    for mark, text in (("STYLE", style), ("HASH", digest), ("SCRIPT", script), ("DATA", data)):
        page = page.replace(f"@{mark}@", text)
    path = folder / "report.html"
    path.write_text(page, encoding="utf-8")
    _write_tables(evaluations, frames, folder)
    return path


def _write_tables(evaluations: Sequence[Evaluation], frames: list[Timeline], folder: Path) -> None:
    drives = [each.figures for each in evaluations]
    keys = [key for key, value in drives[0].items() if not isinstance(value, (list, dict))]
    write_csv(
        folder / "summary.csv",
        ["drive", "bags", *keys],
        ([n, " ".join(d["bags"]), *(d[key] for key in keys)] for n, d in enumerate(drives, 1)),
    )
    write_csv(
        folder / "stops.csv",
        ["drive", "time_s", "car", "reason", "detail"],
        ([n, *stop.values()] for n, d in enumerate(drives, 1) for stop in d["stops"]),
    )
    write_csv(
        folder / "timeline.csv",
        ["drive", "car", "time_s", "x_m", "y_m", "heading_rad", *frames[0].series],
        (
            [n, name, *row]
            for n, each in enumerate(frames, 1)
            for car, name in enumerate(each.names)
            for row in np.column_stack(
                (each.times, each.poses[:, car], *(s[:, car] for s in each.series.values()))
            )
            .round(4)
            .tolist()
        ),
    )

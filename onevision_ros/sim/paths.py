"""A path for the simulated driver, from a centre line, a raceline or logged waypoints."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.errors import InputError
from onevision_ros.sim import csv_text

STEP_M = 0.05
_MOST_ROWS, _LONGEST_M, _FARTHEST_M = 1_000_000, 20_000.0, 1e5
_LEAST_STRIDE_M = 0.15  # nearer points are a parked car's noise
_LOOP_GAP_M = 1.0, 3.0  # ends this near always close a loop, and ends this far apart never
_NAMES = {  # of a column, with any unit after it
    "x": r"(field\.)?(pos(e|ition)?[._ ]?)*x",
    "y": r"(field\.)?(pos(e|ition)?[._ ]?)*y",
    "speed": r"vx?|speed|vel(ocity)?",
}
_UNITS = {"mm": 1e-3, "cm": 1e-2, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6}
_NUMBER = re.compile(r"[-+]?\.?\d")


@dataclass(frozen=True, eq=False)
class Course:
    """Points as complex numbers, ``STEP_M`` apart, and a speed at each if the file has them."""

    points: Array
    speeds: Array | None
    is_loop: bool

    @property
    def length(self) -> float:
        return STEP_M * len(self.points)

    @property
    def sharpest(self) -> float:
        """The greatest curvature over two metres."""
        places, metre = np.arange(len(self.points)), round(1 / STEP_M)
        first, middle, last = (self.at(places + each * metre) for each in range(3))
        return float(abs(np.angle((last - middle) * np.conjugate(middle - first))).max())

    def at(self, index: int | Array) -> Array:
        """Return points by index. A loop goes round, and any other path straight on."""
        if self.is_loop:
            return self.points[index % len(self.points)]
        inner = np.clip(index, 0, len(self.points) - 2)
        return self.points[inner] + (index - inner) * (self.points[inner + 1] - self.points[inner])

    def pose(self, along: float, left: float) -> tuple[float, float, float]:
        """Return the pose that far along the path, and that far to its left."""
        before, point, after = self.at(round(along / STEP_M) + np.array([-4, 0, 4])).tolist()
        point += 1j * left * (after - before) / abs(after - before)
        return point.real, point.imag, float(np.angle(after - before))


def _columns(heading: list[str]) -> dict[str, tuple[int, float]]:
    """Return the column and the unit of each value that a heading names."""
    found: dict[str, tuple[int, float]] = {}
    for column, cell in enumerate(heading):
        for name, pattern in _NAMES.items():
            if match := re.fullmatch(
                rf"({pattern})([ _(\[]+(?P<unit>[a-z/]+)[)\]]?)?", cell.lower()
            ):
                found.setdefault(name, (column, _UNITS.get(match["unit"], 1.0)))
    return found


def _table(path: Path) -> tuple[Array, list[str]]:
    columns, heading = {"x": (0, 1.0), "y": (1, 1.0)}, ""
    rows: list[list[float]] = []
    for number, line in enumerate(csv_text.lines_of(path, "path"), 1):
        cells, is_comment = csv_text.cells(line.lstrip("# ")), line.lstrip().startswith("#")
        if not rows and (named := _columns(cells)).keys() >= {"x", "y"}:
            columns, heading = named, ""
        elif not (rows or is_comment or any(map(_NUMBER.match, cells))):
            heading = line if sum(map(bool, cells)) > 2 else heading
        elif any(cells) and not is_comment:
            if heading:
                raise InputError(f"{path} has no columns named x and y: {heading[:80]!r}")
            try:
                rows.append([float(cells[column]) * unit for column, unit in columns.values()])
            except (ValueError, IndexError):
                wanted = f"numbers for {', '.join(columns)}"
                raise InputError(
                    f"{path}, line {number}: expected {wanted}, not {line[:60]!r}"
                ) from None
            if not all(abs(value) < _FARTHEST_M for value in rows[-1]):
                raise InputError(f"{path}, line {number}: {line[:60]!r} is out of range")
            if len(rows) > _MOST_ROWS:
                raise InputError(f"{path} is over the limit of {_MOST_ROWS} points for a path")
    return np.array(rows).reshape(-1, len(columns)), list(columns)


def _strides(points: Array) -> list[int]:
    kept, places = [0], points.tolist()
    for index, point in enumerate(places):
        if abs(point - places[kept[-1]]) >= _LEAST_STRIDE_M:
            kept.append(index)
    return kept if places else []


def read_course(path: Path) -> Course:
    """Return the path in a CSV file. One that ends about where it began is a loop."""
    table, names = _table(path)
    points = table[:, names.index("x")] + 1j * table[:, names.index("y")]
    if len(kept := _strides(points)) < 2:
        raise InputError(f"{path} needs at least two points of x and y, some way apart, in metres")
    steps = abs(np.diff(points[kept]))
    closing = abs(points[kept[-1]] - points[0])
    widest_gap = min(np.clip(1.5 * steps.max(), *_LOOP_GAP_M), steps.sum() / 3)
    is_loop = len(kept) > 3 and closing <= widest_gap
    kept += [0] if is_loop and closing else []
    along = np.append(0, np.cumsum(abs(np.diff(points[kept]))))
    if along[-1] > _LONGEST_M:
        raise InputError(
            f"{path} is {along[-1] / 1e3:.0f} km long, over the limit of {_LONGEST_M / 1e3:.0f}: "
            "is it in metres?"
        )
    even = np.arange(0, along[-1], STEP_M)
    speeds = np.interp(even, along, table[kept, names.index("speed")]) if "speed" in names else None
    return Course(np.interp(even, along, points[kept]), speeds, bool(is_loop))

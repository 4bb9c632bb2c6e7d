"""Where results go, and tables that a spreadsheet will not execute."""

import csv
import itertools
import math
import os
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from onevision_ros.errors import InputError, notices

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_REPORT = ("report.html", "summary.csv", "stops.csv", "timeline.csv", "learnt.yaml")
# What each command writes under the same name every time. A bag always gets a new name.
_RESULTS = {
    "calibrate": ("calibration.yaml", "calibration.png"),
    "demo": (*_REPORT, "run.png"),
    "evaluate": _REPORT,
    "replay": (*_REPORT, "run.png", "commands.csv"),
    "reproduce": ("tables.csv", "tables.png", "sweep_*.csv", "sweep_*.png"),
    "simulate": (*_REPORT, "run.png", "run.csv"),
}


def new_folder(label: str) -> Path:
    """Create a folder under ./runs that nothing has used."""
    stem = Path("runs", time.strftime(f"{label}-%Y%m%d-%H%M%S")).absolute()
    for attempt in itertools.count(1):
        folder = stem if attempt == 1 else stem.with_name(f"{stem.name}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            if not folder.exists():
                raise
        else:
            break
    return folder


def output_folder(given: Path | None, label: str, *, inputs: Iterable[Path] = ()) -> Path:
    """Create the folder that ``--out`` names, or a new one. It may not lie within an input."""
    if given is None:
        return new_folder(label)
    folder = Path(os.path.abspath(given.expanduser()))
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out must be a folder, and {folder} is not")
    for path in inputs:
        if folder.resolve().is_relative_to(path.resolve()):
            raise InputError(f"--out must lie outside the bag {path}, which is never changed")
    folder.mkdir(parents=True, exist_ok=True)
    _announce_replacements(folder, label)
    return folder


def _announce_replacements(folder: Path, label: str) -> None:
    patterns = _RESULTS.get(label) or itertools.chain(*_RESULTS.values())
    files = {file.name for each in patterns for file in folder.glob(each)}
    if files:
        notices.warning(
            "%s holds earlier results, and new ones of the same name replace them: %s",
            folder,
            ", ".join(sorted(files)),
        )


def bag_folder(out: Path) -> Path:
    """Return where a new bag goes in ``out``, beside any earlier ones."""
    names = itertools.chain(["bag"], (f"bag-{n}" for n in itertools.count(2)))
    return next(out / name for name in names if not (out / name).exists())


def strict_json(value: Any) -> Any:
    """Return ``value`` as strict JSON has it, with null for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [strict_json(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Path:
    """Write a table. Text that looks like a formula gets an apostrophe, and NaN stays empty."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
        return "" if value != value else value

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerows(map(cell, row) for row in itertools.chain([header], rows))
    return path

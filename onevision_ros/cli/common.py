"""Flags and lines of text that several subcommands share."""

import argparse
import importlib.util
import math
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from onevision_ros.bags.storage import printable
from onevision_ros.errors import InputError


def bounded(kind: type, low: float, high: float) -> Callable[[str], Any]:
    """Return an argument type for a number from ``low`` to ``high``."""

    def convert(text: str) -> Any:
        try:
            if low <= kind(text) <= high:
                return kind(text)
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"expected {what} from {low:g} to {high:g}, not {text!r}")

    return convert


def share(text: str) -> float:
    """An argument type for a part of the whole."""
    try:
        return float(bounded(float, 0, 1)(text))
    except argparse.ArgumentTypeError:
        problem = f"expected a share from 0 to 1, such as 0.05 for 5%, not {text!r}"
        raise argparse.ArgumentTypeError(problem) from None


class NamesOrFile(tuple[str, ...]):
    """The choices of an argument that may also be a file."""

    def __contains__(self, value: object) -> bool:
        path = Path(str(value))
        return super().__contains__(value) or bool(path.suffix) or os.path.exists(path)


def add_out(
    parser: argparse.ArgumentParser, meaning: str = "default: a new folder in ./runs"
) -> None:
    """Declare ``--out``."""
    parser.add_argument("--out", metavar="DIR", type=Path, help=meaning)


def add_network(add: Callable[..., Any]) -> None:
    """Declare the flags of a simulated network."""
    add("--loss", type=share, help="the share of messages lost")
    add("--jitter", type=bounded(float, 0, 10), help="most extra latency in seconds")
    add("--latency", help="seconds, or a CSV file of measured send times and delays")
    add("--outages", type=bounded(float, 0, 60), help="for each car and minute")
    add("--outage-length", metavar="SECONDS", help="default: 0.5-2")


def network_flags(args: argparse.Namespace) -> dict[str, Any]:
    """Return those of them that were given."""
    names = "loss", "jitter", "latency", "outages", "outage_length"
    given = {name: value for name in names if (value := getattr(args, name)) is not None}
    return {"outages": 1.0, **given} if "outage_length" in given else given


def add_trust(parser: argparse.ArgumentParser) -> None:
    """Declare ``--trust``."""
    parser.add_argument(
        "--trust", action="store_true", help="import the controller and model that the bag names"
    )


def missing_ros_module() -> str | None:
    """Return a module that the nodes need, and that is not installed."""
    needed = "rclpy", "onevision_ros.msg"
    return next((name for name in needed if importlib.util.find_spec(name) is None), None)


def require_ros(command: str) -> None:
    """Refuse a command that needs ROS 2 where there is none."""
    if module := missing_ros_module():
        raise InputError(
            f"{command} needs ROS 2, and {module} is missing. Install on Linux x86-64 with "
            "Python 3.10 to 3.13, or build with colcon. 'onevision simulate' needs no ROS"
        )


def progress(line: str, *, last: bool = False) -> None:
    """Show a line on standard error, in place of the last one if that is a terminal."""
    in_place = sys.stderr.isatty()
    start, end = ("\r\x1b[K", "\n" if last else "") if in_place else ("", "\n")
    print(start + line[: 79 if in_place else None], end=end, file=sys.stderr, flush=True)


def shown(value: Any, digits: int = 3) -> str:
    """Return a figure for a person."""
    if value is None or isinstance(value, float):
        return f"{value:.{digits}f}" if value is not None and math.isfinite(value) else "-"
    return printable(str(value))


def table(rows: Sequence[Sequence[Any]]) -> str:
    """Return rows as aligned text."""
    cells = [[shown(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


_LABELS = {
    "driven_s": "driven (s)",
    "deviation_rms_m": "deviation from slots, RMS (m)",
    "ideal_gap_rms_m": "from the ideal fleet, RMS (m)",
    "min_separation_m": "least separation (m)",
    "min_clearance_m": "least clearance (m)",
    "leader_distance_m": "the leader went (m)",
    "stick_distance_m": "the stick asked for (m)",
    "held_s": "held by the shield, all cars (s)",
    "absent_s": "absent, all cars (s)",
    "log_loss": "log loss",
    "ticks": "ticks while driving",
    "missed_deadlines": "deadlines missed in them",
}


def figure_rows(*results: dict[str, Any]) -> list[list[Any]]:
    """Return the main figures, with a column for each result."""
    keys = [key for key in _LABELS if key in results[0]]
    if not any(each.get("absent_s") for each in results):
        keys = [key for key in keys if key != "absent_s"]
    return [[_LABELS[key], *(each[key] for each in results)] for key in keys]


def closing_lines(result: dict[str, Any]) -> list[str]:
    """Return the stops, the notes and the files of a result."""
    lines = []
    if learnt := result.get("learnt"):
        heading = ["learnt", *next(iter(learnt.values()))]
        lines.append(table([heading, *([car, *each.values()] for car, each in learnt.items())]))
    lines += [f"Contact: {car} touched {other}" for car, other in result.get("contacts", ())]
    for stop in result.get("stops", ()):
        when = f" at {stop['time_s']:.2f} s" if "time_s" in stop else ""
        lines.append(printable(f"Stop{when}: {stop['car']}, {stop['reason']}: {stop['detail']}"))
    lines += [f"Note: {note}" for note in result.get("notes", ())]
    files = ("csv", "bag", "picture", "report", "snippet")
    return lines + [f"{key.capitalize() + ':':9}{result[key]}" for key in files if result.get(key)]

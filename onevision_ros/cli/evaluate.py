"""``onevision evaluate``: from bags to figures, a report and a verdict."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from onevision_ros.bags.grouping import group
from onevision_ros.bags.recording import Recording
from onevision_ros.cli.common import (
    add_out,
    add_trust,
    bounded,
    closing_lines,
    figure_rows,
    share,
    table,
)
from onevision_ros.evaluation.figures import WANTED_STOPS, Evaluation, evaluate
from onevision_ros.evaluation.output import output_folder
from onevision_ros.evaluation.report import write_report
from onevision_ros.evaluation.snippet import write_learnt
from onevision_ros.evaluation.timeline import timeline
from onevision_ros.settings.assembly import problem_of
from onevision_ros.settings.fleet_file import load_fleet
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.maps import read_map

_THRESHOLDS = {
    "max_deviation": "RMS deviation in metres",
    "min_separation": "separation in metres",
    "max_log_loss": "log loss",
    "max_missed": "share of deadlines missed",
    "max_stops": "stops other than by the deadman or a shutdown",
}
_CAR_COLUMNS = {
    "latency_median_ms": "latency (ms)",
    "loss": "loss",
    "solve_median_ms": "solve (ms)",
    "solve_p99_ms": "p99 (ms)",
    "missed_deadlines": "missed",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "bags",
        metavar="BAG",
        nargs="+",
        help="bags of different cars are merged, and bags of the same car are compared",
    )
    parser.add_argument("--config", metavar="FILE", help="a fleet file in place of the bag's")
    parser.add_argument("--map", metavar="FILE", type=Path, help="a ROS map to draw the drive on")
    add_out(parser)
    add_trust(parser)
    limits = parser.add_argument_group("thresholds, which exit 1 unless every drive meets them")
    for name, meaning in _THRESHOLDS.items():
        flag = f"--{name.replace('_', '-')}"
        kind = share if name == "max_missed" else bounded(float, -100, 1e6)
        limits.add_argument(flag, metavar="X", type=kind, help=meaning)


def document(bag: Path, fleet: Fleet, title: str, out: Path) -> tuple[Evaluation, dict[str, str]]:
    """Write the report and the picture of a bag that was just recorded, and return their paths."""
    from onevision_ros.evaluation.picture import save_picture  # matplotlib is slow to import

    evaluation = evaluate(Recording([bag], fleet))
    picture = save_picture(timeline(evaluation), f"{title}, {fleet.framework}", out / "run.png")
    files = {"bag": bag, "picture": picture, "report": write_report([evaluation], out)}
    learnt = write_learnt(evaluation.figures, out)
    return evaluation, {**{name: str(path) for name, path in files.items()}, **learnt}


def _failures(args: argparse.Namespace, figures: dict[str, Any]) -> list[str]:
    measured = {
        "max_deviation": figures["deviation_rms_m"],
        "min_separation": figures["min_separation_m"],
        "max_log_loss": figures["log_loss"],
        "max_missed": figures["missed_deadlines"] / (figures["ticks"] or float("nan")),
        "max_stops": sum(stop["reason"] not in WANTED_STOPS for stop in figures["stops"]),
    }
    failures = []
    for name, value in measured.items():
        limit = getattr(args, name)
        # What could not be measured is NaN, and fails.
        if limit is not None and not (value >= limit if name.startswith("min") else value <= limit):
            failures.append(f"{_THRESHOLDS[name]}: {value:.4g}, against the limit of {limit:g}")
    return failures


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Return the first drive's figures, and all of them under ``drives``."""
    given = load_fleet(args.config) if args.config else None
    if given:
        problem_of(given)
    recordings = [Recording(bags, given) for bags in group(args.bags)]
    walls = read_map(args.map.expanduser()) if args.map else None
    evaluations = [evaluate(each, trust=args.trust) for each in recordings]
    evaluations = [dataclasses.replace(each, walls=walls or each.walls) for each in evaluations]
    out = output_folder(args.out, "evaluate", inputs=[p for r in recordings for p in r.paths])
    drives = [each.figures for each in evaluations]
    result = {**drives[0], "drives": drives, "report": str(write_report(evaluations, out))}
    result.update(write_learnt(drives[-1], out))
    if any(getattr(args, name) is not None for name in _THRESHOLDS):
        result["failures"] = [
            f"drive {n}: {failure}"
            for n, d in enumerate(drives, 1)
            for failure in _failures(args, d)
        ]
        result["passed"] = not result["failures"]
    return result


def summary(result: dict[str, Any]) -> str:
    """Return the result for a person."""
    drives = result["drives"]
    heading = ["drive", *(f"{n}: {drive['framework']}" for n, drive in enumerate(drives, 1))]
    lines = [table([heading, *figure_rows(*drives)])]
    for number, drive in enumerate(drives, 1):
        rows = [[name, *(car[key] for key in _CAR_COLUMNS)] for name, car in drive["cars"].items()]
        lines += ["", table([[f"drive {number}", *_CAR_COLUMNS.values()], *rows])]
        learnt = {name: car["learnt"] for name, car in drive["cars"].items() if car["learnt"]}
        lines += closing_lines({**drive, "learnt": learnt})
    if "passed" in result:
        lines += [f"FAIL {failure}" for failure in result["failures"]] or ["PASS"]
    return "\n".join(
        [*lines, *closing_lines({key: result.get(key) for key in ("report", "snippet")})]
    )

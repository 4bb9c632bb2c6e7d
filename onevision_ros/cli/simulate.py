"""``onevision simulate``: run a task without ROS."""

import argparse
import dataclasses
import functools
from pathlib import Path
from typing import Any

import numpy as np

from onevision_ros.cli.common import (
    NamesOrFile,
    add_network,
    add_out,
    bounded,
    closing_lines,
    figure_rows,
    network_flags,
    progress,
    table,
)
from onevision_ros.core.frameworks import FRAMEWORKS
from onevision_ros.core.planning.planner import SOLVERS
from onevision_ros.errors import InputError
from onevision_ros.evaluation.output import bag_folder, output_folder
from onevision_ros.settings.fleet_file import changed, load_fleet
from onevision_ros.settings.schema import CONVOY, FORMATION, MAX_CARS
from onevision_ros.sim import budget
from onevision_ros.sim.drives import drive, drive_ideally
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.paper import tasks
from onevision_ros.sim.scenario_file import NAMES, load_scenario
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.scoring import absences
from onevision_ros.sim.trial_drive import differences_along
from onevision_ros.sim.world import DEFAULT_MODEL_ERROR


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add, names = parser.add_argument, NamesOrFile((*NAMES, *tasks.TASKS))
    add("task", metavar="TASK", choices=names, help=f"{', '.join(names)}, or a scenario file")
    add("--framework", choices=[*FRAMEWORKS, "ideal"], help="default: onevision")
    add("--runs", type=bounded(int, 1, 10_000), default=1, help="with consecutive seeds")
    add("--seed", type=bounded(int, 0, 2**32), default=0)
    add("--duration", type=bounded(float, 0.1, 86_400), help="seconds of driving")
    add("--solver", choices=SOLVERS, help="default: ipopt")
    add("--com-delay", type=bounded(float, 0, 2), help="communication delay in seconds")
    add("--model-error", type=bounded(float, -0.5, 3), help="0.1: the model is 10%% over the truth")
    add_out(parser, "save the first run here")
    add = parser.add_argument_group("for the real-car scenarios").add_argument
    add("--config", metavar="FILE", help="the fleet file")
    add("--cars", type=bounded(int, 1, MAX_CARS), help="in place of the fleet file's number")
    add_network(add)


def _paper_run(args: argparse.Namespace, seed: int, out: Path | None) -> dict[str, Any]:
    names = [each.name for each in dataclasses.fields(tasks.Setting)]
    given = {name: value for name in names if (value := getattr(args, name, None)) is not None}
    setting, framework = tasks.Setting(**given), args.framework or "onevision"
    budget.require_for_paper(setting.duration)
    result = tasks.run(
        args.task, setting, framework=framework, solver=args.solver or "ipopt", seed=seed
    )
    figures: dict[str, Any] = {"framework": framework, **tasks.figures(args.task, setting, result)}
    if out:
        from onevision_ros.evaluation.paper_files import save_run

        figures.update(save_run(result, f"{args.task}, {framework}", out))
    return figures


def _fleet_run(
    scenario: Scenario, args: argparse.Namespace, seed: int, out: Path | None
) -> dict[str, Any]:
    ideal = args.framework == "ideal"
    fleet = changed(
        load_fleet(args.config),
        framework=None if ideal else args.framework,
        solver=args.solver,
        com_delay=args.com_delay,
        cars=args.cars,
    )
    duration, files = args.duration or scenario.seconds(fleet), {}
    budget.require_for_fleet(fleet, duration)
    error = DEFAULT_MODEL_ERROR if args.model_error is None else args.model_error
    if ideal:
        if out:
            raise InputError("--out records what the cars send, and the ideal fleet sends nothing")
        driven = drive_ideally(fleet, scenario, duration, seed=seed, model_error=error)
    else:
        network = network_flags(args)
        offline = OfflineFleet(fleet, scenario, seed=seed, model_error=error, **network)
        if out:
            from onevision_ros.bags.sim_recorder import record_drive
            from onevision_ros.cli.evaluate import document

            bag = bag_folder(out)
            driven = record_drive(offline, duration, bag)
            files = document(bag, fleet, Path(args.task).stem, out)[1]
        else:
            driven = drive(offline, duration)
    figures = driven.figures()
    for stop in figures["stops"]:
        if stop["reason"] == "controller_error":
            raise InputError(stop["detail"])
    if not driven.runs:
        reasons = "; ".join(f"{track.car}: {track.last.detail}" for track in driven.tracks)
        figures["notes"] = [f"The fleet never drove. {reasons}"]
    else:
        notes = absences(fleet, driven.runs) + driven.standstill() + scenario.doubts(fleet)
        notes += scenario.unused_inputs(duration)
        if seed == args.seed and fleet.controller.use not in (FORMATION, CONVOY):
            notes += differences_along(fleet, driven.runs[0].trajectory)
        figures.update({"notes": notes} if notes else {})
    framework = args.framework or fleet.framework
    return {"framework": framework, "metric": figures["deviation_rms_m"], **figures, **files}


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Return the means over the runs, and the least distances."""
    is_paper = args.task in tasks.TASKS
    for flag in ("config", "cars", *network_flags(args)):
        if is_paper and getattr(args, flag):
            name, scenarios = flag.replace("_", "-"), ", ".join(NAMES)
            raise InputError(f"--{name} is for {scenarios}; the paper fixes {args.task}")
    one = _paper_run if is_paper else functools.partial(_fleet_run, load_scenario(args.task))
    out = output_folder(args.out, "simulate") if args.out else None
    runs = []
    for count in range(args.runs):
        runs.append(one(args, args.seed + count, None if count else out))
        if args.runs > 1:
            progress(f"run {count + 1} of {args.runs}", last=count + 1 == args.runs)
    result = {"task": args.task, "runs": args.runs, **runs[0]}
    for key, value in runs[0].items():
        values = [each.get(key) for each in runs]
        if isinstance(value, float):
            combine: Any = np.min if "min_" in key else np.max if "max_" in key else np.mean
            result[key] = float(combine(values))
        elif key in ("stops", "contacts"):
            result[key] = [stop for each in runs for stop in each[key]]
    return result


def summary(result: dict[str, Any]) -> str:
    """Return the result for a person."""
    rows = figure_rows(result)
    if result["task"] in tasks.TASKS:
        rows.append(["metric, as published (m)", result["metric"]])
    title = f"{result['task']} under {result['framework']}, simulated; runs: {result['runs']}"
    return "\n".join([title, table(rows), *closing_lines(result)])

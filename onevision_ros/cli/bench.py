"""``onevision bench``: how fast this machine plans and steps, and whether that is enough."""

import argparse
import json
import os
import pickle
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from onevision_ros.bench.planners import compare_planners
from onevision_ros.bench.startup import time_starts
from onevision_ros.bench.steps import (
    record_inputs,
    speedup_over,
    time_cold_steps,
    time_parts,
    time_steps,
)
from onevision_ros.cli.common import bounded, missing_ros_module, progress, table
from onevision_ros.core.planning.planner import SOLVERS
from onevision_ros.onboard.inputs_outputs import Inputs
from onevision_ros.onboard.link.airtime import on_the_wire
from onevision_ros.onboard.link.wire import Wire
from onevision_ros.settings.assembly import problem_of
from onevision_ros.settings.fleet_file import changed, load_fleet
from onevision_ros.settings.schema import MAX_CARS, Fleet, Link

_SIZES, _DELAYS = (4, 8, 16), (0.1, 0.6, 1.0)
_BUDGET = 0.5  # of a tick, and of a core; the rest is for localization and the drivers
_ACADOS = "acados_inside is by acados' own clock; the other times are from Python."
_NO_DO_MPC = "do-mpc is not installed; the 'bench' extra has it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("--cars", type=bounded(int, 1, MAX_CARS), default=4, help="for speedup_step and the start")
    add("--link-rate", type=bounded(float, 6, 50), help="for the steps; default: every tick")
    add("--config", metavar="FILE", help="the fleet file to give a verdict on")
    add("--quick", action="store_true", help="fewer problems, and no other sizes or delays")


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    name = names[0] if names else platform.machine()
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def _step_row(fleet: Fleet, seconds: float, baseline_ms: Callable[[], float]) -> dict[str, Any]:
    progress(f"steps of {len(fleet.cars)} cars at {fleet.delays.communication} s")
    inputs, wire = record_inputs(fleet, seconds), Wire(fleet, problem_of(fleet), 0)
    sizes = [on_the_wire(wire.size_bytes(index))[0] for index in range(len(fleet.cars))]
    return {
        "cars": len(fleet.cars),
        "com_delay_s": fleet.delays.communication,
        **time_steps(fleet, inputs),
        "speedup": speedup_over(baseline_ms, fleet, inputs),
        "parts_ms": time_parts(fleet, inputs),
        "leader_bytes": sizes[0],
        "follower_bytes": sizes[-1],
        "received_kbit_s": sum(sizes[:-1]) * 8 * fleet.rate / fleet.send_every / 1e3,
    }


def _rehearsed(fleet: Fleet, inputs: list[Inputs]) -> dict[str, float]:
    from onevision_ros.nodes.isolation import private_domain

    with private_domain() as environment, tempfile.TemporaryDirectory() as folder:
        child = subprocess.run(
            [sys.executable, "-m", "onevision_ros.nodes.rehearsal"],
            input=pickle.dumps((fleet, inputs)),
            env={**environment, "ROS_LOG_DIR": folder},
            cwd=folder,
            capture_output=True,
        )
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(f"timing a live node failed: {last_words}")
    return dict(json.loads(child.stdout.splitlines()[-1]))


def _verdict(fleet: Fleet, seconds: float) -> dict[str, Any]:
    with_ros = missing_ros_module() is None
    inputs, measure = record_inputs(fleet, seconds), _rehearsed if with_ros else time_cold_steps
    nodes = {name: measure(changed(fleet, solver=name), inputs) for name in SOLVERS}
    budget = _BUDGET * 1e3 / fleet.rate
    return {
        "rate": fleet.rate,
        "budget_ms": budget,
        "with_ros": with_ros,
        "step_p99_ms": {name: node["p99_ms"] for name, node in nodes.items()},
        "core_share": {name: node["core_share"] for name, node in nodes.items()},
        "holds_with": [
            name
            for name, node in nodes.items()
            if node["p99_ms"] <= budget and node["core_share"] <= _BUDGET
        ],
    }


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Return the figures. The steps are of the packaged fleet, and the verdict of the user's."""
    own, seconds = load_fleet(args.config), 1.0 if args.quick else 6.0
    problem_of(own)
    standard = changed(load_fleet(), solver="gauss_newton", cars=args.cars)
    standard = standard.model_copy(update={"link": Link(rate=args.link_rate)})
    planning, baseline_ms = compare_planners(
        1.0 if args.quick else 20.0, progress, slow_to_build=not args.quick
    )
    solvers, main = planning["solvers"], _step_row(standard, seconds, baseline_ms)
    others = [changed(standard, cars=cars) for cars in _SIZES if cars != args.cars]
    others += [changed(standard, cars=_SIZES[0], com_delay=delay) for delay in _DELAYS]
    steps = [main, *(_step_row(fleet, seconds, baseline_ms) for fleet in others if not args.quick)]
    progress("starts, and the fleet file's own steps", last=True)
    return {
        "machine": _machine(),
        "cars": args.cars,
        "speedup_ipopt": solvers["ipopt"]["speedup"],
        "speedup_gauss_newton": solvers["gauss_newton"]["speedup"],
        "speedup_step": main["speedup"],
        "cost_gap_p99": max(solvers[name]["cost_gap_p99"] for name in SOLVERS),
        "step_p99_over_median": main["p99_ms"] / main["median_ms"],
        **planning,
        "steps": sorted(steps, key=lambda row: (row["cars"], row["com_delay_s"])),
        **time_starts(changed(standard, solver="ipopt")),
        "verdict": _verdict(own, seconds),
    }


def summary(result: dict[str, Any]) -> str:
    """Return the result for a person, with the verdict last."""
    solvers = [
        [name, s["median_ms"], s["p99_ms"], f"{s['speedup']:.1f}x", f"{s['cost_gap_p99']:.3%}"]
        for name, s in result["solvers"].items()
    ]
    parts, verdict = sorted(result["steps"][0]["parts_ms"]), result["verdict"]
    steps = [
        [
            *(s[key] for key in ("cars", "com_delay_s", "median_ms", "p99_ms")),
            *map(s["parts_ms"].get, parts),
            s["leader_bytes"],
            round(s["received_kbit_s"]),
        ]
        for s in result["steps"]
    ]
    measured = "; ".join(
        f"{name} {ms:.2f} ms and {verdict['core_share'][name]:.0%} of a core"
        for name, ms in verdict["step_p99_ms"].items()
    )
    what = "A live node" if verdict["with_ros"] else "ROS is not installed. The step alone"
    fitting = " or ".join(verdict["holds_with"])
    return "\n".join(
        [
            result["machine"],
            f"\n{result['problems']} planning problems, {result['saturated']} at the limits (ms)",
            table([["solver", "median", "p99", "speedup", "cost gap, p99"], *solvers]),
            *([] if "do_mpc" in result["solvers"] else [_NO_DO_MPC]),
            _ACADOS if "acados" in result["solvers"] else "acados is not installed.",
            "\nThe whole step with gauss_newton (ms; the parts are means)",
            table([["cars", "delay", "median", "p99", *parts, "leader B", "kbit/s in"], *steps]),
            f"\n{result['cars']} cars: the step is {result['speedup_step']:.1f}x as fast as one "
            f"baseline solve. First start {result['first_start_s']:.1f} s, cached "
            f"{result['cached_start_s']:.1f} s, {result['runtime_memory_mb']:.0f} MB.",
            f"{what}, with cold caches (p99, of {verdict['budget_ms']:.1f} ms): {measured}.",
            f"This machine can hold {verdict['rate']:g} Hz with {fitting}."
            if fitting
            else f"This machine cannot hold {verdict['rate']:g} Hz: lower the rate or the horizon.",
        ]
    )

"""``onevision demo``: a simulated fleet over real ROS 2, one controller process per car."""

import argparse
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from onevision_ros.bags.reader import Bag
from onevision_ros.cli.common import (
    NamesOrFile,
    add_network,
    add_out,
    bounded,
    closing_lines,
    figure_rows,
    network_flags,
    progress,
    require_ros,
    table,
)
from onevision_ros.cli.evaluate import document
from onevision_ros.core.frameworks import FRAMEWORKS
from onevision_ros.core.planning.planner import SOLVERS
from onevision_ros.errors import InputError
from onevision_ros.evaluation.output import bag_folder, output_folder
from onevision_ros.evaluation.truth import true_drive
from onevision_ros.onboard.car import Onboard
from onevision_ros.settings.assembly import robots_of
from onevision_ros.settings.fleet_file import changed, dump_fleet, in_one_domain, load_fleet
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.latency import Trace
from onevision_ros.sim.network import Conditions, Network
from onevision_ros.sim.scenario_file import NAMES, load_scenario, located
from onevision_ros.sim.scenarios import Scenario
from onevision_ros.sim.world import World

# With discovery kept to one machine, Fast DDS finds 32 processes, and a car has three.
_MOST_CARS = 9
_PATIENCE_S = 30.0  # without progress


class _NoDrive(Exception):
    """The simulated driver has waited in vain."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("--scenario", choices=NamesOrFile(NAMES), default="cruise", help="or a scenario file")
    add("--framework", choices=FRAMEWORKS, help="default: the fleet file's")
    add("--solver", choices=SOLVERS, help="default: the fleet file's")
    add("--cars", type=bounded(int, 1, _MOST_CARS), help="default: the fleet file's")
    add("--duration", type=bounded(float, 0.1, 86_400), help="seconds of driving")
    add("--config", metavar="FILE", help="the fleet file")
    add("--keyboard", action="store_true", help="drive the leader yourself, until you press q")
    add_network(add)
    add_out(parser)


def _network(args: argparse.Namespace, scenario: Scenario) -> dict[str, Any]:
    """Return the simulator's parameters for the network, once they are known to be good."""
    if not (given := {**scenario.network, **network_flags(args)}):
        return {}
    if isinstance(Network(Conditions(**given), seed=0).latency, Trace):
        given["latency"] = str(Path(given["latency"]).expanduser().absolute())
    return {"network": True, **given}


def _watch_script(group: Any, duration: float) -> None:
    """Show the simulator's reports until it has finished."""
    from onevision_ros.nodes.simulator import FINISHED

    reports, line, driven = group.processes["simulator"].stdout, "nothing heard", ""
    give_up = time.monotonic() + _PATIENCE_S
    while True:
        group.check()
        if time.monotonic() > give_up:
            raise _NoDrive(f"The fleet does not drive: {line} (see {group.log_path('*').parent})")
        if select.select([reports], [], [], 0.2)[0]:
            line = reports.readline().decode().strip()
            if line == FINISHED:
                return progress(f"{duration:.1f} s of {duration:g}: finished", last=True)
            if match := re.fullmatch(r"([\d.]+ s) (.*)", line):
                progress(f"{match[1]} of {duration:g}: {match[2]}")
                if match[1] != driven:
                    driven, give_up = match[1], time.monotonic() + _PATIENCE_S


def _memory_mb(pid: int) -> float:
    """Return the peak resident memory of a process, plus what its children add to that."""

    def kilobytes(process: int | str, file: str, *names: str) -> int:
        lines = Path(f"/proc/{process}/{file}").read_text().splitlines()
        return sum(int(line.split()[1]) for line in lines if line.startswith(names))

    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        extra = sum(
            kilobytes(c, "smaps_rollup", "Private_Clean", "Private_Dirty") for c in children
        )
        return (kilobytes(pid, "status", "VmHWM") + extra) / 1024
    except OSError:
        return float("nan")


def _drive(args: argparse.Namespace, fleet: Fleet, scenario: Scenario, bag: Path) -> float:
    """Run the nodes, and return the largest controller's memory."""
    from onevision_ros.nodes import roster
    from onevision_ros.nodes.isolation import private_domain
    from onevision_ros.nodes.node_group import NodeGroup

    out, duration = bag.parent, args.duration or scenario.seconds(fleet)
    file = out / f"{bag.name}.fleet.yaml"
    file.write_text(dump_fleet(fleet), encoding="utf-8")
    shared = {"fleet_config": str(file)}
    *nodes, simulator = roster.simulation_nodes(
        fleet,
        shared,
        scenario=located(args.scenario),
        duration=duration,
        scripted=not args.keyboard,
        **_network(args, scenario),
    )
    with private_domain() as environment, NodeGroup(environment, out / "logs") as group:
        domain = environment["ROS_DOMAIN_ID"]
        progress(
            f"Starting {len(fleet.cars)} cars in ROS domain {domain}, on this machine only",
            last=True,
        )
        for node in (roster.recorder_node(shared, bag=str(bag)), *nodes):
            group.start(node)
        group.start(simulator, stdout=subprocess.PIPE, bufsize=0)
        if args.keyboard:
            group.start(roster.NodeSpec("keyboard", "", shared), stdin=None, stderr=None)
            while group.processes["keyboard"].poll() is None:
                group.check()
                time.sleep(0.2)
        else:
            _watch_script(group, duration)
        return max(_memory_mb(group.processes[f"{car}-controller"].pid) for car in fleet.names)


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Drive, and return figures from the simulator's true poses."""
    fleet = changed(
        load_fleet(args.config), framework=args.framework, solver=args.solver, cars=args.cars
    )
    fleet = in_one_domain(fleet)
    if len(fleet.cars) > _MOST_CARS:
        raise InputError(f"the demo runs at most {_MOST_CARS} cars; 'onevision simulate' runs more")
    if args.keyboard and not sys.stdin.isatty():
        raise InputError("--keyboard needs a terminal")
    scenario = load_scenario(args.scenario)
    _network(args, scenario)
    World(fleet, robots_of(fleet), scenario, now_ns=0, seed=0)  # refuses starts that do not suit
    require_ros("the demo")
    Onboard(fleet, fleet.names[0])  # finds mistakes, and compiles once for all
    out = output_folder(args.out, "demo")
    bag = bag_folder(out)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # SIGINT may come ignored
        signal.signal(number, signal.default_int_handler)
    failure = {"scenario": args.scenario, "framework": fleet.framework, "passed": False}
    try:
        memory = _drive(args, fleet, scenario, bag)
    except _NoDrive as error:
        return {**failure, "stops": [], "notes": [str(error)], "bag": str(bag)}
    evaluation, files = document(bag, fleet, Path(args.scenario).stem, out)
    if not evaluation.runs:
        return {**evaluation.figures, **failure, **files}
    truth = true_drive(Bag(bag), evaluation, scenario).figures()
    return {
        "scenario": args.scenario,
        **evaluation.figures,
        **truth,
        "stops": evaluation.figures["stops"],
        "notes": evaluation.figures["notes"] + scenario.doubts(fleet),
        "node_memory_mb": memory,
        **files,
    }


def summary(result: dict[str, Any]) -> str:
    """Return the result for a person."""
    title = f"{result['scenario']} under {result['framework']}: simulated cars, real ROS 2"
    stops = [stop for stop in result["stops"] if stop["reason"] != "deadman"]
    return "\n".join(
        [title, table(figure_rows(result)), *closing_lines({**result, "stops": stops})]
    )

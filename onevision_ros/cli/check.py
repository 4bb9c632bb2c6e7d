"""``onevision check``: load a fleet file as a car would, and show the result."""

import argparse
from typing import Any

from onevision_ros.core.ideal import ideal_fleet_of
from onevision_ros.onboard.link import airtime
from onevision_ros.onboard.link.wire import Wire
from onevision_ros.settings.assembly import fingerprint, problem_of, resolved
from onevision_ros.settings.fleet_file import load_fleet, to_yaml
from onevision_ros.settings.plausibility import warnings
from onevision_ros.sim.trial_drive import trial_drive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("config", metavar="CONFIG", nargs="?", help="default: the packaged file")


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Return the resolved configuration, with what follows from it under ``derived``."""
    fleet = load_fleet(args.config)
    problem = problem_of(fleet)
    wire = Wire(fleet, problem, 0)
    cost, doubts = trial_drive(fleet)
    derived = {
        "fingerprint": f"{fingerprint(fleet):016x}",
        "delay_ticks": vars(problem.delays),
        "horizon_ticks": problem.horizon,
        "controller_is_compiled": ideal_fleet_of(problem).is_traced,
        "controller_cost": cost._asdict() if cost else None,
        "buttons": fleet.teleop.layout,
        "leader_message_bytes": airtime.on_the_wire(wire.size_bytes(0))[0],
        "airtime": airtime.airtime(fleet, wire)._asdict(),
        "warnings": airtime.warnings(fleet, wire) + warnings(fleet, problem.robots) + doubts,
    }
    return {**resolved(fleet), "derived": derived}


def summary(result: dict[str, Any]) -> str:
    """Return a fleet file, with the derived values as comments."""
    settings = dict(result)
    derived = dict(settings.pop("derived"))
    lines = [f"# warning: {warning}" for warning in derived.pop("warnings")]
    return to_yaml(settings) + "\n".join([*(f"# {k}: {v}" for k, v in derived.items()), *lines])

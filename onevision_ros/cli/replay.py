"""``onevision replay``: the recorded inputs again, or the recorded drive under other settings."""

import argparse
from collections.abc import Iterator
from typing import Any

from onevision_ros.bags.recording import Recording
from onevision_ros.bags.sim_recorder import record_drive
from onevision_ros.cli.common import add_out, add_trust, closing_lines, figure_rows, table
from onevision_ros.cli.evaluate import document
from onevision_ros.core.frameworks import FRAMEWORKS
from onevision_ros.errors import InputError
from onevision_ros.evaluation.output import bag_folder, output_folder, write_csv
from onevision_ros.evaluation.provenance import CHANGED, code_has_changed
from onevision_ros.evaluation.redrive import command_difference, overridden_defaults, scenario_from
from onevision_ros.evaluation.replay import Step, replay, same_settings
from onevision_ros.onboard.records import BAG_VERSION
from onevision_ros.settings.fleet_file import changed, in_one_domain, load_fleet, without_key
from onevision_ros.settings.schema import Fleet
from onevision_ros.sim.drives import drive
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.scoring import score


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("bags", metavar="BAG", nargs="+", help="one bag, or one for each car")
    parser.add_argument("--config", metavar="FILE", help="if it differs, the drive is simulated")
    parser.add_argument("--framework", choices=FRAMEWORKS, help="likewise")
    add_out(parser, "save the commands here, or the simulated drive")
    add_trust(parser)


def _exactly(recording: Recording, fleet: Fleet, out: Any) -> dict[str, Any]:
    result: dict[str, Any] = {"simulated": False, "steps": 0, "max_command_difference": 0.0}

    def compared() -> Iterator[Step]:
        for step in replay(recording, fleet):
            result["steps"] += 1
            result["max_command_difference"] = max(
                result["max_command_difference"], step.difference
            )
            yield step

    if out:
        result["csv"] = str(write_csv(out / "commands.csv", Step._fields, compared()))
    else:
        for _ in compared():
            pass
    if not result["steps"]:
        raise InputError(f"no step could be replayed. {' '.join(recording.notes)}")
    return result


def _simulated(recording: Recording, fleet: Fleet, out: Any) -> dict[str, Any]:
    recorded = recording.fleet
    found = recording.runs(recording.tracks())
    if not found:
        raise InputError(f"the bag holds no driving to simulate. {' '.join(recording.notes)}")
    run = max(found, key=lambda each: len(each.ticks))
    if len(found) > 1:
        recording.note(f"Of the {len(found)} runs in the bag, the longest was simulated.")
    walls = recording.walls()
    scenario, files = scenario_from(run, recorded, fleet, walls), {}
    if walls and not scenario.walls:
        recording.note("The bag's map was left out, since the cars began in a wall or off it.")
    for name, time_s in overridden_defaults(run, recorded, fleet).items():
        recording.note(
            f"The drive set the input {name}, so from {time_s:.1f} s on its recorded values "
            "replace the new default."
        )
    offline, duration = OfflineFleet(without_key(fleet), scenario), scenario.seconds(fleet)
    if out:
        bag = bag_folder(out)
        driven = record_drive(offline, duration, bag)
        files = document(bag, fleet, "simulated from a recording", out)[1]
    else:
        driven = drive(offline, duration)
    difference = None
    if driven.runs:
        difference = command_difference(run, driven.runs[0], fleet.rate / recorded.rate)
    return {
        "simulated": True,
        "steps": 0,
        "max_command_difference": difference,
        "recorded_deviation_rms_m": score(recorded, None, [run], [run.poses])["deviation_rms_m"],
        **driven.figures(),
        **files,
    }


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Replay exactly unless other settings, code or data are given, and then simulate."""
    given = load_fleet(args.config) if args.config else None
    recording = Recording(args.bags, given)
    fleet = changed(recording.runnable_fleet(trust=args.trust), framework=args.framework)
    recording.fleet = recording.recorded_fleet or recording.fleet
    if recording.fleet.link.domain_id is None:  # as demo runs a fleet of real cars
        fleet = in_one_domain(fleet)
    out = output_folder(args.out, "replay", inputs=recording.paths) if args.out else None
    if is_old := recording.version < BAG_VERSION:
        recording.note(
            f"This bag has format {recording.version}, from an earlier release. Its commands can "
            "no longer be replayed exactly, so its driver's input was driven in simulation."
        )
    is_same = fleet == recording.fleet or same_settings(fleet, recording.fleet)
    has_changed = code_has_changed(recording, fleet)
    is_exact = is_same and not is_old and not (given and has_changed)
    if has_changed and is_exact:
        recording.note(f"{CHANGED}, so the commands may too. With --config, that is simulated.")
    elif has_changed:
        recording.note(f"{CHANGED}. The present ones were simulated.")
    way = _exactly if is_exact else _simulated
    return {"framework": fleet.framework, **way(recording, fleet, out), "notes": recording.notes}


def summary(result: dict[str, Any]) -> str:
    """Return the result for a person."""
    if result["simulated"]:
        rows = [
            *figure_rows(result),
            ["recorded deviation (m)", result["recorded_deviation_rms_m"]],
        ]
        lines = [
            f"Simulated, not measured: the recorded driver under {result['framework']}",
            "The cars have none of the recorded cars' faults, and the network loses nothing.",
            table(rows),
        ]
    else:
        difference = result["max_command_difference"]
        lines = [f"Replayed {result['steps']} steps; commands differ by at most {difference:.2g}"]
    return "\n".join([*lines, *closing_lines(result)])

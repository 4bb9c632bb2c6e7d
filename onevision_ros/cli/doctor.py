"""``onevision doctor``: listen on a car, and say what to change. It never commands a car."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from onevision_ros.bags.storage import printable
from onevision_ros.cars.bicycle import bicycle
from onevision_ros.cli.common import bounded, progress, require_ros
from onevision_ros.diagnosis import guesses
from onevision_ros.diagnosis.survey import Finding, Survey
from onevision_ros.diagnosis.verdict import findings, own_findings
from onevision_ros.errors import InputError
from onevision_ros.settings.fleet_file import car_index, load_fleet, parse_fleet, to_yaml

_CARS = ["car0", "car1", "car2"]
_HEADING = "# From onevision doctor. List your cars, the leader first, and copy this to each.\n"
_MODEL_KEYS = "wheelbase", "width", "front_overhang", "rear_overhang", "max_acceleration"
_MODEL_HEADING = "# These are the defaults, not your car's. Measure them before you drive fast.\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("--config", metavar="FILE", help="the fleet file to check; without one, it drafts one")
    add("--car", metavar="NAME", help="this car's name in it")
    add("--seconds", type=bounded(float, 1, 120), default=5.0, help="to listen for; default: 5")
    add("--write", metavar="FILE", type=Path, help="save the draft here")


def _draft(heard: Survey, name: str | None) -> tuple[list[Finding], str | None]:
    """Return the findings for a fleet file that is drawn from the topics, and its text."""
    cars = [name] if name and name not in _CARS else _CARS
    settings = guesses.fleet_file(heard, cars)

    def judged() -> list[Finding]:
        return own_findings(heard, parse_fleet(to_yaml(settings), source="the draft"), 0)

    if any("reverse_speed" in each.text for each in judged()):
        settings["localization"]["reverse_speed"] = True
    is_usable = "type" in settings["localization"] and settings["command"]
    model = {"model": {name: bicycle().parameters[name] for name in _MODEL_KEYS}}
    text = _HEADING + to_yaml(settings) + _MODEL_HEADING + to_yaml(model)
    return judged(), text if is_usable else None


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Return the findings. Any problem among them exits 1."""
    fleet, index = load_fleet(args.config) if args.config else None, 0
    if fleet and (args.car or len(fleet.cars) > 1):
        if not args.car:
            raise InputError(f"say which car this is with --car: {', '.join(fleet.names)}")
        index = car_index(fleet, args.car)
    if args.write and (fleet or args.write.exists()):
        raise InputError("--write saves a draft: give it a new file's name, and no --config")
    require_ros("doctor")
    from onevision_ros.nodes import domains, listening

    progress(f"Listening for {args.seconds:g} s. Drive the car by hand, to check signs.", last=True)
    heard, result = listening.survey(args.seconds, fleet.link.domain_id if fleet else None), {}
    if fleet:
        found = findings(heard, fleet, index)
        if exposure := domains.exposure(fleet):
            found.append(Finding("note", "network", exposure))
    else:
        found, result["fleet_file"] = _draft(heard, args.car)
        if args.write and result["fleet_file"]:
            args.write.write_text(result["fleet_file"], encoding="utf-8")
            result["written"] = str(args.write.absolute())
    return {
        "findings": [each._asdict() for each in found],
        "passed": all(each.level != "problem" for each in found),
        **result,
    }


def summary(result: dict[str, Any]) -> str:
    """Return a line for each finding, and any draft."""
    lines = []
    for each in result["findings"]:
        level = each["level"].upper() if each["level"] == "problem" else each["level"]
        head = printable(f"{level:9}{each['subject']:13}")
        lines += textwrap.wrap(
            printable(each["text"]), 100, initial_indent=head, subsequent_indent=" " * len(head)
        )
    if "written" in result:
        return "\n".join([*lines, "", f"Wrote {result['written']}"])
    return "\n".join([*lines, "", result.get("fleet_file") or ""]).rstrip()

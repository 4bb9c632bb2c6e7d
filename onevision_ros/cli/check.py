"""``onevision check``: load a fleet file as a car would, and show the result."""

from __future__ import annotations

import argparse
import itertools
from typing import Any

from onevision_ros.core.ideal import ideal_fleet_of
from onevision_ros.fleet import topics
from onevision_ros.fleet.assembly import fingerprint, problem_of, resolved
from onevision_ros.fleet.config import load_fleet, to_yaml
from onevision_ros.fleet.pad import Pad
from onevision_ros.fleet.schema import Fleet
from onevision_ros.fleet.wire import Wire

_PACKET_BYTES = 1400
_CAR_LENGTH_M, _CAR_WIDTH_M = 0.55, 0.4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("config", metavar="CONFIG", nargs="?", help="default: the packaged file")


def _warnings(fleet: Fleet, message_bytes: int) -> list[str]:
    found = []
    if message_bytes > _PACKET_BYTES:
        found.append("the leader's message needs several packets, and is lost if any of them is")
    blind_m = fleet.teleop.max_speed * fleet.blind_time + _CAR_LENGTH_M
    for formation in fleet.formations:
        pairs = itertools.combinations([(0.0, 0.0), *fleet.slots(formation)], 2)
        if any(abs(a[1] - b[1]) < _CAR_WIDTH_M and abs(a[0] - b[0]) < blind_m for a, b in pairs):
            found.append(
                f"in {formation.name!r} a car could hit one that stops unheard: at "
                f"teleop.max_speed, cars in file need {blind_m:.2f} m between them"
            )
    users: dict[str, list[str]] = {}
    for index, name in enumerate(fleet.names):
        for topic in (*topics.sensor_topics(fleet, index), fleet.car(index).command.topic):
            users.setdefault(topics.of_car(name, topic), []).append(name)
    found += [f"{' and '.join(cars)} share the topic {t}" for t, cars in users.items() if cars[1:]]
    return found


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Return the resolved configuration, with what follows from it under ``derived``."""
    fleet = load_fleet(args.config)
    problem = problem_of(fleet)
    size = Wire(fleet, problem, 0).size_bytes(0)
    derived = {
        "fingerprint": f"{fingerprint(fleet):016x}",
        "delay_ticks": vars(problem.delays),
        "horizon_ticks": problem.horizon,
        "controller_is_compiled": ideal_fleet_of(problem).is_traced,
        "buttons": Pad(fleet).buttons,
        "leader_message_bytes": size,
        "warnings": _warnings(fleet, size),
    }
    return {**resolved(fleet), "derived": derived}


def summary(result: dict[str, Any]) -> str:
    """Return a fleet file, with the derived values as comments."""
    settings = dict(result)
    derived = dict(settings.pop("derived"))
    lines = [f"# warning: {warning}" for warning in derived.pop("warnings")]
    return to_yaml(settings) + "\n".join([*(f"# {k}: {v}" for k, v in derived.items()), *lines])

"""Write an offline simulation as the bag that real nodes would have made."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from onevision_ros.analysis.bag_types import serialize
from onevision_ros.analysis.bag_writer import BagWriter
from onevision_ros.analysis.history_codec import encode
from onevision_ros.fleet import topics
from onevision_ros.fleet.formats import command_fields
from onevision_ros.fleet.messages import as_fields
from onevision_ros.fleet.records import info_fields, inputs_fields
from onevision_ros.sim.drives import Drive, drive
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.publications import Publication, publication, truth_publication


def publications(offline: OfflineFleet) -> list[Publication]:
    """Return everything that was published on the last tick."""
    fleet, found = offline.fleet, []
    for index, computer in enumerate(offline.cars):
        car = fleet.car(index)
        found += [publication(fleet, car, reading) for reading in computer.readings]
        found.append(truth_publication(car, offline.world.plants[index]))
        own: list[tuple[str, Any]] = [(topics.DRIVER, as_fields(d)) for d in computer.inputs.driver]
        if computer.runtime and (outputs := computer.outputs):
            if outputs.history.sequence == 0:
                own.append((topics.INFO, info_fields(computer.runtime)))
            own.append((topics.HISTORY, as_fields(outputs.history)))
            own.append((topics.STATUS, as_fields(outputs.status)))
            encoded = [(when, encode(message)) for when, message in computer.inputs.messages]
            own.append((topics.INPUTS, inputs_fields(computer.inputs, encoded, outputs)))
            wheelbase = offline.problem.robots[index].parameters["wheelbase"]
            kind, topic = car.command.type, topics.of_car(car.name, car.command.topic)
            command = command_fields(kind, computer.inputs.now_ns, *outputs[:2], wheelbase)
            found.append((topic, topics.COMMAND_TYPES[kind], command))
        found += [(topics.of_car(car.name, t), topics.TYPES[t], fields) for t, fields in own]
    return found


def write_tick(bag: BagWriter, offline: OfflineFleet) -> None:
    """Append the last tick."""
    for topic, type_name, fields in publications(offline):
        data = serialize(type_name, fields)
        bag.write(topic, type_name, offline.now_ns, data, latched=topic.endswith(topics.INFO))


def record_drive(offline: OfflineFleet, duration: float, folder: Path) -> Drive:
    """Drive, and write a new bag in ``folder``."""
    with BagWriter(folder) as bag:
        return drive(offline, duration, lambda: write_tick(bag, offline))

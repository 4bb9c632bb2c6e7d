"""Write an offline simulation as the bag that real nodes would have made."""

from pathlib import Path

from onevision_ros.bags.message_types import serialize
from onevision_ros.bags.writer import BagWriter
from onevision_ros.onboard.link.messages import as_fields
from onevision_ros.onboard.records import info_fields, inputs_fields
from onevision_ros.onboard.ros_fields import command_fields
from onevision_ros.settings import topics
from onevision_ros.sim.drives import Drive, drive
from onevision_ros.sim.map_messages import map_fields
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.sensor_messages import Publication, publication, truth_publication


def publications(offline: OfflineFleet) -> list[Publication]:
    """Return everything that was published on the last tick."""
    fleet, found = offline.fleet, []
    for index, computer in enumerate(offline.cars):
        car = fleet.car(index)
        found += [publication(fleet, car, reading) for reading in computer.readings]
        found.append(truth_publication(car, offline.world.plants[index]))
        if computer.onboard and (outputs := computer.outputs):
            own = [(topics.DRIVER, as_fields(each)) for each in outputs.inputs.driver]
            if outputs.step == 0:
                own.append((topics.INFO, info_fields(computer.onboard.runtime)))
            if outputs.history:
                own.append((topics.HISTORY, as_fields(outputs.history)))
            own.append((topics.STATUS, as_fields(outputs.status)))
            own.append((topics.INPUTS, inputs_fields(outputs)))
            wheelbase = offline.problem.robots[index].parameters["wheelbase"]
            kind, topic = car.command.type, topics.in_bag(fleet, car.name, car.command.topic)
            command = command_fields(
                kind, outputs.inputs.now_ns, outputs.speed, outputs.steering, wheelbase
            )
            found.append((topic, topics.COMMAND_TYPES[kind], command))
            found += [(topics.of_car(car.name, t), topics.TYPES[t], each) for t, each in own]
    return found


def write_tick(bag: BagWriter, offline: OfflineFleet) -> None:
    """Append the last tick."""
    for topic, type_name, fields in publications(offline):
        data = serialize(type_name, fields)
        bag.write(topic, type_name, offline.now_ns, data, latched=topic.endswith(topics.INFO))


def record_drive(offline: OfflineFleet, duration: float, folder: Path) -> Drive:
    """Drive, and write a new bag in ``folder``."""
    with BagWriter(folder) as bag:
        if walls := offline.world.walls:
            kind, frame = topics.TYPES[topics.MAP], offline.fleet.localization.frame
            data = serialize(kind, map_fields(walls, frame))
            bag.write(topics.MAP, kind, offline.now_ns, data, latched=True)
        return drive(offline, duration, lambda: write_tick(bag, offline))

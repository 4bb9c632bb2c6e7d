"""Record the topics of one car, or of all, to a bag that survives being killed."""

import sys
import time
from pathlib import Path
from typing import Any

from onevision_ros.bags.writer import BagWriter
from onevision_ros.errors import InputError
from onevision_ros.evaluation.output import new_folder
from onevision_ros.nodes.process import Process, give_way, run
from onevision_ros.nodes.transport import Inbox, best_effort, latched, reliable
from onevision_ros.settings import topics
from onevision_ros.settings.fleet_file import car_index
from onevision_ros.settings.schema import Fleet

_POLL_NS = 100_000_000
_LAST_WORDS_S = 0.5  # of a controller that got the same signal
_OF_EACH_CAR = topics.INFO, topics.INPUTS, topics.STATUS, topics.GROUND_TRUTH


def _inboxes(process: Process, fleet: Fleet, only: str) -> dict[str, tuple[str, Inbox]]:
    """Return each topic's type and inbox, by its name in the bag."""
    found: dict[str, tuple[str, Inbox]] = {}

    def listen(node: Any, topic: str, name: str, type_name: str, quality: Any) -> None:
        if name not in found:
            found[name] = type_name, Inbox(node, topic, type_name, quality, raw=True)

    own, shared = process.node, process.fleet_node(fleet)
    for topic in (topics.HISTORY, topics.DIAGNOSTICS):
        listen(shared, topic, topic, topics.TYPES[topic], best_effort(500))
    listen(own, topics.MAP, topics.MAP, topics.TYPES[topics.MAP], latched())
    for index in [car_index(fleet, only)] if only else range(len(fleet.cars)):
        car = fleet.car(index)
        types = {**topics.sensor_topics(fleet, index), **{t: topics.TYPES[t] for t in _OF_EACH_CAR}}
        types[car.command.topic] = topics.COMMAND_TYPES[car.command.type]
        types[fleet.teleop.topic] = topics.TYPES[topics.JOY]
        qualities = {
            topics.INFO: latched(),
            topics.INPUTS: reliable(4000),
            topics.STATUS: reliable(500),
            topics.static_of(car.localization.topic): latched(100),
        }
        if car.localization.latched:
            qualities[car.localization.topic] = latched(200)
        for topic, type_name in types.items():
            names = topics.of_car(car.name, topic), topics.in_bag(fleet, car.name, topic)
            quality = qualities.get(topic) or best_effort(200)
            listen(shared if topic == topics.DRIVER else own, *names, type_name, quality)
    return found


def record(process: Process) -> None:
    """Write until a signal comes."""
    fleet, only = process.fleet(), process.parameter("car", "")
    if fleet.link.domain_id is not None and not only:
        raise InputError("with link.domain_id, record on each car: set the parameter car")
    folder = Path(process.parameter("bag", "") or new_folder(only or "fleet")).expanduser()
    inboxes = _inboxes(process, fleet, only)
    newest = dict.fromkeys(inboxes, 0)
    process.announce()

    def drain() -> None:
        batch = []
        for topic, (_, inbox) in inboxes.items():
            taken, now_ns = inbox.take(), process.now_ns()
            for age_ns, data in taken:
                # Times must not undo a topic's order, or a player would.
                newest[topic] = max(now_ns - age_ns, min(newest[topic], now_ns))
                batch.append((newest[topic], topic, data))
        for time_ns, topic, data in sorted(batch, key=lambda entry: entry[0]):
            bag.write(
                topic,
                inboxes[topic][0],
                time_ns,
                data,
                latched=topic.endswith((topics.INFO, topics.MAP, "_static")),
            )

    with BagWriter(folder) as bag:
        process.log.info(f"recording to {folder.absolute()}")
        for count, _ in enumerate(process.ticks(_POLL_NS, phase_ns=12_000_000)):
            drain()
            if count % 5 == 0:
                bag.flush()
        drain()
        bag.flush()
        time.sleep(_LAST_WORDS_S)
        drain()


def main() -> int:
    """Run the ``recorder`` executable."""
    give_way()  # DDS queues for the recorder, and the controllers cannot wait
    return run("recorder", record)


if __name__ == "__main__":
    sys.exit(main())

"""Record the topics of one car, or of all, to a bag that survives being killed."""

import sys
from pathlib import Path

from onevision_ros.bags.writer import BagWriter
from onevision_ros.evaluation.output import new_folder
from onevision_ros.nodes.process import Process, give_way, run
from onevision_ros.nodes.transport import Inbox, best_effort, latched, reliable
from onevision_ros.settings import topics
from onevision_ros.settings.fleet_file import car_index

_POLL_NS = 100_000_000


def record(process: Process) -> None:
    """Write until a signal comes."""
    fleet, only = process.fleet(), process.parameter("car", "")
    folder = Path(process.parameter("bag", "") or new_folder(only or "fleet")).expanduser()
    wanted = {topic: (topics.TYPES[topic], best_effort(500)) for topic in (topics.HISTORY,)}
    wanted[topics.DIAGNOSTICS] = topics.TYPES[topics.DIAGNOSTICS], best_effort(100)
    for index in [car_index(fleet, only)] if only else range(len(fleet.cars)):
        car = fleet.car(index)
        types = {**topics.sensor_topics(fleet, index), **topics.TYPES}
        types[car.command.topic] = topics.COMMAND_TYPES[car.command.type]
        qualities = {
            topics.INFO: latched(),
            topics.INPUTS: reliable(4000),
            topics.STATUS: reliable(500),
            topics.MAP: latched(),
        }
        if car.localization.latched:
            qualities[car.localization.topic] = latched(200)
        for topic, type_name in types.items():
            if topic not in (topics.HISTORY, topics.DIAGNOSTICS, topics.MARKERS):
                quality = qualities.get(topic) or best_effort(200)
                wanted[topics.of_car(car.name, topic)] = type_name, quality
    inboxes = {t: Inbox(process.node, t, *how, raw=True) for t, how in wanted.items()}
    newest = dict.fromkeys(inboxes, 0)

    def drain() -> None:
        batch = []
        for topic, inbox in inboxes.items():
            taken, now_ns = inbox.take(), process.now_ns()
            for age_ns, data in taken:
                # Times must not undo a topic's order, or a player would.
                newest[topic] = max(now_ns - age_ns, min(newest[topic], now_ns))
                batch.append((newest[topic], topic, data))
        for time_ns, topic, data in sorted(batch, key=lambda entry: entry[0]):
            bag.write(
                topic,
                wanted[topic][0],
                time_ns,
                data,
                latched=topic.endswith((topics.INFO, topics.MAP)),
            )

    with BagWriter(folder) as bag:
        process.log.info(f"recording to {folder.absolute()}")
        for count, _ in enumerate(process.ticks(_POLL_NS, phase_ns=12_000_000)):
            drain()
            if count % 5 == 0:
                bag.flush()
        drain()


def main() -> int:
    """Run the ``recorder`` executable."""
    give_way()  # DDS queues for the recorder, and the controllers cannot wait
    return run("recorder", record)


if __name__ == "__main__":
    sys.exit(main())

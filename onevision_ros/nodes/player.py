"""Play the cars' sensors and the driver from bags into live controllers, on simulated time."""

from __future__ import annotations

import heapq
import os
import sys
import time

from onevision_ros.analysis.bag_reader import Bag
from onevision_ros.core.errors import InputError
from onevision_ros.fleet import topics
from onevision_ros.fleet.formats import time_fields
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Outlet, latched, reliable

_STEP_NS = 5_000_000
_LONGEST_GAP_NS = 2 * 10**9  # a longer silence is skipped
_PATIENCE_S = 120.0


def play(process: Process) -> None:
    """Publish under the playback namespace, which no real car listens to."""
    fleet, node, speed = process.fleet(), process.node, process.parameter("time_scale", 1.0)
    if not speed > 0:
        raise InputError(f"time_scale must be above zero, not {speed}")
    bags = [Bag(path) for path in process.parameter("bag", "").split(os.pathsep)]
    recorded = {topic: kind for bag in bags for topic, kind in bag.topics.items()}
    outlets, poses = {}, []
    for index, car in enumerate(fleet.names):
        for topic, type_name in topics.sensor_topics(fleet, index).items():
            if recorded.get(topics.of_car(car, topic)) == type_name:
                outlet = Outlet(node, topics.in_playback(car, topic), type_name, latched(20))
                outlets[topics.of_car(car, topic)] = outlet
        pose_topic = topics.of_car(car, fleet.car(index).localization.topic)
        if pose_topic not in outlets:
            raise InputError(f"no poses on {pose_topic}; the topics are {', '.join(recorded)}")
        poses.append(outlets[pose_topic])
    clock = Outlet(node, f"{topics.PLAYBACK}/clock", "rosgraph_msgs/msg/Clock", reliable(1))
    give_up = time.monotonic() + _PATIENCE_S
    while not (all(outlet.is_wanted for outlet in poses) or process.stopping):
        if time.monotonic() > give_up:
            raise InputError("the controllers did not come up")
        time.sleep(0.1)

    now_ns = 0
    streams = [bag.raw_messages([t for t in outlets if t in bag.topics]) for bag in bags]
    for topic, time_ns, data in heapq.merge(*streams, key=lambda entry: entry[1]):
        if abs(time_ns - now_ns) > _LONGEST_GAP_NS:
            now_ns = time_ns - _STEP_NS
        while now_ns < time_ns and not process.stopping:
            now_ns += _STEP_NS
            clock.send({"clock": time_fields(now_ns)})
            time.sleep(_STEP_NS / 1e9 / speed)
        if process.stopping:
            return
        outlets[topic].publisher.publish(bytes(data))
    process.log.info("the bag has ended")


def main() -> int:
    """Run the ``player`` executable."""
    return run("player", play)


if __name__ == "__main__":
    sys.exit(main())

"""Play the cars' sensors and the driver from bags into live controllers, on simulated time."""

import heapq
import itertools
import os
import sys
import time
from collections.abc import Iterator
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.recording import topics_of_kind
from onevision_ros.cars.observation import input_fields
from onevision_ros.errors import InputError
from onevision_ros.nodes.process import Process, run
from onevision_ros.nodes.transport import Outlet, fill, latched, message_class, reliable
from onevision_ros.onboard.link.codec import decode
from onevision_ros.onboard.link.messages import CarStatus, DriverInput, State, as_fields
from onevision_ros.onboard.ros_fields import stamp_of, time_fields
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet

_STEP_NS, _PARKED_NS = 5_000_000, 50_000_000
_LEAD_IN_NS = 4 * 10**9  # for the live cars to find each other before the recorded ones move
_LONGEST_GAP_NS = 10 * 10**9  # a longer silence is skipped
_PATIENCE_S = 120.0


def _stamped(message: Any) -> list[Any]:
    """Return the parts of a sensor's message that have a header."""
    return list(getattr(message, "transforms", [message]))


class _Player:
    """Publishes under the playback namespace, which no real car listens to."""

    def __init__(self, process: Process, fleet: Fleet, bags: list[Bag]) -> None:
        self._process, self._bags = process, bags
        self._types = {topic: kind for bag in bags for topic, kind in bag.topics.items()}
        self._outlets: dict[str, Outlet] = {}
        self._parked: dict[str, Any] = {}  # each car's first pose, repeated until its time comes
        for index, car in enumerate(fleet.names):
            for topic, kind in topics.sensor_topics(fleet, index).items():
                if self._types.get(topics.of_car(car, topic)) == kind:
                    outlet = Outlet(process.node, topics.in_playback(car, topic), kind, latched(20))
                    self._outlets[topics.of_car(car, topic)] = outlet
            poses = topics.of_car(car, fleet.car(index).localization.topic)
            if poses not in self._outlets or not (first := next(self._read([poses]), None)):
                raise InputError(f"no poses on {poses}; the topics are {', '.join(self._types)}")
            self._parked[poses] = parked = self._decode(poses, first[2])
            if self._types[poses] == topics.TF_TYPE:  # whose links come in several messages
                early = [
                    self._decode(poses, each[2])
                    for each in itertools.islice(self._read([poses]), 50)
                ]
                links = {t.child_frame_id: t for each in reversed(early) for t in each.transforms}
                parked.transforms = list(links.values())
        self._status = topics.of_car(fleet.names[0], topics.STATUS)
        self._driver = topics.of_car(fleet.names[0], topics.DRIVER)
        inputs = topics.in_playback(fleet.names[0], topics.USER_INPUT)
        self._inputs = Outlet(process.node, inputs, topics.TYPES[topics.USER_INPUT], reliable(20))
        self._fields = input_fields(fleet.obstacles.count, len(fleet.inputs))
        self._names, self._values = list(fleet.inputs), list[float]()
        clock = f"{topics.PLAYBACK}/clock"
        self._clock = Outlet(process.node, clock, "rosgraph_msgs/msg/Clock", reliable(1))
        self._now_ns = 0

    def _read(self, wanted: list[str]) -> Iterator[tuple[str, int, bytes]]:
        streams = [self._on_fleet_time(bag, wanted) for bag in self._bags]
        return iter(heapq.merge(*streams, key=lambda entry: entry[1]))

    def _on_fleet_time(self, bag: Bag, wanted: list[str]) -> Iterator[tuple[str, int, bytes]]:
        """Yield a bag's messages, moved by how far its car's clock was from the leader's."""
        statuses = topics_of_kind(bag, topics.STATUS)
        shift_ns, agreed = (
            0,
            (each for _, _, each in bag.messages(statuses) if each.state == State.READY),
        )
        if len(statuses) == 1:
            shift_ns = getattr(next(agreed, None), "clock_shift_ns", 0)
        for topic, time_ns, data in bag.raw_messages(wanted):
            if shift_ns and not self._types[topic].startswith("onevision_ros/"):
                message = self._decode(topic, data)
                for each in _stamped(message):
                    fill(each.header.stamp, time_fields(stamp_of(each) + shift_ns))
                data = serialize_message(message)
            yield topic, time_ns + shift_ns, data

    def _decode(self, topic: str, data: bytes) -> Any:
        return deserialize_message(bytes(data), message_class(self._types[topic]))

    def _run_clock(self, until_ns: int, speed: float) -> None:
        while self._now_ns < until_ns and not self._process.stopping:
            self._now_ns += _STEP_NS
            stamp = time_fields(self._now_ns)
            self._clock.send({"clock": stamp})
            for topic, pose in self._parked.items() if self._now_ns % _PARKED_NS < _STEP_NS else ():
                for each in _stamped(pose):
                    fill(each.header.stamp, stamp)
                self._outlets[topic].publisher.publish(pose)
            time.sleep(_STEP_NS / 1e9 / speed)

    def play(self, speed: float) -> None:
        give_up = time.monotonic() + _PATIENCE_S
        while not (all(self._outlets[t].is_wanted for t in self._parked) or self._process.stopping):
            if time.monotonic() > give_up:
                raise InputError("the controllers did not come up")
            time.sleep(0.1)
        messages = self._read([*self._outlets, self._status])
        first = next(messages)
        self._now_ns = max(first[1] - _LEAD_IN_NS, 0)
        self._run_clock(first[1], 1.0)
        driving = self._status not in self._types
        for topic, time_ns, data in itertools.chain([first], messages):
            if abs(time_ns - self._now_ns) > _LONGEST_GAP_NS:
                self._now_ns = time_ns - _STEP_NS
            self._run_clock(time_ns, speed)
            self._parked.pop(topic, None)
            if self._process.stopping:
                return
            if topic == self._status:
                status = decode(bytes(data), CarStatus)
                driving = status is not None and status.state == State.DRIVING
                if status and (values := status.observation[self._fields].tolist()) != self._values:
                    self._values = values
                    self._inputs.send({"names": self._names, "values": values})
            elif topic == self._driver:
                # The live fleet must start when the recorded one did, not as soon as it could.
                if was := decode(bytes(data), DriverInput):
                    held = was.deadman and driving
                    now = DriverInput(
                        was.speed, was.steering, was.formation, held, was.emergency_stop, was.reset
                    )
                    self._outlets[topic].send(as_fields(now))
            else:
                self._outlets[topic].publisher.publish(bytes(data))
        self._process.log.info("the bag has ended")


def play(process: Process) -> None:
    """Play to the end, or until a signal comes."""
    fleet, speed = process.fleet(), process.parameter("time_scale", 1.0)
    if not speed > 0:
        raise InputError(f"time_scale must be above zero, not {speed}")
    bags = [Bag(path) for path in process.parameter("bag", "").split(os.pathsep)]
    process.announce()
    _Player(process, fleet, bags).play(speed)


def main() -> int:
    """Run the ``player`` executable."""
    return run("player", play)


if __name__ == "__main__":
    sys.exit(main())

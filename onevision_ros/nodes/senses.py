"""The controller's subscriptions, read once a tick into the runtime's inputs."""

from __future__ import annotations

import sys

from onevision_ros.analysis.history_codec import decode
from onevision_ros.fleet import topics
from onevision_ros.fleet.formats import read_pose, stamp_of
from onevision_ros.fleet.messages import DriverInput, Inputs, Speed, from_message
from onevision_ros.fleet.obstacles import read_scan
from onevision_ros.fleet.records import Encoded
from onevision_ros.fleet.schema import Fleet
from onevision_ros.nodes.process import Process
from onevision_ros.nodes.transport import Inbox, best_effort, latched

_HEADER_BYTES = 256  # the session is within these


class Senses:
    """Queues are deep enough for the longest stall that a run survives.

    Attributes:
        dropped: How many history messages were too large, or did not decode.
    """

    def __init__(self, process: Process, fleet: Fleet, index: int, session: int) -> None:
        self._process, self._fleet = process, fleet
        self._signature = session.to_bytes(8, sys.byteorder)
        self.dropped = 0
        self._settings = settings = fleet.car(index).localization
        node, types = process.node, topics.sensor_topics(fleet, index)

        def inbox(topic: str, depth: int) -> Inbox:
            return Inbox(node, topic, types[topic], best_effort(depth))

        quality = latched(20) if settings.latched else best_effort(20)
        self._poses = Inbox(node, settings.topic, types[settings.topic], quality)
        self._speeds = (
            inbox(settings.odom_topic, 10) if settings.odom_topic != settings.topic else None
        )
        self._scans = inbox(fleet.obstacles.topic, 1) if fleet.obstacles.count else None
        self._driver = inbox(topics.DRIVER, 50)
        history, depth = topics.TYPES[topics.HISTORY], 16 * len(fleet.cars)
        self._history = Inbox(node, topics.HISTORY, history, best_effort(depth), raw=True)

    def read(self) -> tuple[Inputs, Encoded]:
        """Return what has arrived and the time, and the history messages also as bytes."""
        inputs = Inputs()
        inputs.poses = [read_pose(self._settings.type, each) for _, each in self._poses.take()]
        for _, odom in self._speeds.take() if self._speeds else ():
            inputs.speeds.append(Speed(stamp_of(odom), odom.twist.twist.linear.x))
        for _, scan in self._scans.take() if self._scans else ():
            inputs.scan = read_scan(scan, self._fleet.obstacles)
        inputs.driver = [from_message(DriverInput, each) for _, each in self._driver.take()]
        histories = self._history.take()
        inputs.now_ns = now = self._process.now_ns()
        on_wall_time = not self._process.on_sim_time
        encoded = []
        for age, data in histories:
            if self._signature in data[:_HEADER_BYTES]:
                continue  # our own
            if (message := decode(data)) is None:
                self.dropped += 1
            else:
                inputs.messages.append((now - age * on_wall_time, message))
                encoded.append((now - age * on_wall_time, data))
        return inputs, encoded

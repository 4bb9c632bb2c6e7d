"""The controller's subscriptions, read once a tick into the car."""

import math
import sys

from onevision_ros.nodes.process import Process
from onevision_ros.nodes.transport import Inbox, best_effort, latched
from onevision_ros.onboard.car import Onboard
from onevision_ros.onboard.link.codec import DRIVER_MARK
from onevision_ros.onboard.ros_fields import read_pose, stamp_of
from onevision_ros.settings import topics

_HEADER_BYTES = 256  # the session is within these


class Subscriptions:
    """Queues are deep enough for the longest stall that a run survives."""

    def __init__(self, process: Process, car: Onboard) -> None:
        self._process, self._car = process, car
        fleet, index = car.runtime.fleet, car.runtime.index
        self._signature = car.runtime.session.to_bytes(8, sys.byteorder)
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
        self._driver = Inbox(node, topics.DRIVER, types[topics.DRIVER], best_effort(50), raw=True)
        history, depth = topics.TYPES[topics.HISTORY], 16 * len(fleet.cars)
        self._history = Inbox(node, topics.HISTORY, history, best_effort(depth), raw=True)

    def read(self) -> int:
        """Give the car what has arrived, and return the time."""
        car, settings = self._car, self._settings
        for _, message in self._poses.take():
            pose = read_pose(settings.type, message)
            speed = pose.speed if settings.use_speed else None
            car.add_pose(pose.stamp_ns, *pose.planar, speed, frame=pose.frame)
        for _, odom in self._speeds.take() if self._speeds else ():
            car.add_wheel_speed(stamp_of(odom), odom.twist.twist.linear.x)
        for _, scan in self._scans.take() if self._scans else ():
            beams = scan.ranges, scan.angle_min, scan.angle_increment
            limits = {"range_min": scan.range_min, "range_max": scan.range_max or math.inf}
            car.add_scan(stamp_of(scan), *beams, **limits)
        arrived = [(age, DRIVER_MARK + data) for age, data in self._driver.take()]
        arrived += self._history.take()
        now_ns = self._process.now_ns()
        for age_ns, data in arrived:
            if self._signature not in data[:_HEADER_BYTES]:  # or it is our own
                car.add_message(now_ns if self._process.on_sim_time else now_ns - age_ns, data)
        return now_ns

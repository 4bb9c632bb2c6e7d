"""The controller's subscriptions, read once a tick into the car."""

import math
import sys
from typing import Any

from onevision_ros.nodes.process import Process
from onevision_ros.nodes.transport import Inbox, best_effort, latched
from onevision_ros.nodes.user_inputs import UserInputs
from onevision_ros.onboard.car import Onboard
from onevision_ros.onboard.link.codec import DRIVER_MARK
from onevision_ros.onboard.ros_fields import read_pose, stamp_of
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.onboard.sensing.transforms import Transforms
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Localization

_HEADER_BYTES = 256  # the session is within these


class _PosesFromTf:
    """Reads ``/tf`` and ``/tf_static``."""

    def __init__(self, node: Any, topic: str, settings: Localization) -> None:
        self._transforms = Transforms(settings.frame, settings.base_frame)
        self._static = Inbox(node, topics.static_of(topic), topics.TF_TYPE, latched(100))
        self._moving = Inbox(node, topic, topics.TF_TYPE, best_effort(100))

    def take(self) -> list[Pose]:
        for _, message in self._static.take():
            self._transforms.take(message.transforms, static=True)
        poses = (self._transforms.take(message.transforms) for _, message in self._moving.take())
        return [pose for pose in poses if pose]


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

        self._poses = self._tf = None
        if settings.type == "tf":
            self._tf = _PosesFromTf(node, settings.topic, settings)
        else:
            quality = latched(20) if settings.latched else best_effort(20)
            self._poses = Inbox(node, settings.topic, types[settings.topic], quality)
        if self._poses and settings.on_movement and not settings.latched:
            # slam_toolbox says where a parked car is only there.
            is_ours = fleet.link.domain_id is not None or len(fleet.cars) == 1
            self._tf = _PosesFromTf(node, "/tf" if is_ours else "tf", settings)
        self._speeds = (
            inbox(settings.odom_topic, 10) if settings.odom_topic != settings.topic else None
        )
        self._scans = inbox(fleet.car(index).obstacles.topic, 1) if fleet.obstacles.count else None
        # The simulator has no scanners on an empty floor.
        self._awaits_scans = bool(self._scans) and not process.is_simulated
        self._scan_topic = fleet.car(index).obstacles.topic

        shared, kind = process.fleet_node(fleet), types[topics.DRIVER]
        self._drivers = [Inbox(node, topics.DRIVER, kind, best_effort(50), raw=True)]
        if shared is not node:
            topic = topics.of_car(car.runtime.car, topics.DRIVER)
            self._drivers.append(Inbox(shared, topic, kind, best_effort(50), raw=True))
        history, depth = topics.TYPES[topics.HISTORY], 16 * len(fleet.cars)
        self._history = Inbox(shared, topics.HISTORY, history, best_effort(depth), raw=True)
        self._inputs = UserInputs(process, car) if fleet.inputs and index == 0 else None

    def complaint(self) -> str:
        """Say so if the scanner has never been heard."""
        if not self._awaits_scans:
            return ""
        return (
            f"no scan has come on {self._scan_topic!r}, so this car drives blind: correct "
            "obstacles.topic, or set obstacles.count: 0 if no car has a scanner"
        )

    def _read_poses(self) -> None:
        car, settings = self._car, self._settings
        for _, message in self._poses.take() if self._poses else ():
            pose = read_pose(settings.type, message)
            speed = pose.speed if settings.use_speed else None
            car.add_pose(pose.stamp_ns, *pose.planar, speed, frame=pose.frame)
        if self._tf and not (self._poses and car.runtime.localizer.known):
            for pose in self._tf.take():
                car.add_pose(pose.stamp_ns, *pose.planar)

    def read(self) -> int:
        """Give the car what has arrived, and return the time."""
        car = self._car
        self._read_poses()
        for _, odom in self._speeds.take() if self._speeds else ():
            car.add_wheel_speed(stamp_of(odom), odom.twist.twist.linear.x)
        for _, scan in self._scans.take() if self._scans else ():
            self._awaits_scans = False
            beams = scan.ranges, scan.angle_min, scan.angle_increment
            limits = {"range_min": scan.range_min, "range_max": scan.range_max or math.inf}
            sweep_s = scan.time_increment * len(scan.ranges)  # the stamp is of its first beam
            middle_ns = stamp_of(scan) + (round(sweep_s * 5e8) if 0 < sweep_s < 0.5 else 0)
            car.add_scan(middle_ns, *beams, **limits)
        arrived = [(age, DRIVER_MARK + data) for each in self._drivers for age, data in each.take()]
        arrived += self._history.take()
        now_ns = self._process.now_ns()
        for age_ns, data in arrived:
            if self._signature not in data[:_HEADER_BYTES]:  # or it is our own
                car.add_message(now_ns if self._process.on_sim_time else now_ns - age_ns, data)
        if self._inputs:
            self._inputs.read(now_ns)
        return now_ns

"""Two drives of a real F1TENTH car, as arrays and as bags.

They were recorded by the authors of AhmadAmine998/FrictionMaps (commit 6a1b907, MIT licence), and
are not part of this repository. Tests that use them are skipped where they are absent.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from onevision_ros.bags.message_types import serialize
from onevision_ros.bags.writer import BagWriter

FOLDER = Path(__file__).absolute().parents[3] / "shared" / "data" / "f1tenth-logs"
NAMES = ("DS3", "DS5")
ODOMETRY, DRIVE = "nav_msgs/msg/Odometry", "ackermann_msgs/msg/AckermannDriveStamped"


class Log(NamedTuple):
    """One drive. Stamps are integer nanoseconds."""

    pose_stamps_ns: np.ndarray
    poses: np.ndarray  # x, y and heading of the scanner, about 0.2 m ahead of the rear axle
    speed_stamps_ns: np.ndarray
    speeds: np.ndarray
    command_stamps_ns: np.ndarray
    commands: np.ndarray  # speed, steering


def _table(path: Path) -> tuple[np.ndarray, np.ndarray]:
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return table[:, 1].astype(np.int64) * 10**9 + table[:, 2].astype(np.int64), table[:, 3:]


def load(name: str) -> Log:
    """Return the drive ``DS3`` or ``DS5``, or skip the calling test."""
    if not (FOLDER / name).is_dir():
        pytest.skip(f"the real car's logs are not in {FOLDER}")
    pose_stamps, poses = _table(FOLDER / name / "pfPoseData.csv")
    speed_stamps, odometry = _table(FOLDER / name / "odomData.csv")
    command_stamps, commands = _table(FOLDER / name / "commandData.csv")
    heading = np.angle((poses[:, 5] + 1j * poses[:, 4]) ** 2)
    planar = np.column_stack([poses[:, :2], heading])
    return Log(pose_stamps, planar, speed_stamps, odometry[:, 0], command_stamps, commands)


def write_bag(name: str, folder: Path) -> Path:
    """Write the drive as a bag with an F1TENTH car's topics, or skip the calling test."""
    log, rows = load(name), []
    for stamp, (x, y, heading) in zip(log.pose_stamps_ns, log.poses, strict=True):
        orientation = {"z": np.sin(heading / 2), "w": np.cos(heading / 2)}
        pose = {"pose": {"position": {"x": x, "y": y}, "orientation": orientation}}
        rows.append((stamp, "/pf/pose/odom", ODOMETRY, "/map", {"pose": pose}))
    for stamp, speed in zip(log.speed_stamps_ns, log.speeds, strict=True):
        twist = {"twist": {"linear": {"x": speed}}}
        rows.append((stamp, "/odom", ODOMETRY, "odom", {"twist": twist}))
    for stamp, (speed, steering) in zip(log.command_stamps_ns, log.commands, strict=True):
        drive = {"speed": speed, "steering_angle": steering}
        rows.append((stamp, "/drive", DRIVE, "", {"drive": drive}))
    with BagWriter(folder) as writer:
        for stamp, topic, type_name, frame, fields in sorted(rows, key=lambda row: row[0]):
            sec, nanosec = divmod(int(stamp), 10**9)
            header = {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": frame}
            writer.write(
                topic, type_name, stamp, serialize(type_name, {"header": header, **fields})
            )
    return folder

"""Check a car's own topics against its part of the fleet file."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from onevision_ros.diagnosis import guesses
from onevision_ros.diagnosis.survey import Finding, Survey, Timing, timing
from onevision_ros.onboard.ros_fields import stamp_of
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Car, Fleet

Poses = list[tuple[int, Pose]]
_EARLY_S = 0.02
_LEAST_MOVE_M = 0.25
_STRIDE_NS = 300_000_000
_MOST_OFFSET_ERROR = 0.05  # m and rad


def _keys(section: str, settings: dict[str, Any]) -> str:
    return f"{section}: " + json.dumps(settings).replace('"', "")


def _missing(survey: Survey, topic: str, type_name: str) -> str | None:
    """Say why nothing usable came on a topic."""
    if survey.types.get(topic, type_name) != type_name:
        return f"{topic} has the type {survey.types[topic]}, not {type_name}"
    return None if survey.samples.get(topic) else f"nothing came on {topic}"


def _stamps(subject: str, topic: str, times: Timing, most_s: float) -> Iterator[Finding]:
    if not times.stamps_advance:
        yield Finding("problem", subject, f"the stamps on {topic} are stale: they do not advance")
    elif not -_EARLY_S <= times.age_s <= most_s:
        how = f"stale by {times.age_s:.2f} s" if times.age_s > 0 else f"{-times.age_s:.2f} s ahead"
        cause = "its node is slow, or on another clock or on simulated time"
        yield Finding("problem", subject, f"the stamps on {topic} are {how}: {cause}")


def _no_pose(survey: Survey, car: Car, topic: str, cause: str) -> Finding:
    other = guesses.pose(survey, car.localization.base_frame)
    if other and (other["topic"], other["type"]) != (topic, car.localization.type):
        return Finding("problem", "pose", f"{cause}. Set {_keys('localization', other)}")
    if not survey.types:
        cause += ", or on any topic: start the car's stack, and use its ROS_DOMAIN_ID in this shell"
        return Finding("problem", "pose", cause)
    return Finding("problem", "pose", f"{cause}: start the localization, and give it a first pose")


def check_poses(survey: Survey, fleet: Fleet, car: Car) -> tuple[list[Finding], Poses]:
    """Return the findings, and the poses that came."""
    settings, topic = car.localization, topics.of_car(car.name, car.localization.topic)
    cause = _missing(survey, topic, topics.pose_type(settings))
    if cause and settings.on_movement and survey.transforms(settings.frame, settings.base_frame)[1]:
        return [Finding("note", "pose", f"{cause}, as is usual at rest; /tf has a first pose")], []
    if cause:
        return [_no_pose(survey, car, topic, cause)], []
    if settings.type == "tf":
        tree, poses = survey.transforms(settings.frame, settings.base_frame, topic)
        if not poses:
            ends = f"frame {settings.frame!r} to base_frame {settings.base_frame!r}"
            cause = f"nothing fresh on {topic} leads from {ends}; it has {', '.join(tree.frames)}"
            return [_no_pose(survey, car, topic, cause)], []
    else:
        poses = survey.poses(topic)
    found, frame = [], poses[-1][1].frame.lstrip("/")
    if frame not in ("", settings.frame.lstrip("/")):
        cause = f"{topic} is in frame {frame!r}, and localization.frame is {settings.frame!r}"
        if "odom" in frame:
            return [_no_pose(survey, car, topic, f"{cause}; each car has its own odom frame")], []
        found.append(Finding("problem", "pose", f"{cause}: set it, if all cars share that frame"))
    if not all(math.isfinite(sum(pose.planar)) for _, pose in poses[-3:]):
        found.append(Finding("problem", "pose", f"the poses on {topic} are not finite rotations"))
    times = timing([at for at, _ in poses], [pose.stamp_ns for _, pose in poses])
    if not settings.on_movement:
        timeout_s = fleet.safety.pose_timeout
        if not times.rate * timeout_s > 1.3:
            slow = f"{len(poses)} poses came on {topic}, which is too few"
            found.append(_no_pose(survey, car, topic, slow))
        else:
            spare_s = fleet.delays.observation + timeout_s - 1 / times.rate
            found += _stamps("pose", topic, times, spare_s)
    if not found and times.worst_age_s > 2 * fleet.delays.observation and not settings.on_movement:
        text = f"poses are up to {times.worst_age_s:.2f} s old: raise delays.observation to that"
        found.append(Finding("note", "pose", text))
    return found or [Finding("ok", "pose", f"{topic} in {settings.frame!r}: {times}")], poses


def _distances(
    poses: Poses, yaw: float, speeds: list[tuple[int, float]]
) -> tuple[float, float, float]:
    """Return the way by the poses, by the wheels, and the sum of their products, in strides."""
    strides = list({at // _STRIDE_NS: (at, pose) for at, pose in poses}.values())
    times = np.array([at - speeds[0][0] for at, _ in speeds]) / 1e9
    rolled = np.append(0, np.cumsum(np.diff(times) * [speed for _, speed in speeds[:-1]]))
    wheels = np.diff(np.interp([(at - speeds[0][0]) / 1e9 for at, _ in strides], times, rolled))
    x, y, heading = np.array([pose.planar for _, pose in strides]).T
    moved = np.diff(x) * np.cos(heading[1:] - yaw) + np.diff(y) * np.sin(heading[1:] - yaw)
    moved, wheels = np.nan_to_num((moved, wheels)) * (abs(moved) > 0.05)
    return float(abs(moved).sum()), float(abs(wheels).sum()), float(moved @ wheels)


def check_wheel_speed(survey: Survey, car: Car, poses: Poses) -> Finding:
    """Compare the wheels with the poses, if the car was moved."""
    settings, topic = car.localization, topics.of_car(car.name, car.localization.odom_topic)
    if cause := _missing(survey, topic, topics.ODOMETRY_TYPE):
        if other := guesses.wheel_speed(survey):
            return Finding(
                "problem", "wheel speed", f"{cause}. Set localization.odom_topic: {other}"
            )
        level: Any = "problem" if settings.on_movement else "note"
        return Finding(
            level, "wheel speed", f"{cause}. A VESC says nothing before its first command"
        )
    sign = -1 if settings.reverse_speed else 1
    speeds = [(at, sign * each.twist.twist.linear.x) for at, each in survey.samples[topic]]
    rate = timing(*[[at for at, _ in speeds]] * 2).rate
    moved, rolled, agreement = _distances(poses, settings.offset[2], speeds) if poses else (0, 0, 0)
    if moved < _LEAST_MOVE_M:
        text = f"{topic} at {rate:.0f} Hz. To check its sign, drive a metre while this listens"
        return Finding("note", "wheel speed", text)
    if agreement < 0:
        remedy = f"Set localization.reverse_speed: {json.dumps(not settings.reverse_speed)}"
        return Finding("problem", "wheel speed", f"{topic} is reversed against the poses. {remedy}")
    if not 0.8 < rolled / moved < 1.25:
        text = f"{topic} says {rolled:.1f} m where the poses say {moved:.1f} m: check its gain"
        return Finding("problem", "wheel speed", text)
    return Finding(
        "ok", "wheel speed", f"{topic} at {rate:.0f} Hz agrees with {moved:.1f} m of poses"
    )


def check_scans(survey: Survey, fleet: Fleet, car: Car) -> list[Finding]:
    """Check the scanner's topic, its stamps and how it is mounted."""
    settings, topic = car.obstacles, topics.of_car(car.name, car.obstacles.topic)
    base_frame = car.localization.base_frame
    if not settings.count:
        return []
    if cause := _missing(survey, topic, topics.SCAN_TYPE):
        if other := guesses.scanner(survey, base_frame):
            return [Finding("problem", "scan", f"{cause}. Set {_keys('obstacles', other)}")]
        return [Finding("note", "scan", f"{cause}, so this car will not see obstacles")]
    arrivals, scans = zip(*survey.samples[topic], strict=True)
    times = timing(list(arrivals), [stamp_of(scan) for scan in scans])
    found = list(_stamps("scan", topic, times, fleet.safety.pose_timeout))
    if not times.rate > 3.5:
        found.append(Finding("problem", "scan", f"{topic} is too slow, at {len(scans)} scans"))
    if mounted := guesses.mounting(survey, survey.frame_of(topic), base_frame):
        dx, dy, turn = np.subtract(mounted["offset"], settings.offset)
        error = max(math.hypot(dx, dy), abs(math.sin(turn / 2)) * 2)
        if error > _MOST_OFFSET_ERROR or mounted["upside_down"] != settings.upside_down:
            text = f"/tf has the scanner elsewhere. Set {_keys('obstacles', mounted)}"
            found.append(Finding("problem", "scan", text))
    return found or [Finding("ok", "scan", f"{topic}: {times}")]


def check_command(survey: Survey, car: Car) -> Finding:
    """Check that something would obey."""
    topic, kind = topics.of_car(car.name, car.command.topic), topics.COMMAND_TYPES[car.command.type]
    if survey.listeners.get(topic) and survey.types[topic] == kind:
        return Finding("ok", "command", f"{', '.join(survey.listeners[topic])} listens to {topic}")
    other = guesses.command(survey)
    remedy = f". Set {_keys('command', other)}" if other else ": start the car's driver"
    return Finding("problem", "command", f"nothing listens for a {kind} on {topic}{remedy}")

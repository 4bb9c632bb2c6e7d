"""Load one car's drive from a bag, as clean arrays on one clock."""

import math
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.storage import printable
from onevision_ros.calibration import clocks, tf_poses
from onevision_ros.calibration import topics as kinds
from onevision_ros.calibration.parameters import Model
from onevision_ros.errors import InputError
from onevision_ros.onboard.ros_fields import stamp_of
from onevision_ros.settings.topics import TF_TYPE

_LARGEST = {"pose": 1e8, "odom": 100.0, "command": 1e4}  # beyond these, a value is garbage
_RESTART_GAP_NS = 10 * 10**9
_POSES = {**kinds.POSES, TF_TYPE: lambda pose: pose.planar}


@dataclass(frozen=True)
class Series:
    """Rows of values at strictly increasing times, in seconds from the first pose."""

    times: np.ndarray
    values: np.ndarray

    def gaps(self) -> np.ndarray:
        """Return the start and end of each silence that is unusual for this series."""
        steps = np.diff(self.times)
        long = np.flatnonzero(steps > max(0.5, 5 * float(np.median(steps))))
        return np.column_stack([self.times[long], self.times[long + 1]])

    def between_samples(self) -> np.ndarray:
        """Return the first column's mean from each sample to the next, if it varies smoothly."""
        values = self.values[:, 0]
        return np.append((values[:-1] + values[1:]) / 2, values[-1])

    def integral(self, values: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Return the integral up to ``at`` of ``values``, each held until the next."""
        sums = np.concatenate([[0], np.cumsum(values[:-1] * np.diff(self.times))])
        reach = max(self.times[0] - at.min(), at.max() - self.times[-1], 0) + 1
        times = np.concatenate([[self.times[0] - reach], self.times, [self.times[-1] + reach]])
        sums = np.concatenate([[-reach * values[0]], sums, [sums[-1] + reach * values[-1]]])
        return np.interp(at, times, sums)


@dataclass(frozen=True)
class Drive:
    """Poses (x, y, unwrapped heading), commands (speed, steering) and perhaps wheel speeds."""

    poses: Series
    commands: Series
    speeds: Series | None = None
    commands_curvature: bool = False  # then steering is what the wheelbase needs for it
    pose_latency_s: tuple[float, float] | None = None  # median, 95th percentile
    notes: list[str] = field(default_factory=list)
    wheelbase: float | None = None  # if it was measured
    speeds_timed: bool = True  # the wheel speeds have stamps of their own, on the poses' clock
    dead_reckoned: bool = False  # the poses are wheel odometry

    @property
    def turn_scale(self) -> str:
        """The value that is fitted to how sharply the car turns. A drive shows only one of them."""
        return "steering_gain" if self.wheelbase or self.commands_curvature else "wheelbase"


def load_drive(bag: Bag, topics: kinds.Topics, wheelbase: float | None = None) -> Drive:
    """Read the topics in one pass. What had to be dropped or repaired is in ``notes``."""
    notes: list[str] = []
    streams = {
        role: clocks.checked(stream, notes) for role, stream in _read(bag, topics, notes).items()
    }
    pose = streams["pose"]
    times = {role: clocks.common_times(stream, pose, notes) for role, stream in streams.items()}
    start = np.nanmin(times["pose"])
    series = {}
    for role, stream in streams.items():
        ordered = _ordered(times[role] - start, stream.values, keep_last=role == "command")
        if len(ordered.times) < 2:
            raise InputError(printable(f"all messages on {stream.topic} have the same time"))
        series[role] = _without_repeats(ordered) if role == "pose" else ordered
        if len(gaps := series[role].gaps()):
            begin, end = gaps[np.argmax(gaps[:, 1] - gaps[:, 0])]
            count = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps, the longest"
            notes.append(f"{stream.topic} has {count} of {end - begin:.1f} s at {begin:.1f} s.")
    poses, commands = series["pose"], series["command"]
    poses.values[:, 2] = np.unwrap(poses.values[:, 2])
    curvature = bag.topics[topics.command] in kinds.CURVATURE_COMMANDS
    if curvature:
        commands.values[:, 1] = np.arctan(commands.values[:, 1] * (wheelbase or Model().wheelbase))
    speeds = _scaled(series["odom"], poses, str(topics.odom), notes) if "odom" in series else None
    latency = clocks.latency(pose, notes)
    notes = list(dict.fromkeys(printable(note) for note in bag.notes + notes))
    timed = topics.odom != topics.pose and "odom" in streams
    return Drive(
        poses,
        commands,
        speeds,
        curvature,
        latency,
        notes,
        wheelbase=wheelbase,
        speeds_timed=timed and clocks.share_a_clock(streams["odom"], pose),
        dead_reckoned=kinds.is_dead_reckoned(bag, topics),
    )


def _stamp_ns(message: Any) -> int:
    """Return the stamp of a message or of a pose from ``/tf``, or zero if it has none."""
    return stamp_of(message) if hasattr(message, "header") else getattr(message, "stamp_ns", 0)


def _read(bag: Bag, topics: kinds.Topics, notes: list[str]) -> dict[str, clocks.Stream]:
    roles = {"pose": (topics.pose, _POSES), "command": (topics.command, kinds.COMMANDS)}
    if topics.odom:
        roles["odom"] = (topics.odom, kinds.SPEEDS)
    rows, counts = {role: array("d") for role in roles}, dict.fromkeys(roles, 0)
    latest: dict[str, int] = {}
    origin_ns = None
    messages = bag.messages({topic for topic, _ in roles.values()})
    if bag.topics[topics.pose] == TF_TYPE:
        messages = tf_poses.in_place_of_transforms(bag, topics, messages)
    for topic, time_ns, message in messages:
        origin_ns = time_ns if origin_ns is None else origin_ns
        if time_ns - origin_ns < latest.get(topic, -math.inf) - clocks.JUMP_S * 1e9:
            origin_ns = time_ns - max(latest.values()) - _RESTART_GAP_NS
            notes.append("The recorder's clock goes back. What follows was placed after a gap.")
        latest[topic] = time_ns - origin_ns
        for role, (name, extractors) in roles.items():
            if name != topic:
                continue
            try:
                stamp_ns = _stamp_ns(message)
                stamp_s = (stamp_ns - origin_ns) / 1e9 if stamp_ns or not time_ns else math.nan
                values = extractors[bag.topics[topic]](message)
                rows[role].extend((latest[topic] / 1e9, stamp_s, *values))
            except (AttributeError, TypeError) as error:
                problem = f"the bag defines {bag.topics[topic]} in an unknown way: {error}"
                raise InputError(printable(problem)) from error
            counts[role] += 1
    streams = {}
    for role, (topic, _) in roles.items():
        table = np.array(rows[role]).reshape(counts[role], -1) if counts[role] else np.zeros((0, 3))
        table = table[np.all(np.abs(table[:, 2:]) < _LARGEST[role], axis=1)]
        table = table[np.argsort(table[:, 0], kind="stable")]
        if dropped := counts[role] - len(table):
            notes.append(f"{dropped} of the messages on {topic} held invalid numbers.")
        if len(table) >= 2:
            streams[role] = clocks.Stream(topic, table[:, 0], table[:, 1], table[:, 2:])
        elif role != "odom":
            problem = f"{topic} has {len(table)} usable messages, of {counts[role]} read."
            raise InputError(printable(" ".join([problem, *bag.notes])))
        else:
            notes.append(f"{topic} has too few speeds, so speed was taken from the poses.")
    return streams


def _ordered(times: np.ndarray, values: np.ndarray, *, keep_last: bool) -> Series:
    rows = np.flatnonzero(np.isfinite(times))[:: -1 if keep_last else 1]
    unique, first = np.unique(times[rows], return_index=True)
    return Series(unique, values[rows[first]])


def _without_repeats(poses: Series) -> Series:
    """Drop a pose that is published again under new stamps, unless it stays, as when parked."""
    new = np.concatenate([[True], np.any(np.diff(poses.values, axis=0) != 0, axis=1)])
    age = poses.times - np.maximum.accumulate(np.where(new, poses.times, -np.inf))
    keep = new | (age > 0.25)
    keep[-1] = True
    return Series(poses.times[keep], poses.values[keep])


def _scaled(speeds: Series, poses: Series, topic: str, notes: list[str]) -> Series | None:
    """Scale wheel speeds to the distances between poses, or reject them if they disagree."""
    rows = np.unique(np.floor(poses.times / 0.4), return_index=True)[1]
    dx, dy, turn = np.diff(poses.values[rows], axis=0).T
    heading = poses.values[rows[:-1], 2] + turn / 2
    moved = (dx * np.cos(heading) + dy * np.sin(heading)) / np.sinc(
        np.clip(turn, -3, 3) / 2 / np.pi
    )
    rolled = np.diff(speeds.integral(speeds.values[:, 0], poses.times[rows]))
    moving = (np.abs(moved) > 0.1) & (np.abs(rolled) > 0.01)
    ratios = rolled[moving] / moved[moving]
    if len(ratios) > max(4, np.sum(np.abs(moved) > 0.1) / 2):
        ratio = float(np.median(ratios))
        if np.median(np.abs(ratios - ratio)) < 0.25 * abs(ratio):
            if abs(ratio - 1) > 0.05:
                notes.append(f"The speed on {topic} is {ratio:.2f} times what the poses show.")
            return Series(speeds.times, speeds.values / ratio)
    notes.append(f"The speed on {topic} does not follow the poses, and was not used.")
    return None

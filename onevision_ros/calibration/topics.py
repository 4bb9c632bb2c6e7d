"""Find one car's pose, wheel speed and commands among the topics of a bag."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.storage import printable
from onevision_ros.errors import InputError
from onevision_ros.onboard.ros_fields import read_pose
from onevision_ros.settings.topics import LOCALIZATION_TYPES, TF_TYPE

Extract = Callable[[Any], tuple[float, ...]]
ODOMETRY = "nav_msgs/msg/Odometry"
TF_FRAMES = "map", "base_link"
_NOT_THE_CAR = ("ground_truth", "initialpose", "goal", "goal_pose")
# The outputs of F1TENTH's multiplexers, in ROS 2 and in ROS 1, the nearest to the motor first.
_MULTIPLEXED = ("/ackermann_cmd", "/ackermann_drive", "/low_level/ackermann_cmd_mux/output")


def _twist(twist: Any) -> tuple[float, float]:
    speed = twist.linear.x
    return speed, twist.angular.z / speed if abs(speed) > 1e-3 else 0.0


def _pose_reader(kind: str) -> Extract:
    return lambda message: read_pose(kind, message).planar


POSES = {name: _pose_reader(kind) for kind, name in LOCALIZATION_TYPES.items()}
SPEEDS: dict[str, Extract] = {ODOMETRY: lambda m: (m.twist.twist.linear.x,)}
CURVATURE_COMMANDS: dict[str, Extract] = {  # speed, curvature
    "amrl_msgs/msg/AckermannCurvatureDriveMsg": lambda m: (m.velocity, m.curvature),
    "geometry_msgs/msg/Twist": _twist,
    "geometry_msgs/msg/TwistStamped": lambda m: _twist(m.twist),
}
COMMANDS: dict[str, Extract] = {  # speed, steering
    "ackermann_msgs/msg/AckermannDriveStamped": lambda m: (m.drive.speed, m.drive.steering_angle),
    "ackermann_msgs/msg/AckermannDrive": lambda m: (m.speed, m.steering_angle),
    **CURVATURE_COMMANDS,
}


@dataclass(frozen=True)
class Topics:
    """The car's name and topics. ``odom`` may be the pose topic, whose twist is then used."""

    car: str
    pose: str
    command: str
    odom: str | None
    frames: tuple[str, str] = TF_FRAMES  # the map's and the car's, if the pose topic is /tf


def choose_topics(
    bag: Bag,
    *,
    car: str | None = None,
    pose: str | None = None,
    odom: str | None = None,
    command: str | None = None,
    tf_frames: tuple[str, str] = TF_FRAMES,
) -> Topics:
    """Check the topics that are given, and find the others where there is only one choice."""
    pose = _given(bag, pose, [*POSES, TF_TYPE], "--pose-topic")
    odom = _given(bag, odom, SPEEDS, "--odom-topic")
    command = _given(bag, command, COMMANDS, "--command-topic")
    usable = [t for t, name in bag.topics.items() if name in POSES or name in COMMANDS]
    usable = [t for t in usable if not t.endswith(_NOT_THE_CAR)]
    cars = sorted({_namespace(t) for t in usable if t.endswith("/localization")} - {""})
    wanted = car or _namespace(pose or command or odom or "")
    mine = [t for t in usable if wanted and f"/{wanted.strip('/')}/" in t]
    if not pose and not mine and (len(cars) > 1 or (car and cars)):
        problem = f"has no car {car}" if car else "holds several cars"
        raise InputError(printable(f"the bag {problem}; choose with --car: {', '.join(cars)}"))
    if mine and (car or wanted in cars):
        others = tuple(f"/{name}/" for name in cars)
        usable = mine + [t for t in usable if t not in mine and not t.startswith(others)]
    frames = _frames(bag, usable)
    wheels = [t for t in frames if bag.topics[t] == ODOMETRY and _is_wheel_odometry(t, frames[t])]

    if not pose:
        poses = [t for t in frames if bag.topics[t] in POSES and t not in wheels and t != odom]
        poses = _prefer(_prefer(poses, mine), [t for t in poses if t.endswith("/localization")])
        transforms = [t for t, name in bag.topics.items() if name == TF_TYPE and t.endswith("/tf")]
        poses = poses or _prefer(transforms, [f"/{wanted.strip('/')}/tf"])
        pose = _only(bag, poses, "pose", "--pose-topic")
    beside = [t for t in frames if _namespace(t) == _namespace(pose)]
    if not command:
        commands = [t for t in frames if bag.topics[t] in COMMANDS]
        commands = _prefer(commands, mine or beside if car or cars else [])
        commands = _behind_multiplexer(commands)
        command = _only(bag, commands, "command", "--command-topic")
    if not odom:
        wheels = _prefer(_prefer([t for t in wheels if t != pose], mine), beside)
        fallback = pose if bag.topics[pose] == ODOMETRY else None
        odom = _only(bag, wheels, "wheel odometry", "--odom-topic") if wheels else fallback
    shared = _namespace(pose) if _namespace(pose) == _namespace(command) else ""
    name = (car or shared).strip("/").split("/")[-1] or "car0"
    return Topics(name, pose, command, odom, tf_frames)


def is_dead_reckoned(bag: Bag, topics: Topics) -> bool:
    """Tell whether the poses come from wheel odometry."""
    if bag.topics[pose := topics.pose] == TF_TYPE:
        return _is_wheel_odometry(pose, topics.frames[0])
    return _is_wheel_odometry(pose, _frames(bag, [pose]).get(pose, ""))


def _behind_multiplexer(commands: list[str]) -> list[str]:
    """Leave out what feeds a multiplexer whose output is there. Other cars' topics stay."""
    for ending in _MULTIPLEXED:
        if outputs := [topic for topic in commands if topic.endswith(ending)]:
            homes = {_namespace(topic).split("/")[0] for topic in outputs} | {""}
            return outputs + [t for t in commands if _namespace(t).split("/")[0] not in homes]
    return commands


def _namespace(topic: str) -> str:
    return topic.rpartition("/")[0].strip("/")


def _prefer(topics: list[str], preferred: Collection[str]) -> list[str]:
    return [topic for topic in topics if topic in preferred] or topics


def _given(bag: Bag, topic: str | None, types: Collection[str], flag: str) -> str | None:
    if topic is None:
        return None
    topic = topic if topic in bag.topics else "/" + topic.lstrip("/")
    if (name := bag.require(topic)) not in types:
        raise InputError(printable(f"{topic} is a {name}, but {flag} takes {', '.join(types)}"))
    return topic


def _frames(bag: Bag, topics: list[str]) -> dict[str, str]:
    """Return the first frame of each topic, leaving out those with no readable message."""
    frames: dict[str, str] = {}
    while missing := [topic for topic in topics if topic not in frames]:
        first = next(bag.messages(missing), None)
        if first is None:
            break
        frames[first[0]] = getattr(getattr(first[2], "header", None), "frame_id", "")
    return frames


def _is_wheel_odometry(topic: str, frame: str) -> bool:
    if frame:
        return "odom" in frame.split("/")[-1]
    return topic.endswith("odom") and "pose" not in topic


def _only(bag: Bag, topics: list[str], role: str, flag: str) -> str:
    if len(topics) == 1:
        return topics[0]
    if topics:
        problem = f"several topics could be the {role}; choose with {flag}: "
        raise InputError(printable(problem + ", ".join(sorted(topics))))
    present = ", ".join(f"{topic} ({name})" for topic, name in sorted(bag.topics.items()))
    problem = f"found no {role} topic with messages; name one with {flag}. The bag has: "
    raise InputError(printable(f"{problem}{present or 'no topics'}. {' '.join(bag.notes)}".strip()))

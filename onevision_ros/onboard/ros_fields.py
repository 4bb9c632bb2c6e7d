"""Each localization and command type, read by attribute and written as nested fields.

That serves rclpy's messages and a bag's alike.
"""

import math
from typing import Any

from transforms3d.euler import euler2quat, quat2euler

from onevision_ros.onboard.sensing.readings import Pose

Fields = dict[str, Any]


def stamp_of(message: Any) -> int:
    """Return the stamp of a message's header in nanoseconds."""
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)


def time_fields(time_ns: int) -> Fields:
    """Return the fields of a ``builtin_interfaces/Time``."""
    return {"sec": time_ns // 10**9, "nanosec": time_ns % 10**9}


def header(stamp_ns: int, frame: str) -> Fields:
    """Return the fields of a header."""
    return {"stamp": time_fields(stamp_ns), "frame_id": frame}


def heading_of(orientation: Any) -> float:
    """Return a quaternion's yaw, or NaN if it is not a rotation."""
    wxyz = (orientation.w, orientation.x, orientation.y, orientation.z)
    return float(quat2euler(wxyz)[2]) if 0.5 < math.hypot(*wxyz) < 2 else math.nan


def read_pose(kind: str, message: Any) -> Pose:
    """Return the pose in a localization message."""
    stamp, frame, pose = stamp_of(message), message.header.frame_id, message.pose
    if kind == "localization_2d":
        return Pose(stamp, pose.x, pose.y, pose.theta, 0.0, frame)
    if kind != "pose_stamped":
        pose = pose.pose
    speed = message.twist.twist.linear.x if kind == "odometry" else 0.0
    return Pose(stamp, pose.position.x, pose.position.y, heading_of(pose.orientation), speed, frame)


def placement(x: float, y: float, heading: float) -> Fields:
    """Return the fields of a ``geometry_msgs/Pose``."""
    w, _, _, z = map(float, euler2quat(0, 0, heading))
    return {"position": {"x": float(x), "y": float(y)}, "orientation": {"w": w, "z": z}}


def pose_fields(kind: str, pose: Pose) -> Fields:
    """Return the fields of a localization message."""
    fields = {"header": header(pose.stamp_ns, pose.frame)}
    if kind == "localization_2d":
        return {**fields, "pose": {"x": pose.x, "y": pose.y, "theta": pose.heading}}
    place = placement(pose.x, pose.y, pose.heading)
    fields["pose"] = place if kind == "pose_stamped" else {"pose": place}
    if kind == "odometry":
        fields["twist"] = {
            "twist": {"linear": {"x": 0.0 if math.isnan(pose.speed) else pose.speed}}
        }
    return fields


def transform_fields(pose: Pose, child: str) -> Fields:
    """Return the fields of a ``TFMessage`` that places ``child``."""
    place = placement(pose.x, pose.y, pose.heading)
    transform = {"translation": place["position"], "rotation": place["orientation"]}
    stamped = {"header": header(pose.stamp_ns, pose.frame), "child_frame_id": child}
    return {"transforms": [{**stamped, "transform": transform}]}


def command_fields(
    kind: str, stamp_ns: int, speed: float, steering: float, wheelbase: float
) -> Fields:
    """Return the fields of a command message."""
    stamped = {"header": header(stamp_ns, "base_link")}
    if kind == "ackermann":
        return {**stamped, "drive": {"speed": speed, "steering_angle": steering}}
    curvature = math.tan(steering) / wheelbase
    if kind == "curvature":
        return {**stamped, "velocity": speed, "curvature": curvature}
    twist = {"linear": {"x": speed}, "angular": {"z": speed * curvature}}
    return twist if kind == "twist" else {**stamped, "twist": twist}


def read_command(kind: str, message: Any, wheelbase: float) -> tuple[float, float]:
    """Return the speed and steering in a command message."""
    if kind == "ackermann":
        return message.drive.speed, message.drive.steering_angle
    if kind == "curvature":
        return message.velocity, math.atan(message.curvature * wheelbase)
    twist = message if kind == "twist" else message.twist
    speed = twist.linear.x
    return speed, math.atan(twist.angular.z * wheelbase / speed) if speed else 0.0

"""What a controller publishes so that a bag of it can be evaluated and replayed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from onevision_ros.onboard.inputs_outputs import Inputs, Outputs
from onevision_ros.onboard.link.messages import DriverInput, as_fields, from_message
from onevision_ros.onboard.sensing.readings import Pose, Scan, Speed
from onevision_ros.settings.assembly import resolved
from onevision_ros.settings.fleet_file import to_yaml

if TYPE_CHECKING:
    from onevision_ros.onboard.runtime import Runtime

BAG_VERSION = 3


def info_fields(runtime: Runtime) -> dict[str, Any]:
    """Return the fields of a ``RunInfo`` message."""
    return {
        "format_version": BAG_VERSION,
        "car": runtime.car,
        "origin": runtime.origin,
        "session": runtime.session,
        "fingerprint": runtime.wire.fingerprint,
        "fleet_file": to_yaml(resolved(runtime.fleet)),  # in full, whatever defaults come later
    }


def inputs_fields(outputs: Outputs) -> dict[str, Any]:
    """Return the fields of one step's ``CarInputs``."""
    inputs, encoded = outputs.inputs, outputs.inputs.messages
    scans, given = [inputs.scan] if inputs.scan else [], inputs.user_inputs
    return {
        "car": outputs.status.car,
        "session": outputs.session,
        "sequence": outputs.step,
        "now_ns": inputs.now_ns,
        "pose_stamps_ns": np.array([pose.stamp_ns for pose in inputs.poses], np.int64),
        "poses": np.array([(*pose.planar, pose.speed) for pose in inputs.poses], float).ravel(),
        "pose_frames": [pose.frame for pose in inputs.poses],
        "speed_stamps_ns": np.array([each.stamp_ns for each in inputs.speeds], np.int64),
        "speeds": np.array([each.speed for each in inputs.speeds], float),
        "scan_stamps_ns": np.array([scan.stamp_ns for scan in scans], np.int64),
        "scan_points": np.array([scan.points for scan in scans], np.float32).ravel(),
        "driver": [as_fields(each) for each in inputs.driver],
        "messages": np.frombuffer(b"".join(data for _, data in encoded), np.uint8),
        "message_sizes": np.array([len(data) for _, data in encoded], np.uint32),
        "arrivals_ns": np.array([arrival for arrival, _ in encoded], np.int64),
        "shutdown": inputs.shutdown,
        "solver_gave_up": outputs.solver_gave_up,
        "speed": outputs.speed,
        "steering": outputs.steering,
        "user_inputs": np.array(
            [given.get(place, np.nan) for place in range(max(given, default=-1) + 1)], float
        ),
        "scan_angles": np.array([scan.angles for scan in scans], float).ravel(),
    }


def inputs_from(message: Any) -> Inputs:
    """Return the inputs that a ``CarInputs`` message holds."""
    poses = zip(
        message.pose_stamps_ns.tolist(),
        message.poses.reshape(-1, 4).tolist(),
        message.pose_frames,
        strict=True,
    )
    speeds = zip(message.speed_stamps_ns.tolist(), message.speeds.tolist(), strict=True)
    pieces = np.split(message.messages, np.cumsum(message.message_sizes, dtype=int))[:-1]
    points, angles = message.scan_points.reshape(-1, 2), tuple(message.scan_angles.tolist())
    scans = [Scan(int(stamp), points, angles) for stamp in message.scan_stamps_ns]
    return Inputs(
        now_ns=message.now_ns,
        poses=[Pose(stamp, x, y, heading, v, frame) for stamp, (x, y, heading, v), frame in poses],
        speeds=[Speed(*each) for each in speeds],
        scan=scans[0] if scans else None,
        driver=[from_message(DriverInput, each) for each in message.driver],
        messages=list(
            zip(message.arrivals_ns.tolist(), (each.tobytes() for each in pieces), strict=True)
        ),
        user_inputs={
            place: value
            for place, value in enumerate(message.user_inputs.tolist())
            if value == value
        },
        shutdown=message.shutdown,
    )

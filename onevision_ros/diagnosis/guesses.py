"""Which of a car's topics are its pose, wheel speed, scan and command."""

import math
from typing import Any

from onevision_ros.diagnosis.survey import COMMAND_KINDS, POSE_KINDS, Survey
from onevision_ros.onboard.sensing.transforms import planar
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Localization

Settings = dict[str, Any]
_NOT_THE_CAR = "ground_truth", "initialpose", "goal", "goal_pose"
_LEAST_POSES = 8  # in a survey; with fewer, they come only on movement
# What a person's pad publishes, and what a multiplexer does.
_NOT_FOR_PROGRAMS = "teleop", "ackermann_cmd", "ackermann_drive", "cmd_vel_joy", "cmd_vel_out"
_USUAL = Localization()


def _is_wheel_odometry(survey: Survey, topic: str) -> bool:
    return "odom" in survey.frame_of(topic).rpartition("/")[2]


def mounting(survey: Survey, frame: str, base_frame: str) -> Settings:
    """Return the offset of a frame on the car, and whether it is upside down, if /tf says."""
    matrix = survey.transforms(_USUAL.frame, base_frame)[0].between(base_frame, frame)
    if matrix is None or not all(map(math.isfinite, planar(matrix))):
        return {}
    offset = [round(value, 3) + 0.0 for value in planar(matrix)]
    return {"offset": offset, "upside_down": bool(matrix[2, 2] < 0)}


def pose(survey: Survey, base_frame: str = _USUAL.base_frame) -> Settings:
    """Return the keys of ``localization`` for the best source of poses, or nothing."""
    found = [t for t in survey.heard(*POSE_KINDS) if not t.endswith(_NOT_THE_CAR)]
    found = [topic for topic in found if not _is_wheel_odometry(survey, topic)]
    is_steady = bool(found) and len(survey.samples[found[0]]) >= _LEAST_POSES
    if not is_steady and survey.transforms(_USUAL.frame, base_frame)[1]:
        return {"type": "tf", "topic": "/tf", "offset": [0.0, 0.0, 0.0], "use_speed": False}
    if not found:
        return {}
    topic = found[0]
    settings: Settings = {"type": POSE_KINDS[survey.types[topic]], "topic": topic}
    if (frame := survey.frame_of(topic)) not in ("", _USUAL.frame):
        settings["frame"] = frame
    child = getattr(survey.samples[topic][-1][1], "child_frame_id", "")
    if "/pf/" in topic and (scans := survey.heard(topics.SCAN_TYPE)):
        child = survey.frame_of(scans[0])  # F1TENTH's filter gives the scanner's pose
    if child and (mounted := mounting(survey, child, base_frame)):
        settings["offset"] = mounted["offset"]
    if not is_steady:
        settings.update(on_movement=True, latched=topic in survey.latched)
    return settings


def wheel_speed(survey: Survey) -> str | None:
    """Return the topic of wheel odometry."""
    found = (t for t in survey.heard(topics.ODOMETRY_TYPE) if _is_wheel_odometry(survey, t))
    return next(found, None)


def scanner(survey: Survey, base_frame: str = _USUAL.base_frame) -> Settings:
    """Return the keys of ``obstacles``, or nothing."""
    for topic in survey.heard(topics.SCAN_TYPE):
        return {"topic": topic, **mounting(survey, survey.frame_of(topic), base_frame)}
    return {}


def command(survey: Survey) -> Settings:
    """Return the keys of ``command`` for a topic that some node listens to, or nothing."""
    found = [
        t for t, kind in survey.types.items() if kind in COMMAND_KINDS and survey.listeners.get(t)
    ]
    for topic in sorted(found, key=lambda t: (t.endswith(_NOT_FOR_PROGRAMS), "drive" not in t, t)):
        return {"topic": topic, "type": COMMAND_KINDS[survey.types[topic]]}
    return {}


def fleet_file(survey: Survey, cars: list[str]) -> Settings:
    """Return a fleet of cars that are all like this one, each in a domain of its own."""
    localization, wheels = pose(survey), wheel_speed(survey)
    if wheels:
        localization["odom_topic"] = wheels
    pads = survey.heard(topics.TYPES[topics.JOY])
    teleop = {"topic": pads[0] if pads else "/joy", "start_centred": True, "max_hold": 10}
    return {
        "format_version": 1,
        "cars": cars,
        "clock": "leader",
        "learning": True,
        "link": {"domain_id": 42},
        "delays": {"throttle": False},
        "safety": {"peer_timeout": 3},
        "localization": localization,
        "command": command(survey),
        "obstacles": scanner(survey),
        "teleop": teleop,
    }

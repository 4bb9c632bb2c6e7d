"""Why a car does not drive, or not freely. docs/safety.md explains each reason."""

import enum
from typing import NamedTuple


class Reason(enum.Enum):
    """The names, in lower case, are public."""

    NONE = ""
    STARTING = "starting"
    READY = "ready"
    PEER_NOT_READY = "peer_not_ready"
    MOVING = "moving"
    OUT_OF_PLACE = "out_of_place"
    PRESS_AGAIN = "press_again"
    DEADMAN = "deadman"
    OFF_CENTRE = "off_centre"
    DRIVER_FROZEN = "driver_frozen"
    DRIVER_SILENT = "driver_silent"
    EMERGENCY_STOP = "emergency_stop"
    RESET = "reset"
    SHUTDOWN = "shutdown"
    NO_POSE = "no_pose"
    STALE_POSE = "stale_pose"
    POSE_JUMP = "pose_jump"
    STALE_SCAN = "stale_scan"
    NOT_MOVING = "not_moving"
    PEER_SILENT = "peer_silent"
    PEER_LATE = "peer_late"
    PEER_STOPPED = "peer_stopped"
    PEER_RESTARTED = "peer_restarted"
    FLEET_MISMATCH = "fleet_mismatch"
    DUPLICATE_NAME = "duplicate_name"
    CLOCK_OFFSET = "clock_offset"
    CLOCK_JUMP = "clock_jump"
    STALLED = "stalled"
    SOLVER = "solver"
    CONTROLLER_ERROR = "controller_error"
    TRACKING_ERROR = "tracking_error"
    SOLVER_LATE = "solver_late"
    MOTOR = "motor"
    STEERING = "steering"
    WHEEL_SPEED = "wheel_speed"
    LEARNING_LIMIT = "learning_limit"
    LEFT_BEHIND = "left_behind"
    HELD = "held"
    PEER_HELD = "peer_held"
    OLD_NEWS = "old_news"
    DROPPED = "dropped"
    ABSENT = "absent"
    PEER_ABSENT = "peer_absent"


class Fault(NamedTuple):
    """A fixed name for programs, and a sentence for people."""

    reason: Reason
    detail: str

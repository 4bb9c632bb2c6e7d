"""Why a car does not drive. docs/safety.md explains each reason."""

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
    SEPARATION = "separation"


class Fault(NamedTuple):
    """A fixed name for programs, and a sentence for people."""

    reason: Reason
    detail: str

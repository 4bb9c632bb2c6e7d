"""The messages in ``msg/``, field for field, as plain classes."""

import dataclasses
import enum
import functools
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from onevision_ros.core.problem import Array

HISTORY_VERSION = 3
SIDES = 64  # how many directions a border can have
NO_BORDER = 255  # in place of one of them
INTENT_SIZE, TERRITORY_SIZE = 14, 7
MAX_BYTES = 64 * 1024  # of a history message
T = TypeVar("T")


class State(enum.IntEnum):
    """The safety gate's states. A car moves only in ``DRIVING``."""

    WAITING = 0
    READY = 1
    DRIVING = 2
    EMERGENCY = 3


class Standing(enum.IntEnum):
    """A car's part in a fleet that carries on without some."""

    ABSENT = 0
    JOINING = 1
    ACTIVE = 2


def _array(dtype: Any) -> Any:
    empty = np.zeros(0, dtype)
    return field(default_factory=lambda: empty, compare=False, metadata={"dtype": dtype})


@dataclass(slots=True)
class DriverInput:
    speed: float = 0.0
    steering: float = 0.0
    formation: int = 0
    deadman: bool = False
    emergency_stop: bool = False
    reset: bool = False
    stamp_ns: int = 0
    source: int = 0
    sequence: int = 0
    presses: int = 0
    stops: int = 0
    stops_reset: int = 0
    reset_ns: int = 0
    echo: int = 0
    signature: Array = _array(np.uint8)


@dataclass(slots=True, kw_only=True)
class UserInput:
    names: list[str]
    values: Array = _array(np.float64)
    source: int = 0
    sequence: int = 0
    echo: int = 0
    signature: Array = _array(np.uint8)


@dataclass(slots=True, kw_only=True)
class FleetHistory:
    format_version: int = HISTORY_VERSION
    car: str
    origin: str
    session: int
    sequence: int
    fingerprint: int
    stamp_ns: int
    state: int
    reason: str
    run: int
    latch: int
    estimate: Array = _array(np.float64)
    lags: Array = _array(np.float32)
    window: Array = _array(np.float32)
    start_tick: int
    checkpoint_tick: int
    checkpoint: Array = _array(np.float64)
    checkpoint_observations: Array = _array(np.float32)
    stop_sources: Array = _array(np.uint64)
    stop_counts: Array = _array(np.uint32)
    held_by: str = ""
    intent: Array = _array(np.float32)
    border_sides: Array = _array(np.uint8)
    border_places: Array = _array(np.float32)
    borders_kept: Array = _array(np.uint32)
    packed_window: Array = _array(np.uint8)
    roster: Array = _array(np.int64)
    territories: Array = _array(np.float32)
    roster_reply: Array = _array(np.int64)
    challenge: int = 0
    echoes: Array = _array(np.uint32)
    signature: Array = _array(np.uint8)


@dataclass(slots=True, kw_only=True)
class CarStatus:
    car: str
    stamp_ns: int
    state: int
    reason: str
    detail: str
    run: int
    start_tick: int
    estimate: Array = _array(np.float64)
    observation: Array = _array(np.float32)
    speed: float
    steering: float
    tracking_error_m: float
    solve_s: float = 0.0
    step_s: float = 0.0
    ticks: int
    missed_deadlines: int
    solver_fallbacks: int
    dropped_inputs: int
    dropped_messages: int
    peer_latency_s: Array = _array(np.float32)
    peer_loss: Array = _array(np.float32)
    peer_clock_offset_s: Array = _array(np.float32)
    speed_override: float = 0.0
    steering_override: float = 0.0
    held_ticks: int = 0
    shape: int = 0
    learnt: Array = _array(np.float32)
    pose_age_s: float = 0.0
    rejected_messages: int = 0
    clock_shift_ns: int = 0
    seeks_time: bool = False


@functools.cache
def _fields(kind: Any) -> list[tuple[str, Any]]:
    return [(each.name, each.metadata.get("dtype")) for each in dataclasses.fields(kind)]


def from_message(kind: type[T], message: Any) -> T:
    """Return a ROS message, from rclpy or from a bag, as the class here of the same name.

    Fields that its format did not have yet take their defaults.
    """
    values = {}
    for name, dtype in _fields(kind):  # type: ignore[arg-type]
        if (value := getattr(message, name, None)) is not None:
            values[name] = value if dtype is None else np.asarray(value, dtype)
    return kind(**values)


def as_fields(value: Any) -> dict[str, Any]:
    """Return the fields of the ROS message of the same name."""
    return {name: getattr(value, name) for name, _ in _fields(type(value))}  # type: ignore[arg-type]

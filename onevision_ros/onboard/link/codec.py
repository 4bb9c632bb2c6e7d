"""Messages to and from CDR, by rosbags.

A controller handles one from every car on every tick. rosbags goes straight between bytes and
numpy arrays, in under half of the time that the way through an rclpy message takes.
"""

import functools
import struct
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from onevision_ros.onboard.link.messages import MAX_BYTES, DriverInput, FleetHistory, from_message
from onevision_ros.resources import share_path

DRIVER_MARK = b"pad:"  # goes before the CDR of a DriverInput; CDR itself begins with a zero
_HISTORY, _DRIVER = "onevision_ros/msg/FleetHistory", "onevision_ros/msg/DriverInput"


@functools.cache
def _store() -> Any:
    store = get_typestore(Stores.EMPTY)
    for name in (_HISTORY, _DRIVER):
        text = share_path("msg", f"{name.rpartition('/')[2]}.msg").read_text()
        store.register(get_types_from_msg(text, name))
    return store


def encode(message: FleetHistory | DriverInput) -> bytes:
    """Return a history as DDS carries it, or the operator's input behind its mark."""
    if isinstance(message, DriverInput):
        return DRIVER_MARK + bytes(_store().serialize_cdr(message, _DRIVER))
    return bytes(_store().serialize_cdr(message, _HISTORY))


def _decode(data: bytes, name: str) -> Any:
    try:
        return _store().deserialize_cdr(data, name) if len(data) <= MAX_BYTES else None
    except (SerdeError, ValueError, IndexError, AssertionError, struct.error):
        return None


@functools.lru_cache(maxsize=128)  # simulated cars all get the same bytes
def decode_history(data: bytes) -> FleetHistory | None:
    """Return an object with the message's fields, or None if ``data`` is not one, or too large."""
    return _decode(data, _HISTORY)


def decode_driver(data: bytes) -> DriverInput | None:
    """Return the operator's input, or None if ``data`` is not one."""
    message = _decode(data[len(DRIVER_MARK) :], _DRIVER) if data.startswith(DRIVER_MARK) else None
    return message and from_message(DriverInput, message)

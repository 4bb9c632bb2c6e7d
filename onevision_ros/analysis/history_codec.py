"""History messages to and from CDR, by rosbags.

A controller handles one from every car on every tick. rosbags goes straight between bytes and
numpy arrays, in under half of the time that the way through an rclpy message takes.
"""

from __future__ import annotations

import functools
import struct
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from onevision_ros.fleet import topics
from onevision_ros.fleet.messages import MAX_BYTES, FleetHistory
from onevision_ros.resources import share_path

_TYPE = topics.TYPES[topics.HISTORY]


@functools.cache
def _store() -> Any:
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(share_path("msg", "FleetHistory.msg").read_text(), _TYPE))
    return store


def encode(message: FleetHistory) -> bytes:
    """Return the message as DDS carries it."""
    return bytes(_store().serialize_cdr(message, _TYPE))


def decode(data: bytes) -> FleetHistory | None:
    """Return an object with the message's fields, or None if ``data`` is not one, or too large."""
    try:
        return _store().deserialize_cdr(data, _TYPE) if len(data) <= MAX_BYTES else None
    except (SerdeError, ValueError, IndexError, AssertionError, struct.error):
        return None

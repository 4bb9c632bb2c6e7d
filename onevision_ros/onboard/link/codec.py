"""Messages to and from CDR, by rosbags.

A controller handles one from every car on every tick. rosbags goes straight between bytes and
numpy arrays, in under half of the time that the way through an rclpy message takes.
"""

import contextlib
import functools
import struct
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from onevision_ros.onboard.link.layouts import Layouts
from onevision_ros.onboard.link.messages import (
    HISTORY_VERSION,
    MAX_BYTES,
    DriverInput,
    FleetHistory,
    UserInput,
    from_message,
)
from onevision_ros.resources import share_path

# These go before the CDR of the operator's messages. CDR itself begins with a zero.
DRIVER_MARK, INPUT_MARK = b"pad:", b"set:"
_MARKED: dict[bytes, type] = {DRIVER_MARK: DriverInput, INPUT_MARK: UserInput}
_HISTORY, _DRIVER = "onevision_ros/msg/FleetHistory", "onevision_ros/msg/DriverInput"
_UNDECODABLE = (SerdeError, ValueError, IndexError, AssertionError, struct.error)
_FIRST_NEW_FIELDS = {  # by the format that brought them
    2: ("stop_sources", "stamp_ns", "speed_override", "scan_angles"),
    3: ("challenge", "echo", "shape", "user_inputs"),
}
_GROWING = "FleetHistory", "DriverInput", "CarStatus", "CarInputs"


@functools.cache
def own_types(version: int = HISTORY_VERSION) -> Any:
    """Return a store of this package's messages, as they are or as they were in that format."""
    later = dict(zip(_GROWING, _FIRST_NEW_FIELDS.get(version + 1, ()), strict=False))
    types = {}
    for file in sorted(share_path("msg").glob("*.msg")):
        name = f"onevision_ros/msg/{file.stem}"
        constants, fields = get_types_from_msg(file.read_text("utf-8"), name)[name]
        if first := later.get(file.stem):
            fields = fields[: [field for field, _ in fields].index(first)]
        types[name] = constants, fields
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def prepare() -> None:
    """Have rosbags generate its code now, which would otherwise hold up the first ticks."""
    for name in (_HISTORY, _DRIVER):
        own_types().get_msgdef(name)


def encode(message: FleetHistory | DriverInput | UserInput) -> bytes:
    """Return a message as DDS carries it."""
    kind = type(message).__name__.rpartition("__")[2]  # rosbags' classes have the package before it
    return bytes(own_types().serialize_cdr(message, f"onevision_ros/msg/{kind}"))


def decode(data: bytes, kind: type) -> Any:
    """Return an object with the fields of ``kind``, from CDR of any format, or else None."""
    name = f"onevision_ros/msg/{kind.__name__}"
    if len(data) <= MAX_BYTES:
        with contextlib.suppress(*_UNDECODABLE):
            return own_types().deserialize_cdr(data, name)
        with contextlib.suppress(*_UNDECODABLE):
            return from_message(kind, decode_earlier(data, name))
    return None


def decode_earlier(data: bytes, name: str) -> Any:
    """Return a message of an earlier format, with the fields that it had, or raise ValueError."""
    for version in range(HISTORY_VERSION - 1, 0, -1):
        with contextlib.suppress(*_UNDECODABLE):
            return own_types(version).deserialize_cdr(data, name)
    raise ValueError(f"not a {name} of any format")


@functools.cache
def _history_layouts() -> Layouts:
    store, parse = own_types(), functools.partial(decode, kind=FleetHistory)
    return Layouts(parse, store.types[_HISTORY], store.fielddefs[_HISTORY][1])


@functools.lru_cache(maxsize=512)  # simulated cars all get the same bytes
def decode_history(data: bytes) -> FleetHistory | None:
    """Return an object with the message's fields, or None if ``data`` is not one, or too large."""
    return _history_layouts().read(data)


def decode_operator(data: bytes) -> tuple[Any, bytes]:
    """Return a ``DriverInput`` or a ``UserInput``, or else None, with the CDR behind its mark."""
    kind, data = _MARKED.get(data[: len(DRIVER_MARK)]), data[len(DRIVER_MARK) :]
    message = kind and decode(data, kind)
    return kind and message and from_message(kind, message), data

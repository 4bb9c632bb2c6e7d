"""The message types that are known without a ROS installation, and CDR from plain Python."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from onevision_ros.errors import InputError
from onevision_ros.onboard.link.codec import own_types

_CAR_TYPES = {
    "ackermann_msgs/msg/AckermannDrive": (
        "float32 steering_angle",
        "float32 steering_angle_velocity",
        "float32 speed",
        "float32 acceleration",
        "float32 jerk",
    ),
    "ackermann_msgs/msg/AckermannDriveStamped": ("std_msgs/Header header", "AckermannDrive drive"),
    "amrl_msgs/msg/AckermannCurvatureDriveMsg": (
        "std_msgs/Header header",
        "float32 velocity",
        "float32 curvature",
    ),
    "amrl_msgs/msg/Pose2Df": ("float32 x", "float32 y", "float32 theta"),
    "amrl_msgs/msg/Localization2DMsg": ("std_msgs/Header header", "Pose2Df pose", "string map"),
}
_DTYPES = {"bool": "bool_", "byte": "uint8", "char": "uint8"}

_Convert = Callable[[Any], Any]


def full_type_name(name: str) -> str:
    """Return ``pkg/msg/Name`` for ``pkg/Name``, and any other name as it is."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


@cache
def typestore() -> Typestore:
    """Return the standard types, this package's, and those of the supported cars.

    The standard ones are Humble's: later distributions embed definitions in their bags.
    """
    texts = {name: "\n".join(lines) + "\n" for name, lines in _CAR_TYPES.items()}
    types = {name: each for name, each in own_types().fielddefs.items() if "onevision" in name}
    for name, text in texts.items():
        types.update(get_types_from_msg(text, name))
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(types)
    return store


def known_type(name: str) -> str:
    """Return the full name of a type in :func:`typestore`, or raise ``InputError``."""
    name = full_type_name(name)
    if name not in typestore().fielddefs:
        raise InputError(f"the message type {name!r} is unknown")
    return name


def serialize(type_name: str, fields: Mapping[str, Any]) -> bytes:
    """Return CDR for nested dicts, lists and arrays. Missing fields are zero or empty.

    Arrays are flattened and cast. A message read from a bag may stand in for a dict.
    """
    name = known_type(type_name)
    return bytes(typestore().serialize_cdr(_builder(name)(fields), name))


@cache
def _builder(name: str) -> _Convert:
    """Return a function from a dict to a message, with the type's layout worked out once."""
    store = typestore()
    message_class = store.types[name]
    defaults, converters = {}, {}
    for field, description in store.get_msgdef(name).fields:
        defaults[field], converters[field] = _default_and_converter(description)

    def build(fields: Any) -> Any:
        if hasattr(fields, "__msgtype__"):
            return fields
        values = defaults.copy()
        for field, value in fields.items():
            if field not in converters:
                raise InputError(f"{name} has no field {field!r}, only {', '.join(defaults)}")
            convert = converters[field]
            values[field] = value if convert is None else convert(value)
        return message_class(*values.values())

    return build


def _default_and_converter(description: Any) -> tuple[Any, _Convert | None]:
    kind, detail = description
    if kind == Nodetype.BASE:
        return ("" if detail[0] == "string" else 0), None
    if kind == Nodetype.NAME:
        return _builder(detail)({}), _builder(detail)
    item, length = detail
    length = length if kind == Nodetype.ARRAY else 0
    default, convert = _default_and_converter(item)
    if convert is not None:
        return [default] * length, lambda values: [convert(value) for value in values]
    if default == "":
        return [default] * length, list
    dtype = np.dtype(getattr(np, _DTYPES.get(item[1][0], item[1][0])))

    def flatten(values: Any) -> Any:
        values = memoryview(values) if isinstance(values, bytes) else values
        return np.ascontiguousarray(values, dtype).reshape(-1)

    return np.zeros(length, dtype), flatten

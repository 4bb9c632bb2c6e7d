"""Turn the definitions that a bag embeds into decoders, without letting them carry code.

``rosbags`` generates Python from a definition and runs it. So what its parsers return is checked
first: only plain names, known primitives and plain constants get that far.
"""

import math
import re
from functools import lru_cache
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import get_types_from_idl, get_types_from_msg
from rosbags.typesys.store import Typestore

from onevision_ros.bags.message_types import typestore

_NAME = "[A-Za-z][A-Za-z0-9_]*"
_PRIMITIVE = "bool|byte|char|octet|string|float(32|64)|u?int(8|16|32|64)"
_MAX_UNROLLED = 1024  # rosbags writes lines of code for each item of a fixed array of objects
_HEADER = "std_msgs/msg/Header"


@lru_cache(maxsize=256)
def store_for(type_name: str, definition: str, definition_format: str) -> Typestore:
    """Return a store in which ``type_name`` is as the bag defines it, or raise ``ValueError``.

    The types that the definition uses but leaves out are taken from the known ones.
    """
    try:
        _require(f"{_NAME}/{_NAME}/{_NAME}", type_name)
        defined = _parse(type_name, definition.replace("\r\n", "\n"), definition_format)
        if type_name not in defined:
            raise ValueError("it defines another type")
        types: dict[str, Any] = {}
        _collect(type_name, {**typestore().fielddefs, **defined}, types)
        store = Typestore()
        store.register(types)
        store.get_msgdef(type_name)
    except ValueError:
        raise
    except Exception as error:  # the parsers and the generator raise all sorts
        raise ValueError("it is malformed or incomplete") from error
    return store


def _parse(type_name: str, text: str, definition_format: str) -> dict[str, Any]:
    types: dict[str, Any] = {}
    if definition_format == "ros2idl":
        for part in re.split(r"^={80}\nIDL: .*\n", text, flags=re.MULTILINE):
            if part.strip():
                types.update(get_types_from_idl(re.sub(r"(?m)^#include.*$", "", part)))
    elif definition_format in ("ros2msg", "ros1msg"):
        types.update(get_types_from_msg(text + "\n", type_name))
    else:
        raise ValueError(f"its format is {definition_format!r}")
    if definition_format == "ros1msg":
        types.pop(_HEADER, None)  # the conversion to CDR drops seq, which leaves ROS 2's header
        if type_name == _HEADER:
            types[_HEADER] = typestore().fielddefs[_HEADER]
    return types


def _require(pattern: str, name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(pattern, name):
        raise ValueError(f"{name!r:.80} is not a valid name")


def _collect(name: str, available: dict[str, Any], types: dict[str, Any]) -> None:
    """Check the type and those it uses, and add them to ``types``."""
    if name in types:
        return
    _require(f"{_NAME}/{_NAME}/{_NAME}", name)
    constants, fields = available[name]
    types[name] = ([item for item in constants if _is_plain(*item)], fields)
    for field, (kind, detail) in fields:
        _require(_NAME, field)
        unrolled = 0
        if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            if type(detail[1]) is not int or detail[1] < 0:
                raise ValueError(f"{field} has no valid length")
            unrolled = detail[1] if kind == Nodetype.ARRAY else 0
            kind, detail = detail[0]
        if kind == Nodetype.NAME:
            _collect(detail, available, types)
        else:
            _require(_PRIMITIVE, detail[0])
            if type(detail[1]) is not int:
                raise ValueError(f"{field} has no valid bound")
        if unrolled > _MAX_UNROLLED and (kind == Nodetype.NAME or detail[0] == "string"):
            raise ValueError(f"{field} is too long")


def _is_plain(name: str, primitive: str, value: object) -> bool:
    named = re.fullmatch(_NAME, name) and re.fullmatch(_PRIMITIVE, primitive)
    finite = type(value) is float and math.isfinite(value)
    return bool(named) and (finite or type(value) in (bool, int, str))

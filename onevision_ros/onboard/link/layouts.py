"""Read a message by the layout of an earlier one, which takes a third of the time of parsing it.

While a car drives, its messages differ in their numbers and seldom in any length or text.
"""

import operator
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_HEADER = 4  # bytes of CDR, from whose end the fields are aligned
_SENDER = 32  # bytes, which tell most senders apart
_MOST_REMEMBERED = 1024
_CODES = {"uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q", "int64": "q"}


class _Layout:
    """Where the fields of ``message`` lie in ``data``. They are integers, text and arrays."""

    def __init__(self, fields: Sequence[Any], message: Any, data: bytes) -> None:
        self._kind, self._format, self._size = type(message), f"<{_HEADER}s", 0
        self._template = [getattr(message, name) for name, _ in fields]
        self._numbers: list[int] = []  # which fields
        self._arrays: list[tuple[int, np.dtype, int, int]] = []  # field, type, length and offset
        fixed = [0]  # of the unpacked items: the header, and then one for each field
        for place, (value, (_, (_, detail))) in enumerate(zip(self._template, fields, strict=True)):
            if isinstance(value, int):
                self._add(_CODES[detail[0]])
                self._numbers.append(place)
            elif isinstance(value, str):
                self._add(f"{4 + len(value.encode()) + 1}s", alignment=4)  # with its length
                fixed.append(place + 1)
            else:
                self._add("I")
                fixed.append(place + 1)
                if len(value):
                    offset = self._add(f"{value.nbytes}x", alignment=value.itemsize)
                    self._arrays.append((place, value.dtype.newbyteorder("<"), len(value), offset))
        self._unpack = struct.Struct(self._format).unpack_from
        self._fixed_of = operator.itemgetter(*fixed)
        self._fixed = self._fixed_of(self._unpack(data))

    def _add(self, code: str, alignment: int = 0) -> int:
        """Append to the format, and return the offset of what was appended."""
        size = struct.calcsize(f"<{code}")
        padding = -self._size % (alignment or size)
        self._format += f"{padding}x{code}"
        self._size += padding + size
        return _HEADER + self._size - size

    def read(self, data: bytes) -> Any:
        """Return the message, or None if any of its lengths or texts is another."""
        items = self._unpack(data)
        if self._fixed_of(items) != self._fixed:
            return None
        values = self._template.copy()
        for place in self._numbers:
            values[place] = items[place + 1]
        for place, dtype, length, offset in self._arrays:
            values[place] = np.frombuffer(data, dtype, length, offset)
        return self._kind(*values)


class Layouts:
    """Gives what ``parse`` gives, for a message type with those ``fields``.

    Args:
        kind: The class that ``parse`` returns for that type. For any other, nothing is learnt.
    """

    def __init__(self, parse: Callable[[bytes], Any], kind: type, fields: Sequence[Any]) -> None:
        self._parse, self._kind, self._fields = parse, kind, fields
        self._known: dict[tuple[bytes, int], _Layout | None] = {}

    def read(self, data: bytes) -> Any:
        """Return the message. A sender's layout is learnt when its length comes a second time."""
        key = data[:_SENDER], len(data)
        if (layout := self._known.get(key)) and (message := layout.read(data)):
            return message
        message = self._parse(data)
        if len(self._known) >= _MOST_REMEMBERED:
            self._known.clear()
        is_little_endian = data[:2] == b"\0\1"
        repeats = key in self._known and not layout
        learns = repeats and is_little_endian and isinstance(message, self._kind)
        self._known[key] = _Layout(self._fields, message, data) if learns else None
        return message

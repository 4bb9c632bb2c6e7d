"""Recover messages from the leaf pages of a damaged sqlite3 bag.

SQLite reaches rows through interior pages, which may lie far later in the file than the rows, so
a cut can hide even the first message from it. The leaves explain themselves.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type

_Row = tuple[int, int, int, bytes]


def surviving_messages(path: Path) -> Iterator[_Row]:
    """Yield the id, topic id, time and data of every whole message, in the order of the ids."""
    with path.open("rb") as file:
        size, reserved = struct.unpack(">16xH2xB", file.read(21))
        size = 65536 if size == 1 else size
        if size < 512:
            return
        leaves = []
        for number in range(2, path.stat().st_size // size + 1):
            first = next(_rows(file, number, size, size - reserved), None)
            if first:
                leaves.append((first[0], number))
        last = -1
        for _, number in sorted(leaves):
            for row in _rows(file, number, size, size - reserved):
                if row[0] > last:  # a freed page may repeat rows
                    last = row[0]
                    yield row


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 127
        if data[index] < 128:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9


def _rows(file: BinaryIO, number: int, size: int, usable: int) -> Iterator[_Row]:
    file.seek((number - 1) * size)
    page = file.read(size)
    if page[0] != _TABLE_LEAF:
        return
    for index in range(min(int.from_bytes(page[3:5], "big"), size // 2)):
        try:
            length, at = _varint(page, struct.unpack_from(">H", page, 8 + 2 * index)[0])
            row, at = _varint(page, at)
            yield (row, *_columns(_payload(file, page, at, length, usable)))
        except (IndexError, KeyError, ValueError, struct.error):
            continue  # another table's row, or one whose end is lost


def _payload(file: BinaryIO, page: bytes, at: int, length: int, usable: int) -> bytes:
    """Gather a row from its leaf and its chain of overflow pages."""
    local = length
    if length > usable - 35:
        least = (usable - 12) * 32 // 255 - 23
        local = least + (length - least) % (usable - 4)
        local = local if local <= usable - 35 else least
    payload, link = bytearray(page[at : at + local]), page[at + local : at + local + 4]
    seen = set()
    while len(payload) < length:
        (number,) = struct.unpack(">I", link)
        if number < 2 or number in seen:
            raise ValueError("broken overflow chain")
        seen.add(number)
        file.seek((number - 1) * len(page))
        link = file.read(4)
        payload += file.read(usable - 4)
    return bytes(payload[:length])


def _columns(payload: bytes) -> tuple[int, int, bytes]:
    """Decode a row that has the shape of a message: NULL, two integers and a blob."""
    body, at = _varint(payload, 0)
    kinds = []
    for _ in range(4):
        kind, at = _varint(payload, at)
        kinds.append(kind)
    if at != body or kinds[0] != 0:
        raise ValueError("not a message")
    integers = []
    for kind in kinds[1:3]:
        end = at + _INTEGER_BYTES[kind]
        integers.append(1 if kind == 9 else int.from_bytes(payload[at:end], "big", signed=True))
        at = end
    if kinds[3] != 12 + 2 * (len(payload) - at):
        raise ValueError("not a message")
    return integers[0], integers[1], payload[at:]

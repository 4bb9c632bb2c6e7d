"""Read an MCAP file, whole or not.

The ``mcap`` package parses the summary, schemas and channels. The records are walked here,
because its readers give up at the first damage, and build an object for every unwanted message.
"""

import struct
import zlib
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from mcap import records as mcap_records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader

from onevision_ros.bags.storage import MAX_CHUNK_BYTES, Channel, Note, Record, inflate

MAGIC = b"\x89MCAP0\r\n"
_FRAME = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK = struct.Struct("<24xII")  # CRC, length of the compression's name
_DAMAGE = (McapError, ValueError, struct.error, OverflowError, MemoryError)


class McapFile:
    """The ``Storage`` for MCAP. Without a summary, opening costs one pass over the file."""

    def __init__(self, path: Path, note: Note) -> None:
        self.channels: dict[int, Channel] = {}
        self._path, self._note = path, note
        self._schemas: dict[int, mcap_records.Schema] = {}
        self._chunks: dict[int, tuple[int, frozenset[int]]] = {}  # by offset: length, channels
        if not self._read_summary():
            for _ in self._walk(frozenset(), declare=True):
                pass

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """Yield the topics' messages, skipping the chunks that the index shows to have none."""
        wanted = frozenset(key for key, item in self.channels.items() if item.topic in topics)
        return self._walk(wanted, declare=False) if wanted else iter(())

    def _read_summary(self) -> bool:
        try:
            with self._path.open("rb") as file:
                file.seek(-len(MAGIC), 2)
                if file.read() != MAGIC:
                    return False
                file.seek(0)
                summary = SeekingReader(file, record_size_limit=MAX_CHUNK_BYTES).get_summary()
        except (*_DAMAGE, OSError):
            return False
        if summary is None or not summary.channels or not summary.schemas:
            return False
        self._schemas.update(summary.schemas)
        for channel in summary.channels.values():
            self._add_channel(channel)
        for index in summary.chunk_indexes:
            inside = frozenset(index.message_index_offsets)
            self._chunks[index.chunk_start_offset] = (index.chunk_length - _FRAME.size, inside)
        return True

    def _add_channel(self, channel: mcap_records.Channel) -> None:
        schema = self._schemas.get(channel.schema_id)
        name, text, form = (schema.name, schema.data, schema.encoding) if schema else ("", b"", "")
        self.channels[channel.id] = Channel(
            channel.topic, name, channel.message_encoding, text.decode(errors="replace"), form
        )

    def _walk(self, wanted: frozenset[int], *, declare: bool) -> Iterator[Record]:
        with self._path.open("rb") as file:
            for offset, block in self._blocks(file, wanted):
                try:
                    yield from self._unpack(block, wanted, declare)
                except _DAMAGE:
                    self._note(f"is damaged near byte {offset}, and messages there are lost")

    def _blocks(self, file: BinaryIO, wanted: frozenset[int]) -> Iterator[tuple[int, bytes]]:
        """Yield runs of plain records: each chunk's contents, and each record outside chunks."""
        size, following = self._path.stat().st_size, len(MAGIC)
        while (offset := following) + _FRAME.size <= size:
            file.seek(offset)
            frame = file.read(_FRAME.size)
            opcode, length = _FRAME.unpack(frame)
            inside: frozenset[int] = frozenset()
            if offset in self._chunks:
                opcode, (length, inside) = Opcode.CHUNK, self._chunks[offset]
            following = offset + _FRAME.size + max(length, 0)
            if opcode in (Opcode.DATA_END, Opcode.FOOTER) and length <= 20:
                return
            if opcode == 0 or following > size:
                resume = min((at for at in self._chunks if at > offset), default=None)
                if resume is not None:
                    self._note(f"is damaged near byte {offset}, and messages there are lost")
                    following = resume
                    continue
                if opcode != Opcode.CHUNK:
                    break
            length = min(length, size - offset, MAX_CHUNK_BYTES)
            if opcode in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
                yield offset, frame + file.read(length)
            elif opcode == Opcode.CHUNK and (not inside or inside & wanted):
                try:
                    yield offset, _contents(file.read(length), whole=following <= size)
                except _DAMAGE as error:
                    if following <= size:
                        self._note(f"has an unreadable chunk at byte {offset} ({error})")
        self._note("is cut short, and was read as far as it goes")

    def _unpack(self, block: bytes, wanted: frozenset[int], declare: bool) -> Iterator[Record]:
        end, size, message = 0, len(block), int(Opcode.MESSAGE)
        while (start := end + _FRAME.size) <= size:
            opcode, length = _FRAME.unpack_from(block, end)
            end = start + length
            if end > size:
                return
            if opcode == message:
                key, time_ns = _MESSAGE.unpack_from(block, start)
                if key in wanted:
                    yield self.channels[key], time_ns, block[start + _MESSAGE.size : end]
            elif declare and opcode == Opcode.SCHEMA:
                schema = mcap_records.Schema.read(ReadDataStream(BytesIO(block[start:end])))
                self._schemas[schema.id] = schema
            elif declare and opcode == Opcode.CHANNEL:
                stream = ReadDataStream(BytesIO(block[start:end]))
                self._add_channel(mcap_records.Channel.read(stream))


def _contents(chunk: bytes, *, whole: bool) -> bytes:
    crc, name_length = _CHUNK.unpack_from(chunk)
    start = _CHUNK.size + name_length
    (length,) = struct.unpack_from("<Q", chunk, start)
    plain = inflate(chunk[start + 8 : start + 8 + length], chunk[_CHUNK.size : start].decode())
    if whole and crc and zlib.crc32(plain) != crc:
        raise ValueError("wrong checksum")
    return plain

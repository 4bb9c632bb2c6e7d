"""Read a ROS 1 bag from front to back.

``rosbags`` parses the record headers. Its reader needs the index, which a killed recorder never
wrote, and holds an entry for every message in memory, so the records are walked here.
"""

from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, ReaderError, RecordType, read_uint32

from onevision_ros.bags.storage import MAX_CHUNK_BYTES, Channel, Note, Record, inflate

MAGIC = b"#ROSBAG V2.0\n"
_DAMAGE = (ReaderError, ValueError, MemoryError)


class Ros1File:
    """The ``Storage`` for ROS 1. Without an index, opening costs one pass over the file."""

    def __init__(self, path: Path, note: Note) -> None:
        self.channels: dict[int, Channel] = {}
        self._path, self._note = path, note
        if not self._read_index():
            note(
                "has no index, so it was cut short or never closed, and was read as far as it goes"
            )
            for _ in self._walk((), declare=True):
                pass

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """Yield the topics' messages."""
        wanted = {key for key, channel in self.channels.items() if channel.topic in topics}
        return self._walk(wanted, declare=False) if wanted else iter(())

    def _read_index(self) -> bool:
        try:
            with self._path.open("rb") as file:
                file.seek(len(MAGIC))
                header = Header.read(file, RecordType.BAGHEADER)
                if header.get("encryptor"):
                    self._note("is encrypted, which is not supported")
                    return True
                if not header.get_uint64("index_pos"):
                    return False
                file.seek(header.get_uint64("index_pos"))
                for _ in range(header.get_uint32("conn_count")):
                    self._add_channel(Header.read(file, RecordType.CONNECTION), Header.read(file))
        except (*_DAMAGE, OSError):
            return False
        return True

    def _add_channel(self, header: Header, details: Header) -> None:
        text = details.get("message_definition", b"").decode(errors="replace")
        topic = "/" + header.get_string("topic").lstrip("/")
        channel = Channel(topic, details.get_string("type"), "ros1", text, "ros1msg")
        self.channels[header.get_uint32("conn")] = channel

    def _walk(self, wanted: Collection[int], *, declare: bool) -> Iterator[Record]:
        with self._path.open("rb") as file:
            for chunk in self._chunks(file):
                stream = BytesIO(chunk)
                try:
                    while stream.tell() < len(chunk):
                        header = Header.read(stream)
                        if header.get_uint8("op") == RecordType.CONNECTION:
                            details = Header.read(stream)
                            if declare:
                                self._add_channel(header, details)
                            continue
                        length = read_uint32(stream)
                        start, end = stream.tell(), stream.seek(length, 1)
                        key = header.get_uint32("conn")
                        if key in wanted and end <= len(chunk):
                            yield self.channels[key], header.get_time("time"), chunk[start:end]
                except _DAMAGE:
                    self._note("has a chunk that ends in damage")

    def _chunks(self, file: BinaryIO) -> Iterator[bytes]:
        size = self._path.stat().st_size
        file.seek(len(MAGIC))
        while (offset := file.tell()) < size:
            try:
                header = Header.read(file)
                kind, length = header.get_uint8("op"), read_uint32(file)
            except _DAMAGE:
                self._note(f"cannot be read past byte {offset}")
                return
            if kind != RecordType.CHUNK:
                file.seek(length, 1)
                continue
            # The recorder fills in a chunk's length on closing it: zero means up to the end.
            data = file.read(min(length or size, MAX_CHUNK_BYTES))
            try:
                yield inflate(data, header.get_string("compression"))
            except _DAMAGE as error:
                self._note(f"has an unreadable chunk at byte {offset} ({error})")

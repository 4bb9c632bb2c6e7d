"""Read a bag as people have them: take what is there, and say what is missing."""

import os
import shutil
import struct
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys.store import Typestore

from onevision_ros.bags.definitions import store_for
from onevision_ros.bags.files import find_files, open_storage
from onevision_ros.bags.message_types import full_type_name, typestore
from onevision_ros.bags.storage import ZSTD_MAGIC, Channel, Storage, inflate, printable
from onevision_ros.errors import InputError
from onevision_ros.onboard.link.codec import decode_earlier

_UNDECODABLE = (SerdeError, ValueError, IndexError, AssertionError, OverflowError, struct.error)
_MAX_NOTES_PER_FILE = 10


class Bag:
    """A rosbag2 (MCAP or sqlite3) or ROS 1 bag, given as a folder or as one file.

    Attributes:
        path: The absolute path.
        topics: The type of each topic, as ``pkg/msg/Name``.
        notes: Sentences on what is missing or damaged. Reading messages may add to them.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(os.path.abspath(path))
        self.topics: dict[str, str] = {}
        self.notes: list[str] = []
        self._storages: list[Storage] = []
        self._skipped: Counter[str] = Counter()
        self._damage: dict[str, set[str]] = {}
        try:
            for file in find_files(self.path, self._note):
                storage = open_storage(file, partial(self._note_file, file.name), self._scratch)
                if storage:
                    self._storages.append(storage)
        except OSError as error:
            raise InputError(f"cannot read the bag {self.path}: {error}") from error
        for storage in self._storages:
            for channel in storage.channels.values():
                name = full_type_name(channel.type_name)
                if self.topics.setdefault(channel.topic, name) != name:
                    self._note(f"{channel.topic} also carries {name}, which was left out.")
        if not self.topics and self._damage:
            raise InputError(f"cannot read the bag {self.path}: {' '.join(self.notes)}")

    def require(self, topic: str) -> str:
        """Return the topic's type, or raise an ``InputError`` that lists the topics there are."""
        if topic not in self.topics:
            present = ", ".join(sorted(self.topics)) or "none"
            raise InputError(printable(f"{self.path} has no topic {topic}; it has: {present}"))
        return self.topics[topic]

    def messages(self, topics: Iterable[str] | None = None) -> Iterator[tuple[str, int, Any]]:
        """Yield the topic, log time in nanoseconds and message, in the order of recording.

        ``None`` means every topic, and absent topics yield nothing. Arrays are read-only.
        """
        return self._read(topics, decode=True)

    def raw_messages(self, topics: Iterable[str] | None = None) -> Iterator[tuple[str, int, bytes]]:
        """Yield what :meth:`messages` does, with CDR bytes for messages, also from ROS 1."""
        return self._read(topics, decode=False)

    def _read(self, topics: Iterable[str] | None, *, decode: bool) -> Iterator[Any]:
        asked = self.topics if topics is None else [topics] if isinstance(topics, str) else topics
        wanted = set(asked)
        stores: dict[Channel, Typestore | None] = {}
        skipped: Counter[str] = Counter()
        try:
            for storage in self._storages:
                for channel, time_ns, data in storage.records(wanted):
                    name = self.topics[channel.topic]
                    if channel.type_name != name and full_type_name(channel.type_name) != name:
                        continue
                    try:
                        item: Any = inflate(data, "zstd") if data[:4] == ZSTD_MAGIC else data
                        if decode or channel.encoding != "cdr":
                            if channel not in stores:
                                stores[channel] = self._store(channel, name)
                            item = _convert(stores[channel], channel, name, item, decode)
                    except _UNDECODABLE:
                        skipped[channel.topic] += 1
                    else:
                        yield channel.topic, time_ns, item
        finally:
            self._note_skipped(skipped)

    def _store(self, channel: Channel, name: str) -> Typestore | None:
        if channel.encoding not in ("cdr", "ros1"):
            self._note(f"{channel.topic} is encoded as {channel.encoding}, which is not supported.")
            return None
        if channel.definition.strip():
            try:
                return store_for(name, channel.definition, channel.definition_format)
            except ValueError as error:
                self._note(f"The bag's definition of {name} was not used: {error}.")
        if name in typestore().fielddefs:
            return typestore()
        self._note(f"{channel.topic} has the type {name}, for which there is no definition.")
        return None

    def _note(self, sentence: str) -> None:
        if printable(sentence) not in self.notes:
            self.notes.append(printable(sentence))

    def _note_file(self, name: str, predicate: str) -> None:
        said = self._damage.setdefault(name, set())
        said.add(predicate)
        if len(said) > _MAX_NOTES_PER_FILE:
            said.discard(predicate)
            predicate = "is damaged in further places"
        self._note(f"{name} {predicate}.")

    def _note_skipped(self, skipped: Counter[str]) -> None:
        """Keep one sentence a topic, however often it is read."""
        for topic, count in skipped.items():
            if count > self._skipped[topic]:
                ending = printable(f" of the messages on {topic} could not be decoded.")
                self.notes[:] = [note for note in self.notes if not note.endswith(ending)]
                self.notes.append(f"{count}{ending}")
                self._skipped[topic] = count

    def _scratch(self) -> Path:
        """Return a temporary folder that lasts as long as this bag."""
        folder = tempfile.mkdtemp(prefix="onevision-bag-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)


def _convert(
    store: Typestore | None, channel: Channel, name: str, data: bytes, decode: bool
) -> Any:
    if store is None:
        raise ValueError("no definition")
    if channel.encoding == "ros1":
        data = bytes(store.ros1_to_cdr(data, name))
    try:
        return store.deserialize_cdr(data, name) if decode else data
    except _UNDECODABLE:
        if store is not typestore() or not name.startswith("onevision_ros/"):
            raise
        return decode_earlier(data, name)  # from a bag with no definitions

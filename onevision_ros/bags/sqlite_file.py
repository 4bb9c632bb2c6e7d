"""Read a rosbag2 sqlite3 file without touching it, whole or not."""

import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from pathlib import Path

from onevision_ros.bags.storage import Channel, Note, Record

MAGIC = b"SQLite format 3\0"
_DAMAGE = (sqlite3.Error, UnicodeDecodeError)  # the latter when an error quotes garbage


class SqliteFile:
    """The ``Storage`` for sqlite3. ``scratch`` gives a new temporary folder."""

    def __init__(self, path: Path, note: Note, scratch: Callable[[], Path]) -> None:
        self.channels: dict[int, Channel] = {}
        self._path, self._note = path, note
        try:
            self._apply_journal(scratch)
            with closing(self._connect()) as database:
                self._read_channels(database)
        except _DAMAGE as error:
            note(f"has no readable list of topics ({error})")

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """Yield the topics' messages. After damage, try again ever further on."""
        wanted = {key: item for key, item in self.channels.items() if item.topic in topics}
        query = _MESSAGES.format(",".join(map(str, wanted)))
        last, skip = -1, 0
        while wanted and skip < self._path.stat().st_size:  # a row takes more than a byte
            try:
                with closing(self._connect()) as database:
                    for row, key, time_ns, data in database.execute(query, [last + skip]):
                        if row > last and type(time_ns) is int and type(data) is bytes:
                            last, skip = row, 0
                            yield wanted[key], time_ns, data
                return
            except (*_DAMAGE, KeyError, OverflowError):
                self._note("is cut short or damaged, and what remains of it was read")
                skip += 1 + skip // 4

    def _apply_journal(self, scratch: Callable[[], Path]) -> None:
        """Fold a killed recorder's write-ahead log into a copy, since that takes writing."""
        journal = Path(f"{self._path}-wal")
        if journal.is_file() and journal.stat().st_size:
            copy = scratch() / "copy.db3"
            shutil.copyfile(self._path, copy)
            shutil.copyfile(journal, f"{copy}-wal")
            self._path = copy
            self._note("was never closed, and was read together with its write-ahead log")
            try:
                with closing(sqlite3.connect(copy)) as database:
                    database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            except _DAMAGE as error:
                self._note(f"has a write-ahead log that cannot be applied ({error})")

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(f"{self._path.as_uri()}?mode=ro&immutable=1", uri=True)
        database.text_factory = lambda text: text.decode(errors="replace")
        database.execute("PRAGMA trusted_schema = OFF")
        database.execute("PRAGMA writable_schema = ON")  # accepts a file shorter than it claims
        return database

    def _read_channels(self, database: sqlite3.Connection) -> None:
        tables = {row[0] for row in database.execute(_TABLES)}
        if not {"topics", "messages"} <= tables:
            raise sqlite3.DatabaseError("it is not a rosbag2 database")
        definitions = {}
        try:
            if "message_definitions" in tables:
                for name, text, form in database.execute(_DEFINITIONS):
                    definitions[name] = (str(text), str(form))
        except _DAMAGE:
            self._note("has lost some of its message definitions")
        for key, topic, name, encoding in database.execute(_TOPICS):
            definition = definitions.get(name, ("", ""))
            self.channels[key] = Channel(str(topic), str(name), str(encoding), *definition)


_MESSAGES = """SELECT id, topic_id, timestamp, data FROM messages
    WHERE topic_id IN ({}) AND id > ? ORDER BY id"""
_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'"
_TOPICS = "SELECT CAST(id AS INTEGER), name, type, serialization_format FROM topics WHERE id >= 0"
_DEFINITIONS = "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"

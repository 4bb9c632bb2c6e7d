"""Write a rosbag2 MCAP folder that stays readable if the writer is killed."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcap.writer import CompressionType, Writer

from onevision_ros.bags.message_types import full_type_name, known_type, typestore
from onevision_ros.errors import InputError
from onevision_ros.settings.fleet_file import to_yaml

FLUSH_PERIOD_NS = 500_000_000
_METADATA_VERSION = 8  # the last that keeps QoS as a string, which is what Humble expects


@dataclass
class _Topic:
    channel: int
    type_name: str
    qos: str
    count: int = 0


def _qos(latched: bool) -> str:
    """Return the offered profile: reliable, keep-last, and transient-local if latched."""
    profile: dict[str, Any] = {"history": 1, "depth": 1 if latched else 10, "reliability": 1}
    profile.update(durability=1 if latched else 2, liveliness=1)
    for limit in ("deadline", "lifespan", "liveliness_lease_duration"):
        profile[limit] = {"sec": 9223372036, "nsec": 854775807}  # rmw's infinity
    profile["avoid_ros_namespace_conventions"] = False
    return to_yaml([profile]).strip()


class BagWriter:
    """A new bag in ``folder``, which must be absent or empty.

    The file is flushed whenever the messages' time has moved by half a second. A recorder whose
    topics may all fall silent also calls :meth:`flush` from a timer.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.path = Path(os.path.abspath(folder))
        if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            raise InputError(f"{self.path} already exists, and a bag is never overwritten")
        self.path.mkdir(parents=True, exist_ok=True)
        self._file_name = f"{self.path.name}_0.mcap"
        self._file = (self.path / self._file_name).open("xb")
        self._mcap = Writer(self._file, compression=CompressionType.ZSTD)
        self._mcap.start(profile="ros2", library="onevision_ros")
        self._schemas: dict[str, int] = {}
        self._topics: dict[str, _Topic] = {}
        self._first_ns, self._last_ns = 2**63 - 1, 0
        self._flushed_ns: int | None = None
        self.flush()

    def __enter__(self) -> BagWriter:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def write(
        self, topic: str, type_name: str, time_ns: int, data: bytes, *, latched: bool = False
    ) -> None:
        """Append one CDR message. A topic's first message fixes its type and its latching."""
        time_ns = int(time_ns)
        if self._file.closed:
            raise InputError(f"the bag {self.path} is closed")
        if not 0 <= time_ns < 2**63:
            raise InputError(f"a bag cannot hold the time {time_ns} ns, given for {topic}")
        entry = self._topics.get(topic) or self._add_topic(topic, known_type(type_name), latched)
        if type_name != entry.type_name and full_type_name(type_name) != entry.type_name:
            raise InputError(f"{topic} carries {entry.type_name}, not {type_name}")
        self._mcap.add_message(entry.channel, time_ns, data, time_ns)
        entry.count += 1
        self._first_ns, self._last_ns = min(self._first_ns, time_ns), max(self._last_ns, time_ns)
        if self._flushed_ns is None or abs(time_ns - self._flushed_ns) >= FLUSH_PERIOD_NS:
            self._flushed_ns = time_ns
            self.flush()

    def flush(self) -> None:
        """Hand everything written so far to the operating system."""
        if not self._file.closed:
            self._mcap.flush()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        """Write the index and ``metadata.yaml``. Closing again does nothing."""
        if self._file.closed:
            return
        metadata = self._metadata()
        with self._file:
            self._mcap.add_metadata("rosbag2", {"serialized_metadata": to_yaml(metadata)})
            self._mcap.finish()  # type: ignore[no-untyped-call]
        text = to_yaml({"rosbag2_bagfile_information": metadata})
        (self.path / "metadata.yaml").write_text(text, encoding="utf-8")

    def _add_topic(self, topic: str, type_name: str, latched: bool) -> _Topic:
        store = typestore()
        if type_name not in self._schemas:
            text = store.generate_msgdef(type_name, ros_version=2)[0].encode()
            self._schemas[type_name] = self._mcap.register_schema(type_name, "ros2msg", text)
        qos = _qos(latched)
        details = {"offered_qos_profiles": qos, "topic_type_hash": store.hash_rihs01(type_name)}
        channel = self._mcap.register_channel(topic, "cdr", self._schemas[type_name], details)
        self._topics[topic] = _Topic(channel, type_name, qos)
        return self._topics[topic]

    def _metadata(self) -> dict[str, Any]:
        def extent() -> dict[str, Any]:  # a fresh dict each time, or YAML would use aliases
            start_ns = min(self._first_ns, self._last_ns)
            return {
                "starting_time": {"nanoseconds_since_epoch": start_ns},
                "duration": {"nanoseconds": self._last_ns - start_ns},
                "message_count": sum(topic.count for topic in self._topics.values()),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": name,
                    "type": topic.type_name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": topic.qos,
                    "type_description_hash": typestore().hash_rihs01(topic.type_name),
                },
                "message_count": topic.count,
            }
            for name, topic in self._topics.items()
        ]
        return {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": topics,
            "compression_format": "",  # MCAP compresses its own chunks
            "compression_mode": "",
            "relative_file_paths": [self._file_name],
            "files": [{"path": self._file_name, **extent()}],
            "custom_data": None,
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }

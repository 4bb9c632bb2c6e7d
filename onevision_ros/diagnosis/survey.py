"""What was heard, and the findings that are drawn from it."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from onevision_ros.onboard.ros_fields import read_pose
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.onboard.sensing.transforms import Transforms
from onevision_ros.settings import topics

POSE_KINDS = {name: kind for kind, name in topics.LOCALIZATION_TYPES.items()}
COMMAND_KINDS = {name: kind for kind, name in topics.COMMAND_TYPES.items()}


class Finding(NamedTuple):
    """Only a problem keeps the fleet from driving well."""

    level: Literal["ok", "note", "problem"]
    subject: str
    text: str


class Timing(NamedTuple):
    """Of a topic. Ages are arrival minus stamp."""

    rate: float
    age_s: float
    worst_age_s: float
    stamps_advance: bool

    def __str__(self) -> str:
        return f"{self.rate:.0f} Hz, {1e3 * self.age_s:.0f} ms after its stamps"


def timing(arrivals_ns: list[int], stamps_ns: list[int]) -> Timing:
    """Return the rate and the ages of at least one message."""
    ages = (np.array(arrivals_ns) - np.array(stamps_ns)) / 1e9
    gaps = np.diff(arrivals_ns) / 1e9
    rate = 1 / gaps.mean() if len(gaps) and gaps.mean() > 0 else math.nan
    advance = len(set(stamps_ns)) > len(stamps_ns) / 2
    usual, worst = np.percentile(ages, [50, 95]).tolist()
    return Timing(float(rate), usual, worst, advance)


@dataclass
class Survey:
    """By topic: its type, its messages with their arrival times, and the nodes that subscribe."""

    types: dict[str, str] = field(default_factory=dict)
    samples: dict[str, list[tuple[int, Any]]] = field(default_factory=dict)
    listeners: dict[str, list[str]] = field(default_factory=dict)
    latched: set[str] = field(default_factory=set)
    histories: list[tuple[int, bytes]] = field(default_factory=list)

    def heard(self, *types: str) -> list[str]:
        """Return the topics of those types on which something came, the busiest first."""
        found = [
            topic for topic, each in self.samples.items() if each and self.types[topic] in types
        ]
        return sorted(found, key=lambda topic: (-len(self.samples[topic]), topic))

    def frame_of(self, topic: str) -> str:
        return str(self.samples[topic][-1][1].header.frame_id).lstrip("/")

    def transforms(
        self, frame: str, base_frame: str, topic: str = "/tf"
    ) -> tuple[Transforms, list[tuple[int, Pose]]]:
        """Return the tree as it was last, and the car's poses in it."""
        tree = Transforms(frame, base_frame)
        for _, message in self.samples.get(topics.static_of(topic), ()):
            tree.take(message.transforms, static=True)
        poses = [(at, tree.take(message.transforms)) for at, message in self.samples.get(topic, ())]
        return tree, [(arrival_ns, pose) for arrival_ns, pose in poses if pose]

    def poses(self, topic: str) -> list[tuple[int, Pose]]:
        """Return the poses on a topic of any localization type."""
        kind = POSE_KINDS[self.types[topic]]
        return [(at, read_pose(kind, message)) for at, message in self.samples.get(topic, ())]

"""A car's poses from the transforms in a bag."""

from collections.abc import Iterator
from typing import Any

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.storage import printable
from onevision_ros.calibration.topics import Topics
from onevision_ros.errors import InputError
from onevision_ros.onboard.sensing.transforms import Transforms
from onevision_ros.settings.topics import static_of

Messages = Iterator[tuple[str, int, Any]]


def in_place_of_transforms(bag: Bag, topics: Topics, messages: Messages) -> Messages:
    """Pass messages on, but for those on the pose topic: each gives a ``Pose``, or nothing."""
    tree, has_poses = Transforms(*topics.frames), False
    for _, _, message in bag.messages([static_of(topics.pose)]):
        tree.take(message.transforms, static=True)
    for topic, time_ns, message in messages:
        if topic != topics.pose:
            yield topic, time_ns, message
        elif pose := tree.take(message.transforms):
            has_poses = True
            yield topic, time_ns, pose
    if not has_poses:
        ends = " to ".join(map(repr, topics.frames))
        problem = f"nothing on {topics.pose} leads from {ends}; choose with --tf-frames among: "
        raise InputError(printable(problem + ", ".join(tree.frames)))

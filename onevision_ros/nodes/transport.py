"""Messages from plain fields, and subscriptions that are read when the reader is ready."""

import array
import functools
import importlib
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from onevision_ros.errors import InputError

_ONLY_WATCHING = "watchdog", "recorder", "rosbag2_recorder"


def best_effort(depth: int) -> QoSProfile:
    """As a subscription, this matches any publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def reliable(depth: int) -> QoSProfile:
    """As a publisher, this matches any subscription."""
    return QoSProfile(depth=depth)


def latched(depth: int = 1) -> QoSProfile:
    """Late subscribers get the last messages."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@functools.cache
def message_class(type_name: str) -> Any:
    """Return the class of ``package/msg/Name``."""
    package, *_, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"the message type {type_name} is not installed: install {package}, build "
            f"onevision_ros again and source its workspace ({error})"
        ) from error


def fill(message: Any, fields: Mapping[str, Any]) -> Any:
    """Set a message's fields from nested dicts, lists and arrays, and return it."""
    for name, value in fields.items():
        current = getattr(message, name)
        if isinstance(value, dict):
            fill(current, value)
        elif isinstance(current, array.array):
            code = current.typecode
            setattr(message, name, array.array(code, np.asarray(value, code).tobytes()))
        elif isinstance(current, list):
            kind = message.get_fields_and_field_types()[name].partition("<")[2].rstrip(">")
            setattr(message, name, [build(kind, v) if "/" in kind else v for v in value])
        else:
            setattr(message, name, type(current)(value))
    return message


def build(type_name: str, fields: Mapping[str, Any]) -> Any:
    """Return a new message."""
    return fill(message_class(type_name)(), fields)


def listeners(node: Node, topic: str, type_name: str) -> list[str]:
    """Return the other nodes that subscribe to a topic as that type, and might act on it."""
    return [
        each.node_name
        for each in node.get_subscriptions_info_by_topic(topic)
        if each.topic_type == type_name and each.node_name not in (node.get_name(), *_ONLY_WATCHING)
    ]


class Outlet:
    """A publisher of fields. It reuses one message, so always give it the same fields."""

    def __init__(self, node: Node, topic: str, type_name: str, qos: QoSProfile) -> None:
        self.publisher = node.create_publisher(message_class(type_name), topic, qos)
        self._message = message_class(type_name)()

    @property
    def is_wanted(self) -> bool:
        return bool(self.publisher.get_subscription_count())

    def send(self, fields: Mapping[str, Any]) -> None:
        self.publisher.publish(fill(self._message, fields))


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """A subscription that no executor serves.

    rclpy's executor costs far more per message than taking the message does, and a controller
    has no use for one before its next tick. DDS queues them, and notes when each arrived.
    """

    def __init__(
        self, node: Node, topic: str, type_name: str, qos: QoSProfile, *, raw: bool = False
    ) -> None:
        self._class, self._raw, self._depth = message_class(type_name), raw, qos.depth
        self._group = _NeverExecuted()
        self._subscription = node.create_subscription(
            self._class, topic, lambda _: None, qos, callback_group=self._group, raw=raw
        )

    def take(self) -> list[tuple[int, Any]]:
        """Return what has arrived, oldest first, each with how many nanoseconds ago."""
        taken = []
        with self._subscription.handle as _:
            for _ in range(self._depth):
                entry = self._subscription.handle.take_message(self._class, self._raw)
                if entry is None:
                    break
                taken.append((entry[1]["received_timestamp"], entry[0]))
        now = time.time_ns()
        # Some DDS implementations leave the arrival time at zero.
        return [(max(now - when, 0) if when else 0, message) for when, message in taken]

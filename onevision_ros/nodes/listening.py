"""Nodes for the commands that only listen. They publish nothing."""

import contextlib
import os
import time
from collections.abc import Iterator
from typing import Any

from onevision_ros.diagnosis.survey import Survey
from onevision_ros.errors import InputError
from onevision_ros.nodes import domains
from onevision_ros.nodes.transport import Inbox, best_effort, latched, listeners, message_class
from onevision_ros.settings import topics

_POLL_S = 0.05
_DISCOVERY_S = 1.5
_SLOW_DISCOVERY_S = 8.0  # more at the most, on a busy computer
_OF_INTEREST = {
    *topics.LOCALIZATION_TYPES.values(),
    *topics.COMMAND_TYPES.values(),
    *(topics.SCAN_TYPE, topics.TF_TYPE, topics.TYPES[topics.JOY]),
}


@contextlib.contextmanager
def listener(name: str, domain_id: int | None) -> Iterator[Any]:
    """Yield a node in the fleet's domain, or with None in the shell's own."""
    node = domains.join_fleet(domain_id, f"onevision_{name}_{os.getpid()}")
    try:
        yield node
    finally:
        domains.leave(node)


def _is_installed(type_name: str) -> bool:
    try:
        return bool(message_class(type_name))
    except InputError:
        return False


def _subscribe(node: Any, found: Survey, inboxes: dict[str, Inbox]) -> None:
    """Open every topic that a car might use, and that has appeared since the last call."""
    for topic, (kind, *_) in node.get_topic_names_and_types():
        if kind in _OF_INTEREST and topic not in found.types:
            found.types[topic] = kind
        offers = node.get_publishers_info_by_topic(topic) if topic in found.types else []
        if offers and topic not in inboxes and _is_installed(kind):
            keeps = all(each.qos_profile.durability == latched().durability for each in offers)
            inboxes[topic] = Inbox(node, topic, kind, latched(100) if keeps else best_effort(100))
            found.latched.update([topic] if keeps else [])


def survey(seconds: float, domain_id: int | None) -> Survey:
    """Listen to the car's own domain and to the fleet's."""
    found, inboxes = Survey(), dict[str, Inbox]()
    with contextlib.ExitStack() as stack:
        node = stack.enter_context(listener("doctor", None))
        shared = node if domain_id is None else stack.enter_context(listener("doctor", domain_id))
        kind = topics.TYPES[topics.HISTORY]
        histories = Inbox(shared, topics.HISTORY, kind, best_effort(500), raw=True)
        end_s = time.monotonic() + _DISCOVERY_S + seconds
        latest_s = end_s + _SLOW_DISCOVERY_S
        speaking = 0
        while time.monotonic() < end_s:
            _subscribe(node, found, inboxes)
            for topic, inbox in inboxes.items():
                arrived = [(time.time_ns() - age_ns, message) for age_ns, message in inbox.take()]
                found.samples.setdefault(topic, []).extend(arrived)
            found.histories += [(time.time_ns() - age, data) for age, data in histories.take()]
            before, speaking = speaking, sum(map(bool, found.samples.values()))
            if speaking > before or not speaking:  # each topic gets its time, however late it comes
                end_s = min(time.monotonic() + _DISCOVERY_S + seconds, latest_s)
            time.sleep(_POLL_S)
        for topic, kind in found.types.items():
            found.listeners[topic] = listeners(node, topic, kind)
    return found

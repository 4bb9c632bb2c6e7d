"""With a key, the pad's node signs the inputs and goals that are published on its own computer."""

import secrets

import numpy as np

from onevision_ros.errors import InputError
from onevision_ros.nodes.process import Process
from onevision_ros.nodes.transport import Inbox, Outlet, best_effort, reliable
from onevision_ros.nodes.user_inputs import goal_values, inbox
from onevision_ros.onboard.gamepad import Gamepad
from onevision_ros.onboard.link.messages import UserInput
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet


class InputRelay:
    """It also passes the markers back, so that an RViz beside it sees where to click."""

    def __init__(self, process: Process, fleet: Fleet, pad: Gamepad) -> None:
        own, shared = process.node, process.fleet_node(fleet)
        self._process, self._fleet, self._pad = process, fleet, pad
        self._source, self._sequence = secrets.randbits(63) + 1, 0
        topic = topics.of_car(fleet.names[0], topics.USER_INPUT)
        self._given, self._goals = inbox(own, topic), inbox(own, topics.GOAL)
        self._signed = Outlet(shared, topic, topics.TYPES[topics.USER_INPUT], reliable(20))
        self._markers = None
        if shared is not own:
            kind = topics.TYPES[topics.MARKERS]
            self._markers = Inbox(shared, topics.MARKERS, kind, best_effort(20), raw=True)
            self._shown = Outlet(own, topics.MARKERS, kind, reliable(20))

    def _send(self, names: list[str], values: list[float]) -> None:
        self._sequence += 1
        message = UserInput(
            names=names,
            values=np.array(values, float),
            source=self._source,
            sequence=self._sequence,
        )
        self._signed.publisher.publish(self._pad.sealed(message))

    def carry(self) -> None:
        """Pass on what has come. Until the leader is heard, it waits in its queue."""
        for _, data in self._markers.take() if self._markers else ():
            self._shown.publisher.publish(data)
        if self._pad.awaits_leader:
            return
        for _, message in self._given.take():
            if not len(message.signature):  # or it is this relay's own
                self._send(list(message.names), list(message.values))
        for _, message in self._goals.take():
            try:
                values = goal_values(self._fleet, message)
                self._send(list(values), list(values.values()))
            except InputError as error:
                self._process.log.warning(str(error))

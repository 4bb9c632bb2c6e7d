"""Publish a controller's account of itself, to whoever has subscribed."""

from collections import deque
from typing import Any

from rclpy.node import Node

from onevision_ros.core.problem import Array
from onevision_ros.nodes.displays import diagnostics_fields, marker_fields, state_fields
from onevision_ros.nodes.transport import Outlet, best_effort, latched, reliable
from onevision_ros.onboard.inputs_outputs import Outputs
from onevision_ros.onboard.link.messages import as_fields
from onevision_ros.onboard.records import inputs_fields
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet

_BACKLOG_BYTES = 4 * 2**20  # a replay needs the first steps, so they wait for a slow recorder
_STATE_NS = 600_000_000
_CATCH_UP = 5  # times the rate at which steps come


class Reporter:
    """Status and inputs for every step; diagnostics and markers for the last of each batch."""

    def __init__(self, nodes: list[Node], fleet: Fleet, index: int, info: dict[str, Any]) -> None:
        """``nodes`` are in the car's domain and then any other, where only the displays go."""

        def outlet(topic: str, qos: Any, node: Node = nodes[0]) -> Outlet:
            return Outlet(node, topic, topics.TYPES[topic], qos)

        self._fleet, self._index = fleet, index
        self._info = outlet(topics.INFO, latched())
        self._status = outlet(topics.STATUS, reliable(500))
        self._inputs = outlet(topics.INPUTS, reliable(1000))
        self._diagnostics = [outlet(topics.DIAGNOSTICS, reliable(10), node) for node in nodes]
        self._state = outlet(topics.STATE, best_effort(1), nodes[-1])
        self._said: tuple[int, int, str] | None = None
        self._markers = [outlet(topics.MARKERS, reliable(10), node) for node in nodes]
        self._backlog: deque[Outputs] = deque()
        self._room = _BACKLOG_BYTES
        self._info.send(info)

    def report(self, steps: list[Outputs], path: Array, warning: str, *, size: int) -> None:
        """Publish a batch of steps that took ``size`` bytes."""
        statuses = [outputs.status for outputs in steps]
        for status in statuses if self._status.is_wanted else ():
            self._status.send(as_fields(status))
        self._backlog += steps
        if self._inputs.is_wanted:
            for _ in range(min(len(self._backlog), _CATCH_UP * len(steps))):
                self._inputs.send(inputs_fields(self._backlog.popleft()))
        else:
            self._room -= size
            if self._room < 0:
                self._backlog.clear()
        gist = statuses[-1].stamp_ns // _STATE_NS, statuses[-1].state, statuses[-1].reason
        if gist != self._said and self._state.is_wanted:
            self._said = gist
            self._state.send(state_fields(statuses[-1], warning))
        for outlet in (each for each in self._diagnostics if each.is_wanted):
            outlet.send(diagnostics_fields(self._fleet, statuses[-1]))
        for outlet in (each for each in self._markers if each.is_wanted):
            outlet.send(marker_fields(self._fleet, self._index, statuses[-1], path))

"""A child process that publishes everything of the controller's that may cross the WiFi.

rclpy holds Python's global lock while it publishes, so a send that blocks would hold up the
commands from any thread of the same process.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import pickle
import queue
import signal
import sys
import threading
import time
from collections import deque
from multiprocessing.connection import Connection
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from onevision_ros.fleet import topics
from onevision_ros.fleet.messages import Inputs, Outputs, as_fields
from onevision_ros.fleet.records import inputs_fields
from onevision_ros.fleet.schema import Fleet
from onevision_ros.nodes.displays import diagnostics_fields, marker_fields
from onevision_ros.nodes.transport import Outlet, best_effort, latched, reliable

_QUEUE = 500  # steps; beyond that the controller drops them rather than wait
_BACKLOG_BYTES = 8 * 2**20  # of the first steps, for a recorder that is slow to start
_DISPLAY_NS = 200_000_000


class Courier:
    """The controller's end. Create it before ROS starts, since it forks."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("fork")
        theirs, self._pipe = context.Pipe(duplex=False)
        self._child = context.Process(target=_serve, args=(theirs, self._pipe), name="courier")
        self._child.start()
        theirs.close()
        self._queue: queue.Queue[Any] = queue.Queue(_QUEUE)
        self._sender = threading.Thread(target=self._send, name="courier", daemon=True)
        self._sender.start()

    @property
    def is_alive(self) -> bool:
        return self._sender.is_alive()

    def introduce(self, fleet: Fleet, index: int, info: dict[str, Any]) -> None:
        """Say which car this is. It must come first."""
        self._queue.put((fleet, index, info))

    def post(self, inputs: Inputs, outputs: Outputs, path: Any) -> None:
        """Hand over a step, without ever waiting."""
        with contextlib.suppress(queue.Full):
            self._queue.put_nowait((outputs, path, pickle.dumps((inputs, outputs))))

    def _send(self) -> None:
        with self._pipe, contextlib.suppress(OSError):
            while (item := self._queue.get()) is not None:
                self._pipe.send(item)

    def close(self) -> None:
        """Let the child send what is left, and see that it ends."""
        with contextlib.suppress(queue.Full):
            self._queue.put_nowait(None)
        self._child.join(2)
        self._child.kill()
        self._child.join()


def _serve(pipe: Connection, other_end: Connection) -> None:
    """Publish until the controller closes the pipe, or dies."""
    other_end.close()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    rclpy.init(args=sys.argv, signal_handler_options=SignalHandlerOptions.NO)
    with contextlib.suppress(EOFError, OSError):
        publisher = _Publisher()
        fleet, index, info = pipe.recv()
        publisher.info.send(info)
        while True:
            publisher.publish(fleet, index, *pipe.recv(), behind=pipe.poll())
    time.sleep(0.1)  # for a recorder to acknowledge the last steps
    rclpy.try_shutdown()


class _Publisher:
    def __init__(self) -> None:
        self._node = node = rclpy.create_node(
            "courier",
            cli_args=["--ros-args", "-r", "__node:=courier"],
            enable_rosout=False,
            start_parameter_services=False,
        )

        def outlet(topic: str, qos: Any) -> Outlet:
            return Outlet(node, topic, topics.TYPES[topic], qos)

        self.info = outlet(topics.INFO, latched())
        self._history = outlet(topics.HISTORY, best_effort(10))
        self._status = outlet(topics.STATUS, reliable(500))
        self._inputs = outlet(topics.INPUTS, reliable(4000))
        self._diagnostics = outlet(topics.DIAGNOSTICS, reliable(10))
        self._markers = outlet(topics.MARKERS, reliable(10))
        self._backlog: deque[bytes] = deque()
        self._room = _BACKLOG_BYTES
        self._shown: tuple[int, int] | None = None

    def publish(
        self, fleet: Fleet, index: int, outputs: Outputs, path: Any, step: bytes, *, behind: bool
    ) -> None:
        status = outputs.status
        # Messages overlap, so after a blockage a few of them carry everything.
        if not behind or outputs.history.sequence % 4 == 0:
            self._history.send(as_fields(outputs.history))
        if self._status.is_wanted:
            self._status.send(as_fields(status))
        self._backlog.append(step)
        if self._inputs.is_wanted:
            for _ in range(min(len(self._backlog), 5)):
                self._inputs.send(inputs_fields(*pickle.loads(self._backlog.popleft())))
        else:
            self._room -= len(step)
            if self._room < 0:
                self._backlog.clear()
        moment = status.stamp_ns // _DISPLAY_NS, status.state
        if moment != self._shown:
            self._shown = moment
            if self._diagnostics.is_wanted:
                self._diagnostics.send(diagnostics_fields(fleet, status))
            if self._markers.is_wanted:
                self._markers.send(marker_fields(fleet, index, status, path))

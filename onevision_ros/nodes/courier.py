"""A child process that publishes everything of the controller's that may cross the WiFi.

rclpy holds Python's global lock while it publishes, so a send that blocks would hold up the
commands from any thread of the same process.
"""

import contextlib
import gc
import itertools
import multiprocessing
import pickle
import signal
import socket
import struct
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy

from onevision_ros.nodes import domains
from onevision_ros.nodes.process import give_way, start_ros
from onevision_ros.nodes.reporter import Reporter
from onevision_ros.nodes.transport import Outlet, best_effort
from onevision_ros.onboard.inputs_outputs import Outputs
from onevision_ros.onboard.link.messages import State
from onevision_ros.settings import topics
from onevision_ros.settings.schema import Fleet

_FRAME = struct.Struct("!BI")  # kind and length
_INTRODUCTION, _STEPS, _HISTORY, _SPARE_HISTORY = range(4)
_MOST_UNSENT = 8 * 2**20  # bytes; beyond that, the controller drops rather than waits
_BATCH_NS = 200_000_000  # reports go in batches, which costs far less than one on every tick


class Courier:
    """The controller's end, which never waits. Create it before ROS starts, since it forks."""

    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair()
        context = multiprocessing.get_context("fork")
        self._child = context.Process(target=_serve, args=(theirs, self._socket), name="courier")
        self._child.start()
        self.pid = self._child.pid
        theirs.close()
        self._socket.setblocking(False)
        self._unsent = bytearray()
        self._steps: list[Outputs] = []
        self._moment, self._phase_ns = (0, 0), 0
        self.is_alive = self._sends_every_tick = True

    def introduce(self, fleet: Fleet, index: int, info: dict[str, Any]) -> None:
        """Say which car this is. It must come first."""
        self._phase_ns = index * fleet.period_ns  # so that cars on one machine take turns
        self._sends_every_tick = fleet.send_every == 1
        self._send(_INTRODUCTION, pickle.dumps((fleet, index, info)))

    def post(self, outputs: Outputs, path: Callable[[], Any], warning: str = "") -> None:
        """Hand over a step: its message at once, and the rest with its batch."""
        status = outputs.status
        # Messages overlap, so after a blockage a few of them carry everything.
        spare = self._sends_every_tick and status.state == State.DRIVING and outputs.step % 4
        for data in outputs.messages:
            self._send(_SPARE_HISTORY if spare else _HISTORY, data)
        self._steps.append(outputs)
        moment = (status.stamp_ns + self._phase_ns) // _BATCH_NS, status.state
        if moment != self._moment or outputs.inputs.shutdown:
            batch = self._steps, path(), warning
            self._send(_STEPS, pickle.dumps(batch, pickle.HIGHEST_PROTOCOL))
            self._moment, self._steps = moment, []

    def _send(self, kind: int, data: bytes) -> None:
        if len(self._unsent) < _MOST_UNSENT:
            self._unsent += _FRAME.pack(kind, len(data)) + data
        try:
            del self._unsent[: self._socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.is_alive = False

    def close(self) -> None:
        """Let the child send what is left, and see that it ends."""
        with self._socket, contextlib.suppress(OSError):
            self._socket.settimeout(1)
            self._socket.sendall(self._unsent)
        self._child.join(2)
        self._child.kill()
        self._child.join()


def _frames(connection: socket.socket) -> Iterator[tuple[int, bytes, bool]]:
    """Yield each frame's kind and content, and whether a newer history waits behind it."""
    pending = bytearray()
    while chunk := connection.recv(2**18):
        pending += chunk
        frames = []
        while len(pending) >= _FRAME.size:
            kind, length = _FRAME.unpack_from(pending)
            if len(pending) < _FRAME.size + length:
                break
            frames.append((kind, bytes(pending[_FRAME.size : _FRAME.size + length])))
            del pending[: _FRAME.size + length]
        histories = sum(kind >= _HISTORY for kind, _ in frames)
        for kind, data in frames:
            histories -= kind >= _HISTORY
            yield kind, data, histories > 2


def _serve(connection: socket.socket, other_end: socket.socket) -> None:
    """Publish until the controller closes its end, or dies."""
    other_end.close()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    give_way()  # commands first: a message has the communication delay to spare
    start_ros()
    node = rclpy.create_node(
        "courier",
        cli_args=["--ros-args", "-r", "__node:=courier"],
        enable_rosout=False,
        start_parameter_services=False,
    )
    frames, nodes = _frames(connection), [node]
    for _, data, _ in itertools.islice(frames, 1):
        fleet, index, info = pickle.loads(data)
        if fleet.link.domain_id is not None:
            nodes.append(domains.join_fleet(fleet.link.domain_id, "courier", node.get_namespace()))
        history = Outlet(nodes[-1], topics.HISTORY, topics.TYPES[topics.HISTORY], best_effort(10))
        reporter = Reporter(nodes, fleet, index, info)
        gc.freeze()
    for kind, data, behind in frames:
        if kind == _STEPS:
            reporter.report(*pickle.loads(data), size=len(data))
        elif kind == _HISTORY or not behind:
            history.publisher.publish(data)
    time.sleep(0.1)  # for a recorder to acknowledge the last steps
    for each in nodes:
        domains.leave(each)

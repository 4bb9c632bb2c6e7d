"""Keep every car's ideal fleet the same: the throttle, the window and the checkpoint."""

from collections import deque
from typing import Any

import numpy as np

from onevision_ros.core.distributed import Framework
from onevision_ros.core.history import TickTable
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import FleetHistory
from onevision_ros.onboard.link.wire import Wire
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.schema import Fleet

_NO_CHECKPOINT = 0, np.zeros(0)


def _checkpoint_of(message: FleetHistory) -> Array:
    return np.concatenate((message.checkpoint, message.checkpoint_observations))


class Agreement:
    """Stands between the framework and the messages."""

    def __init__(self, fleet: Fleet, framework: Framework, wire: Wire) -> None:
        self._framework, self._wire, self._delays = framework, wire, framework.delays
        self._onevision = framework if isinstance(framework, OneVision) else None
        self._period, self._leeway = fleet.period_ns, self._delays.communication + fleet.ticks(1)
        self._held: dict[int, dict[int, FleetHistory]] = {}  # by tick of sending, and sender
        self._window = TickTable(wire.widths[framework.index], keep=wire.window_ticks)
        self._age = self._delays.observation + self._delays.communication + wire.window_ticks
        self._states: deque[Array] = deque(maxlen=self._age - self._delays.observation + 1)
        self._checkpoint: tuple[int, Array] = _NO_CHECKPOINT

    def reset(self) -> None:
        """Forget everything that has a time in it."""
        self._framework.reset()
        self._held.clear()

    def measure(self, tick: int, state: Array, observation: Array) -> None:
        """Begin a tick."""
        self._states.append(state)
        self._framework.measure(tick, state, observation)

    def share(self, tick: int) -> None:
        """End a tick, by putting its row in the window."""
        self._window.extend(tick)
        self._window.row(tick)[:] = self._framework.share()

    def hold(self, sender: int, message: FleetHistory, tick: int) -> None:
        """Keep a message until its stamp plus the delay, so that jitter below that is harmless."""
        if (sent := message.stamp_ns // self._period) <= tick + self._wire.window_ticks:
            self._held.setdefault(sent, {})[sender] = message

    def release(self, tick: int, run: int | None) -> None:
        """Use the messages that are due, oldest first, and their checkpoints of ``run``."""
        onevision, rows = self._onevision, self._wire.window_ticks
        for sent in sorted(t for t in self._held if t + self._delays.communication <= tick):
            for sender, message in self._held.pop(sent).items():
                self._framework.receive(sender, sent, message.window.reshape(rows, -1))
                usable = len(message.checkpoint) and message.run == run
                if usable and onevision and message.checkpoint_tick <= onevision.anchor_tick:
                    onevision.anchor.adopt(_checkpoint_of(message), tick=message.checkpoint_tick)

    def start(self, tick: int, newest: list[FleetHistory]) -> Fault | None:
        """Anchor a run on measured states. The ideal fleet rests until every car has had word."""
        framework = self._framework
        if framework.index == 0:
            seen = [peer.window[-len(framework.observation) :] for peer in newest]
            # Nothing steers the leader back, so it takes its very state at the checkpoint's tick.
            fleet = framework.ideal.vector(
                [self._states[0], *(peer.estimate for peer in newest)],
                [framework.observation.astype(np.float32), *seen],
            )
            at, start = tick - self._age, tick + self._delays.communication + self._delays.actuation
        else:
            leader = newest[0]
            fleet, at, start = _checkpoint_of(leader), leader.checkpoint_tick, leader.start_tick
            if not -self._wire.window_ticks <= tick - self._age - at <= self._leeway:
                return Fault(Reason.PEER_LATE, "the leader's checkpoint is out of date")
        framework.start(fleet, tick=at, start_tick=start)
        self._checkpoint = at, fleet
        return None

    def settle(self, tick: int) -> None:
        """As the leader, make the next checkpoint."""
        if self._onevision and self._framework.index == 0:
            self._checkpoint = self._onevision.anchor.settle(tick - self._age)

    def fields(self, tick: int, *, driving: bool) -> dict[str, Any]:
        """Return its part of this tick's history message."""
        self._window.extend(tick)
        at, fleet = self._checkpoint if driving and self._framework.index == 0 else _NO_CHECKPOINT
        return {
            "window": self._window.rows(self._window.oldest, tick).astype(np.float32).ravel(),
            "start_tick": self._framework.start_tick,
            "checkpoint_tick": at,
            "checkpoint": fleet[: self._wire.split].copy(),
            "checkpoint_observations": fleet[self._wire.split :].astype(np.float32),
        }

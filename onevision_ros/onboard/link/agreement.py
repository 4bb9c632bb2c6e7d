"""Keep every car's ideal fleet the same: the throttle, the window and the checkpoint."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from onevision_ros.core.distributed import Framework
from onevision_ros.core.history import TickTable
from onevision_ros.core.onevision import OneVision
from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.messages import FleetHistory
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.peers import Heard
from onevision_ros.onboard.link.wire import Wire
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.assembly import idle_observation
from onevision_ros.settings.schema import Fleet

_NO_CHECKPOINT = 0, np.zeros(0)


def _checkpoint_of(message: FleetHistory) -> Array:
    return np.concatenate((message.checkpoint, message.checkpoint_observations))


class Agreement:
    """Stands between the framework and the messages."""

    def __init__(self, fleet: Fleet, framework: Framework, wire: Wire) -> None:
        self._framework, self._wire, self._delays = framework, wire, framework.delays
        self._onevision = framework if isinstance(framework, OneVision) else None
        self._period, self._leeway = (
            fleet.period_ns,
            self._delays.communication + fleet.ticks(max(1, fleet.blind_time)),
        )
        self._idle = idle_observation(fleet)
        self._hold = self._delays.communication
        if framework.can_use_early_news and not fleet.delays.throttle:
            self._hold = 0
        elif self._onevision:  # a message is due with the oldest row that is new in it
            self._hold = max(self._hold + 1 - fleet.send_every, 0)
        self._held: dict[int, dict[int, Heard]] = {}  # by tick of sending, and sender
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

    def hold(self, heard: Heard, tick: int) -> None:
        """Keep a message until it is due. With the throttle, jitter below the delay is harmless."""
        if (sent := heard.message.stamp_ns // self._period) <= tick + self._wire.window_ticks:
            self._held.setdefault(sent, {})[heard.sender] = heard

    def release(self, tick: int, run: int | None, places: Mapping[int, Array]) -> None:
        """Use the messages that are due, oldest first, and their checkpoints of ``run``.

        The cars in ``places`` stand there, whatever they say.
        """
        onevision = self._onevision
        for sent in sorted(t for t in self._held if t + self._hold <= tick):
            for sender, message, window in self._held.pop(sent).values():
                self._framework.receive(sender, sent, window)
                usable = len(message.checkpoint) and message.run == run
                if usable and onevision and message.checkpoint_tick <= onevision.anchor_tick:
                    onevision.adopt(_checkpoint_of(message), tick=message.checkpoint_tick)
        for car, state in places.items():
            self._framework.set_aside(car, state)

    def start(
        self, tick: int, links: Mapping[int, Link], places: Mapping[int, Array]
    ) -> Fault | None:
        """Anchor a run on measured states. The ideal fleet rests until every car has had word."""
        framework = self._framework
        newest = {car: link.newest for car, link in links.items() if link.newest}
        if framework.index == 0:
            aside = np.append(self._idle[:-1], 0.0)
            seen = [
                aside if car in places else link.last_row[-len(aside) :]
                for car, link in links.items()
            ]
            # Nothing steers the leader back, so it takes its very state at the checkpoint's tick.
            fleet = framework.ideal.vector(
                [
                    self._states[0],
                    *(places[car] if car in places else newest[car].estimate for car in links),
                ],
                [framework.observation.astype(np.float32), *seen],
            )
            at, start = tick - self._age, tick + self._delays.communication + self._delays.actuation
        else:
            leader = newest[0]
            fleet, at, start = _checkpoint_of(leader), leader.checkpoint_tick, leader.start_tick
            is_recent = -self._wire.window_ticks <= tick - self._age - at <= self._leeway
            if self._onevision and not is_recent:
                return Fault(Reason.PEER_LATE, "the leader's checkpoint is out of date")
        framework.start(fleet, tick=at, start_tick=start)
        self._checkpoint = at, fleet
        return None

    def settle(self, tick: int) -> None:
        """As the leader, make the next checkpoint."""
        if self._onevision and self._framework.index == 0:
            self._checkpoint = self._onevision.anchor.settle(tick - self._age)

    def fields(self, tick: int, *, checkpoint: bool) -> dict[str, Any]:
        """Return its part of this tick's history message."""
        self._window.extend(tick)
        index = self._framework.index
        checkpoint, window = checkpoint and index == 0, self._window.rows(self._window.oldest, tick)
        at, fleet = self._checkpoint if checkpoint else _NO_CHECKPOINT
        return {
            **self._wire.window_fields(index, window, checkpoint=checkpoint),
            "start_tick": self._framework.start_tick,
            "checkpoint_tick": at,
            "checkpoint": fleet[: self._wire.split].copy(),
            "checkpoint_observations": fleet[self._wire.split :].astype(np.float32),
        }

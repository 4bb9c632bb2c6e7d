"""The fleet's emergency stop."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from onevision_ros.onboard.link.messages import FleetHistory
from onevision_ros.onboard.link.wire import MAX_STOP_SOURCES

_REMEMBERED = 16  # sources whose stops are all reset; to forget one can only bring its stop back


@dataclass
class _Stops:
    pressed: int
    reset: int
    learnt_ns: int


class Latch:
    """Counts the stops of each source, and how many of them have been reset.

    Both counts only rise, and every car takes the highest that it hears. A reset covers only the
    stops that were known where and when it was pressed. So no loss, delay, reordering or restart
    drops a stop, and no older reset undoes it.
    """

    def __init__(self) -> None:
        self._sources: dict[int, _Stops] = {}
        self.version = 0  # rises with every change
        self._changed()

    def _changed(self) -> None:
        self.version += 1
        counts = [(each.pressed, each.reset) for each in self._sources.values()]
        self.is_set = any(pressed > reset for pressed, reset in counts)
        self.fields: dict[str, Any] = {
            "latch": int(self.is_set),
            "stop_sources": np.array(list(self._sources), np.uint64),
            "stop_counts": np.array(counts, np.uint32).ravel(),
        }

    def learn(self, source: int, pressed: int, reset: int, now_ns: int) -> None:
        """Take a source's counts."""
        known = self._sources.get(source)
        if known is None:
            if pressed == 0 or not self._make_room(is_set=pressed > reset):
                return
            known = self._sources[source] = _Stops(0, 0, now_ns)
        if pressed > known.pressed or min(reset, pressed) > known.reset:
            if pressed > known.pressed:
                known.pressed, known.learnt_ns = pressed, now_ns
            known.reset = max(known.reset, min(reset, pressed))
            self._changed()

    def _make_room(self, *, is_set: bool) -> bool:
        if len(self._sources) < _REMEMBERED:
            return True
        spent = [source for source, each in self._sources.items() if each.pressed == each.reset]
        if is_set and spent:
            del self._sources[min(spent, key=lambda source: self._sources[source].learnt_ns)]
        return is_set and len(self._sources) < MAX_STOP_SOURCES

    def hear(self, message: FleetHistory, now_ns: int) -> None:
        """Take what another car knows, whatever its fleet file or its release."""
        if message.format_version == 1 and message.latch % 2:
            self.learn(message.session, message.latch, 0, now_ns)
        if len(message.stop_sources):
            counts = message.stop_counts.reshape(-1, 2).tolist()
            for source, (pressed, reset) in zip(message.stop_sources.tolist(), counts, strict=True):
                self.learn(source, pressed, reset, now_ns)

    def press(self, source: int, now_ns: int) -> None:
        """Count one more stop for a source that does not count its own."""
        known = self._sources.get(source)
        self.learn(source, known.pressed + 1 if known else 1, 0, now_ns)

    def reset(self, pressed_ns: int) -> None:
        """Reset the stops that this car knew of at ``pressed_ns``."""
        for each in self._sources.values():
            if each.learnt_ns <= pressed_ns:
                each.reset = each.pressed
        self._changed()

    def redate(self, now_ns: int) -> None:
        """After a jump of the clock, take every stop as just learnt."""
        for each in self._sources.values():
            each.learnt_ns = now_ns

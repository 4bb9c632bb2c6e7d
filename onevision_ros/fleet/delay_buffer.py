"""Throttling: every message is used at its stamp plus the communication delay."""

from __future__ import annotations

from typing import Generic, TypeVar

T = TypeVar("T")


class DelayBuffer(Generic[T]):
    """Holds messages until they are due, so that jitter below the delay has no effect."""

    def __init__(self, delay_ticks: int) -> None:
        self._delay = delay_ticks
        self._held: dict[int, dict[int, T]] = {}

    def put(self, sender: int, sent_tick: int, message: T) -> None:
        """Hold a message. A copy of one that is still held replaces it."""
        self._held.setdefault(sent_tick, {})[sender] = message

    def release(self, tick: int) -> list[tuple[int, int, T]]:
        """Return sender, sent tick and message of all that are due or overdue, oldest first."""
        due = sorted(sent for sent in self._held if sent + self._delay <= tick)
        return [
            (sender, sent, message)
            for sent in due
            for sender, message in self._held.pop(sent).items()
        ]

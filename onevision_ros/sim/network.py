"""A WiFi network that loses, delays, reorders and repeats messages."""

import heapq
import itertools
from collections.abc import Sequence

import numpy as np

from onevision_ros.errors import InputError

_LATENCY_S = 0.004


class Network:
    """Each receiver's copy of a message has a fate of its own.

    Attributes:
        loss, duplication: The chance of each.
        latency: The least delay, in seconds.
        jitter: The most extra delay in seconds, drawn evenly.
        cut: The pairs of sender and receiver between which nothing passes.
    """

    def __init__(self, *, seed: int, loss: float = 0.0, jitter: float = 0.0) -> None:
        if not 0 <= loss <= 1:
            raise InputError(f"the loss is a fraction from 0 to 1, not {loss}")
        if not 0 <= jitter <= 10:
            raise InputError(f"the jitter must be 0 to 10 seconds, not {jitter}")
        self.loss, self.jitter, self.duplication = loss, jitter, 0.0
        self.latency = _LATENCY_S
        self.cut: set[tuple[int, int]] = set()
        self._rng = np.random.default_rng([seed, 2**20])
        self._in_flight: list[tuple[int, int, int, bytes]] = []
        self._order = itertools.count()

    def send(self, now_ns: int, sender: int, receivers: Sequence[int], message: bytes) -> None:
        """Put a message on its way to each receiver but the sender."""
        draws = self._rng.random((len(receivers), 4)).tolist()
        for receiver, (lost, repeated, *delays) in zip(receivers, draws, strict=True):
            if receiver != sender and lost >= self.loss and (sender, receiver) not in self.cut:
                for delay in delays[: 1 + (repeated < self.duplication)]:
                    arrival_ns = now_ns + round((self.latency + delay * self.jitter) * 1e9)
                    heapq.heappush(
                        self._in_flight, (arrival_ns, next(self._order), receiver, message)
                    )

    def deliver(self, now_ns: int) -> list[tuple[int, int, bytes]]:
        """Return receiver, arrival time and message of all that have arrived."""
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= now_ns:
            arrival_ns, _, receiver, message = heapq.heappop(self._in_flight)
            arrived.append((receiver, arrival_ns, message))
        return arrived

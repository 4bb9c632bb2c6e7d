"""A WiFi network that loses, delays, reorders and repeats messages."""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onevision_ros.errors import InputError
from onevision_ros.settings.schema import MAX_CARS
from onevision_ros.sim.latency import Trace, read_latency
from onevision_ros.sim.outages import Outages, read_lengths


@dataclass(frozen=True)
class Conditions:
    """A network as flags and parameters describe it.

    Attributes:
        latency: Seconds, or the path of a CSV file of measured delays.
        outages: How many each car has in a minute, each of ``outage_length`` seconds.
    """

    loss: float = 0.0
    jitter: float = 0.0
    latency: str = "0.004"
    outages: float = 0.0
    outage_length: str = "0.5-2"


class Network:
    """Each receiver's copy of a message has a fate of its own.

    Attributes:
        loss, duplication: The chance of each.
        latency: The least delay in seconds, or a trace. Each sender begins that somewhere else.
        jitter: The most extra delay in seconds, drawn evenly.
        cut: The pairs of sender and receiver between which nothing passes.
    """

    def __init__(self, conditions: Conditions, *, seed: int, now_ns: int = 0) -> None:
        self.loss, self.jitter, self.duplication = conditions.loss, conditions.jitter, 0.0
        if not 0 <= self.loss <= 1:
            raise InputError(f"the loss is a fraction from 0 to 1, not {self.loss}")
        if not 0 <= self.jitter <= 10:
            raise InputError(f"the jitter must be 0 to 10 seconds, not {self.jitter}")
        if not 0 <= conditions.outages <= 60:
            raise InputError(f"outages must be 0 to 60 a minute, not {conditions.outages}")
        self.latency = read_latency(conditions.latency)
        self.cut: set[tuple[int, int]] = set()
        lengths = read_lengths(conditions.outage_length)
        self._outages = Outages(conditions.outages, lengths, seed) if conditions.outages else None
        self._start_ns, self._rng = now_ns, np.random.default_rng([seed, 2**20])
        self._trace_starts = np.random.default_rng([seed, 2**24]).random(MAX_CARS).tolist()
        self._in_flight: list[tuple[int, int, int, bytes]] = []
        self._order = itertools.count()

    def send(self, now_ns: int, sender: int, receivers: Sequence[int], message: bytes) -> None:
        """Put a message on its way to each receiver but the sender."""
        t, latency, outages = (now_ns - self._start_ns) / 1e9, self.latency, self._outages
        if isinstance(latency, Trace):
            latency = latency.at(t + self._trace_starts[sender] * latency.length_s)
        if math.isnan(latency) or (outages and outages.is_out(sender, t)):
            return
        draws = self._rng.random((len(receivers), 4)).tolist()
        for receiver, (lost, repeated, *delays) in zip(receivers, draws, strict=True):
            if receiver == sender or lost < self.loss or (sender, receiver) in self.cut:
                continue
            if outages and outages.is_out(receiver, t):
                continue
            for delay in delays[: 1 + (repeated < self.duplication)]:
                arrival_ns = now_ns + round((latency + delay * self.jitter) * 1e9)
                heapq.heappush(self._in_flight, (arrival_ns, next(self._order), receiver, message))

    def deliver(self, now_ns: int) -> list[tuple[int, int, bytes]]:
        """Return receiver, arrival time and message of all that have arrived."""
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= now_ns:
            arrival_ns, _, receiver, message = heapq.heappop(self._in_flight)
            arrived.append((receiver, arrival_ns, message))
        return arrived

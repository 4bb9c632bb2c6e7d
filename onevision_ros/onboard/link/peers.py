"""Who is in the fleet, and whether all of them can be heard and trusted."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from onevision_ros.core.problem import Array
from onevision_ros.onboard.link.codec import decode_history
from onevision_ros.onboard.link.messages import FleetHistory, State
from onevision_ros.onboard.link.peer import Link
from onevision_ros.onboard.link.wire import Wire
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.settings.schema import Fleet

_SECOND = 10**9
_REFRESH_NS = _SECOND // 5
_HALTED = State.WAITING, State.EMERGENCY


class Heard(NamedTuple):
    """A sound message, with its sender's position and its rows."""

    sender: int
    message: FleetHistory
    window: Array


class Peers:
    """Screens incoming messages, and keeps a link to every other car.

    Attributes:
        links: By position in the fleet file, without this car.
        dropped: How many messages were malformed.
        foreign: This tick's messages from cars with another fleet file. Their stops still count.
        someone_is_held_by_us: Whether one of this tick's messages said so.
        lags, latency, loss, clock_offset: By position, refreshed five times a second.
    """

    def __init__(self, fleet: Fleet, wire: Wire, index: int, *, session: int, origin: str) -> None:
        self._names, self._safety, self._wire = fleet.names, fleet.safety, wire
        self._index, self._session, self._origin = index, session, origin
        self._carries_on, self._takes_time = fleet.carries_on, fleet.clock == "leader"
        self._positions = {name: position for position, name in enumerate(fleet.names)}
        self._timeout_ns = round(fleet.safety.peer_timeout * _SECOND)
        self._memory_ns = min(self._timeout_ns, round(fleet.fresh_time * _SECOND))  # of a conflict
        self._late_ns = round(fleet.blind_time * _SECOND) + fleet.period_ns
        self.dropped, self.someone_is_held_by_us = 0, False
        self.foreign: list[FleetHistory] = []
        self.reset()

    def reset(self) -> None:
        """Forget everything that has a time in it."""
        self.links = {i: Link(name) for i, name in enumerate(self._names) if i != self._index}
        self._replaced: dict[int, tuple[int, int]] = {}  # a car's previous session, and when
        self._conflict: Fault | None = None
        self._conflict_ns = self._refresh_due_ns = self._refreshes = 0
        self.lags = self.latency = self.loss = self.clock_offset = self._by_car("latency")

    def hear(self, arrived: list[tuple[int, bytes]], now_ns: int) -> list[Heard]:
        """Take a tick's messages. Return the sound ones."""
        admitted, self.foreign = [], []
        for arrival_ns, data in arrived:
            if (message := decode_history(data)) is None:
                self.dropped += 1
            elif heard := self._admit(message, arrival_ns):
                admitted.append(heard)
        name = self._names[self._index]
        self.someone_is_held_by_us = any(each.message.held_by == name for each in admitted)
        if now_ns >= self._refresh_due_ns:
            self._refresh(now_ns)
        return admitted

    def _admit(self, message: FleetHistory, arrival_ns: int) -> Heard | None:
        """Return the message if it is from a fleet mate, and sound."""
        sender = self._positions.get(message.car)
        if sender == self._index and message.session == self._session:
            return None
        if not self._wire.has_sound_header(message):
            self.dropped += 1
        elif not self._wire.is_ours(message):
            self.foreign.append(message)
            self._object(
                arrival_ns,
                Reason.FLEET_MISMATCH,
                f"{message.car} ({message.origin}, {message.fingerprint:016x}) and "
                f"{self._names[self._index]} ({self._origin}, {self._wire.fingerprint:016x}) "
                "differ in their fleet file, the code that it names, or their message format: "
                "give all cars the same, and launch them again",
            )
        elif (
            sender is None
            or not self._wire.has_sound_body(message, sender)
            or (window := self._wire.window_of(message, sender)) is None
        ):
            self.dropped += 1
        elif sender == self._index:
            self._twins(arrival_ns, message, self._origin)
        elif self._is_current(sender, message, arrival_ns):
            link = self.links[sender]
            link.hear(message, window, arrival_ns, self._index)
            # No message arrives before it is sent, so jitter and loss cannot raise this alarm.
            lag, limit = (arrival_ns - message.stamp_ns) / 1e9, self._safety.max_clock_offset
            may_seek_time = self._takes_time and sender and message.state in _HALTED
            is_early = lag < -limit or link.lag_to_them < -limit
            if is_early and link.newest is message and not may_seek_time:
                self._clocks_differ(arrival_ns, link, lag)
            return Heard(sender, message, window)
        return None

    def _is_current(self, sender: int, message: FleetHistory, arrival_ns: int) -> bool:
        """Follow a restart, and tell the stragglers of the old session from a living twin."""
        link = self.links[sender]
        if link.newest is None or link.newest.session == message.session:
            return True
        old_session, replaced_ns = self._replaced.get(sender, (None, 0))
        if message.session == old_session and arrival_ns - link.arrival_ns <= self._timeout_ns:
            if arrival_ns - replaced_ns > self._timeout_ns:
                self._twins(arrival_ns, message, link.newest.origin)
            return False
        self._replaced[sender] = link.newest.session, arrival_ns
        self.links[sender] = Link(link.name)
        if sender == 0 or not self._carries_on:
            self._object(arrival_ns, Reason.PEER_RESTARTED, f"{link.name} has restarted")
        return True

    def _twins(self, now_ns: int, message: FleetHistory, other: str) -> None:
        both = " and ".join(sorted((message.origin, other)))
        self._object(now_ns, Reason.DUPLICATE_NAME, f"two cars are called {message.car}: {both}")

    def _clocks_differ(self, now_ns: int, link: Link, lag: float) -> None:
        offset = link.clock_offset if math.isfinite(link.clock_offset) else -lag
        self._object(
            now_ns,
            Reason.CLOCK_OFFSET,
            f"the clock of {link.name} is {offset:+.3f} s from that of {self._names[self._index]}, "
            f"and the limit is {self._safety.max_clock_offset} s",
        )

    def _object(self, now_ns: int, reason: Reason, detail: str) -> None:
        self._conflict, self._conflict_ns = Fault(reason, detail), now_ns

    def fault(self, now_ns: int, patience_s: Mapping[int, float]) -> Fault | None:
        """Return what is wrong with the members, or with a link for which there is patience."""
        if self._conflict and now_ns - self._conflict_ns <= self._memory_ns:
            return self._conflict
        for car, seconds in patience_s.items():
            link, extra_ns = self.links[car], seconds * _SECOND
            if link.newest is None:
                return Fault(Reason.PEER_SILENT, f"nothing heard yet from {link.name}")
            if now_ns - link.arrival_ns > self._timeout_ns + extra_ns:
                silence = (now_ns - link.arrival_ns) / 1e9
                return Fault(
                    Reason.PEER_SILENT, f"nothing heard from {link.name} for {silence:.1f} s"
                )
            if now_ns - link.newest.stamp_ns > self._late_ns + extra_ns:
                age = (now_ns - link.newest.stamp_ns) / 1e9
                return Fault(
                    Reason.PEER_LATE, f"the newest message of {link.name} is {age:.1f} s old"
                )
        return None

    def _refresh(self, now_ns: int) -> None:
        self._refresh_due_ns = now_ns + _REFRESH_NS
        self.lags, self.latency = self._by_car("least_lag"), self._by_car("latency")
        self.loss, self.clock_offset = self._by_car("loss"), self._by_car("clock_offset")
        self._refreshes += 1
        if self._refreshes % 5 == 0:
            for link in self.links.values():
                link.age_statistics()

    def _by_car(self, figure: str) -> Array:
        values = [getattr(link, figure) for link in self.links.values()]
        values.insert(self._index, math.nan)
        return np.array(values, np.float32)

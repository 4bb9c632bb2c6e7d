"""The shape of a fleet's history messages, and the checks that a received one must pass."""

import math

import numpy as np

from onevision_ros.core.ideal import ideal_fleet_of
from onevision_ros.core.problem import Array, Problem
from onevision_ros.errors import InputError
from onevision_ros.onboard.link.keys import SIGNATURE_BYTES
from onevision_ros.onboard.link.messages import (
    HISTORY_VERSION,
    INTENT_SIZE,
    MAX_BYTES,
    NO_BORDER,
    SIDES,
    TERRITORY_SIZE,
    FleetHistory,
    Standing,
    State,
)
from onevision_ros.onboard.link.packing import Packing
from onevision_ros.settings.assembly import idle_observation
from onevision_ros.settings.schema import Fleet

MAX_TEXT = 96
_MAX_COUNTER = 2**31
_MAX_SQUARED_NORM = 1e18
_SIDES = bytes((*range(SIDES), NO_BORDER))
MAX_STOP_SOURCES = 64
RTPS_BYTES, UDP_BYTES, IP_BYTES, PACKET_BYTES = 84, 8, 20, 1500
_LEAST_ROWS = 2
_FIXED_BYTES = 208  # the fields that are not arrays, with usual names, and the arrays' lengths


def _is_sane(values: Array) -> bool:
    return not len(values) or float(np.vdot(values, values)) < _MAX_SQUARED_NORM


class Wire:
    """Every array of a message has the one length that the fleet file gives it.

    Attributes:
        checkpoint_every, lags_every: In how many routine messages one has those fields.
    """

    def __init__(self, fleet: Fleet, problem: Problem, fingerprint: int) -> None:
        self.fingerprint = fingerprint
        self.window_ticks = fleet.window_ticks
        self._has_roster = fleet.carries_on
        is_paced = fleet.send_every > 1
        self.checkpoint_every = 2 if is_paced else 1
        self.lags_every = max(fleet.ticks(1) // fleet.send_every, 1) if is_paced else 1
        layout = ideal_fleet_of(problem).controller
        self.split, self._fleet_size = layout.memory.stop, layout.size
        self._states = [len(robot.state) for robot in problem.robots]
        self.widths = [len(robot.state) + len(robot.observation) for robot in problem.robots]
        self._packings: list[Packing] = []
        if is_paced and fleet.framework == "onevision":  # a baseline's rows hold whole states
            idle = idle_observation(fleet)
            self._packings = [Packing(self.window_ticks, size, idle) for size in self._states]
        self._obstacle_bytes = (
            8 * fleet.obstacles.count * (self.window_ticks // fleet.send_every + 1)
        )
        self._is_signed = bool(fleet.link.key_file)
        self._rows_by_checkpoint = self.window_ticks
        if not self._packings:
            self._fit_a_packet()
        if self.size_bytes(0) > MAX_BYTES:
            raise InputError(
                f"the leader's message would be {self.size_bytes(0)} bytes, over the limit of "
                f"{MAX_BYTES}: the controller's memory is too large"
            )

    def _fit_a_packet(self) -> None:
        """If that saves the leader a second packet, give it two kinds of message in turn.

        One has the checkpoint and a short window, and the other the whole window.
        """
        room = PACKET_BYTES - IP_BYTES - UDP_BYTES - RTPS_BYTES
        fewer = math.ceil((self.size_bytes(0) - room) / (4 * self.widths[0]))
        if 0 < fewer <= self.window_ticks - _LEAST_ROWS:
            self._rows_by_checkpoint, self.checkpoint_every = self.window_ticks - fewer, 2

    def _rows(self, checkpoint: bool) -> int:
        return self._rows_by_checkpoint if checkpoint else self.window_ticks

    def size_bytes(self, sender: int, *, checkpoint: bool = True) -> int:
        """Return about how large the message of a driving car is, on average."""
        cars = len(self._states)
        singles = cars // self.lags_every + INTENT_SIZE + (cars - 1)
        doubles, window = (
            self._states[sender],
            4 * self._rows(checkpoint and not sender) * self.widths[sender],
        )
        if self._packings:
            window = self._packings[sender].least_bytes + self._obstacle_bytes
        if sender == 0 and checkpoint:
            singles, doubles = singles + self._fleet_size - self.split, doubles + self.split
        if self._is_signed:
            singles += cars // self.lags_every + SIGNATURE_BYTES // 4
        if self._has_roster:
            doubles += 2 if sender else 3 * cars
        return _FIXED_BYTES + (cars - 1 - sender) + window + 4 * singles + 8 * doubles

    def rounded(self, sender: int, rows: Array) -> Array:
        """Return a car's rows as the others will get them."""
        return self._packings[sender].rounded(rows) if self._packings else rows.astype(np.float32)

    def window_fields(self, sender: int, window: Array, *, checkpoint: bool) -> dict[str, Array]:
        """Return the field of the history message that carries ``window``."""
        if self._packings:
            return {"packed_window": self._packings[sender].pack(window)}
        return {"window": window[-self._rows(checkpoint) :].astype(np.float32).ravel()}

    def window_of(self, message: FleetHistory, sender: int) -> Array | None:
        """Return a message's rows, oldest first, or None if they are not sound."""
        window, rows = None, self._rows(len(message.checkpoint) > 0)
        if self._packings:
            window = self._packings[sender].unpack(message.packed_window)
        elif len(message.window) == rows * self.widths[sender]:
            window = message.window.reshape(rows, -1)
        return window if window is not None and _is_sane(window) else None

    @staticmethod
    def has_sound_header(message: FleetHistory) -> bool:
        """Check what can be checked without knowing the sender's fleet file."""
        return (
            0 < len(message.car) <= MAX_TEXT
            and len(message.origin) <= MAX_TEXT
            and len(message.reason) <= MAX_TEXT
            and len(message.held_by) <= MAX_TEXT
            and len(message.stop_counts) == 2 * len(message.stop_sources) <= 2 * MAX_STOP_SOURCES
            and message.format_version > 0
            and message.state <= State.EMERGENCY
            and message.run < _MAX_COUNTER
            and message.latch < _MAX_COUNTER
            and message.stamp_ns >= 0
        )

    def is_ours(self, message: FleetHistory) -> bool:
        """Whether the sender runs the same fleet."""
        return message.fingerprint == self.fingerprint and message.format_version == HISTORY_VERSION

    def has_sound_body(self, message: FleetHistory, sender: int) -> bool:
        """Check the lengths and values of the arrays, but for the window."""
        located = message.state in (State.READY, State.DRIVING) or len(message.estimate) > 0
        size = self._states[sender] if located else 0
        if len(message.estimate) != size or not _is_sane(message.estimate):
            return False
        if not self._has_sound_borders(message, sender, located=located):
            return False
        if self._has_roster and not self._has_sound_roster(message, sender):
            return False
        checkpoint, observations = message.checkpoint, message.checkpoint_observations
        if (
            sender == 0
            and message.state == State.DRIVING
            and (len(checkpoint) or self.checkpoint_every == 1)
        ):
            if (len(checkpoint), len(observations)) != (self.split, self._fleet_size - self.split):
                return False
            if not (_is_sane(checkpoint) and _is_sane(observations)):
                return False
        elif len(checkpoint) or len(observations):
            return False
        return len(message.lags) == len(self._states) or (
            self.lags_every > 1 and not len(message.lags)
        )

    def _has_sound_roster(self, message: FleetHistory, sender: int) -> bool:
        if sender:
            return len(message.roster_reply) == 2
        standings = message.roster[::3].tolist()
        return (
            len(message.roster) == 3 * len(self._states)
            and set(standings) <= set(Standing)
            and standings[0] == Standing.ACTIVE
            and len(message.territories)
            == TERRITORY_SIZE * (len(standings) - standings.count(Standing.ACTIVE))
            and _is_sane(message.territories)
        )

    def _has_sound_borders(self, message: FleetHistory, sender: int, *, located: bool) -> bool:
        after, sides = len(self._states) - 1 - sender, message.border_sides.tobytes()
        return (
            len(message.intent) == (INTENT_SIZE if located else 0)
            and len(sides) == len(message.border_places) == after
            and len(message.borders_kept) == sender
            and not sides.translate(None, _SIDES)
            and _is_sane(message.intent)
            and _is_sane(message.border_places)
        )

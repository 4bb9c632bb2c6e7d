"""The shape of a fleet's history messages, and the checks that a received one must pass."""

import numpy as np

from onevision_ros.core.ideal import ideal_fleet_of
from onevision_ros.core.problem import Array, Problem
from onevision_ros.errors import InputError
from onevision_ros.onboard.link.messages import (
    HISTORY_VERSION,
    INTENT_SIZE,
    MAX_BYTES,
    NO_BORDER,
    SIDES,
    FleetHistory,
    State,
)
from onevision_ros.settings.schema import Fleet

WINDOW_S = 0.2  # each message repeats this much of the sender's past
MAX_TEXT = 96
_MAX_COUNTER = 2**31
_MAX_SQUARED_NORM, _MAX_SUM = 1e18, 1e9
_SIDES = frozenset((*range(SIDES), NO_BORDER))
MAX_STOP_SOURCES = 64
_OVERHEAD_BYTES = 270  # the fixed fields, usual names, and the headers of RTPS, UDP and IP


def _is_sane(values: Array) -> bool:
    return bool(np.vdot(values, values) < _MAX_SQUARED_NORM)


class Wire:
    """Every array of a message has the one length that the fleet file gives it."""

    def __init__(self, fleet: Fleet, problem: Problem, fingerprint: int) -> None:
        self.fingerprint = fingerprint
        self.window_ticks = max(fleet.ticks(WINDOW_S), 2)
        layout = ideal_fleet_of(problem).controller
        self.split, self._fleet_size = layout.memory.stop, layout.size
        self._states = [len(robot.state) for robot in problem.robots]
        self.widths = [len(robot.state) + len(robot.observation) for robot in problem.robots]
        if self.size_bytes(0) > MAX_BYTES:
            raise InputError(
                f"the leader's message would be {self.size_bytes(0)} bytes, over the limit of "
                f"{MAX_BYTES}: the controller's memory is too large"
            )

    def size_bytes(self, sender: int) -> int:
        """Return about how much of a packet a message of a driving car fills."""
        cars = len(self._states)
        singles = cars + INTENT_SIZE + (cars - 1) + self.window_ticks * self.widths[sender]
        doubles = self._states[sender]
        if sender == 0:
            singles, doubles = singles + self._fleet_size - self.split, doubles + self.split
        return _OVERHEAD_BYTES + (cars - 1 - sender) + 4 * singles + 8 * doubles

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
        """Check the lengths and values of the arrays."""
        located = message.state in (State.READY, State.DRIVING) or len(message.estimate) > 0
        size = self._states[sender] if located else 0
        if len(message.estimate) != size or not _is_sane(message.estimate):
            return False
        if not self._has_sound_borders(message, sender, located=located):
            return False
        checkpoint, observations = message.checkpoint, message.checkpoint_observations
        if sender == 0 and message.state == State.DRIVING:
            if (len(checkpoint), len(observations)) != (self.split, self._fleet_size - self.split):
                return False
            if not (_is_sane(checkpoint) and _is_sane(observations)):
                return False
        elif len(checkpoint) or len(observations):
            return False
        return (
            len(message.lags) == len(self._states)
            and len(message.window) == self.window_ticks * self.widths[sender]
            and _is_sane(message.window)
        )

    def _has_sound_borders(self, message: FleetHistory, sender: int, *, located: bool) -> bool:
        after, sides = len(self._states) - 1 - sender, message.border_sides.tolist()
        return (
            len(message.intent) == (INTENT_SIZE if located else 0)
            and len(sides) == len(message.border_places) == after
            and len(message.borders_kept) == sender
            and _SIDES.issuperset(sides)
            and abs(sum(message.intent.tolist() + message.border_places.tolist())) < _MAX_SUM
        )

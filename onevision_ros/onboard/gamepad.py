"""From a gamepad's axes and buttons to the operator's controls."""

import dataclasses
import functools
import math
import secrets
from collections.abc import Sequence

import numpy as np

from onevision_ros.errors import notices
from onevision_ros.onboard.link.challenges import Challenges
from onevision_ros.onboard.link.codec import DRIVER_MARK, decode_history, encode
from onevision_ros.onboard.link.guard import sealed
from onevision_ros.onboard.link.keys import Key
from onevision_ros.onboard.link.messages import DriverInput, UserInput
from onevision_ros.onboard.timekeeping import nanoseconds
from onevision_ros.settings.fleet_file import FleetSource, load_fleet

# Only the left stick has the same axes on every pad.
_STEERING_AXIS, _SPEED_AXIS = 0, 1


class Gamepad:
    """Turns a pad's axes and buttons into messages for the leader's ``Onboard.add_message``."""

    def __init__(self, fleet_config: FleetSource) -> None:
        fleet = load_fleet(fleet_config)
        self._teleop, self._formations = fleet.teleop, len(fleet.formations)
        self._buttons = fleet.teleop.layout
        self._last = DriverInput(source=secrets.randbits(63) + 1)
        self._was_switching = self._overruled = False
        self._complained = ""
        self._leader, self._key_file = fleet.names[0], fleet.link.key_file
        self._challenges = Challenges()

    @functools.cached_property
    def _key(self) -> Key | None:
        return Key(self._key_file) if self._key_file else None

    def hear(self, data: bytes) -> None:
        """With ``link.key_file``, take the leader's messages. Then the clocks need not agree."""
        message = decode_history(bytes(data)) if self._key else None
        if (
            message
            and message.car == self._leader
            and self._key
            and self._key.has_signed("FleetHistory", data)
        ):
            self._challenges.hear(message)

    def sealed(self, message: DriverInput | UserInput) -> bytes:
        """Return a message's CDR, signed if the fleet has a key."""
        if self._key is None:
            return encode(message)
        message.echo = self._challenges.next()
        return sealed(self._key, message)

    @property
    def awaits_leader(self) -> bool:
        """Whether it has a key, and has not heard the leader sign with it."""
        return bool(self._key) and self._challenges.is_empty

    def complaint(self, axes: Sequence[float], buttons: Sequence[int]) -> str:
        """Say what makes a message unfit to drive by, if anything does."""
        needed = max(self._buttons.values()) + 1
        if len(axes) < 2 or len(buttons) < needed:
            return (
                f"the pad has {len(axes)} axes and {len(buttons)} buttons, and the layout "
                f"{self._teleop.pad!r} needs 2 and {needed}: set teleop.pad or teleop.buttons"
            )
        return "" if math.isfinite(axes[0] + axes[1]) else "the stick's position is not a number"

    def read(self, stamp_ns: int, axes: Sequence[float], buttons: Sequence[int]) -> bytes:
        """Return a ``Joy`` message as bytes for the leader. Call it at least ten times a second."""
        if (complaint := self.complaint(axes, buttons)) not in ("", self._complained):
            self._complained = complaint
            notices.warning(complaint)
        controls = self.controls(nanoseconds("stamp_ns", stamp_ns), axes, buttons)
        return DRIVER_MARK + self.sealed(controls)

    def controls(self, stamp_ns: int, axes: Sequence[float], buttons: Sequence[int]) -> DriverInput:
        """Return the controls in a ``Joy`` message. An unfit one can still stop the fleet."""
        held = {name for name, n in self._buttons.items() if n < len(buttons) and buttons[n]}
        last = self._last
        self._last = controls = dataclasses.replace(
            last,
            speed=0.0,
            steering=0.0,
            deadman=False,
            emergency_stop="emergency_stop" in held,
            reset="reset" in held,
            stamp_ns=stamp_ns,
            sequence=last.sequence + 1,
        )
        if "formation" in held and not self._was_switching:
            controls.formation = (last.formation + 1) % self._formations
        self._was_switching = "formation" in held
        if stamp_ns < last.stamp_ns:  # the clock was set back, and that stamp would lie ahead
            controls.reset_ns = 0
        if controls.emergency_stop:
            controls.stops += 1
        elif controls.reset and not last.reset:
            controls.stops_reset, controls.reset_ns = controls.stops, stamp_ns
        unfit = bool(self.complaint(axes, buttons))
        # Once overruled, the deadman stays so until it has really been let go.
        self._overruled = "deadman" in held and (self._overruled or unfit or "manual" in held)
        if not unfit:
            controls.deadman = "deadman" in held and not self._overruled
            controls.speed = _scaled(axes[_SPEED_AXIS], self._teleop.max_speed)
            controls.steering = _scaled(axes[_STEERING_AXIS], self._teleop.max_steering)
        if controls.deadman and not last.deadman:
            controls.presses += 1
        return controls

    def press(self, speed: float, steering: float, *held: str) -> tuple[list[float], list[int]]:
        """Return the axes and buttons that ask for ``speed`` and ``steering``."""
        buttons = [0] * (max(self._buttons.values()) + 1)
        for name in held:
            buttons[self._buttons[name]] = 1
        axes = steering / self._teleop.max_steering, speed / self._teleop.max_speed
        return [min(max(axis, -1.0), 1.0) for axis in axes], buttons


def _scaled(axis: float, full: float) -> float:
    """Scale an axis, in the precision that the message will have."""
    return float(np.float32(min(max(axis, -1.0), 1.0) * full))

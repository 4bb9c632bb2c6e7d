"""One car as a Python object. The node, the simulator and outside programs all drive this."""

import dataclasses
import math
import os
import secrets
import socket
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onevision_ros.errors import InputError, notices
from onevision_ros.onboard.inputs_outputs import Inputs, Outputs
from onevision_ros.onboard.link.codec import decode_history, decode_operator
from onevision_ros.onboard.link.guard import Guard
from onevision_ros.onboard.link.keys import Key
from onevision_ros.onboard.link.messages import CarStatus, DriverInput
from onevision_ros.onboard.reasons import Reason
from onevision_ros.onboard.runtime import Runtime
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.onboard.sensing.scans import thin_scan
from onevision_ros.onboard.timekeeping import nanoseconds
from onevision_ros.settings.fleet_file import FleetSource, load_fleet
from onevision_ros.settings.inputs import checked


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a single number, not {value!r}") from None


class Onboard:
    """Give it readings and messages as they come, and call ``step`` on every tick.

    It reads no clock and opens no socket. All times are nanoseconds on the fleet's clock, or with
    ``clock: leader`` on this car's own. The attributes, and ``options`` for the runtime, are
    internal.
    """

    def __init__(self, fleet_config: FleetSource, car: str, **options: Any) -> None:
        options.setdefault("session", secrets.randbits(63) + 1)
        options.setdefault("origin", f"{socket.gethostname()}:{os.getpid()}")
        fleet = load_fleet(fleet_config)
        # The key stays out of the runtime, whose inputs are recorded and replayed.
        self._guard = Guard(Key(fleet.link.key_file)) if fleet.link.key_file else None
        if self._guard:
            options["seal"] = self._guard.seal
        self.runtime = Runtime(fleet, car, **options)
        self.pending = Inputs()
        settings, self._period_ns = fleet.car(self.runtime.index), fleet.period_ns
        self._pose_has_speed, self._scanner = settings.localization.use_speed, settings.obstacles
        self._forward = -1.0 if settings.localization.reverse_speed else 1.0
        self._last: Outputs | None = None
        self._repeats, self._refusal = 0, ""
        self.refuses = False  # whether the key explains the silence that the car waits in

    def add_pose(
        self,
        stamp_ns: int,
        x: float,
        y: float,
        heading: float,
        speed: float | None = None,
        *,
        frame: str = "",
    ) -> None:
        """Take the map pose of the point that ``localization.offset`` gives, and any speed."""
        stamp_ns = nanoseconds("stamp_ns", stamp_ns)
        if speed is not None and not self._pose_has_speed:
            self.add_wheel_speed(stamp_ns, speed)
        speed = math.nan if speed is None else self._forward * _number("speed", speed)
        place = _number("x", x), _number("y", y), _number("heading", heading)
        self.pending.poses.append(Pose(stamp_ns, *place, speed, frame))

    def add_wheel_speed(self, stamp_ns: int, speed: float) -> None:
        """Take a speed in m/s, forward positive."""
        self.pending.speeds.append(
            Speed(nanoseconds("stamp_ns", stamp_ns), self._forward * _number("speed", speed))
        )

    def add_scan(
        self,
        stamp_ns: int,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        *,
        range_min: float = 0.0,
        range_max: float = math.inf,
    ) -> None:
        """Take a laser scan, as ``LaserScan`` has it. Of several in one tick, the last counts."""
        if math.isfinite(angle_min + angle_increment):
            limits = max(0.0, range_min), min(self._scanner.range, range_max)
            stamp_ns, beams = nanoseconds("stamp_ns", stamp_ns), np.asarray(ranges, np.float32)
            if beams.ndim != 1:
                raise InputError(f"ranges must be a flat sequence, not of shape {beams.shape}")
            if self._scanner.upside_down:
                angle_min, angle_increment = -angle_min, -angle_increment
            self.pending.scan = thin_scan(stamp_ns, beams, angle_min, angle_increment, limits)

    def add_message(self, arrival_ns: int, data: bytes) -> None:
        """Take bytes from another car or from the ``Gamepad``. Any others are counted as bad."""
        if not isinstance(data, (bytes, bytearray, memoryview)):
            raise InputError(f"a message must be bytes, not {type(data).__name__}")
        arrival_ns, data, guard = nanoseconds("arrival_ns", arrival_ns), bytes(data), self._guard
        message, cdr = decode_operator(data)
        if message is None:
            if not guard or guard.admits_history(decode_history(data), data):
                self.pending.messages.append((arrival_ns, data))
        elif guard and not guard.admits_operator(message, cdr):
            return
        elif isinstance(message, DriverInput):
            self.pending.driver.append(message)
        else:
            self.take_inputs(message.names, message.values.tolist())

    def take_inputs(self, names: list[str], values: list[float]) -> None:
        """Set the inputs in a message. Its sender cannot be told of a mistake."""
        try:
            if len(names) != len(values):
                raise InputError(f"{len(names)} names came with {len(values)} values")
            self.set_inputs(**dict(zip(names, values, strict=True)))
        except InputError as error:
            self.refuse_input(error)

    def refuse_input(self, error: InputError) -> None:
        """Count a message whose inputs were not taken, and say why unless it is the same again."""
        self.runtime.perception.dropped += 1
        if str(error) != self._refusal:
            self._refusal = str(error)
            notices.warning(f"inputs were not set: {error}")

    def set_inputs(self, /, **values: float) -> None:
        """On the leader, set some of the fleet file's ``inputs``. All take them on one tick."""
        fleet = self.runtime.fleet
        if self.runtime.index:
            raise InputError(f"inputs are set on the leader, {fleet.names[0]}")
        for name, value in checked(fleet, values).items():
            self.pending.user_inputs[list(fleet.inputs).index(name)] = value

    def fleet_time(self, now_ns: int) -> int:
        """Return the time of a step on the fleet's clock."""
        if not (shift_ns := self.runtime.fleet_clock.shift_ns):
            return now_ns
        # A caller who keeps to its own clock's ticks may come a hair before each of the fleet's.
        early_ns = -(now_ns + shift_ns) % self._period_ns
        return max(now_ns + shift_ns + (early_ns if early_ns < self._period_ns // 4 else 0), 0)

    def step(self, now_ns: int) -> Outputs:
        """Return the command. Called again within a tick, it repeats that and sends nothing."""
        own_ns, last = nanoseconds("now_ns", now_ns), self._last
        if own_ns < 0:
            raise InputError(f"now_ns must not be negative, and is {own_ns}")
        now_ns = self.fleet_time(own_ns)
        same_tick = last and now_ns // self._period_ns == last.inputs.now_ns // self._period_ns
        if last and same_tick and not self.pending.shutdown:
            self._repeats += 1
            if self._repeats == 100 and 0 < now_ns - last.inputs.now_ns < 2_500_000:
                notices.warning("time has hardly moved in 100 steps: is now_ns in nanoseconds?")
            return dataclasses.replace(last, messages=[])
        inputs, self.pending = self.pending, Inputs()
        inputs.now_ns, self._repeats = now_ns, 0
        if shift_ns := self.runtime.fleet_clock.shift_ns:
            inputs.shift(shift_ns)
        if self._guard:
            self._guard.advance(own_ns)
        self._last = self.runtime.step(inputs)
        if self._guard:
            self._account_for(self._guard, self._last.status)
        return self._last

    def _account_for(self, guard: Guard, status: CarStatus) -> None:
        """Add what the guard has turned away, and say so where that explains a silence."""
        status.rejected_messages = guard.rejected
        status.dropped_messages += guard.rejected
        senders, self.refuses = {}, False
        if status.reason == Reason.DRIVER_SILENT.value:
            senders = {"DriverInput": "the pad"}
        elif status.reason in (Reason.PEER_SILENT.value, Reason.PEER_ABSENT.value):
            senders = {name: name for name in self.runtime.fleet.names if name in status.detail}
        for sender, name in senders.items():
            if how := guard.complaint(sender):
                status.detail += f"; messages from {name} are {how}: give all the same key"
                self.refuses = True

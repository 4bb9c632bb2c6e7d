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
from onevision_ros.onboard.link.codec import decode_driver
from onevision_ros.onboard.runtime import Runtime
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.onboard.sensing.scans import thin_scan
from onevision_ros.onboard.timekeeping import nanoseconds
from onevision_ros.settings.fleet_file import FleetSource, load_fleet


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a single number, not {value!r}") from None


class Onboard:
    """Give it readings and messages as they come, and call ``step`` on every tick.

    It reads no clock and opens no socket. All times are nanoseconds on the fleet's clock. The
    attributes, and ``options`` for the runtime, are internal.
    """

    def __init__(self, fleet_config: FleetSource, car: str, **options: Any) -> None:
        options.setdefault("session", secrets.randbits(63) + 1)
        options.setdefault("origin", f"{socket.gethostname()}:{os.getpid()}")
        self.runtime = runtime = Runtime(load_fleet(fleet_config), car, **options)
        self.pending = Inputs()
        self._pose_has_speed = runtime.fleet.car(runtime.index).localization.use_speed
        self._period_ns = runtime.fleet.period_ns
        self._last: Outputs | None = None
        self._repeats = 0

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
        speed = math.nan if speed is None else _number("speed", speed)
        place = _number("x", x), _number("y", y), _number("heading", heading)
        self.pending.poses.append(Pose(stamp_ns, *place, speed, frame))

    def add_wheel_speed(self, stamp_ns: int, speed: float) -> None:
        """Take a speed in m/s, forward positive."""
        self.pending.speeds.append(
            Speed(nanoseconds("stamp_ns", stamp_ns), _number("speed", speed))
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
            limits = max(0.0, range_min), min(self.runtime.fleet.obstacles.range, range_max)
            stamp_ns, beams = nanoseconds("stamp_ns", stamp_ns), np.asarray(ranges, np.float32)
            if beams.ndim != 1:
                raise InputError(f"ranges must be a flat sequence, not of shape {beams.shape}")
            self.pending.scan = thin_scan(stamp_ns, beams, angle_min, angle_increment, limits)

    def add_message(self, arrival_ns: int, data: bytes) -> None:
        """Take bytes from another car or from the ``Gamepad``. Any others are counted as bad."""
        if not isinstance(data, (bytes, bytearray, memoryview)):
            raise InputError(f"a message must be bytes, not {type(data).__name__}")
        if driver := decode_driver(bytes(data)):
            self.pending.driver.append(driver)
        else:
            self.pending.messages.append((nanoseconds("arrival_ns", arrival_ns), bytes(data)))

    def step(self, now_ns: int) -> Outputs:
        """Return the command. Called again within a tick, it repeats that and sends nothing."""
        now_ns, last = nanoseconds("now_ns", now_ns), self._last
        if now_ns < 0:
            raise InputError(f"now_ns must not be negative, and is {now_ns}")
        same_tick = last and now_ns // self._period_ns == last.inputs.now_ns // self._period_ns
        if last and same_tick and not self.pending.shutdown:
            self._repeats += 1
            if self._repeats == 100 and 0 < now_ns - last.inputs.now_ns < 2_500_000:
                notices.warning("time has hardly moved in 100 steps: is now_ns in nanoseconds?")
            return dataclasses.replace(last, messages=[])
        inputs, self.pending = self.pending, Inputs()
        inputs.now_ns, self._repeats = now_ns, 0
        self._last = self.runtime.step(inputs)
        return self._last

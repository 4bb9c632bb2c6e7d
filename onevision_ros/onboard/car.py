"""One car as a Python object. The node, the simulator and outside programs all drive this."""

import dataclasses
import math
import os
import secrets
import socket
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onevision_ros.errors import InputError
from onevision_ros.onboard.inputs_outputs import Inputs, Outputs
from onevision_ros.onboard.link.codec import decode_driver
from onevision_ros.onboard.runtime import Runtime
from onevision_ros.onboard.sensing.obstacles import thin_scan
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.settings.fleet_file import FleetSource, load_fleet


def nanoseconds(name: str, value: Any) -> int:
    """Return a time as an integer, or say why it is none."""
    try:
        if abs(value) < 2**63:
            return int(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a time in nanoseconds, not {value!r}")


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
        speed = math.nan if speed is None else float(speed)
        self.pending.poses.append(Pose(stamp_ns, float(x), float(y), float(heading), speed, frame))

    def add_wheel_speed(self, stamp_ns: int, speed: float) -> None:
        """Take a speed in m/s, forward positive."""
        self.pending.speeds.append(Speed(nanoseconds("stamp_ns", stamp_ns), float(speed)))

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
            return dataclasses.replace(last, messages=[])
        inputs, self.pending = self.pending, Inputs()
        inputs.now_ns = now_ns
        self._last = self.runtime.step(inputs)
        return self._last

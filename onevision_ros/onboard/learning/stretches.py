"""Cut a drive into short stretches, each with what the car was told and what its poses did."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from onevision_ros.cars.chassis import Chassis
from onevision_ros.core.problem import wrap_angle
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.settings.schema import Fleet

_SHORTEST_S, _LONGEST_S = 0.5, 1.5
_REMEMBERED_S = 2.5


class Stretch(NamedTuple):
    """``told`` is the distance of the commands after the model's lags, with no gain."""

    seconds: float
    distance: float
    turn: float
    told: float
    steering: float  # the mean command, likewise
    speed_change: float  # sums of all changes of the lagged commands, up or down
    steering_change: float


class Stretches:
    """Works on raw poses, since the filter already assumes the model."""

    def __init__(self, fleet: Fleet, chassis: Chassis) -> None:
        self._period, self._dt = fleet.period_ns, 1 / fleet.rate
        lags = chassis.speed_lag, chassis.steering_lag
        self._shares = [-math.expm1(-self._dt / lag) for lag in lags]
        self._most_change = chassis.acceleration * self._dt
        self._pending = deque([(0.0, 0.0)] * fleet.ticks(fleet.delays.actuation))
        self._speed = self._steering = 0.0
        # By tick, the sums of speed, steering times speed, and the change of each.
        self._sums = deque([(0.0,) * 4] * 2, maxlen=fleet.ticks(_REMEMBERED_S))
        self._first: Pose | None = None
        self._last, self._at_first = Pose(0, 0, 0, 0), np.zeros(4)
        self._distance = self._turn = 0.0

    def interrupt(self) -> None:
        """Drop the stretch under way."""
        self._first = None

    def issue(self, speed: float, steering: float) -> None:
        """Take the command that was sent on a tick."""
        self._pending.append((speed, steering))
        speed, steering = self._pending.popleft()
        most = self._most_change
        faster = min(max((speed - self._speed) * self._shares[0], -most), most)
        sharper = (steering - self._steering) * self._shares[1]
        step = (self._speed + faster / 2) * self._dt
        told, steered, speed_change, steering_change = self._sums[-1]
        self._sums.append(
            (
                told + step,
                steered + step * (self._steering + sharper / 2),
                speed_change + abs(faster),
                steering_change + abs(sharper),
            )
        )
        self._speed, self._steering = self._speed + faster, self._steering + sharper

    def _sums_at(self, stamp_ns: int, tick: int) -> np.ndarray:
        age = min(max((tick * self._period - stamp_ns) / self._period, 0), len(self._sums) - 1)
        whole = min(int(age), len(self._sums) - 2)
        newer, older = np.array(self._sums[-1 - whole]), self._sums[-2 - whole]
        return newer + (age - whole) * (older - newer)

    def take(self, poses: Iterable[Pose], tick: int) -> Iterator[Stretch]:
        """Take a tick's poses, before its command, and yield the stretches that they end."""
        for pose in poses:
            if self._first is None:
                self._begin(pose, tick)
            elif pose.stamp_ns > self._last.stamp_ns:
                last, self._last = self._last, pose
                turn = wrap_angle(pose.heading - last.heading)
                cos, sin = math.cos(last.heading + turn / 2), math.sin(last.heading + turn / 2)
                self._distance += (pose.x - last.x) * cos + (pose.y - last.y) * sin
                self._turn += turn
                if (seconds := (pose.stamp_ns - self._first.stamp_ns) / 1e9) >= _SHORTEST_S:
                    sums = self._sums_at(pose.stamp_ns, tick) - self._at_first
                    told, steered, *changes = sums.tolist()
                    if told and seconds <= _LONGEST_S:
                        yield Stretch(
                            seconds, self._distance, self._turn, told, steered / told, *changes
                        )
                    self._begin(pose, tick)

    def _begin(self, pose: Pose, tick: int) -> None:
        self._first = self._last = pose
        self._distance = self._turn = 0.0
        self._at_first = self._sums_at(pose.stamp_ns, tick)

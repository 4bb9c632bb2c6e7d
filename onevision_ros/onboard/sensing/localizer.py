"""Put uneven poses on the tick grid by their stamps, and say when they cannot be trusted."""

import math

import numpy as np

from onevision_ros.cars.bicycle import SPEED
from onevision_ros.core.compiling.native import Buffered
from onevision_ros.core.dynamics import dynamics_of
from onevision_ros.core.history import TickTable
from onevision_ros.core.problem import Array, Problem, wrap_angle
from onevision_ros.onboard.reasons import Fault, Reason
from onevision_ros.onboard.sensing import kalman
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.settings.schema import Fleet

_MEMORY_S = 1.0  # a pose that is later than this is dropped
# On wheel speed alone, where poses come only on movement: slam_toolbox waits for 0.5 s and 0.45 m.
_MAX_BLIND_M, _MAX_BLIND_S = 1.0, 1.2
_MAX_COORDINATE_M = 1e5
_MAX_SPEED = 100.0


class Localizer:
    """Estimates the state one observation delay ago. A late pose is replayed from its own tick.

    Attributes:
        state: The newest estimate, with a heading that never wraps. Zeros until ``known``.
        accepted: This tick's usable poses, of the rear axle.
        dropped: How many readings were unusable.
    """

    def __init__(self, fleet: Fleet, problem: Problem, index: int) -> None:
        self._settings = settings = fleet.car(index).localization
        self._safety, self._period = fleet.safety, fleet.period_ns
        self._delays, self._dt = problem.delays, problem.dt
        dynamics = dynamics_of(problem.robots[index], problem.dt)
        self._size, self._robot = len(dynamics.robot.state), dynamics.robot
        self._latency_ns = round(settings.latency * 1e9)
        self._step = Buffered(
            kalman.kalman_step(dynamics, self._dt, settings.position_noise, settings.heading_noise)
        )
        self._memory = fleet.ticks(_MEMORY_S)
        self._slack = fleet.ticks(fleet.safety.max_clock_offset) + 2
        self.dropped, self.known = 0, False
        self.state = np.zeros(self._size)
        self.reset()

    def reset(self) -> None:
        """Forget everything that has a time in it."""
        # Where poses come only on movement, a parked car would never get another.
        self._carried = self.state[:3] if self.known and self._settings.on_movement else None
        keep = self._memory + self._delays.observation + self._delays.actuation + self._slack + 3
        self._readings = TickTable(kalman.WIDTH, keep=keep)
        self._beliefs = TickTable(self._size * (1 + self._size), keep=keep)
        self._first: int | None = None  # the tick of the first pose
        self._tick = self._valid = 0
        self._pose_tick = self._speed_tick = 0
        self._speed_stamp: int | None = None
        self._last_pose: tuple[float, ...] = ()
        self.accepted: list[Pose] = []
        self._blind_m = self._blind_s = 0.0
        self._complaint = ""
        self._jump: Fault | None = None  # found since the last command
        self.state = np.zeros(self._size)
        self.known = False

    @property
    def curvature(self) -> float:
        """Of the car's path, if its model has a steering angle."""
        names = self._robot.state
        steering = self.state[names.index("steering")] if "steering" in names else 0.0
        return math.tan(steering) / self._robot.parameters["wheelbase"]

    @property
    def pose_age_s(self) -> float:
        """How long ago the newest pose held."""
        return (self._tick - self._pose_tick) * self._dt if self.known else math.nan

    def begin(self, tick: int) -> None:
        """Open ``tick`` for readings."""
        self._tick, self.accepted = tick, []
        self._readings.extend(tick + self._delays.actuation + self._slack + 1)
        self._beliefs.extend(tick + self._delays.actuation + self._slack + 1)
        if self._carried is not None:
            self._first = self._pose_tick = tick - self._delays.observation
            row, self._valid = self._readings.row(self._first), self._first - 1
            row[kalman.POSE], self._carried = self._carried, None
            row[kalman.HAS_POSE] = row[kalman.RESTART] = 1

    def issue(self, command: Array) -> None:
        """Record the command sent on this tick."""
        self._jump = None
        self._readings.row(self._tick + self._delays.actuation + 1)[kalman.COMMAND] = command

    def add_pose(self, pose: Pose) -> None:
        """Take a pose, or drop it and remember why."""
        settings, pose = self._settings, pose._replace(stamp_ns=pose.stamp_ns - self._latency_ns)
        tick = (pose.stamp_ns + self._period // 2) // self._period
        newest = self._tick - self._delays.observation
        lead = (pose.stamp_ns - tick * self._period) / self._period
        if settings.on_movement and self._first is None and tick < newest:
            tick, lead = newest, 0.0  # a parked car's pose holds however old it is
        if not all(abs(value) < _MAX_COORDINATE_M for value in pose.planar):
            complaint = "the last was not a finite pose within 100 km of the origin"
        elif pose.frame.lstrip("/") not in ("", settings.frame.lstrip("/")):
            complaint = f"the last was in frame {pose.frame[:64]!r}, not {settings.frame!r}"
        elif not newest - self._memory < tick <= self._tick + self._slack:
            off = (tick - self._tick) * self._dt
            complaint = f"the last was stamped {off:+.2f} s from this car's clock"
        else:
            self._complaint = ""
            self._place(pose, tick, lead)
            return
        self._complaint = f"; {complaint}"
        self.dropped += 1

    def _place(self, pose: Pose, tick: int, lead: float) -> None:
        if pose.planar == self._last_pose and abs(self.state[SPEED]) > 0.1:
            self._complaint = "; the pose stays the same although the car should be moving"
            return
        self._last_pose = pose.planar
        if self._first is None:
            self._first = self._valid = self._pose_tick = tick
            self._readings.row(tick)[kalman.RESTART] = 1
        if tick < self._first:
            return
        x, y, yaw = self._settings.offset
        heading = pose.heading - yaw
        cos, sin = math.cos(heading), math.sin(heading)
        row = self._readings.row(tick)
        row[kalman.POSE] = axle = pose.x - cos * x + sin * y, pose.y - sin * x - cos * y, heading
        self.accepted.append(Pose(pose.stamp_ns, *axle))
        row[kalman.POSE_LEAD] = lead
        row[kalman.HAS_POSE] = 1
        if self._settings.use_speed and abs(pose.speed) < _MAX_SPEED:
            # The speed comes from the wheels, and is as new as the stamp says.
            stamped = min(tick + round(self._latency_ns / self._period), max(tick, self._tick))
            row = self._readings.row(stamped)
            row[kalman.SPEED], row[kalman.HAS_SPEED] = pose.speed, 1
        self._valid = min(self._valid, tick - 1)
        self._pose_tick, self._blind_m, self._blind_s = max(self._pose_tick, tick), 0.0, 0.0

    def add_speed(self, reading: Speed, *, trusted: bool = True) -> None:
        """Take a wheel speed. One whose stamp is stuck or far off counts as fresh."""
        if not abs(reading.speed) < _MAX_SPEED:
            self.dropped += 1
            return
        tick = (reading.stamp_ns + self._period // 2) // self._period
        newest = self._tick - self._delays.observation
        if reading.stamp_ns == self._speed_stamp or not newest - self._memory < tick <= self._tick:
            tick = self._tick - 1
        self._speed_stamp, self._speed_tick = reading.stamp_ns, max(self._speed_tick, tick)
        if not trusted:
            return
        row = self._readings.row(tick)
        row[kalman.SPEED], row[kalman.HAS_SPEED] = reading.speed, 1
        if self._first is not None:
            self._valid = min(self._valid, max(tick, self._first) - 1)

    def estimate(self) -> Array:
        """Return the state one observation delay before this tick."""
        newest = self._tick - self._delays.observation
        if self._first is None or newest < self._first:
            return self.state
        for tick in range(self._valid + 1, newest + 1):
            row, belief = self._readings.row(tick), self._beliefs.row(tick)
            belief[:] = self._step(self._beliefs.row(tick - 1), row)
            if row[kalman.HAS_POSE]:
                self._check(row, belief, self._beliefs.row(tick - 1))
        self._valid, self.known = newest, True
        self.state = self._beliefs.row(newest)[: self._size].copy()
        if abs(self.state[SPEED]) > 0.05:
            self._blind_m += abs(self.state[SPEED]) * self._dt
            self._blind_s += self._dt
        return self.state

    def _check(self, row: Array, belief: Array, before: Array) -> None:
        """Restart the filter at a pose that is its first, or too far off to blend in."""
        metres, radians = self._step.outputs[1].tolist()
        believable = (
            metres <= self._safety.max_pose_jump and radians <= self._safety.max_heading_jump
        )
        if not believable and not row[kalman.RESTART]:
            self._jump = Fault(
                Reason.POSE_JUMP, f"the pose jumped by {metres:.2f} m, {radians:.2f} rad"
            )
            row[kalman.RESTART] = 1
        if row[kalman.RESTART]:
            belief[: self._size] = np.nan_to_num(before[: self._size])
            belief[:2] = row[kalman.POSE][:2]
            belief[2] += wrap_angle(row[kalman.POSE][2] - belief[2])
            belief[self._size :] = 0.05**2 * np.eye(self._size).ravel()

    def pose_at(self, stamp_ns: int) -> tuple[float, float, float]:
        """Return x, y and heading at a recent time, carried on from the nearest estimate."""
        newest = self._tick - self._delays.observation
        tick = min(max(stamp_ns // self._period, newest - self._memory, self._first or 0), newest)
        x, y, heading, speed = self._beliefs.row(tick)[:4].tolist()
        distance = speed * (stamp_ns - tick * self._period) / 1e9
        return x + distance * math.cos(heading), y + distance * math.sin(heading), heading

    def fault(self, now_ns: int) -> Fault | None:
        """Return what is wrong with the localization."""
        if self._jump:
            return self._jump
        settings = self._settings
        if not self.known:
            return Fault(
                Reason.NO_POSE, f"no usable pose yet on {settings.topic!r}{self._complaint}"
            )
        last = max(self._pose_tick, self._speed_tick) if settings.on_movement else self._pose_tick
        age = (self._tick - self._delays.observation - last) * self._dt
        if age > self._safety.pose_timeout + settings.latency:
            what = f"wheel speed on {settings.odom_topic!r}" if settings.on_movement else "pose"
            return Fault(Reason.STALE_POSE, f"no {what} for {age:.1f} s{self._complaint}")
        if settings.on_movement and self._blind_m > _MAX_BLIND_M and self._blind_s > _MAX_BLIND_S:
            return Fault(Reason.STALE_POSE, f"no pose for {self._blind_m:.1f} m{self._complaint}")
        return None

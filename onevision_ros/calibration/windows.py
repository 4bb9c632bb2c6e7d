"""Run the car model over many short stretches of a drive at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from onevision_ros.calibration.drive import Drive
from onevision_ros.calibration.parameters import TICK_S, Model
from onevision_ros.cars.bicycle import advance

HORIZON_S = 0.42  # the default observation, communication and actuation delays together
LOOKBACK_S = 0.25  # over which speed is taken from poses
_WHEEL_SHARE = 0.75  # of the starting speed: wheels answer sooner than poses, but they slip
WARM_UP_S = 0.6


@dataclass(frozen=True, eq=False)
class Windows:
    """Predictions, each from one recorded pose to a few later ones. Fields index the poses."""

    drive: Drive
    starts: np.ndarray
    targets: np.ndarray  # one row a horizon
    step_s: float = TICK_S

    @cached_property
    def times(self) -> np.ndarray:
        """The time at which each prediction starts."""
        return self.drive.poses.times[self.starts]

    @cached_property
    def horizons(self) -> np.ndarray:
        """How far ahead each target really is."""
        return self.drive.poses.times[self.targets] - self.times

    def motion(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the recorded speed and turn rate, unsigned, as means over each whole window."""
        poses = self.drive.poses.values
        dx, dy, turn = (poses[self.targets[-1]] - poses[self.starts]).T
        return np.hypot(dx, dy) / self.horizons[-1], np.abs(turn) / self.horizons[-1]

    @property
    def warm_up(self) -> int:
        """The number of steps that are run before the start."""
        return round(WARM_UP_S / self.step_s)

    def thinned(self, most: int, step_s: float = TICK_S) -> Windows:
        """Return at most this many of the windows, evenly spread, and integrated by ``step_s``."""
        keep = np.unique(np.linspace(0, len(self.starts) - 1, most).astype(int))
        return Windows(self.drive, self.starts[keep], self.targets[:, keep], step_s)

    def only(self, chosen: np.ndarray) -> Windows:
        """Return the windows for which ``chosen`` is true."""
        return Windows(self.drive, self.starts[chosen], self.targets[:, chosen], self.step_s)

    def errors(self, model: Model) -> np.ndarray:
        """Return predicted minus recorded pose, as forward, leftward and heading errors.

        A prediction knows the commands, and no measurement later than its start.
        """
        commands = self._commands(model)
        speed, steering = self._initial_state(model, commands[: self.warm_up + 1])
        x, y, heading = _rear_axle(self.drive.poses.values[self.starts], model)
        path = _roll(
            (x, y, heading, speed, steering), commands[self.warm_up + 1 :], model, self.step_s
        )
        x, y, heading = (_sample(path[:, i], self.horizons / self.step_s) for i in range(3))
        cos, sin = np.cos(heading), np.sin(heading)
        seen = self.drive.poses.values[self.targets]
        dx, dy = x - seen[..., 0], y - seen[..., 1]
        turn = (heading + model.offset_yaw - seen[..., 2] + np.pi) % (2 * np.pi) - np.pi
        forward, left = dx * cos + dy * sin + model.offset_x, dy * cos - dx * sin + model.offset_y
        return np.array([forward, left, turn])

    def misfit(self, model: Model) -> np.ndarray:
        """Return the errors, less the turn that comes from going too far along the right arc.

        Otherwise the steering's values would make up for what the motor's cannot describe.
        """
        forward, left, turn = self.errors(model)
        poses = self.drive.poses.values
        dx, dy, turned = np.moveaxis(poses[self.targets] - poses[self.starts], 2, 0)
        heading = poses[self.starts, 2] + turned / 2 - model.offset_yaw
        went = dx * np.cos(heading) + dy * np.sin(heading) + forward
        curvature = (turned + turn) * went / (went**2 + 0.05**2)
        return np.array([forward, left, turn - curvature * forward])

    def _commands(self, model: Model) -> np.ndarray:
        """Return the limited, delayed commands, indexed by tick, command and window."""
        late = model.delay + model.latency
        speeds = -model.max_reverse_speed, model.max_speed
        angles = -model.max_steering, model.max_steering
        speed = _mean_commands(self, 0, speeds, late, model.speed_lag)
        steering = _mean_commands(self, 1, angles, late, model.steering_lag)
        return np.stack([speed, steering], axis=1)

    def _initial_state(self, model: Model, commands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return speed and steering after a warm-up, the speed corrected by what was measured."""
        poses, speeds = self.drive.poses, self.drive.speeds
        earlier = np.maximum(np.searchsorted(poses.times, self.times - LOOKBACK_S) - 1, 0)
        span = np.maximum(self.times - poses.times[earlier], 1e-6)
        x0, y0, heading0 = _rear_axle(poses.values[earlier], model)
        x, y, heading = _rear_axle(poses.values[self.starts], model)
        middle, turn = (heading + heading0) / 2, np.clip(heading - heading0, -3, 3)
        chord = (x - x0) * np.cos(middle) + (y - y0) * np.sin(middle)
        measured = np.clip(chord / np.sinc(turn / 2 / np.pi) / span, -50, 50)
        zero = np.zeros_like(measured)
        speed = model.speed_gain * commands[0, 0]
        steering = model.steering_gain * commands[0, 1] + model.steering_bias
        steering /= 1 + model.understeer * speed**2 / model.wheelbase
        state = (zero, zero, zero, speed, steering)
        path = _roll(state, commands[1:], model, self.step_s)
        speed = path[:, 3]
        ticks = np.minimum(span / self.step_s, self.warm_up)
        covered = np.cumsum(speed, axis=0) - speed / 2
        correction = measured - (covered[-1] - _sample(covered, self.warm_up - ticks)) / ticks
        if speeds is not None:
            sensed = self.times - model.latency
            latest = np.maximum(np.searchsorted(speeds.times, sensed, "right") - 1, 0)
            age = sensed - speeds.times[latest]
            wheels = speeds.values[latest, 0] - _sample(speed, self.warm_up - age / self.step_s)
            fresh = (age >= 0) & (age < LOOKBACK_S)
            correction += fresh * _WHEEL_SHARE * (wheels - correction)
        return speed[-1] + model.speed_trust * correction, path[-1, 4]


@lru_cache(maxsize=8)  # most steps of a fit change none of these
def _mean_commands(
    windows: Windows, column: int, limits: tuple[float, float], late: float, lag: float
) -> np.ndarray:
    """Return the mean of one command over each tick, warm-up included.

    An extra first row holds the mean over twice the lag before, which is where a lag stands.
    """
    series, step_s = windows.drive.commands, windows.step_s
    ticks = int(windows.horizons.max() / step_s) + 1
    edges = np.arange(-windows.warm_up - 1, ticks + 1) * step_s - late
    edges[0] = edges[1] - 2 * lag
    sums = series.integral(series.values[:, column].clip(*limits), windows.times[:, None] + edges)
    return (np.diff(sums) / np.diff(edges)).T


def _rear_axle(poses: np.ndarray, model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    heading = poses[:, 2] - model.offset_yaw
    cos, sin = np.cos(heading), np.sin(heading)
    x = poses[:, 0] - cos * model.offset_x + sin * model.offset_y
    return x, poses[:, 1] - sin * model.offset_x - cos * model.offset_y, heading


def _roll(
    state: tuple[np.ndarray, ...], commands: np.ndarray, model: Model, dt: float
) -> np.ndarray:
    """Return the states at every tick, indexed by tick, component and window."""
    path = np.empty((len(commands) + 1, 5, commands.shape[-1]))
    path[0] = state
    for tick, (speed_command, steering_command) in enumerate(commands):
        x, y, heading, speed, steering = path[tick]
        path[tick + 1] = advance(
            x,
            y,
            heading,
            speed,
            steering,
            speed_command,
            steering_command,
            dt,
            wheelbase=model.wheelbase,
            steering_bias=model.steering_bias,
            speed_lag=model.speed_lag,
            steering_lag=model.steering_lag,
            max_acceleration=model.max_acceleration,
            speed_gain=model.speed_gain,
            steering_gain=model.steering_gain,
            understeer=model.understeer,
            launch_acceleration=model.launch_acceleration,
        )
    return path


def _sample(table: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """Interpolate each window's column of ``table`` at its own fractional ticks."""
    ticks = np.clip(ticks, 0, len(table) - 1)
    row, column = np.minimum(ticks.astype(int), len(table) - 2), np.arange(table.shape[1])
    return table[row, column] + (ticks - row) * (table[row + 1, column] - table[row, column])

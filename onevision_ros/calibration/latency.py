"""Tell how late the poses are, by how far they trail the wheels. No car model is involved."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from onevision_ros.calibration.parameters import PARAMETERS
from onevision_ros.calibration.windows import Windows

_CLUSTER_S = 2.0
_STEP_S = 0.03  # of the difference quotient, wide enough to average out the wheels' noise
_LEAST_NOISE_M = 0.002


class Latency(NamedTuple):
    """By how much a pose is older than its stamp. It is zero where ``advice`` says what lacks."""

    seconds: float = 0.0
    error: float = 0.0
    advice: str | None = None


def pose_latency(windows: Windows) -> Latency:
    """Find the shift in time at which the wheels best explain the distances between poses."""
    drive, parameter = windows.drive, PARAMETERS["latency"]
    speeds = drive.speeds
    if speeds is None or not drive.speeds_timed:
        return Latency(advice="record wheel speed on its own topic, stamped by the poses' clock")
    begin, end = windows.times, windows.times + windows.horizons[1]
    gaps = speeds.gaps()
    covered = (begin - parameter.highest > speeds.times[0]) & (end < speeds.times[-1])
    covered &= np.searchsorted(gaps[:, 0], end) <= np.searchsorted(
        gaps[:, 1], begin - parameter.highest
    )
    if len(np.unique(begin[covered] // _CLUSTER_S)) < 4:
        return Latency(advice="record wheel speed for the whole drive")
    span = np.array([begin, end])[:, covered]
    poses = drive.poses.values
    dx, dy, turn = (poses[windows.targets[1]] - poses[windows.starts])[covered].T
    arc = 1 / np.sinc(np.clip(turn, -3, 3) / 2 / np.pi)
    chord = (dx + 1j * dy) * np.exp(-1j * (poses[windows.starts[covered], 2] + turn / 2))

    def rolled(shift: float) -> np.ndarray:
        return np.diff(speeds.integral(speeds.between_samples(), span - shift), axis=0)[0]

    facing = np.exp(-1j * np.angle(np.sum(chord * rolled(0))))  # the sensor may be turned
    moved = (chord * facing).real * arc

    def residuals(values: np.ndarray) -> np.ndarray:
        shift, scale, sideways = values  # a sensor beside the axis goes further in one turn
        return scale * rolled(shift) + sideways * turn - moved

    def jacobian(values: np.ndarray) -> np.ndarray:
        shift, scale, _ = values
        slope = (rolled(shift + _STEP_S) - rolled(shift - _STEP_S)) / (2 * _STEP_S)
        return np.column_stack([scale * slope, rolled(shift), turn])

    values = np.array([0.0, 1.0, 0.0])
    for _ in range(2):  # the second time with the noise that the first leaves
        noise = max(1.48 * np.median(np.abs(residuals(values))), _LEAST_NOISE_M)
        result = least_squares(residuals, values, jacobian, loss="soft_l1", f_scale=2 * noise)
        values = result.x
    slopes, seconds = jacobian(values), float(values[0])
    weights = 1 / np.sqrt(1 + (result.fun / (2 * noise)) ** 2)
    inverse = np.linalg.inv((slopes.T * weights**3) @ slopes + 1e-9 * np.eye(3))
    firsts = np.unique(span[0] // _CLUSTER_S, return_index=True)[1]
    scores = np.add.reduceat(slopes * (weights * result.fun)[:, None], firsts)
    error = float(np.sqrt(max(np.sum((scores @ inverse[0]) ** 2), inverse[0, 0] * noise**2)))
    changing = np.abs(slopes[:, 0]) > 0.15  # m/s, which the wheels' noise cannot fake
    if len(np.unique(span[0, changing] // 1.0)) < 4 or error > parameter.allowed_error(seconds):
        return Latency(advice=parameter.manoeuvre)
    if seconds < -max(3 * error, parameter.absolute_error):
        return Latency(advice=f"the wheel speed is itself {-seconds:.2f} s later than the poses")
    if seconds > parameter.highest:
        return Latency(advice=f"the poses trail the wheels by {seconds:.2f} s: check their clocks")
    return Latency(max(seconds, 0.0), error)

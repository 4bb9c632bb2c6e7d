"""Robust least squares on the prediction errors, with standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from onevision_ros.calibration.manoeuvres import gripping, speed_changes, turns_at_several_speeds
from onevision_ros.calibration.parameters import LIMITS, NO_LIMITS, PARAMETERS, Model
from onevision_ros.calibration.windows import Windows

_LEAST_NOISE = 0.002  # m and rad, so that flawless data still has finite weights
_PRIOR_WIDTH = 20  # in allowed errors: holds only what the data leaves free
_CLUSTER_S = 2.0
_SLIP_SPEED = 1.5  # m/s
_SIDEWAYS = np.array([0, 1, 1])[:, None, None]  # which errors: forward, leftward, heading
_LIMIT_MUST_REACH, _LIMIT_MUST_REACH_WHEN_SLIDING = 0.97, 0.8  # as ratios of squared errors
_LEAST_LIKELY_GAIN = 0.65
_SPEED = ("speed_gain", "speed_lag", "max_acceleration", "speed_trust")
_STEERING = ("wheelbase", "steering_gain", "steering_bias", "steering_lag", "understeer", "delay")
_OUTLIER = 2.0  # in noise levels, where the loss stops being quadratic


@dataclass(frozen=True)
class Fit:
    """The best model, and the standard error of each value that was fitted."""

    model: Model
    errors: dict[str, float]


def fit(windows: Windows, latency: float) -> Fit:
    """Fit the model. A limit is kept only if it explains clearly more than a gain or a lag can."""
    few = _few(windows)
    fixed = {"latency", "wheelbase", "steering_gain"} - {windows.drive.turn_scale}
    if not turns_at_several_speeds(windows):
        fixed.add("understeer")
    names = [name for name in Model._fields if name not in fixed]
    model = _first_guess(windows)._replace(latency=latency)
    for _ in range(2):
        model = _search(few, model)
        model = refine(few, model, _in_use(model, names), steps=12).model
    for name in LIMITS:
        if name in _in_use(model, names) and not _limit_holds(windows, model, name, names):
            model = model._replace(**{name: NO_LIMITS[name]})
            model = refine(few, model, _in_use(model, names), steps=6).model
    if model.speed_gain < _LEAST_LIKELY_GAIN:  # at one speed, a top speed looks the same
        others = [name for name in names if name != "speed_gain"]
        capped = _search(few, model._replace(speed_gain=1.0))
        capped = refine(few, capped, _in_use(capped, others), steps=8).model
        if _cost_ratio(windows, model, capped) > _LIMIT_MUST_REACH:
            model, names = capped, others
    names = _in_use(model, names)
    default = Model().max_acceleration
    if not speed_changes(windows, model, 0.3 * min(model.max_acceleration, default), within_s=0.3):
        model = model._replace(max_acceleration=default)  # or it would stand in for the lag
        names.remove("max_acceleration")
    return refine(windows, model, names)


def _in_use(model: Model, names: Sequence[str]) -> list[str]:
    """Return the names, without those of limits that are lifted."""
    return [name for name in names if getattr(model, name) != NO_LIMITS.get(name)]


def _limit_holds(windows: Windows, model: Model, name: str, names: Sequence[str]) -> bool:
    """Tell whether the model beats the best one without that limit."""
    if _exceeded(windows, model, name):
        return False
    imitators: Sequence[str] = _SPEED
    must_reach = _LIMIT_MUST_REACH
    if name == "max_steering":  # sliding tyres limit a turn too
        slow = gripping(windows, model)
        if len(np.unique(slow.times // _CLUSTER_S)) < 3:
            return False
        if len(slow.starts) < len(windows.starts) / 2:
            must_reach = _LIMIT_MUST_REACH_WHEN_SLIDING
        windows, imitators = slow, _STEERING
    rival = model._replace(**{name: NO_LIMITS[name]})
    if _cost_ratio(windows, model, rival) > must_reach:
        return False
    free = [other for other in names if other in imitators]
    rival = refine(_few(windows), rival, free, steps=8).model
    return _cost_ratio(windows, model, rival) <= must_reach


def _few(windows: Windows) -> Windows:
    return windows.thinned(120, step_s=0.075)


def _exceeded(windows: Windows, model: Model, name: str) -> bool:
    """Tell whether the car kept up more than a supposed speed limit, which a jump cannot fake."""
    direction = {"max_speed": 1, "max_reverse_speed": -1}.get(name)
    if direction is None:
        return False
    poses, rows = windows.drive.poses, np.vstack([windows.starts, windows.targets[-2:]])
    dx, dy, turn = np.moveaxis(np.diff(poses.values[rows], axis=0), 2, 0)
    heading = poses.values[rows[:-1], 2] + turn / 2 - model.offset_yaw
    spans = np.maximum(np.diff(poses.times[rows], axis=0), 0.1)
    speeds = direction * (dx * np.cos(heading) + dy * np.sin(heading)) / spans
    return bool(
        np.percentile(speeds.min(axis=0), 98) > 1.15 * model.speed_gain * getattr(model, name)
    )


def _cost_ratio(windows: Windows, model: Model, rival: Model) -> float:
    """Return the squared error over the rival's, in whichever direction gains the most.

    The mean is geometric, so that a few jumps of the pose cannot drown the difference.
    """
    squares = np.array([windows.misfit(model), windows.misfit(rival)]) ** 2
    floor = _OUTLIER**2 * np.median(squares, axis=3, keepdims=True).min(axis=0) + _LEAST_NOISE**2
    mine, theirs = np.log(squares + floor).mean(axis=(2, 3))
    return float(np.exp(np.min(mine - theirs)))


def _first_guess(windows: Windows) -> Model:
    """Lift the limits, and turn the sensor so that forward commands move the car forward."""
    poses, commands = windows.drive.poses, windows.drive.commands
    start, end = poses.values[windows.starts], poses.values[windows.targets[-1]]
    bearing = np.arctan2(*(end - start).T[1::-1]) - (start[:, 2] + end[:, 2]) / 2
    speed = np.interp(windows.times, commands.times, commands.values[:, 0])
    yaw = -float(np.angle(np.sum(speed * np.exp(1j * bearing))))
    wheelbase = windows.drive.wheelbase or Model().wheelbase
    return Model(wheelbase=wheelbase, offset_yaw=yaw, **NO_LIMITS)


def _search(windows: Windows, model: Model) -> Model:
    """Try values one at a time where a gradient would not find them."""
    speed, steering = windows.drive.commands.values.T
    reach = {"max_speed": speed.max(), "max_reverse_speed": -speed.min()}
    reach["max_steering"] = np.abs(steering).max()
    shares = np.geomspace(0.9, 0.15, 10)
    limits = {name: [NO_LIMITS[name], *reach[name] * shares] for name in reach}
    launches = model.max_acceleration * np.array([0.4, 0.2, 0.1])
    trials = {
        "max_speed": limits.pop("max_speed"),  # first, since it can outweigh all else
        "delay": list(np.arange(0.02, 0.6, 0.06)),
        windows.drive.turn_scale: list(np.geomspace(0.15, 3, 8)),
        **limits,
        "launch_acceleration": [NO_LIMITS["launch_acceleration"], *launches],
    }
    for name, values in trials.items():
        values = [v for v in values if PARAMETERS[name].lowest < v <= PARAMETERS[name].highest]
        candidates = [model._replace(**{name: float(value)}) for value in values]
        candidates = [model, *(one for one in candidates if not _exceeded(windows, one, name))]
        model = min(candidates, key=lambda trial: np.abs(windows.misfit(trial)).sum())
    return model


def refine(windows: Windows, start: Model, names: Sequence[str], *, steps: int = 25) -> Fit:
    """Fit the named values from ``start``, and keep the others."""
    # The tyres' slip, of which the model knows little, grows with the square of the speed.
    spread = 1 + _SIDEWAYS * (windows.motion()[0] / _SLIP_SPEED) ** 2
    typical = 1.48 * np.median(np.abs(windows.misfit(start)) / spread, axis=2, keepdims=True)
    noise = np.maximum(typical * spread, _LEAST_NOISE)
    first = np.array([getattr(start, name) for name in names])
    scale = np.array([PARAMETERS[name].allowed_error(getattr(start, name)) for name in names])
    bounds = np.array([(PARAMETERS[name].lowest, PARAMETERS[name].highest) for name in names]).T

    def model_at(values: np.ndarray) -> Model:
        return start._replace(**dict(zip(names, values.tolist(), strict=True)))

    def residuals(values: np.ndarray) -> np.ndarray:
        scaled = (windows.misfit(model_at(values)) / noise).ravel()
        robust = scaled * np.sqrt(2 / (1 + np.sqrt(1 + (scaled / _OUTLIER) ** 2)))  # pseudo-Huber
        return np.concatenate([robust, (values - first) / scale / _PRIOR_WIDTH])

    result = least_squares(
        residuals, first, bounds=bounds, x_scale=scale, ftol=2e-3, max_nfev=steps
    )
    deviations = _standard_errors(windows, result.jac * scale, result.fun) * scale
    return Fit(model_at(result.x), dict(zip(names, deviations.tolist(), strict=True)))


def _standard_errors(windows: Windows, jacobian: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return the larger of two estimates, since overlapping windows are not independent.

    One discounts the usual covariance by the overlap. The other, a cluster-robust sandwich, sees
    how much stretches of the drive disagree, but is blind where the data says nothing.
    """
    count, size = len(windows.starts), jacobian.shape[1]
    inverse = np.linalg.inv(jacobian.T @ jacobian)
    overlap = len(windows.targets) * max(1, 0.25 / np.median(np.diff(windows.times)))
    plain = np.diag(inverse) * overlap * np.mean(residuals[:-size] ** 2)
    scores = (jacobian * residuals[:, None])[:-size].reshape(-1, count, size).sum(axis=0)
    firsts = np.unique(windows.times // _CLUSTER_S, return_index=True)[1]
    sandwich = np.sum((np.add.reduceat(scores, firsts) @ inverse) ** 2, axis=0)
    unseen = np.sum(inverse**2, axis=0) / _PRIOR_WIDTH**2  # what only the prior holds
    return np.sqrt(np.maximum(plain, sandwich) + unseen)

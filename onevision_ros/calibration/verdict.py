"""Decide which fitted values the drive supports."""

from dataclasses import dataclass

import numpy as np

from onevision_ros.calibration.drive import Drive
from onevision_ros.calibration.fit import NO_LIMITS, Fit, fit, refine, speed_changes
from onevision_ros.calibration.parameters import AUXILIARY, PARAMETERS, TICK_S, Model
from onevision_ros.calibration.windows import Windows
from onevision_ros.errors import InputError

_LAGS = ("speed_lag", "steering_lag")
_ASSUMED_LAGS = (
    "The drive is too smooth to tell delay from lag. The delay is the one that goes with the "
    "default for each lag that is not determined."
)


@dataclass(frozen=True)
class Estimate:
    """What a drive says about its car."""

    values: dict[str, float]  # those that the drive determines, the delay in whole ticks
    standard_errors: dict[str, float]
    undetermined: dict[str, str]  # the others, each with what would determine it
    unrounded_delay_s: float | None
    notes: list[str]

    @property
    def model(self) -> Model:
        """The values, with defaults for the rest, and no limit on commands where none was found."""
        return Model(**{**NO_LIMITS, **self.values})


def estimate(windows: Windows, most: int = 600) -> Estimate:
    """Fit the model to at most that many of the windows, and keep what they support."""
    windows = windows.thinned(most)
    _check_steering_sign(windows)
    found = fit(windows)
    undetermined = _undetermined(windows, found)
    notes = _remarks(windows.drive, found)
    vague = "delay" in undetermined or found.errors["delay"] > 0.7 * TICK_S
    if vague and (assumed := _with_default_lags(windows, found, undetermined)):
        found, undetermined = assumed, _undetermined(windows, assumed)
        notes.append(_ASSUMED_LAGS)
    model = _settled(windows, found.model, undetermined)
    known = [name for name in PARAMETERS if name not in undetermined and name not in AUXILIARY]
    return Estimate(
        values={name: round(getattr(model, name), 4) + 0.0 for name in known},
        standard_errors={name: found.errors[name] for name in known},
        undetermined=undetermined,
        unrounded_delay_s=found.model.delay if "delay" in known else None,
        notes=notes,
    )


def _with_default_lags(windows: Windows, found: Fit, undetermined: dict[str, str]) -> Fit | None:
    """Fit again with defaults for the lags that allow it, if that pins the delay down."""
    lags = {}
    for name in _LAGS:
        default = getattr(Model(), name)
        if (
            name in undetermined
            or abs(getattr(found.model, name) - default) < 2 * found.errors[name]
        ):
            lags[name] = default
    if not lags:
        return None
    delay = found.model.delay
    if "steering_lag" in lags:
        delay = float(np.clip(delay + found.model.steering_lag - lags["steering_lag"], 0.01, 0.59))
    start = found.model._replace(delay=delay, **lags)
    again = refine(windows, start, [name for name in found.errors if name not in lags])
    return None if "delay" in _undetermined(windows, again) else again


def _settled(windows: Windows, model: Model, undetermined: dict[str, str]) -> Model:
    """Round the delay, and let the response's known values make up for that and for defaults."""
    if "delay" not in undetermined:
        model = model._replace(delay=max(1, round(model.delay / TICK_S)) * TICK_S)
    if "speed_lag" in undetermined:
        model = model._replace(speed_lag=Model().speed_lag)
    free = [name for name in (*_LAGS, "max_acceleration") if name not in undetermined]
    return refine(windows, model, free).model if free else model


def _check_steering_sign(windows: Windows) -> None:
    """Refuse a car that turns against its commands, which no wheelbase can describe."""
    commands, heading = windows.drive.commands, windows.drive.poses.values[:, 2]
    span = np.array([windows.times, windows.times + windows.horizons[-1]]) - Model().delay
    asked = np.diff(commands.integral(np.prod(commands.values, axis=1), span), axis=0)[0]
    turned = heading[windows.targets[-1]] - heading[windows.starts]
    if min(asked.std(), turned.std()) > 0.03 and np.corrcoef(asked, turned)[0, 1] < -0.8:
        raise InputError("the car turns against its commands: left and forward must be positive")


def _undetermined(windows: Windows, found: Fit) -> dict[str, str]:
    reasons = {}
    for name, parameter in PARAMETERS.items():
        value, error = getattr(found.model, name), found.errors.get(name, np.inf)
        margin = parameter.allowed_error(value)
        pinned = value > parameter.highest - margin / 10
        if name not in ("delay", *_LAGS):  # these may truly be nil
            pinned |= value < parameter.lowest + margin / 10
        # A rough value still beats a default that the drive rules out.
        ruled_out = error <= 2 * margin and abs(value - getattr(Model(), name)) > 2 * error
        if name not in AUXILIARY and (pinned or not (error <= margin or ruled_out)):
            reasons[name] = parameter.manoeuvre
    if not speed_changes(windows, found.model, 0.15, within_s=0.8):
        for name in ("speed_lag", "max_acceleration"):
            reasons[name] = PARAMETERS[name].manoeuvre
    if windows.drive.commands_curvature:
        reasons["wheelbase"] = "measure it, since it cancels out of curvature commands"
    return {name: reasons[name] for name in PARAMETERS if name in reasons}


def _remarks(drive: Drive, found: Fit) -> list[str]:
    """Name the faults that belong in the car's driver, since the fleet file cannot hold them."""
    remarks, gain = [], found.model.speed_gain
    if abs(gain - 1) > max(0.02, 3 * found.errors.get("speed_gain", np.inf)):
        remarks.append(f"The car drives at {gain:.2f} times the commanded speed: tune its driver.")
    wheelbase = found.model.wheelbase
    gain, error = Model().wheelbase / wheelbase, found.errors["wheelbase"] / wheelbase
    if drive.commands_curvature and abs(gain - 1) > max(0.05, 3 * error * gain):
        remarks.append(
            f"The car turns at {gain:.2f} times the commanded curvature: tune its driver."
        )
    return remarks

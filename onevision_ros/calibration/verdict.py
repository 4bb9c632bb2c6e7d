"""Decide which fitted values the drive supports."""

from dataclasses import dataclass

import numpy as np

from onevision_ros.calibration.fit import Fit, fit, refine
from onevision_ros.calibration.latency import pose_latency
from onevision_ros.calibration.manoeuvres import extrapolation, speed_changes, turns_are_held
from onevision_ros.calibration.parameters import AUXILIARY, NO_LIMITS, PARAMETERS, TICK_S, Model
from onevision_ros.calibration.remarks import ASSUMED_LAGS, DEAD_RECKONED, remarks
from onevision_ros.calibration.windows import Windows
from onevision_ros.errors import InputError

_LAGS = ("speed_lag", "steering_lag")
_OPTIONAL = ("speed_gain", "understeer")  # other values stand in for these, if they are unknown
_SEEN_BY_WHEELS = ("speed_lag", "max_speed", "max_reverse_speed", "max_acceleration")
_TURN_SLOWLY = "also turn both ways at low speed, where the tyres do not slip"
_HOLD_TURNS = "hold turns longer, two seconds or more each way"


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
    windows = windows.thinned(most, step_s=2 * TICK_S)
    _check_steering_sign(windows)
    latency = pose_latency(windows)
    found = _without_vague_terms(windows, fit(windows, latency.seconds))
    undetermined = _undetermined(windows, found)
    assumptions = []
    vague = "delay" in undetermined or found.errors["delay"] > 0.7 * TICK_S
    if vague and (assumed := _with_default_lags(windows, found, undetermined)):
        # The assumption may settle the delay, and nothing else that was in doubt.
        undetermined.pop("delay", None)
        found, undetermined = assumed, {**_undetermined(windows, assumed), **undetermined}
        assumptions.append(ASSUMED_LAGS)
    errors = {**_errors(windows, found), "latency": latency.error}
    errors["delay"] = float(np.hypot(errors["delay"], latency.error))
    if latency.advice:
        undetermined["latency"] = latency.advice
    if windows.drive.dead_reckoned:
        unseen = [name for name in PARAMETERS if name not in (*_SEEN_BY_WHEELS, *AUXILIARY)]
        undetermined.update(dict.fromkeys(unseen, "use a pose from localization"))
    if windows.drive.wheelbase:
        undetermined.pop("wheelbase", None)
        errors["wheelbase"] = 0.0
    model = _settled(windows.thinned(most), found.model, undetermined)
    known = [name for name in PARAMETERS if name not in undetermined and name not in AUXILIARY]
    values = {name: round(getattr(model, name), 4) + 0.0 for name in known}
    return Estimate(
        values=values,
        standard_errors={name: errors[name] for name in known},
        undetermined={name: undetermined[name] for name in PARAMETERS if name in undetermined},
        unrounded_delay_s=found.model.delay if "delay" in known else None,
        notes=assumptions + remarks(windows, values),
    )


def _without_vague_terms(windows: Windows, found: Fit) -> Fit:
    """Fit again without the optional terms that the snippet would leave out."""
    undetermined = _undetermined(windows, found)
    scale, optional = windows.drive.turn_scale, _OPTIONAL
    if undetermined.get(scale) == _TURN_SLOWLY:  # then slip is the likelier cause of wide turns
        optional = ("speed_gain", scale)
    vague = [name for name in optional if name in undetermined and name in found.errors]
    if not vague:
        return found
    start = found.model._replace(**{name: getattr(Model(), name) for name in vague})
    return refine(windows, start, [name for name in found.errors if name not in vague])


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
    dynamics = (*_LAGS, "max_acceleration", "launch_acceleration", "understeer")
    defaults = ["speed_lag", "max_acceleration"]
    if "understeer" not in undetermined:
        defaults.append(windows.drive.turn_scale)
    model = model._replace(**{n: getattr(Model(), n) for n in defaults if n in undetermined})
    free = [name for name in dynamics if name not in undetermined]
    return refine(windows, model, free).model if free else model


def _check_steering_sign(windows: Windows) -> None:
    """Refuse a car that turns against its commands, which no wheelbase can describe."""
    commands, heading = windows.drive.commands, windows.drive.poses.values[:, 2]
    span = np.array([windows.times, windows.times + windows.horizons[-1]]) - Model().delay
    asked = np.diff(commands.integral(np.prod(commands.values, axis=1), span), axis=0)[0]
    turned = heading[windows.targets[-1]] - heading[windows.starts]
    if min(asked.std(), turned.std()) > 0.03 and np.corrcoef(asked, turned)[0, 1] < -0.8:
        problem = "the car turns against its commands: left and forward must be positive"
        raise InputError(f"{problem}. {DEAD_RECKONED}" if windows.drive.dead_reckoned else problem)


def _errors(windows: Windows, found: Fit) -> dict[str, float]:
    """Return the standard errors, with the doubt that sliding tyres add."""
    scale = windows.drive.turn_scale
    doubt = extrapolation(windows, found.model) * getattr(found.model, scale)
    return {**found.errors, scale: float(np.hypot(found.errors.get(scale, np.inf), doubt))}


def _undetermined(windows: Windows, found: Fit) -> dict[str, str]:
    reasons, errors = {}, _errors(windows, found)
    for name, parameter in PARAMETERS.items():
        value, error = getattr(found.model, name), errors.get(name, np.inf)
        margin = parameter.allowed_error(value)
        pinned = value > parameter.highest - margin / 10
        if name not in ("delay", "understeer", *_LAGS):  # these may truly be nil
            pinned |= value < parameter.lowest + margin / 10
        # A rough value still beats a default that the drive rules out.
        ruled_out = error <= 2 * margin and abs(value - getattr(Model(), name)) > 2 * error
        if name in _LAGS and error > value:  # too rough to plan with
            ruled_out = False
        if name not in (*AUXILIARY, "latency") and (pinned or not (error <= margin or ruled_out)):
            reasons[name] = parameter.manoeuvre
    if not speed_changes(windows, found.model, 0.15, within_s=0.8):
        for name in ("speed_lag", "max_acceleration"):
            reasons[name] = PARAMETERS[name].manoeuvre
    if "understeer" not in reasons and found.model.understeer < 3 * errors["understeer"]:
        reasons["understeer"] = PARAMETERS["understeer"].manoeuvre  # or it blurs the wheelbase
    scale = windows.drive.turn_scale
    if scale in reasons and extrapolation(windows, found.model):
        reasons[scale] = _TURN_SLOWLY
    if not turns_are_held(windows, found.model, errors["delay"]):
        for name in (scale, "steering_lag", "max_steering", "understeer"):
            reasons[name] = _HOLD_TURNS
    if scale == "wheelbase":
        reasons["steering_gain"] = "measure the wheelbase, and give it as --wheelbase"
    elif windows.drive.commands_curvature:
        reasons["wheelbase"] = "measure it, since it cancels out of curvature commands"
    return reasons

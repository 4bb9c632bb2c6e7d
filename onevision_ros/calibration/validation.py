"""Measure predictions on data that the fit has not seen."""

from dataclasses import dataclass

import numpy as np

from onevision_ros.calibration.drive import Drive
from onevision_ros.calibration.folds import split
from onevision_ros.calibration.parameters import Model
from onevision_ros.calibration.verdict import Estimate, estimate
from onevision_ros.calibration.windows import Windows


@dataclass(frozen=True)
class Calibration:
    """The estimate from a whole drive, and the errors of cross-validation."""

    estimate: Estimate
    held_out: Windows
    errors_before: np.ndarray  # forward, leftward and heading, for each window held out
    errors_after: np.ndarray
    fold_rms_m: list[float]
    notes: list[str]


def position_rms(errors: np.ndarray) -> float:
    """Return the root mean square distance between predicted and recorded positions."""
    return float(np.sqrt(np.mean(errors[0] ** 2 + errors[1] ** 2)))


def calibrate(drive: Drive) -> Calibration:
    """Estimate from the whole drive, and predict each third of it from the other two alone."""
    everything, pairs = split(drive)
    final = estimate(everything)
    errors = [tested.errors(estimate(fitted, 300).model)[:, 0] for fitted, tested in pairs]
    starts = np.hstack([tested.starts for _, tested in pairs])
    order = np.argsort(starts)
    targets = np.hstack([tested.targets for _, tested in pairs])
    held_out = Windows(drive, starts[order], targets[:, order])
    defaults = Model()
    if drive.commands_curvature and drive.wheelbase:  # they were turned into angles with it
        defaults = Model(wheelbase=drive.wheelbase)
    before, after = held_out.errors(defaults)[:, 0], np.hstack(errors)[:, order]
    notes = drive.notes + final.notes
    if position_rms(after) > 1.05 * position_rms(before):
        notes.append("The defaults predict this drive better than the fitted values: keep them.")
    return Calibration(final, held_out, before, after, [position_rms(e) for e in errors], notes)

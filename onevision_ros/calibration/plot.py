"""Draw the drive, and how well it is predicted before and after calibration."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from onevision_ros.bags.storage import printable
from onevision_ros.calibration.validation import Calibration, position_rms
from onevision_ros.calibration.windows import HORIZON_S

_BEFORE, _AFTER, _RECORDED, _COMMANDED = "#d55e00", "#0072b2", "#333333", "#aaaaaa"


def save_plot(calibration: Calibration, title: str, path: Path) -> None:
    """Write the figure to ``path``. The title is drawn as plain text, whatever it holds."""
    figure = Figure(figsize=(13, 7.5), constrained_layout=True)
    figure.suptitle(printable(title)[:120].replace("$", r"\$"), usetex=False)
    axes: dict[str, Any] = figure.subplot_mosaic("PSS;PTT;DEE")
    _draw_path(axes["P"], calibration)
    _draw_motion(axes["S"], axes["T"], calibration)
    _draw_errors(axes["E"], axes["D"], calibration)
    for name, panel in axes.items():
        panel.grid(alpha=0.25)
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        panel.legend(fontsize=9, ncol=4 if name in "STE" else 1, frameon=False, **above)
        if name in "STE":
            panel.set_xlim(*calibration.held_out.drive.poses.times[[0, -1]])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a bag's name may be in any script
        figure.savefig(path, dpi=100)


def _broken(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a line that is interrupted wherever the samples are."""
    steps = np.diff(times)
    breaks = np.flatnonzero(steps > max(0.5, 3 * float(np.median(steps)))) + 1
    return np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)


def _draw_path(panel: Any, calibration: Calibration) -> None:
    poses = calibration.held_out.drive.poses.values
    panel.plot(*poses[:, :2].T, color=_COMMANDED, linewidth=0.8, label="recorded")
    held_out = poses[calibration.held_out.starts, :2]
    panel.plot(
        *held_out.T, ".", color=_AFTER, markersize=2, label="predicted, while left out of the fit"
    )
    panel.set(xlabel="x (m)", ylabel="y (m)")
    panel.set_aspect("equal", adjustable="datalim")


def _draw_motion(speed_panel: Any, turn_panel: Any, calibration: Calibration) -> None:
    """Compare mean speed and turn rate over each horizon, as recorded and as predicted."""
    held_out = calibration.held_out
    poses, commands = held_out.drive.poses, held_out.drive.commands
    speed_panel.plot(
        *_broken(commands.times, commands.values[:, 0]), color=_COMMANDED, label="commanded"
    )

    def rates(starts: np.ndarray, ends: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, ...]:
        dx, dy, turn = (poses.values[ends] - poses.values[starts]).T
        heading = poses.values[starts, 2] + turn / 2 - calibration.estimate.model.offset_yaw
        span = poses.times[ends] - poses.times[starts]
        forward = dx * np.cos(heading) + dy * np.sin(heading)
        return (
            poses.times[starts] + span / 2,
            (forward + errors[0]) / span,
            (turn + errors[2]) / span,
        )

    ends = np.searchsorted(poses.times, poses.times + HORIZON_S)
    starts = np.flatnonzero(ends < len(ends))
    predicted = (held_out.starts, held_out.targets[0])
    for (times, speed, turn), color, label in (
        (rates(starts, ends[starts], np.zeros(3)), _RECORDED, "recorded"),
        (rates(*predicted, calibration.errors_before), _BEFORE, "predicted before"),
        (rates(*predicted, calibration.errors_after), _AFTER, "predicted after"),
    ):
        speed_panel.plot(*_broken(times, speed), color=color, linewidth=1, label=label)
        turn_panel.plot(*_broken(times, turn), color=color, linewidth=1, label=label)
    speed_panel.set(ylabel="speed (m/s)")
    turn_panel.set(ylabel="turn rate (rad/s)")


def _draw_errors(over_time: Any, distribution: Any, calibration: Calibration) -> None:
    for errors, color, name in (
        (calibration.errors_before, _BEFORE, "before"),
        (calibration.errors_after, _AFTER, "after"),
    ):
        distance = np.hypot(errors[0], errors[1])
        line = _broken(calibration.held_out.times, distance)
        over_time.plot(*line, color=color, linewidth=1, label=name)
        label = f"{name}: {position_rms(errors):.3f} m RMS"
        distribution.plot(np.sort(distance), np.linspace(0, 1, len(distance)), c=color, label=label)
    label = f"error {HORIZON_S} s ahead (m)"
    over_time.set(xlabel="time (s)", ylabel=label, ylim=(0, None))
    distribution.set(xlabel=label, ylabel="share of predictions below", xlim=(0, None))

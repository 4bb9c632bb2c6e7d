"""A drive as one still picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from onevision_ros.evaluation.timeline import Timeline

_SNAPSHOTS = 7
_CAR = np.array([-0.1 - 0.14j, 0.3 - 0.14j, 0.46, 0.3 + 0.14j, -0.1 + 0.14j])


def save_picture(frames: Timeline, title: str, path: Path) -> Path:
    """Draw the paths with the fleet at a few moments, and the deviation over time."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    plan, chart = figure.subplots(2, gridspec_kw={"height_ratios": (3, 1)})
    moments = np.unique(np.linspace(0, len(frames.times) - 1, _SNAPSHOTS).astype(int))
    if len(frames.walls):
        plan.plot(*frames.walls.T, "s", color="0.55", ms=1.5, label="walls")
    for car, name in enumerate(frames.names):
        colour = f"C{car % 10}"
        plan.plot(*frames.poses[:, car, :2].T, color=colour, linewidth=1, label=name)
        for x, y, heading in frames.poses[moments, car] if len(frames.times) else ():
            outline = _CAR * np.exp(1j * heading) + complex(x, y)
            plan.fill(outline.real, outline.imag, color=colour)
        chart.plot(frames.times, frames.series["deviation_m"][:, car], color=colour, linewidth=1)
    if len(frames.times):
        plan.plot(*frames.slots[moments].reshape(-1, 2).T, "k+", label="slots")
    if np.isfinite(frames.obstacles).any():
        plan.plot(*frames.obstacles.reshape(-1, 2).T, ".", color="0.3", ms=2, label="obstacles")
    plan.set(xlabel="x (m)", ylabel="y (m)", title=title)
    plan.set_aspect("equal", adjustable="datalim")
    if len(frames.names) <= 10:
        plan.legend()
    chart.set(xlabel="time (s)", ylabel="deviation from slot (m)", ylim=(0, None))
    figure.savefig(path, dpi=110)
    return path

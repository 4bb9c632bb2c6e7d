"""The pictures of ``onevision reproduce``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from onevision_ros.core.frameworks import FRAMEWORKS
from onevision_ros.sim.paper.tasks import TASKS

Rows = Sequence[dict[str, Any]]
_MEASURES = {"log_loss": "log loss", "metric": "metric (m)"}
_AXES = {
    "com_delay": "communication delay (s)",
    "disturbance": "disturbance (× default)",
    "sensor_noise": "sensor noise (× default)",
    "horizon": "horizon (commands)",
    "model_error": "model error",
}
_COLOURS = dict(zip(FRAMEWORKS, ("C3", "C1", "C2", "C0"), strict=True))


def _grid(title: str) -> tuple[Figure, list[tuple[Any, str, str]]]:
    figure = Figure(figsize=(13, 6), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left")
    panels = []
    for row, (measure, label) in zip(
        figure.subplots(2, len(TASKS)), _MEASURES.items(), strict=True
    ):
        row[0].set_ylabel(label)
        for axes, task in zip(row, TASKS, strict=True):
            axes.set(title=task, yscale="log" if measure == "metric" else "linear")
            axes.grid(alpha=0.3)
            panels.append((axes, measure, task))
    return figure, panels


def _column(rows: Rows, name: str, task: str, framework: str) -> Any:
    return np.array([r[name] for r in rows if (r["task"], r["framework"]) == (task, framework)])


def plot_sweep(rows: Rows, variable: str, path: Path) -> None:
    """Draw each framework's mean, in a band from its least to its greatest run."""
    figure, panels = _grid(f"Means of {rows[0]['runs']} runs, in bands from least to greatest")
    for axes, measure, task in panels:
        for framework, colour in _COLOURS.items():
            names = variable, measure, f"{measure}_min", f"{measure}_max"
            x, mean, low, high = (_column(rows, name, task, framework) for name in names)
            axes.plot(x, mean, ".-", color=colour, label=framework)
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.set_xlabel(_AXES[variable])
    figure.legend(
        *panels[0][0].get_legend_handles_labels(), loc="upper right", ncol=4, frameon=False
    )
    figure.savefig(path, dpi=100)


def plot_tables(rows: Rows, path: Path) -> None:
    """Draw the tables' cells beside the published ones."""
    figure, panels = _grid(f"Means of {rows[0]['runs']} runs (dots), and as published (dashes)")
    for axes, measure, task in panels:
        for place, framework in enumerate(FRAMEWORKS):
            names = "com_delay", measure, f"published_{measure}"
            cells = zip(*(_column(rows, name, task, framework) for name in names), strict=True)
            for side, (delay, ours, theirs) in enumerate(cells):
                x, label = place + 0.3 * side - 0.15, None if place else f"{1e3 * delay:.0f} ms"
                axes.plot(x, theirs, "_", color="k", markersize=14)
                axes.plot(x, ours, "o", color=f"C{side}", markersize=5, label=label)
        axes.set_xticks(range(len(FRAMEWORKS)), FRAMEWORKS)
    figure.legend(
        *panels[0][0].get_legend_handles_labels(), loc="upper right", ncol=4, frameon=False
    )
    figure.savefig(path, dpi=100)

"""One run of a paper task as a table and a picture. These tasks have no topics to record."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from onevision_ros.evaluation.output import write_csv
from onevision_ros.sim.paper.lockstep import Result


def save_run(result: Result, title: str, folder: Path) -> dict[str, str]:
    """Write ``run.csv`` and ``run.png``, and return their paths."""
    columns = {"time_s": result.times}
    kinds = {"": result.states, "command_": result.commands, "ideal_": result.ideal_states}
    for prefix, records in kinds.items():
        for robot, fields in enumerate(records):
            columns.update({f"robot{robot}_{prefix}{k}": v for k, v in fields._asdict().items()})
    rows = np.column_stack(list(columns.values())).tolist()
    table = write_csv(folder / "run.csv", list(columns), rows)

    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots()
    planar = hasattr(result.states[0], "x")
    for robot, pair in enumerate(zip(result.states, result.ideal_states, strict=True)):
        real, ideal = ((s.x, s.y) if planar else (result.times, s.speed) for s in pair)
        axes.plot(*real, color=f"C{robot}", label=f"robot {robot}")
        axes.plot(*ideal, "k:", linewidth=1, label=None if robot else "ideal fleet")
    if planar:
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    else:
        axes.set(xlabel="time (s)", ylabel="speed (m/s)")
    axes.set_title(title)
    axes.legend()
    figure.savefig(folder / "run.png", dpi=110)
    return {"csv": str(table), "picture": str(folder / "run.png")}

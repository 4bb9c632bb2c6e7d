"""Many runs of the paper's tasks."""

import dataclasses
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from onevision_ros.evaluation.batch import run_batch
from onevision_ros.sim.paper import tasks

Figures = dict[str, float]


class Job(NamedTuple):
    """One run."""

    task: str
    setting: tasks.Setting
    framework: str
    seed: int

    @property
    def key(self) -> str:
        """The same for runs that must give the same result. Only OneVision has a horizon."""
        values = {name: float(value) for name, value in dataclasses.asdict(self.setting).items()}
        if self.framework != "onevision":
            del values["horizon"]
        return f"{self.task} {self.framework} {self.seed} {list(values.values())}"


def _run(job: Job) -> Figures:
    task, setting, framework, seed = job
    result = tasks.run(task, setting, framework=framework, solver="gauss_newton", seed=seed)
    return tasks.figures(task, setting, result)


def run_all(
    jobs: Iterable[Job], journal: Path, report: Callable[[int, int], None]
) -> dict[str, Figures]:
    """Return each job's figures by its key, running those that ``journal`` lacks."""
    package = Path(tasks.__file__).parents[2]
    code = [*package.glob("core/**/*.py"), *package.glob("sim/**/*.py")]
    return run_batch(_run, {job.key: job for job in jobs}, journal, code, report)

"""Many runs of the paper's tasks, on all cores, kept on disk so that they can be resumed."""

import contextlib
import dataclasses
import hashlib
import json
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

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


def _code_version() -> str:
    package = Path(tasks.__file__).parents[2]
    files = sorted([*package.glob("core/**/*.py"), *package.glob("sim/**/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def _run(job: Job) -> tuple[str, Figures]:
    task, setting, framework, seed = job
    result = tasks.run(task, setting, framework=framework, solver="gauss_newton", seed=seed)
    return job.key, tasks.figures(task, setting, result)


def run_all(
    jobs: Iterable[Job], journal: Path, report: Callable[[int, int], None]
) -> dict[str, Figures]:
    """Return each job's figures by its key, running those that ``journal`` lacks."""
    wanted, version = {job.key: job for job in jobs}, _code_version()
    done: dict[str, Figures] = {}
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        with contextlib.suppress(ValueError, TypeError):  # a line that was cut short
            written_by, key, figures = json.loads(line)
            if written_by == version and key in wanted:
                done[key] = figures
    report(len(done), len(wanted))
    if todo := [job for key, job in wanted.items() if key not in done]:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
        context = multiprocessing.get_context("spawn")
        with (
            context.Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool,
            journal.open("a", buffering=1) as file,
        ):
            file.write("\n")
            for key, figures in pool.imap_unordered(_run, todo):
                file.write(json.dumps([version, key, figures]) + "\n")
                done[key] = figures
                report(len(done), len(wanted))
    return done

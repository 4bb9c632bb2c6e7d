"""Run many jobs on all cores, and keep their results on disk so that they can be resumed."""

import contextlib
import functools
import hashlib
import json
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any


def _keyed(work: Callable[[Any], Any], item: tuple[str, Any]) -> tuple[str, Any]:
    key, job = item
    return key, work(job)


def run_batch(
    work: Callable[[Any], Any],
    jobs: Mapping[str, Any],
    journal: Path,
    code: Iterable[Path],
    report: Callable[[int, int], None],
) -> dict[str, Any]:
    """Return ``work(job)`` by key. Results in ``journal`` stand until ``code`` changes."""
    version = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(code))).hexdigest()[:16]
    done: dict[str, Any] = {}
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        with contextlib.suppress(ValueError, TypeError):  # a line that was cut short
            written_by, key, result = json.loads(line)
            if written_by == version and key in jobs:
                done[key] = result
    report(len(done), len(jobs))
    if todo := [item for item in jobs.items() if item[0] not in done]:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
        context = multiprocessing.get_context("spawn")
        with (
            context.Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool,
            journal.open("a", buffering=1) as file,
        ):
            file.write("\n")
            for key, result in pool.imap_unordered(functools.partial(_keyed, work), todo):
                file.write(json.dumps([version, key, result]) + "\n")
                done[key] = result
                report(len(done), len(jobs))
    return done

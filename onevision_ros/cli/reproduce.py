"""``onevision reproduce``: the paper's tables and sweeps."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from onevision_ros.cli.common import add_out, bounded, progress, table
from onevision_ros.core.frameworks import FRAMEWORKS
from onevision_ros.evaluation.output import output_folder, write_csv
from onevision_ros.evaluation.study import Job, run_all
from onevision_ros.evaluation.study_plots import plot_sweep, plot_tables
from onevision_ros.sim.paper.reference_results import PUBLISHED, SWEEPS, agrees
from onevision_ros.sim.paper.tasks import TASKS, Setting

Case = tuple[str, str, str, Any]  # task, framework, and one variable with its value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("--runs", type=bounded(int, 1, 10_000), default=10, help="for each point")
    parser.add_argument("--tables-only", action="store_true", help="leave out the sweeps")
    add_out(parser, "default: ./runs/reproduce; runs that are there already are not repeated")


def _jobs(case: Case, runs: int) -> list[Job]:
    task, framework, variable, value = case
    return [Job(task, Setting(**{variable: value}), framework, seed) for seed in range(runs)]


def _row(case: Case, runs: int, done: dict[str, Any]) -> dict[str, Any]:
    task, framework, variable, value = case
    row = {"task": task, variable: value, "framework": framework, "runs": runs}
    for name in ("log_loss", "metric", "deviation_rms_m"):
        values = np.array([done[job.key][name] for job in _jobs(case, runs)])
        spread = {
            "": values.mean(),
            "_std": values.std(),
            "_min": values.min(),
            "_max": values.max(),
        }
        row.update({name + suffix: float(figure) for suffix, figure in spread.items()})
    return row


def _save(rows: list[dict[str, Any]], path: Path) -> None:
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))


def _show_progress(done: int, total: int) -> None:
    if done == total or done % max(total // 100, 1) == 0:
        progress(f"{done} of {total} runs", last=done == total)


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Return the tables' cells, after writing every table and plot."""
    out = output_folder(args.out or Path("runs", "reproduce"), "reproduce")
    cells = [(task, framework, "com_delay", delay) for task, delay, framework in PUBLISHED]
    sweeps = {
        variable: [(task, f, variable, v) for task in TASKS for v in values for f in FRAMEWORKS]
        for variable, values in ({} if args.tables_only else SWEEPS).items()
    }
    cases = [case for group in (cells, *sweeps.values()) for case in group]
    jobs = [job for case in cases for job in _jobs(case, args.runs)]
    done = run_all(jobs, out / "runs.jsonl", _show_progress)

    rows = [_row(case, args.runs, done) for case in cells]
    for row, (key, published) in zip(rows, PUBLISHED.items(), strict=True):
        row["published_log_loss"], row["published_metric"] = published
        row["agrees"] = agrees(*key, row["log_loss"], row["metric"])
    _save(rows, out / "tables.csv")
    plot_tables(rows, out / "tables.png")
    for variable, group in sweeps.items():
        swept = [_row(case, args.runs, done) for case in group]
        _save(swept, out / f"sweep_{variable}.csv")
        plot_sweep(swept, variable, out / f"sweep_{variable}.png")
    return {
        "runs": args.runs,
        "cells": rows,
        "agreeing": sum(r["agrees"] for r in rows),
        "out": out,
    }


def summary(result: dict[str, Any]) -> str:
    """Return the two tables for a person."""
    cells, lines = result["cells"], []
    for measure, title, digits in (("log_loss", "Log loss", 2), ("metric", "Metric in metres", 3)):
        rows = [["task", "delay", *FRAMEWORKS]]
        for first in range(0, len(cells), len(FRAMEWORKS)):
            group = cells[first : first + len(FRAMEWORKS)]
            texts = [
                f"{c[measure]:.{digits}f} ({c[f'published_{measure}']:.{digits}f})"
                + "!" * (not c["agrees"])
                for c in group
            ]
            rows.append([group[0]["task"], f"{1e3 * group[0]['com_delay']:.0f} ms", *texts])
        lines += [f"{title}, mean of {result['runs']} runs (as published)", table(rows), ""]
    lines.append(
        f"{result['agreeing']} of {len(cells)} cells agree with the paper; ! marks any other."
    )
    return "\n".join([*lines, f"Tables and plots: {result['out']}"])

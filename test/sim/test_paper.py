import json

import numpy as np
import pytest

from onevision_ros.evaluation import study
from onevision_ros.sim.paper import tasks
from onevision_ros.sim.paper.reference_results import agrees


@pytest.mark.slow
@pytest.mark.parametrize("runs", [3, pytest.param(10, marks=pytest.mark.long)])
def test_all_published_cells_are_reproduced(onevision, tmp_path, runs):
    result = onevision.json("reproduce", "--runs", runs, "--tables-only", "--out", tmp_path)
    assert [cell for cell in result["cells"] if not cell["agrees"]] == []
    assert len((tmp_path / "tables.csv").read_text().splitlines()) == 1 + 32


@pytest.mark.parametrize(
    ("framework", "log_loss", "metric", "expected"),
    [
        ("naive", 1.73, 0.115, True),
        ("naive", 1.75, 0.101, False),
        ("naive", 1.13, 0.101, False),
        ("naive", 1.44, 0.117, False),
        ("onevision", -2.0, 0.001, True),
        ("onevision", -0.05, 0.022, False),
        ("onevision", -0.36, 0.0275, False),
    ],
)
def test_the_tolerances(framework, log_loss, metric, expected):
    assert agrees("linear-1d", 0.05, framework, log_loss, metric) == expected


@pytest.mark.parametrize("task", tasks.TASKS)
@pytest.mark.thinned(2)
def test_both_solvers_give_the_same_metric(onevision, task):
    ipopt, gauss_newton = (
        onevision.json("simulate", task, "--solver", solver, "--duration", 10)
        for solver in ("ipopt", "gauss_newton")
    )
    assert gauss_newton["metric"] == pytest.approx(ipopt["metric"], rel=0.02)


@pytest.mark.parametrize("task", tasks.TASKS)
def test_the_ideal_framework_has_no_regret(task):
    setting = tasks.Setting(model_error=0.3, duration=3)
    result = tasks.run(task, setting, framework="ideal", solver="", seed=0)
    assert np.array(result.states) == pytest.approx(np.array(result.ideal_states), abs=1e-7)


def test_a_study_resumes_where_it_was_cut_short(tmp_path):
    jobs = [study.Job("linear-1d", tasks.Setting(duration=1), "naive", seed) for seed in range(4)]
    journal, progress = tmp_path / "runs.jsonl", []
    whole = study.run_all(jobs, journal, lambda *_: None)
    lines = journal.read_text().strip().splitlines()
    outdated = json.dumps(["other code", json.loads(lines[3])[1], {}])
    journal.write_text("\n".join([*lines[:2], outdated, lines[2][:30]]))
    assert study.run_all(jobs, journal, lambda done, total: progress.append(done)) == whole
    assert progress == [2, 3, 4]


@pytest.mark.long
def test_a_sweep_is_written_as_a_table_and_a_plot(onevision, tmp_path, monkeypatch):
    from onevision_ros.cli import reproduce

    monkeypatch.setattr(reproduce, "SWEEPS", {"horizon": (1, 20)})
    status, out, _ = onevision("reproduce", "--runs", 1, "--out", tmp_path)
    assert status == 0 and "(4.18)" in out
    rows = np.genfromtxt(
        tmp_path / "sweep_horizon.csv", delimiter=",", names=True, dtype=None, encoding=None
    )
    short, long = rows[(rows["framework"] == "onevision") & (rows["task"] == "linear-1d")]
    assert short["log_loss"] > long["log_loss"]
    assert (tmp_path / "sweep_horizon.png").read_bytes().startswith(b"\x89PNG")

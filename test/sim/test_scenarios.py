"""The real-car scenarios, through ``onevision simulate``."""

import re
import runpy

import numpy as np
import pytest
from fleets import ROOT, Rig, fleet_with

from onevision_ros.core.ideal import ideal_fleet_of
from onevision_ros.settings.assembly import problem_of

FAST = ("--solver", "gauss_newton")


def test_cruising_is_close_to_the_ideal_fleet_and_far_better_than_naive(onevision):
    ideal, ours, naive = (
        onevision.json("simulate", "cruise", "--framework", framework)["deviation_rms_m"]
        for framework in ("ideal", "onevision", "naive")
    )
    assert ideal < ours < min(0.12, naive / 3)


@pytest.mark.long
def test_loss_and_jitter_hardly_matter(onevision):
    clean, lossy, worse = (
        onevision.json("simulate", "cruise", "--duration", 30, *FAST, *network)
        for network in ((), ("--loss", 0.3, "--jitter", 0.1), ("--loss", 0.5, "--jitter", 0.1))
    )
    assert lossy["stops"] == worse["stops"] == []
    assert lossy["deviation_rms_m"] <= 1.15 * clean["deviation_rms_m"]
    assert worse["deviation_rms_m"] <= 1.5 * clean["deviation_rms_m"]


@pytest.mark.long
def test_switching_keeps_the_cars_apart(onevision):
    result = onevision.json("simulate", "switching", "--runs", 2, *FAST)
    assert result["min_separation_m"] > 0.5 and result["stops"] == []


def test_braking_for_an_obstacle_onevision_deviates_least_and_nothing_touches(onevision):
    ours, *baselines = (
        onevision.json("simulate", "obstacle", "--framework", framework, *FAST)
        for framework in ("onevision", "naive", "local", "constu")
    )
    assert all(ours["deviation_rms_m"] < other["deviation_rms_m"] for other in baselines)
    assert all(result["min_clearance_m"] > 0.2 for result in (ours, *baselines))


def test_the_leader_stops_short_of_the_obstacle_and_sees_no_fleet_mate():
    rig = Rig(scenario="obstacle").at_speed()
    assert (rig.status(1).observation[3:] == 1e6).all()
    rig.run(7)
    assert rig.status(0).observation[[3, 7]] == pytest.approx([8.88, 0], abs=0.12)
    assert rig.offline.world.states()[0, [0, 3]] == pytest.approx([8.0, 0], abs=0.12)


@pytest.mark.parametrize(("count", "grazes"), [(4, False), (0, True)])
@pytest.mark.thinned(2)
def test_followers_steer_round_posts_while_switching(count, grazes):
    rig = Rig(fleet_with(obstacles={"count": count}), "passage").at_speed()
    rig.run(23 if count else 16)
    assert (rig.figures()["min_clearance_m"] < 0.15) == grazes
    assert rig.stop_reasons() == [] and (grazes or rig.deviation() < 0.1)


@pytest.mark.parametrize("preset", ["f1tenth", "ut_automata"])
@pytest.mark.thinned(2)
def test_the_presets_hold_formation(onevision, preset):
    file = ROOT / "config" / f"{preset}.yaml"
    assert onevision.json("check", file)["derived"]["warnings"] == []
    result = onevision.json("simulate", "cruise", "--config", file, "--duration", 6, *FAST)
    assert result["deviation_rms_m"] < 0.08


@pytest.mark.parametrize("example", ["follow", "convoy"])
def test_the_example_controllers_compile_and_drive(onevision, example, caplog):
    file = ROOT / "examples" / f"{example}.yaml"
    result = onevision.json("simulate", "cruise", "--config", file, *FAST)
    assert result["ideal_gap_rms_m"] < 0.08 and result["min_separation_m"] > 1.2
    assert result["stops"] == [] and not caplog.text


@pytest.mark.long
def test_the_example_of_two_kinds_of_robot(capsys):
    runpy.run_path(str(ROOT / "examples" / "rover_and_drone.py"), run_name="__main__")
    ideal, ours, naive = map(float, re.findall(r"([\d.]+) m", capsys.readouterr().out))
    assert ours < 1.5 * ideal < naive / 3


@pytest.mark.parametrize("use", ["formation:formation", "convoy:convoy"])
@pytest.mark.thinned(2)
def test_compiled_and_plain_fleets_agree(use):
    poses = []
    for compiled in (True, False):
        fleet = fleet_with(
            cars=["a", "b"],
            formations=["line"],
            controller=f"onevision_ros.cars.{use}",
            compile_controller=compiled,
            planner={"solver": "ipopt", "horizon": 0.1},
        )
        assert ideal_fleet_of(problem_of(fleet)).is_traced == compiled
        rig = Rig(fleet).run(3)
        assert rig.commands[-1][1, 0] > 0.5
        poses.append(rig.log.finish().poses)
    assert np.abs(poses[0] - poses[1]).max() < 1e-9


def test_a_model_of_the_users_own_with_more_state_drives(onevision, tmp_path):
    (tmp_path / "tired.py").write_text(
        "import dataclasses\n"
        "from onevision_ros.api import bicycle\n"
        "def tired(*, drain=0.0):\n"
        "    car = bicycle()\n"
        "    def step(x, u, dt):\n"
        "        return (*car.step(x[:5], u, dt), x.used + drain * dt * x.speed**2)\n"
        "    return dataclasses.replace(car, state=(*car.state, 'used'), step=step)\n"
    )
    file = tmp_path / "fleet.yaml"
    file.write_text("cars: [a, {name: b, model: {use: 'tired:tired', drain: 1e-3}}]")
    for framework in ("onevision", "ideal"):
        flags = "--duration", 4, "--framework", framework, *FAST
        assert (
            onevision.json("simulate", "cruise", "--config", file, *flags)["deviation_rms_m"] < 0.08
        )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "invalid choice"),
        (["cruise", "--loss", "30"], "from 0 to 1"),
        (["cruise", "--duration", "nan"], "--duration"),
        (["cruise", "--com-delay", "0.31"], "whole number of ticks"),
        (["cruise", "--cars", "129"], "from 1 to 128"),
        (["cruise", "--config", "absent.yaml"], "absent.yaml"),
        (["linear-1d", "--loss", "0.1"], "--loss is for cruise"),
        (["linear-1d", "--com-delay", "0.015"], "steps of 0.01"),
    ],
)
def test_bad_flags_are_refused(onevision, words, message):
    assert message in onevision.refusal("simulate", *words)


def test_what_would_not_fit_in_memory_is_refused_at_once(onevision, tmp_path, monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (4 * 2**30, 4 * 2**30))
    delays = "{observation: 0.5, actuation: 0.5, communication: 2}"
    (tmp_path / "most.yaml").write_text(
        f"cars: [a]\nrate: 200\ndelays: {delays}\nplanner: {{horizon: 3}}"
    )
    for words in (
        ["driving-2d", "--duration", 86_400],
        ["cruise", "--duration", 86_400],
        ["cruise", "--config", "most.yaml", "--cars", 128],
    ):
        assert "GB of memory" in onevision.refusal("simulate", *words)


def test_a_share_over_one_is_refused(onevision):
    assert "0.05 for 5%" in onevision.refusal("evaluate", "bag", "--max-missed", 5)


def test_a_fleet_that_never_drives_says_why(onevision):
    result = onevision.json("simulate", "cruise", "--loss", 1, "--duration", 1, *FAST)
    assert result["deviation_rms_m"] is None and "nothing heard" in result["notes"][0]


def test_a_seed_fixes_the_result(onevision):
    first, again, other = (
        onevision.json("simulate", "cruise", "--duration", 1, "--seed", seed, "--loss", 0.2)
        for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.long
def test_the_benchmark_reports_its_figures(onevision):
    result = onevision.json("bench", "--quick", "--cars", 3)
    assert result["cost_gap_p99"] < 0.01
    converged = (row for name, row in result["solvers"].items() if "acados" not in name)
    assert all(abs(row["cost_gap_p99"]) < 0.01 for row in converged)
    assert all(share > 0 for share in result["verdict"]["core_share"].values())
    assert all(result[f"speedup_{name}"] > 0 for name in ("ipopt", "gauss_newton", "step"))

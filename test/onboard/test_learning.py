"""Cars that learn how they differ from the model. ONEVISION_LEARNING=full learns for 30 s."""

import dataclasses
import functools
import os

import numpy as np
import pytest
from fleets import Rig, fleet_with, stick
from tracks import write_scenario

from onevision_ros.nodes.displays import diagnostics_fields
from onevision_ros.settings.fleet_file import load_fleet
from onevision_ros.sim.scenarios import SCENARIOS
from onevision_ros.sim.scoring import run_deviations

IS_FULL = os.environ.get("ONEVISION_LEARNING") == "full"
LEARNING_S, MEASURED_S = (30, 30) if IS_FULL else (8, 4)
FAULTS = {
    "sound": {},
    "biases": {f"car{i}": {"steering_bias": 0.05 * (-1) ** i} for i in range(3)},
    "gains": {"car1": {"speed_gain": 0.75}, "car2": {"speed_gain": 1.25}},
    "battery": {"car1": {"battery_sag": 0.005}},
    "model": {},
}


@functools.cache
def deviation(task, case, learning):
    scenario = dataclasses.replace(SCENARIOS[task], faults=FAULTS[case])
    rig = Rig(fleet_with(learning=learning), scenario, model_error=1 if case == "model" else 0.05)
    drive = rig.run(1.5 + LEARNING_S + MEASURED_S).log.finish()
    (run,) = drive.runs
    apart = run_deviations(rig.fleet, run, drive.poses[run.ticks - drive.first_tick])
    rms = np.sqrt(np.mean(apart[rig.fleet.ticks(LEARNING_S) :] ** 2))
    print(f"{task}, {case}, learning {learning}: {rms:.4f} m")
    return rms


@pytest.mark.parametrize("task", ["cruise", "lively"] if IS_FULL else ["cruise"])
@pytest.mark.parametrize("case", FAULTS if IS_FULL else ["sound", "biases", "gains"])
def test_a_fleet_that_has_learnt_is_nearly_as_good_as_a_sound_one(task, case):
    most = 1.1 if case == "sound" else 1.5
    assert deviation(task, case, True) < most * deviation(task, "sound", False)
    if IS_FULL and case != "sound":
        assert deviation(task, case, True) < deviation(task, case, False)


def alone(scenario, **settings):
    return Rig(fleet_with(1, learning=True, **settings), scenario, model_error=0)


def test_it_holds_still_for_what_the_drive_does_not_tell():
    rig = alone(
        stick((0, 0, 1), (2, 1, 0), faults={"": {"steering_gain": 1.4, "pose_error": 0.02}})
    )
    assert rig.run(3).status(0).learnt.tolist() == [1, 1, 0, 0]
    speed_gain, steering_gain, bias, understeer = rig.run(10).status(0).learnt
    assert abs(speed_gain - 1) < 0.03 and abs(bias) < 0.01
    assert abs(steering_gain - 1) < 0.1 and understeer == 0


def test_a_model_that_is_twice_too_long_and_a_sagging_battery_are_followed():
    scenario = dataclasses.replace(SCENARIOS["lively"], faults={"": {"battery_sag": 0.005}})
    rig = Rig(fleet_with(1, learning=True), scenario, model_error=1).run(21)
    assert rig.status(0).learnt[:2] == pytest.approx([0.9, 2], rel=0.04)


def test_understeer_is_learnt_from_turns_at_several_speeds():
    moves = [(2 * n, (0.4, 1)[n % 2], (1, 0.6, -1, -0.6)[n % 4]) for n in range(8)]
    fast = {"model": {"max_speed": 5, "max_acceleration": 8}, "teleop": {"max_speed": 4}}
    rig = alone(stick(*moves, faults={"": {"understeer": 0.008}}), **fast).run(17)
    assert rig.status(0).learnt[[1, 3]] == pytest.approx([1, 0.008], rel=0.25)


def test_a_dead_servo_is_not_learnt_and_still_stops_the_fleet():
    rig = Rig(fleet_with(learning=True), "circle").at_speed()
    rig.flaws(1).steering_gain = 0
    rig.until(rig.all_stopped, 6)
    assert rig.stop_reasons() == ["steering"] and rig.deviation() < 2.5
    assert rig.status(1).learnt.tolist() == [1, 1, 0, 0]


def test_a_value_at_its_bound_is_reported_and_goes_no_further():
    rig = alone(stick((0, 1, 0), faults={"": {"speed_gain": 0.68}})).run(7)
    assert (
        rig.status(0).learnt[0] == pytest.approx(0.7) and rig.status(0).reason == "learning_limit"
    )
    (entry,) = diagnostics_fields(rig.fleet, rig.status(0))["status"]
    assert {"key": "learnt.speed_gain", "value": "0.7000"} in entry["values"]


def test_what_was_learnt_replays_exactly_and_serves_as_a_fleet_file(onevision, tmp_path):
    faults = {"car1": {"speed_gain": 0.8, "steering_gain": 0.7, "steering_bias": 0.04}}
    scenario = write_scenario(tmp_path, driver="lively", cars=faults, duration=7)
    (tmp_path / "fleet.yaml").write_text("cars: [car0, car1]\nlearning: true")
    fast = "--solver", "gauss_newton", "--model-error", 0
    onevision.json("simulate", scenario, "--config", "fleet.yaml", *fast, "--out", "run")
    assert onevision.json("replay", "run/bag")["max_command_difference"] == 0
    snippet = onevision.json("evaluate", "run/bag")["snippet"]
    learnt = load_fleet(snippet).cars[1].model.parameters
    assert learnt == pytest.approx({**faults["car1"], "understeer": 0}, rel=0.15, abs=0.01)
    plain, taught = (
        onevision.json("simulate", scenario, *fast, *flags)["deviation_rms_m"]
        for flags in (("--cars", 2), ("--config", snippet))
    )
    assert taught < plain / 2

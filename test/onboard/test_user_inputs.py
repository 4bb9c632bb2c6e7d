"""Inputs of the user's own, and the examples that use them."""

import dataclasses
import json
import re

import numpy as np
import pytest
from fleets import ROOT, Rig, fleet_with
from tracks import write_scenario

from onevision_ros.api import InputError, Onboard
from onevision_ros.onboard.link.codec import INPUT_MARK, encode
from onevision_ros.onboard.link.messages import UserInput
from onevision_ros.sim.scenarios import SCENARIOS

FAST = "--solver", "gauss_newton"
INPUTS = {"gap": {"default": 1.5, "min": 1, "max": 3}, "gain": 2}


def first_tick_with(runtime, value):
    """Return the tick on which a car's ideal fleet has taken that gap, or None."""
    vision = runtime.onevision
    place = vision.layout.observations[0].start + vision.robot.observation.index("gap")
    return vision.anchor_tick if vision.anchor.at(vision.anchor_tick)[place] == value else None


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"link": {"rate": 10}, "safety": {"on_dropout": "carry_on"}, "delays": {"throttle": False}},
    ],
)
def test_a_change_reaches_every_ideal_fleet_on_the_same_tick_under_loss(settings):
    scenario = dataclasses.replace(SCENARIOS["cruise"], obstacles=((9, -3, 0.1),))
    rig = Rig(fleet_with(inputs=INPUTS, **settings), scenario, loss=0.3).at_speed()
    for value in (2.0, 1.25, 3.0):
        rig.cars[0].onboard.set_inputs(gap=value)
        ticks = np.array(
            [
                [first_tick_with(car.onboard.runtime, value) for car in rig.run(0.02).cars]
                for _ in range(30)
            ],
            float,
        )
        assert len(set(np.nanmin(ticks, axis=0))) == 1
    assert rig.all_driving() and rig.deviation() < 0.15


def test_bad_values_are_refused_whole_and_those_in_a_message_are_counted(caplog):
    leader, follower = (Onboard(fleet_with(inputs=INPUTS), name) for name in ("car0", "car1"))
    for values, message in (
        ({"gain": 1, "gpa": 2}, "did you mean 'gap'"),
        ({"gap": 9}, "from 1 to 3"),
        ({"gain": float("nan")}, "must be a number"),
        ({"gain": "2"}, "must be a number"),
    ):
        with pytest.raises(InputError, match=message):
            leader.set_inputs(**values)
    with pytest.raises(InputError, match="on the leader"):
        follower.set_inputs(gap=2)
    for names, values in ((["gap"], [0.0]), (["gap", "gain"], [2.0]), (["gap"], [2.5])):
        leader.add_message(0, INPUT_MARK + encode(UserInput(names=names, values=np.array(values))))
    status = leader.step(0).status
    assert status.observation[-2:].tolist() == [2.5, 2] and status.dropped_inputs == 2
    assert "from 1 to 3" in caplog.text


def test_numpy_values_are_taken_as_pythons_are():
    leader = Onboard(fleet_with(inputs=INPUTS), "car0")
    for value in (True, np.True_, np.int8(1), np.float32(1), np.array(1.0), np.array(True)):
        leader.set_inputs(gap=value)
        assert leader.pending.user_inputs.pop(0) == 1
    for value in (np.False_, np.complex64(2), np.ones(2), np.array("2")):
        with pytest.raises(InputError, match="must be a number"):
            leader.set_inputs(gap=value)


@pytest.mark.parametrize(
    "inputs", [{"speed": 1}, {"obstacle_x9": 1}, {"in": 1}, {"a": {"min": 1}}, {"a": "x"}]
)
def test_bad_declarations_are_refused(inputs):
    with pytest.raises(InputError, match="inputs"):
        fleet_with(inputs=inputs)


def test_the_fleet_drives_to_each_goal_and_the_bag_replays(onevision):
    files = ROOT / "examples" / "goals.yaml", "--config", ROOT / "examples" / "goal.yaml"
    result = onevision.json("simulate", *files, *FAST, "--duration", 18, "--out", "run")
    assert result["stops"] == result["contacts"] == [] and "notes" not in result
    leader = np.genfromtxt("run/timeline.csv", delimiter=",", skip_header=1, usecols=(3, 4))
    assert (
        np.hypot(*(leader - (7, 2)).T).min() < 0.7 and np.hypot(*(leader - (10, 9)).T).min() < 1.5
    )
    assert onevision.json("replay", "run/bag", "--trust")["max_command_difference"] == 0
    with open(result["report"]) as page:
        (drive,) = json.loads(re.search(r'application/json">(.*)</script>', page.read())[1])
    assert not drive["figures"]["holds_slots"] and drive["figures"]["ideal_gap_rms_m"] < 0.05


def test_inputs_that_come_after_the_drive_get_a_note(onevision):
    files = ROOT / "examples" / "goals.yaml", "--config", ROOT / "examples" / "goal.yaml"
    result = onevision.json("simulate", *files, *FAST, "--duration", 1.5)
    assert result["notes"] == ["The drive of 1.5 s ends before the inputs at 10 s."]


@pytest.mark.parametrize("track", ["ours", "Oschersleben"])
@pytest.mark.thinned(2)
def test_the_raceline_example_laps_with_nobody_steering(onevision, tmp_path, caplog, track):
    fleet, task, seconds = ROOT / "examples" / "raceline.yaml", "track", 8
    if track != "ours":
        stem = ROOT.parent / "shared" / "data" / "tracks" / track
        if not stem.parent.is_dir():
            pytest.skip(f"no tracks in {stem.parent}")
        text = fleet.read_text().replace("raceline:", f"{fleet.parent}/raceline.py:")
        fleet = tmp_path / "fleet.yaml"
        fleet.write_text(re.sub(r"line: \.\..*", f"line: {stem}_centerline.csv", text))
        task = write_scenario(tmp_path, map=f"{stem}_map.yaml", path=f"{stem}_centerline.csv")
        seconds = 12
    result = onevision.json("simulate", task, "--config", fleet, *FAST, "--duration", seconds)
    assert result["stops"] == result["contacts"] == [] and not caplog.text
    assert result["leader_distance_m"] > 3 * (seconds - 1.5) and result["min_separation_m"] > 2

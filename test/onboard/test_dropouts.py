"""A fleet that carries on without a follower."""

import numpy as np
import pytest
from fleets import Rig, change_poses, fleet_with, stick

from onevision_ros.onboard.link.messages import State
from onevision_ros.onboard.safety.reach import NORMALS
from onevision_ros.onboard.safety.territory import extents
from onevision_ros.settings.schema import CONVOY
from onevision_ros.sim.plant import Flaws

STRAIGHT = stick((0, 0.8, 0))


def carrying_on(scenario=STRAIGHT, timeout=0.5, **settings):
    safety = {"on_dropout": "carry_on", "peer_timeout": timeout}
    return Rig(fleet_with(safety=safety, delays={"throttle": False}, **settings), scenario)


def is_driving(rig, *cars):
    return all(rig.status(car).state == State.DRIVING for car in cars)


def place(rig, car):
    return complex(*rig.offline.world.states()[car, :2])


def test_a_killed_follower_is_left_behind_and_rejoins_when_its_slot_comes_round():
    rig = carrying_on("circle", link={"rate": 10}).at_speed()
    rig.cars[1].onboard = None
    rig.run(3)
    assert is_driving(rig, 0, 2) and rig.status(0).detail == "without car1 (silent)"
    rig.offline.restart(1)
    assert rig.run(3).status(1).reason == "absent" and rig.status(1).speed == 0
    rig.until(rig.all_driving, 15)
    figures = rig.run(4).figures()
    assert rig.deviation() < 0.15 and figures["min_clearance_m"] > 0.1
    assert [stop["car"] for stop in figures["stops"]] == ["car1"] and figures["absent_s"] > 8


@pytest.mark.parametrize("controller", [{}, CONVOY])
@pytest.mark.thinned(2)
def test_the_car_behind_gets_round_one_that_failed_in_the_file(controller):
    rig = carrying_on(formations=["line"], controller=controller).at_speed()
    rig.cars[1].tamper = change_poses(lambda pose: None)
    rig.until(lambda: place(rig, 2).real > place(rig, 1).real + 2, 14)
    assert rig.stop_reasons() == ["stale_pose"] and rig.figures()["min_clearance_m"] > 0.1


def test_a_fleet_starts_without_a_car_and_controllers_see_that():
    rig = carrying_on()
    rig.cars[2].onboard = None
    rig.run(5)
    assert is_driving(rig, 0, 1) and place(rig, 0).real > 2
    follower = rig.cars[1].onboard.runtime.onevision
    fleet = follower.prediction.fleets[-1]
    assert [fleet[span.stop - 1] for span in follower.layout.observations] == [1, 1, 0]
    assert rig.figures()["deviation_rms_m"] < 0.1


def test_a_car_that_never_had_a_pose_is_taken_to_stand_in_its_slot():
    rig = carrying_on(formations=["line"])
    rig.cars[1].tamper = change_poses(lambda pose: None)
    rig.until(lambda: place(rig, 2).real > 1, 15)
    assert rig.figures()["min_clearance_m"] > 0.1
    rig.until(lambda: "no_pose; position unknown" in rig.status(0).detail, 2)


def test_followers_still_know_where_an_absent_car_is_after_the_leader_restarts():
    rig = carrying_on().at_speed()
    rig.cars[1].onboard = None
    rig.run(2).offline.restart(0)
    known = rig.run(1).cars[2].onboard.runtime.attendance.roster.best_known[1]
    assert (rig.offline.world.states()[1, :2] @ NORMALS < extents(known)).all()


def test_a_leader_that_hears_nobody_slows_down():
    rig = carrying_on(timeout=3).at_speed()
    rig.network.cut = {(1, 0), (2, 0)}
    assert rig.run(1.6).status(0).reason == "old_news" and rig.status(0).speed == 0


def driving_blind(*starts, **settings):
    scenario = stick((0, 0.8, 0), starts=((0, 0, 0), *starts))
    return carrying_on(scenario, controller="rammers:straight_on", **settings).at_speed()


def test_a_car_that_is_no_longer_heard_stays_within_its_territory():
    rig = driving_blind((0, 4, 0), (0, -4, 0), timeout=3)
    rig.network.cut = {(2, 0)}  # it hears everything, and the other follower hears it
    rig.until(lambda: rig.status(2).reason == "dropped", 3.2)
    territory = rig.cars[0].onboard.runtime.attendance.roster.territories[2]
    assert (rig.offline.world.states()[2, :2] @ NORMALS < extents(territory)).all()
    assert is_driving(rig.run(1), 0, 1)


def test_a_controller_that_heads_for_an_absent_car_is_held_short_of_it():
    rig = driving_blind((0, 4, 0), (-6, 4, 0))
    rig.cars[1].onboard = None
    rig.until(lambda: rig.status(2).detail == "car2 is held by car1", 6)
    assert rig.run(2).figures()["min_clearance_m"] > 0 and is_driving(rig, 0)


def test_a_car_that_would_not_steer_stays_out_for_the_rest_of_the_run():
    rig = carrying_on(stick((0, 0.4, 1))).at_speed()
    rig.offline.world.plants[1].flaws = Flaws(steering_gain=-1)
    rig.until(lambda: rig.status(1).reason == "steering", 5)
    rig.cars[0].tamper = lambda inputs: [setattr(each, "speed", 0.0) for each in inputs.driver]
    rig.run(0.5).offline.restart(1)
    assert not any(is_driving(rig.run(0.1), 1) for _ in range(25)) and is_driving(rig, 0, 2)
    assert "until the next start" in rig.status(0).detail


@pytest.mark.parametrize("loss", ["killed", "cut off", "deadman", "emergency"])
def test_losing_the_leader_or_the_operator_stops_everyone(loss):
    rig = carrying_on().at_speed()
    if loss == "killed":
        rig.cars[0].onboard = None
    elif loss == "cut off":
        rig.network.cut = {(0, 1), (0, 2), (1, 0), (2, 0)}
    else:
        rig.hand(*[2] * (loss == "emergency"), held=["emergency_stop"] * (loss == "emergency"))
    rig.until(rig.all_stopped, 0.7)


def test_followers_that_cannot_hear_each_other_do_not_both_drive_on():
    rig = carrying_on().at_speed()
    rig.network.cut = {(1, 2), (2, 1)}
    assert not is_driving(rig.run(1.7), 1, 2) and is_driving(rig, 0)


def test_a_bag_with_a_dropout_is_evaluated_and_replayed(onevision, tmp_path):
    (tmp_path / "fleet.yaml").write_text(
        "{cars: [car0, car1, car2], safety: {on_dropout: carry_on}, link: {rate: 10},"
        " delays: {throttle: false}, planner: {solver: gauss_newton}}"
    )
    flags = "--config", "fleet.yaml", "--duration", 4, "--outages", 12, "--outage-length", 1
    result = onevision.json("simulate", "cruise", *flags, "--seed", 1, "--out", "run")
    evaluated = onevision.json("evaluate", result["bag"])
    assert evaluated["absent_s"] == result["absent_s"] > 0 and np.isfinite(evaluated["log_loss"])
    assert onevision.json("replay", result["bag"])["max_command_difference"] == 0

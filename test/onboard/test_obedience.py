"""Cars that do not do as they are told, and cars that do so only roughly."""

import dataclasses
import math

import numpy as np
import pytest
from fleets import Rig, change_poses, fleet_with, stick, wall

from onevision_ros.api import bicycle
from onevision_ros.onboard.safety.obedience import Obedience
from onevision_ros.sim.plant import Flaws
from onevision_ros.sim.scenarios import SCENARIOS

CIRCLE = stick((0, 1 / 1.6, 1))
WIDE = [{"name": "wide", "slots": [[-1.2, 2.5], [-1.2, -1]]}]
ACROSS_THE_LEFT_LANE = wall(4 + 0.7j, 4 + 6j)


def first_stop(rig, within):
    worst = 0.0

    def stopped():
        nonlocal worst
        worst = max(worst, rig.deviation())
        return rig.all_stopped() and np.abs(rig.offline.world.states()[:, 3]).max() < 0.05

    rig.until(stopped, within)
    return rig.figures()["stops"][0], worst


@pytest.mark.parametrize("car", [1, 2])
@pytest.mark.parametrize(
    ("failure", "reason"),
    [
        ({"steering_gain": 0}, "steering"),
        ({"steering_gain": -1}, "steering"),
        ({"steering_gain": 0, "steering_bias": 0.34}, "steering"),
        ({"speed_gain": 0}, "not_moving"),
        ({"speed_gain": 0.3}, "motor"),
        ({"speed_gain": -1}, "motor or not_moving"),
        ({"speed_gain": 2.2}, "motor"),
    ],
)
@pytest.mark.thinned(2)
def test_a_failing_follower_is_named_and_stopped_near_its_slot(car, failure, reason):
    rig = Rig(scenario=CIRCLE).at_speed()
    rig.offline.world.plants[car].flaws = Flaws(**failure)
    stop, deviation = first_stop(rig, 7)
    assert stop["reason"] in reason.split() and stop["detail"].startswith(f"car{car} was told")
    assert deviation < 2.5


@pytest.mark.parametrize(
    ("gain", "reason"), [("steering_gain", "steering"), ("speed_gain", "motor")]
)
def test_a_leader_that_is_wired_the_wrong_way_round_is_stopped(gain, reason):
    rig = Rig(scenario=CIRCLE)
    setattr(rig.flaws(0), gain, -1)
    rig.until(rig.all_driving, 3)
    assert first_stop(rig, 5)[0]["reason"] == reason


@pytest.mark.parametrize(
    ("scenario", "flaws"),
    [
        ("cruise", [Flaws(steering_bias=0.05), Flaws(steering_bias=-0.05), Flaws(1, 0.5, 0.05)]),
        ("lively", [Flaws(speed_gain=0.75), Flaws(speed_gain=1.25), Flaws(1.25, 2, -0.05)]),
        ("wild", [Flaws(1.25, 2, 0.05), Flaws(0.75, 0.5, -0.05), Flaws(0.75, 2, 0.05)]),
    ],
)
@pytest.mark.thinned(2)
def test_ordinary_error_is_no_failure(scenario, flaws):
    rig = Rig(scenario=dataclasses.replace(SCENARIOS[scenario], wheel_speed=True))
    for plant, each in zip(rig.offline.world.plants, flaws, strict=True):
        plant.flaws = each
    figures = rig.at_speed().run(12).figures()
    assert figures["stops"] == [] and figures["min_clearance_m"] > 0
    assert figures["leader_distance_m"] > 0.5 * figures["stick_distance_m"]


@pytest.mark.parametrize("scenario", ["cruise", "wild"])
@pytest.mark.thinned(2)
def test_long_delays_are_no_failure(scenario):
    rig = Rig(fleet_with(delays={"observation": 0.2, "actuation": 0.3}), scenario)
    figures = rig.at_speed().run(10).figures()
    assert figures["stops"] == [] and figures["min_clearance_m"] > 0


@pytest.mark.parametrize("change", [{"x": -0.4}, {"x": 0.4}, {"heading": 0.5}])
def test_a_localization_that_corrects_itself_is_not_blamed_on_the_car(change):
    ((field, step),) = change.items()
    rig = Rig(fleet_with(1), stick((0, 0.6, 0))).at_speed()
    rig.cars[0].tamper = change_poses(lambda p: p._replace(**{field: getattr(p, field) + step}))
    assert rig.run(0.2).all_driving()


@pytest.mark.parametrize("gain", [-1, 0, 2])
@pytest.mark.parametrize("speed", [0.5, 1.6])
@pytest.mark.parametrize("topic", ["odom", "localization"])
def test_wheel_speed_that_disagrees_with_the_poses_is_set_aside(topic, speed, gain):
    fleet = fleet_with(2, localization={"use_speed": topic == "localization"})
    rig = Rig(fleet, stick((0, speed / 1.6, 0), wheel_speed=topic == "odom"))
    rig.flaws(1).wheel_speed_gain = gain
    figures = rig.at_speed().run(1).figures()
    assert figures["stops"] == [] and figures["deviation_max_m"] < 0.25
    assert rig.status(1).reason == "wheel_speed" and f"car1 on '{topic}'" in rig.status(1).detail
    assert rig.status(0).reason == ""


def test_wheel_speed_that_agrees_again_is_taken_back():
    rig = Rig(fleet_with(1), stick((0, 1, 0), wheel_speed=True))
    rig.flaws(0).wheel_speed_gain = -1
    rig.at_speed().flaws(0).wheel_speed_gain = 1
    assert rig.run(4.5).status(0).reason == ""


def test_reversed_wheel_speed_stops_a_car_that_depends_on_it():
    rig = Rig(fleet_with(localization={"on_movement": True}), stick((0, 0.3, 0)))
    rig.flaws(1).wheel_speed_gain = -1
    rig.until(rig.all_driving, 3)
    stop, _ = first_stop(rig, 4)
    assert stop["reason"] == "wheel_speed" and "car1 on 'odom'" in stop["detail"]


def test_the_leader_waits_for_a_follower_before_a_wall_and_both_say_why():
    rig = (
        Rig(fleet_with(formations=WIDE), stick((0, 0.8, 0), obstacles=ACROSS_THE_LEFT_LANE))
        .at_speed()
        .run(7)
    )
    states = rig.offline.world.states()
    assert states[0, 0] - states[1, 0] < 3.2 and np.abs(states[:, 3]).max() < 0.15
    assert rig.all_driving() and rig.figures()["min_clearance_m"] > 0
    assert [rig.status(i).reason for i in (0, 1)] == ["peer_held", "held"]
    assert "car1 is held by an obstacle" in rig.status(0).detail


def test_a_controller_that_does_not_wait_is_stopped_before_it_loses_a_car():
    moves = stick((0, 0.8, 0), obstacles=ACROSS_THE_LEFT_LANE)
    rig = Rig(fleet_with(formations=WIDE, controller="rammers:obey"), moves).at_speed()
    stop, deviation = first_stop(rig, 10)
    assert stop["reason"] == "left_behind" and deviation < 5
    assert stop["detail"].startswith("car1") and stop["detail"].endswith("held by an obstacle")


def test_a_car_that_is_too_slow_for_its_controller_is_not_left_behind():
    cars = ["a", {"name": "b", "model": {"max_speed": 0.6}}]
    rig = Rig(fleet_with(cars=cars, controller="rammers:obey"), stick((0, 1, 0))).at_speed()
    stop, deviation = first_stop(rig, 5)
    assert "top speed" in stop["detail"] and math.isclose(deviation, 3.5, abs_tol=0.7)


def test_the_shield_is_given_the_speed_that_weak_brakes_would_leave():
    obedience = Obedience(fleet_with(1), bicycle(braking=1.0), 0)
    for speed in [2.0] * 100 + [0.0] * 25:
        obedience.issue(speed, 0.0)
    x, _, _, speed, *_ = obedience.at_worst([0.0, 0.0, 0.0, 0.3, 0.0])
    assert speed == pytest.approx(1.5, abs=0.01) and x > 0.1


def test_in_its_next_run_a_car_with_a_reversed_motor_only_creeps_and_is_soon_stopped():
    rig = Rig(scenario=stick((0, 1, 0))).at_speed()
    rig.flaws(1).speed_gain = -1
    rig.until(rig.all_stopped, 3)
    rig.until(rig.all_driving, 8)
    start = rig.offline.world.states()[1, 0]
    ticks = rig.until(rig.all_stopped, 3)
    assert max(abs(each[1, 0]) for each in rig.commands[-ticks:]) <= 0.6
    assert start - rig.run(1).offline.world.states()[1, 0] < 0.45


def test_in_its_next_run_a_car_with_a_dead_servo_creeps_until_it_is_caught_again():
    rig = Rig(scenario=CIRCLE).at_speed()
    rig.flaws(1).steering_gain = 0
    rig.until(rig.all_stopped, 7)
    rig.until(rig.all_driving, 8)
    ticks = rig.until(rig.all_stopped, 8)
    assert max(abs(each[1, 0]) for each in rig.commands[-ticks:]) <= 0.6
    assert rig.stop_reasons() == ["steering"] * 2

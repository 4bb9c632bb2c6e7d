"""Poses and scans that are wrong or missing."""

import math

import numpy as np
import pytest
from fleets import Rig, change_poses, fleet_with

from onevision_ros.sim.scenarios import Scenario

SECOND = 10**9


@pytest.mark.parametrize("lowest", [-math.pi, 0.0])
def test_a_heading_that_alternates_round_its_seam_causes_no_jerk(lowest):
    def commands(fold):
        seam = lowest + math.tau
        turn = np.exp(1j * seam)
        starts = [(z.real, z.imag, seam) for z in turn * np.array([0, -1.2 + 0.7j, -1.2 - 0.7j])]
        rig = Rig(scenario=Scenario(lambda t: (1.0, 0.0, 0), starts=tuple(starts)))
        for car in rig.cars:
            car.tamper = change_poses(lambda p: p._replace(heading=fold(p.heading, seam)))
        return np.array(rig.at_speed().commands)

    wrapped = commands(lambda heading, seam: (heading - lowest) % math.tau + lowest)
    smooth = commands(lambda heading, seam: math.remainder(heading - seam, math.tau) + seam)
    assert wrapped == pytest.approx(smooth, abs=1e-6)


@pytest.mark.parametrize(
    "bad", [{"x": math.nan}, {"y": math.inf}, {"heading": math.nan}, {"x": 1e300}]
)
def test_unusable_poses_are_dropped_and_counted(bad):
    rig, spoiled = Rig(fleet_with(planner={"solver": "ipopt"})).at_speed(), []
    rig.cars[1].tamper = change_poses(lambda p: spoiled.append(p) or p._replace(**bad))
    rig.run(0.2).cars[1].tamper = None
    assert rig.run(1).status(1).dropped_inputs == len(spoiled) > 3
    assert rig.stop_reasons() == [] and rig.status(1).solver_fallbacks == 0


def test_a_jump_of_six_centimetres_is_absorbed_smoothly():
    rig = Rig().at_speed()
    rig.cars[1].tamper = change_poses(lambda p: p._replace(y=p.y + 0.06))
    steps = np.abs(np.diff(np.array(rig.run(3).commands)[-150:, 1], axis=0))
    assert rig.stop_reasons() == [] and (steps.max(axis=0) < [0.15, 0.06]).all()


@pytest.mark.parametrize(("field", "shown"), [("x", r"m, 0.0"), ("heading", "rad")])
def test_a_jump_of_a_metre_or_a_radian_stops_the_fleet(field, shown):
    rig = Rig().at_speed()
    rig.cars[1].tamper = change_poses(lambda p: p._replace(**{field: getattr(p, field) + 1}))
    assert rig.until(rig.all_stopped, 1) <= 5
    assert rig.status(1).reason == "pose_jump" and shown in rig.status(1).detail
    rig.run(0.2).cars[1].tamper = None
    assert rig.reforms()


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        (lambda p: None, "no pose for"),
        (lambda p: p._replace(frame="odom"), "frame 'odom'"),
        (lambda p: p._replace(stamp_ns=p.stamp_ns + 3600 * SECOND), "from this car's clock"),
    ],
)
def test_without_usable_poses_the_fleet_stops_and_says_why(change, shown):
    rig = Rig().at_speed()
    rig.cars[2].tamper = change_poses(change)
    assert 14 <= rig.until(rig.all_stopped, 1) <= 18
    assert rig.status(2).reason == "stale_pose" and shown in rig.status(2).detail


def test_a_frozen_pose_under_new_stamps_stops_the_fleet():
    rig, first = Rig().at_speed(), []
    rig.cars[2].tamper = change_poses(lambda p: first.append(p) or first[0]._replace(stamp_ns=p[0]))
    rig.until(rig.all_stopped, 0.5)
    assert "stays the same" in rig.status(2).detail


def test_scans_that_cease_stop_the_fleet():
    rig = Rig(scenario="obstacle").at_speed()
    rig.cars[0].tamper = lambda inputs: setattr(inputs, "scan", None)
    rig.until(rig.all_stopped, 0.4)
    assert rig.stop_reasons() == ["stale_scan"]


@pytest.mark.parametrize("settings", [{}, {"use_speed": True}, {"on_movement": True}])
def test_a_car_whose_pose_stops_following_it_is_stopped(settings):
    rig, rng, first = (
        Rig(fleet_with(cars=["a"], localization=settings)).at_speed(),
        np.random.default_rng(0),
        [],
    )

    def hang(inputs):
        first.extend(inputs.poses)
        inputs.speeds = [each._replace(speed=0.0) for each in inputs.speeds]
        inputs.poses = [
            first[0]._replace(
                stamp_ns=pose.stamp_ns, x=first[0].x + rng.normal(0, 0.005), speed=0.0
            )
            for pose in inputs.poses * (not settings.get("on_movement"))
        ]

    rig.cars[0].tamper = hang
    rig.until(rig.all_stopped, 1)
    assert rig.stop_reasons() == ["not_moving"]


def test_a_parked_car_keeps_a_pose_that_comes_only_on_movement_across_a_clock_step():
    rig = Rig(fleet_with(localization={"on_movement": True})).run(0.5)
    for car in rig.cars:
        car.clock_offset_ns = -60_000_000
    assert rig.reforms()

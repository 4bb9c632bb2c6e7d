"""Ordinary equipment: unset clocks, /tf, slam_toolbox, and scanners of all sorts."""

import dataclasses
import math

import numpy as np
import pytest
from fleets import Rig, fleet_with, stick

from onevision_ros.bags.message_types import serialize, typestore
from onevision_ros.onboard.ros_fields import transform_fields
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.onboard.sensing.transforms import Transforms
from onevision_ros.settings.topics import TF_TYPE
from onevision_ros.sim.scenarios import SCENARIOS

HOURS_7 = 7 * 3600


def set_clocks(rig, *seconds):
    for car, each in zip(rig.cars, seconds, strict=True):
        car.clock_offset_ns = round(each * 1e9)


def clock_errors(rig):
    times = [car.clock_offset_ns + car.outputs.status.clock_shift_ns for car in rig.cars]
    return (np.array(times) - times[0]) / 1e9


@pytest.mark.parametrize(
    ("offsets", "settings", "network"),
    [
        ((0, 0.05, -0.05), {}, {}),
        ((0, HOURS_7, -HOURS_7), {"link": {"rate": 10}}, {"loss": 0.3, "jitter": 0.03}),
        ((-1.6e9, 0.013, 0.7), {"safety": {"on_dropout": "carry_on"}}, {"latency": "0.1"}),
    ],
)
def test_cars_take_the_leaders_time_and_drive(offsets, settings, network):
    rig = Rig(fleet_with(clock="leader", **settings), **network)
    set_clocks(rig, *offsets)
    rig.cars[0].tamper = lambda inputs: inputs.driver.clear()
    rig.until(lambda: rig.states() == [1, 1, 1], 10)
    rig.run(1).cars[0].tamper = None
    rig.at_speed()
    assert rig.all_driving() and rig.deviation() < 0.15 and abs(clock_errors(rig)).max() < 0.012


def test_drift_is_slewed_while_driving_and_a_car_that_reboots_stops_nobody():
    rig = Rig(fleet_with(clock="leader", safety={"on_dropout": "carry_on"}), "circle").at_speed()
    for _ in range(500):
        rig.cars[1].clock_offset_ns += 10_000  # 500 parts in a million
        rig.step()
    assert abs(clock_errors(rig)).max() < 0.003 and rig.status(1).missed_deadlines == 0
    rig.cars[2].clock_offset_ns = HOURS_7 * 10**9
    rig.offline.restart(2)
    rig.run(5)
    assert rig.stop_reasons() == ["restart"] and abs(clock_errors(rig)).max() < 0.01


@pytest.mark.parametrize("offset", [HOURS_7, 0.7, -0.7, -HOURS_7])
@pytest.mark.thinned(3)
def test_messages_from_before_a_clock_was_set_change_nothing_when_they_come_late(offset):
    rig = Rig(fleet_with(clock="leader"), "circle")
    set_clocks(rig, 0, 0, offset)
    rig.cars[0].tamper = lambda inputs: inputs.driver.clear()
    early = rig.run(0.02).cars[2].outputs.messages[0]
    rig.until(lambda: rig.states() == [1, 1, 1], 10)
    rig.cars[0].tamper = None
    for _ in range(200):
        rig.network.send(rig.offline.now_ns, 2, [0, 1], early)
        rig.step()
        assert abs(clock_errors(rig)).max() < 0.005
    assert rig.all_driving() and rig.stop_reasons() == []


def test_no_car_reports_half_an_offset_while_another_takes_the_time():
    rig = Rig(fleet_with(clock="leader"), "circle").at_speed()
    rig.cars[2].clock_offset_ns = HOURS_7 * 10**9
    rig.offline.restart(2)
    for _ in range(200):
        rig.step()
        offsets = abs(np.array([rig.status(car).peer_clock_offset_s for car in range(3)]))
        assert not ((offsets > 1) & (offsets < HOURS_7 - 1)).any()
        assert not any((abs(rig.status(car).peer_latency_s) > 1).any() for car in range(3))


def links(*transforms):
    fields = [
        each
        for parent, child, seconds, *pose in transforms
        for each in transform_fields(Pose(round(seconds * 1e9), *pose, frame=parent), child)[
            "transforms"
        ]
    ]
    return (
        typestore().deserialize_cdr(serialize(TF_TYPE, {"transforms": fields}), TF_TYPE).transforms
    )


def test_a_pose_comes_with_each_step_of_the_odometry_while_the_correction_is_fresh():
    tree = Transforms("map", "base_link")
    assert tree.take(links(("odom", "base_link", 10, 1, 0, 0))) is None
    assert tree.take(links(("/map", "odom", 10.2, 5, 5, math.pi / 2))) is None
    pose = tree.take(links(("odom", "base_link", 10.02, 2, 0, 0.1)))
    assert pose[:4] == pytest.approx((10.02e9, 5, 7, math.pi / 2 + 0.1))
    assert tree.take(links(("odom", "base_link", 12, 2, 0, 0))) is None


def test_a_filter_that_places_the_laser_places_the_car():
    tree = Transforms("map", "base_link")
    tree.take(links(("base_link", "laser", 0, 0.27, 0, 0)), static=True)
    assert tree.take(links(("odom", "base_link", 1, 9, 9, 2))) is None
    pose = tree.take(links(("/map", "/laser", 1, 1, 2, math.pi / 2)))
    assert pose.planar == pytest.approx((1, 1.73, math.pi / 2))


@pytest.mark.parametrize("speed", [0.3, 2.3])
def test_poses_as_slam_toolbox_gives_them(speed):
    settings = {"localization": {"on_movement": True}, "teleop": {"max_speed": speed}}
    rig = Rig(fleet_with(2, **settings), stick((0, 1, 0.3), (6, 0, 0), (8, 1, -0.3)))
    for car in rig.cars:

        def sparse(inputs, last=[], late=[]):  # noqa: B006
            for pose in inputs.poses:
                if not last or (
                    pose.stamp_ns - last[-1].stamp_ns >= 5e8
                    and math.dist(pose[1:3], last[-1][1:3]) >= 0.45
                ):
                    last.append(pose)
                    late.append(pose)
            now_ns = rig.offline.now_ns
            inputs.poses = [late.pop(0)] if late and now_ns - late[0].stamp_ns > 1.5e8 else []

        car.tamper = sparse
    assert rig.run(11).all_driving() and rig.stop_reasons() == [] and rig.deviation() < 0.3


def test_returns_from_the_cars_own_deck_and_tyres_are_ignored():
    rig = Rig(fleet_with(1), stick((0, 1, 0), obstacles=((30, 0, 0.1),)))

    def with_own_parts(inputs):
        if inputs.scan:
            parts = np.array([(0.18, 0), (0.06, 0.19), (0.1, -0.2), (-0.3, 0.17)], np.float32)
            inputs.scan = inputs.scan._replace(points=parts)

    rig.cars[0].tamper = with_own_parts
    assert rig.at_speed().offline.world.states()[0, 3] > 1.5 and rig.status(0).held_ticks == 0


def test_a_slow_scanner_that_stamps_the_start_of_its_sweep():
    rig, scans = Rig(fleet_with(1), "obstacle"), []

    def slowly(inputs):
        if inputs.scan and (not scans or inputs.scan.stamp_ns - scans[-1].stamp_ns >= 2e8):
            scans.append(inputs.scan)
        inputs.scan = scans.pop(0) if len(scans) > 1 else None

    rig.cars[0].tamper = slowly
    figures = rig.run(10).figures()
    assert (
        figures["stops"] == []
        and figures["leader_distance_m"] > 7.5
        and figures["min_clearance_m"] > 0.2
    )
    rig.cars[0].tamper = lambda inputs: setattr(inputs, "scan", None)
    assert rig.run(0.7).stop_reasons() == ["stale_scan"]


def test_each_car_may_have_its_scanner_elsewhere_and_its_speed_reversed():
    own = {
        "obstacles": {"upside_down": True, "offset": [0.1, 0.05, 0.5]},
        "localization": {"reverse_speed": True},
    }
    scenario = dataclasses.replace(
        SCENARIOS["cruise"], obstacles=((2, 1.5, 0.05),), wheel_speed=True
    )
    rig = Rig(fleet_with(cars=["a", {"name": "b", **own}]), scenario).run(0.5)
    for car in (0, 1):
        assert rig.status(car).observation[[3, 7]] == pytest.approx([2, 1.5], abs=0.12)
    assert rig.at_speed().status(1).reason == ""
    assert [
        each.speed < 0 for each in rig.cars[1].readings if len(each) == 2 and hasattr(each, "speed")
    ] == [True]

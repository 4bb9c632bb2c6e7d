import math
from types import SimpleNamespace

import numpy as np
import pytest
import real_logs
from fleets import Rig, fleet_with

from onevision_ros.bags.message_types import serialize, typestore
from onevision_ros.onboard import ros_fields
from onevision_ros.onboard.sensing.localizer import Localizer
from onevision_ros.onboard.sensing.readings import Pose, Speed
from onevision_ros.settings import topics
from onevision_ros.settings.assembly import problem_of

TICK = 20_000_000


def localizer(**settings):
    fleet = fleet_with(localization=settings)
    return Localizer(fleet, problem_of(fleet), 0)


def follow(filter, stamps, latency, ticks=300):
    """Feed it a car that has been driving along x at 2 m/s since time zero."""
    for tick in range(ticks):
        filter.begin(tick)
        for stamp in stamps:
            if (tick - 1) * TICK < stamp + latency(stamp) <= tick * TICK:
                filter.add_pose(Pose(int(stamp), 2e-9 * stamp, 0.0, 0.0))
        state = filter.estimate()
        filter.issue(np.array([2.0, 0.0]))
    return state


@pytest.mark.parametrize("rate", [10, 25, 50, 250])
def test_uneven_poses_land_on_the_tick_one_observation_delay_back(rate):
    stamps = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 8 * rate) * 1e9 / rate).astype(
        int
    )
    state = follow(localizer(), stamps, lambda stamp: 10_000_000)
    assert state[[0, 3]] == pytest.approx([2 * 0.02 * (299 - 2), 2], abs=2e-3)


def test_late_and_reordered_poses_give_the_same_estimate_in_the_end():
    stamps = np.arange(0, 5 * 10**9, 47_000_000)
    prompt = follow(localizer(), stamps, lambda stamp: 0, 270)
    late = follow(localizer(), stamps, lambda stamp: stamp * 7919 % 250_000_000, 270)
    assert late == pytest.approx(prompt, abs=1e-12)


def test_the_sensor_offset_is_taken_off():
    filter = localizer(offset=[0.27, 0.1, 0.5])
    filter.begin(10)
    filter.add_pose(Pose(8 * TICK, 0.9, 2.27, math.pi / 2 + 0.5, frame="/map"))
    assert filter.estimate()[:3] == pytest.approx([1, 2, math.pi / 2])


@pytest.mark.parametrize("stuck_stamps", [False, True])
def test_poses_that_come_only_on_movement_are_carried_on_by_the_wheels(stuck_stamps):
    def tamper(inputs):
        inputs.speeds = [Speed(5, each.speed) if stuck_stamps else each for each in inputs.speeds]
        inputs.poses = [p._replace(stamp_ns=1) if not rig.commands[5:] else p for p in inputs.poses]

    rig = Rig(fleet_with(localization={"on_movement": True}))
    rig.cars[1].tamper = tamper
    assert rig.at_speed().run(5).figures()["deviation_rms_m"] < 0.1
    rig.cars[1].tamper = lambda inputs: inputs.poses.clear()
    rig.until(rig.all_stopped, 1.5)
    assert rig.status(1).detail.startswith("no pose for 1.0 m")


@pytest.mark.parametrize(("name", "gaps"), [("DS3", 0), ("DS5", 1)])
def test_the_filter_runs_through_real_logs_and_reports_their_gaps(name, gaps):
    log = real_logs.load(name)
    filter, stale = localizer(offset=[0.2, 0, 0]), []
    poses = [
        Pose(int(t), *pose) for t, pose in zip(log.pose_stamps_ns, log.poses.tolist(), strict=True)
    ]
    for tick in range(poses[0].stamp_ns // TICK, poses[-1].stamp_ns // TICK):
        filter.begin(tick)
        while poses[0].stamp_ns <= tick * TICK:
            filter.add_pose(poses.pop(0))
        assert np.isfinite(filter.estimate()).all()
        fault = filter.fault(0)
        stale.append(bool(fault) and fault.reason.value == "stale_pose")
        command = log.commands[max(np.searchsorted(log.command_stamps_ns, tick * TICK) - 1, 0)]
        filter.issue(np.clip(command, [-1, -0.34], [1.3 if name == "DS3" else 3.3, 0.34]))
    assert np.count_nonzero(np.diff(np.array(stale, int)) == 1) == gaps
    assert sum(stale) * 0.02 == pytest.approx(gaps * (1.8 - 0.3), abs=0.15)


def through_cdr(type_name, fields):
    return typestore().deserialize_cdr(serialize(type_name, fields), type_name)


@pytest.mark.parametrize("kind", topics.LOCALIZATION_TYPES)
def test_every_localization_type_is_read(kind):
    pose = Pose(1_500_000_000, 1.5, -2.0, -2.5, 0.75 * (kind == "odometry"), "map")
    message = through_cdr(topics.LOCALIZATION_TYPES[kind], ros_fields.pose_fields(kind, pose))
    assert ros_fields.read_pose(kind, message) == pytest.approx(pose)


@pytest.mark.parametrize("w", [0.0, math.nan, math.inf])
def test_a_quaternion_that_is_no_rotation_gives_no_heading(w):
    assert math.isnan(ros_fields.heading_of(SimpleNamespace(w=w, x=0.0, y=0.0, z=0.0)))


def test_every_command_type_is_written():
    ackermann, curvature, twist, stamped = (
        through_cdr(type_name, ros_fields.command_fields(kind, 0, -2.0, math.pi / 4, 0.5))
        for kind, type_name in topics.COMMAND_TYPES.items()
    )
    assert (ackermann.drive.speed, ackermann.drive.steering_angle) == pytest.approx(
        (-2, math.pi / 4)
    )
    assert (curvature.velocity, curvature.curvature) == pytest.approx((-2, 2))
    assert (twist.linear.x, twist.angular.z) == pytest.approx((-2, -4))
    assert stamped.twist == twist

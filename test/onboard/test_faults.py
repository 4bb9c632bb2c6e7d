"""Each reason to stop, and the faults that people report, on the offline fleet."""

import dataclasses
import math

import numpy as np
import pytest
from fleets import Rig, fleet_with

from onevision_ros.api import Onboard
from onevision_ros.onboard.inputs_outputs import Inputs
from onevision_ros.onboard.link.codec import encode
from onevision_ros.onboard.link.messages import DriverInput, State
from onevision_ros.onboard.runtime import Runtime
from onevision_ros.onboard.safety.controls import Latch
from onevision_ros.sim.scenarios import Scenario

SECOND = 10**9


def change_poses(change):
    def tamper(inputs):
        inputs.poses = [each for each in map(change, inputs.poses) if each]

    return tamper


def operator(**controls):
    def tamper(inputs):
        inputs.driver = [DriverInput(**controls)]

    return tamper


def test_nothing_moves_until_the_deadman_is_pressed():
    rig = Rig()
    rig.cars[0].tamper = operator(speed=1.0)
    assert not np.any(rig.run(4).commands)
    assert rig.states() == [State.READY] * 3 and rig.status(0).reason == "deadman"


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


@pytest.mark.parametrize("offset", [0.05, -0.05, 2, -2, 3 * 3600, -3 * 3600])
def test_a_clock_past_the_limit_is_shown_and_nothing_drives(offset):
    rig = Rig(loss=0.1, jitter=0.01)
    rig.cars[2].clock_offset_ns = round(offset * SECOND)
    assert not np.any(rig.run(4).commands)
    assert [rig.status(i).reason for i in range(3)] == ["clock_offset"] * 3
    assert "car2" in rig.status(0).detail and "limit is 0.02 s" in rig.status(0).detail
    assert rig.status(0).peer_clock_offset_s[2] == pytest.approx(offset, abs=0.003)


def test_a_clock_within_the_limit_is_shown_and_does_no_harm():
    rig = Rig(loss=0.2)
    rig.cars[1].clock_offset_ns, rig.cars[2].clock_offset_ns = -8_000_000, 10_000_000
    status = rig.at_speed().run(3).status(0)
    assert status.peer_clock_offset_s[1:] == pytest.approx([-0.008, 0.010], abs=1e-4)
    assert status.peer_latency_s[1:] == pytest.approx([0.004, 0.004], abs=1e-4)
    assert status.peer_loss[1:] == pytest.approx([0.2, 0.2], abs=0.12)
    assert rig.deviation() < 0.12 and rig.stop_reasons() == []


@pytest.mark.parametrize("jump", [-3600, -5, -0.5, 5, 3600])
def test_when_the_clock_jumps_the_fleet_stops_and_forms_again(jump):
    rig = Rig().at_speed()
    for car in rig.cars:
        car.clock_offset_ns = round(jump * SECOND)
    assert rig.until(rig.all_stopped, 1) == 1
    assert rig.status(0).reason == "clock_jump"
    assert rig.reforms()


def test_a_shutdown_sends_zero_and_stops_the_others():
    rig = Rig().at_speed()
    rig.cars[1].tamper = lambda inputs: setattr(inputs, "shutdown", True)
    assert rig.until(rig.all_stopped, 1) == 2
    assert rig.status(0).detail == "car1 stopped: shutdown"


@pytest.mark.parametrize("stage", ["ipopt", "gauss_newton"])
def test_a_failing_solver_is_bridged_and_stops_the_fleet_if_it_lasts(stage, monkeypatch):
    rig = Rig(fleet_with(planner={"solver": "ipopt"})).at_speed()
    planner = rig.cars[1].onboard.runtime.onevision.planner

    def break_solver():
        if stage == "ipopt":  # it reports success, and gives NaN
            solver = planner._ipopt._solver
            monkeypatch.setattr(solver, "run", lambda: solver.outputs[0].fill(math.nan))
        else:
            monkeypatch.setattr(planner._gauss_newton, "_try", lambda _: [math.nan, 0.0])

    break_solver()
    bridged = np.array(rig.run(0.08).commands)[-5:, 1]
    monkeypatch.undo()
    assert np.ptp(bridged[:, 0]) < 0.2
    assert rig.run(1).status(1).solver_fallbacks == 4 and rig.all_driving()
    break_solver()
    assert rig.until(rig.all_stopped, 1) == 27
    assert rig.stop_reasons() == ["solver"]


@pytest.mark.parametrize(("missed", "reasons"), [(4, []), (15, ["stalled"])])
def test_missed_ticks_are_counted_and_a_long_stall_ends_the_run(missed, reasons):
    rig = Rig().at_speed()
    runtime, rig.cars[1].onboard = rig.cars[1].onboard, None
    rig.run(missed * 0.02).cars[1].onboard = runtime
    assert rig.run(0.5).status(1).missed_deadlines == missed
    assert rig.stop_reasons() == reasons
    assert rig.reforms()


def test_a_joystick_that_falls_silent_with_the_deadman_held_stops_the_fleet():
    rig = Rig().at_speed()
    rig.cars[0].tamper = lambda inputs: inputs.driver.clear()
    assert 14 <= rig.until(rig.all_stopped, 1) <= 17
    assert rig.stop_reasons() == ["driver_silent"]


@pytest.mark.parametrize(
    "controls", [{}, {"deadman": True, "speed": math.nan}, {"deadman": True, "formation": 9}]
)
def test_a_released_deadman_or_nonsense_stops_every_car_without_the_throttle(controls):
    rig = Rig().at_speed()
    rig.cars[0].tamper = operator(**controls)
    assert rig.until(rig.all_stopped, 1) == 2


def test_after_a_fault_a_deadman_that_stays_held_restarts_nothing():
    rig = Rig().at_speed()
    rig.cars[0].tamper = operator(speed=1.0, deadman=True)
    rig.network.cut = {(1, 2)}
    rig.until(rig.all_stopped, 1)
    rig.network.cut = set()
    assert rig.run(5).all_stopped() and rig.status(0).reason == "press_again"
    rig.offline.restart(0)
    assert rig.run(5).all_stopped() and rig.status(0).reason == "press_again"


@pytest.mark.parametrize("cut", [{(0, 1)}, {(2, 0)}, {(a, b) for a in range(3) for b in range(3)}])
def test_a_cut_link_stops_all_cars_within_the_peer_timeout(cut):
    rig = Rig().at_speed()
    rig.network.cut = cut
    assert 25 <= rig.until(rig.all_stopped, 1) <= 27
    assert rig.stop_reasons() == ["peer_silent"]


def test_messages_that_keep_coming_but_far_too_late_stop_the_fleet():
    rig, queue = Rig().at_speed(), []

    def throttle(inputs):  # lets half of them through, and queues the rest
        queue.extend(message for _, message in inputs.messages)
        inputs.messages = [(rig.offline.now_ns, queue.pop(0))]

    rig.cars[1].tamper = throttle
    rig.until(rig.all_stopped, 2)
    assert rig.stop_reasons() == ["peer_late"] and "0.5 s old" in rig.status(1).detail


@pytest.mark.parametrize("where", [0, 2])
def test_an_emergency_stop_outlasts_restarts_until_it_is_reset(where):
    rig = Rig().at_speed()
    rig.cars[0].tamper = operator(speed=1.0, deadman=True)
    rig.cars[where].tamper = operator(emergency_stop=True)
    rig.step()
    rig.cars[2].tamper, rig.cars[0].tamper = None, operator(speed=1.0, deadman=True)
    assert rig.until(rig.all_stopped, 1) == 1
    for index in range(3):
        rig.offline.restart(index)
        assert rig.run(2).states() == [State.EMERGENCY] * 3
    rig.cars[0].tamper = operator(speed=1.0, deadman=True, reset=True)
    assert rig.run(3).states() == [State.READY] * 3
    rig.cars[0].tamper = None
    assert rig.reforms()


def test_an_emergency_stop_at_a_car_that_has_just_started_is_not_taken_for_an_old_one():
    latch = Latch()
    latch.set()
    latch.merge([None, None])
    latch.merge([4, 4])
    assert latch.count == 5
    latch.merge([5, 5])
    latch.merge([6, 5])
    assert not latch.is_set


def test_a_car_that_cannot_keep_up_with_its_ideal_stops_the_fleet():
    rig = Rig(fleet_with(safety={"max_tracking_error": 0.15})).at_speed()
    rig.cars[0].tamper = operator(speed=-1.0, deadman=True)
    rig.until(rig.all_stopped, 1)
    assert rig.stop_reasons() == ["tracking_error"]


def ram(states, observations, t):
    return [(0, 0), (observations[0].speed, 0)]


def test_a_controller_that_would_ram_a_mate_is_stopped_before_contact():
    far = {"name": "far", "slots": [[-5, 0]]}
    rig = Rig(fleet_with(cars=["a", "b"], controller="test_faults:ram", formations=[far]))
    rig.until(rig.all_driving, 3)
    rig.cars[0].tamper = operator(speed=1.6, deadman=True)
    rig.until(rig.all_stopped, 5)
    assert rig.run(1).stop_reasons() == ["separation"] and rig.figures()["min_clearance_m"] > 0


def sour(states, observations, t):
    return [(np.sqrt(3 - t), 0)]


def test_a_controller_that_returns_nan_stops_the_fleet_and_is_named():
    rig = Rig(fleet_with(cars=["a"], controller="test_faults:sour")).at_speed()
    rig.until(rig.all_stopped, 1)
    assert rig.status(0).reason == "controller_error" and "test_faults:sour" in rig.status(0).detail


def test_scans_that_cease_stop_the_fleet():
    rig = Rig(scenario="obstacle").at_speed()
    rig.cars[0].tamper = lambda inputs: setattr(inputs, "scan", None)
    rig.until(rig.all_stopped, 0.4)
    assert rig.stop_reasons() == ["stale_scan"]


@pytest.mark.parametrize("index", [0, 2])
def test_a_car_that_appears_ten_seconds_late_is_admitted(index):
    rig = Rig()
    rig.cars[index].onboard = None
    assert not np.any(rig.run(10).commands)
    assert f"car{index}" in rig.status(1).detail
    rig.offline.restart(index)
    assert rig.reforms()


@pytest.mark.parametrize("down", [0, 3])
@pytest.mark.parametrize("index", [0, 1])
def test_a_car_that_restarts_with_fresh_counters_is_admitted_gently(index, down):
    rig = Rig(jitter=0.1).at_speed()
    rig.cars[index].onboard = None
    rig.run(down).offline.restart(index)
    rig.until(rig.all_stopped, 0.2)
    stopped = len(rig.commands)
    assert rig.reforms()
    assert np.abs(np.diff(np.array(rig.commands)[stopped:, :, 0], axis=0)).max() < 0.3


def test_two_cars_under_one_name_are_both_named_and_nothing_drives():
    rig, heard = Rig(), []
    twin = Runtime(rig.fleet, "car1", session=99, origin="other-host:7")
    for _ in range(200):
        rig.step()
        assert rig.all_stopped()
        heard = [(rig.offline.now_ns, car.outputs.messages[0]) for car in rig.cars]
        said = twin.step(dataclasses.replace(rig.cars[1].outputs.inputs, messages=heard))
        rig.network.send(rig.offline.now_ns, 9, range(3), said.messages[0])
    for status in (said.status, *map(rig.status, range(3))):
        assert status.detail == "two cars are called car1: other-host:7 and sim:2"
    assert rig.reforms()


def test_different_fleet_files_are_both_named_and_nothing_drives():
    rig = Rig()
    rig.cars[2].onboard = Onboard(
        fleet_with(obstacles={"count": 2}), "car2", session=9, origin="far:1"
    )
    assert not np.any(rig.run(4).commands)
    for index in (0, 2):
        assert rig.status(index).reason == "fleet_mismatch"
        assert " (sim:" in rig.status(index).detail and "car2 (far:1" in rig.status(index).detail


MALFORMED = [
    {"window": np.zeros(3, np.float32)},
    {"window": np.full(160, np.nan, np.float32)},
    {"window": np.full(160, 1e30, np.float32)},
    {"estimate": np.zeros(0)},
    {"estimate": np.full(5, np.inf)},
    {"checkpoint": np.zeros(10**6)},
    {"checkpoint_observations": np.full(33, np.nan, np.float32)},
    {"lags": np.zeros(0, np.float32)},
    {"state": 9},
    {"car": ""},
    {"car": "stranger"},
    {"reason": "x" * 1000},
    {"latch": 2**32 - 1},
    {"run": 2**32 - 1},
    {"stamp_ns": -1},
    {"format_version": 0},
]


def test_malformed_messages_are_dropped_and_counted():
    clean, rig = Rig().at_speed(), Rig().at_speed()
    sound = rig.cars[0].outputs.history
    spoiled = [
        (rig.offline.now_ns, encode(dataclasses.replace(sound, **each))) for each in MALFORMED
    ]
    rig.cars[1].tamper = lambda inputs: inputs.messages.extend(spoiled)
    rig.step()
    rig.cars[1].tamper = None
    assert rig.run(1).status(1).dropped_messages == len(MALFORMED)
    assert np.array_equal(rig.commands, clean.run(1.02).commands)


def test_a_shutdown_before_the_first_tick_is_harmless():
    runtime = Runtime(fleet_with(), "car0", session=1, origin="")
    outputs = runtime.step(Inputs(now_ns=5, shutdown=True))
    assert outputs.speed == outputs.steering == 0 and outputs.history.reason == "shutdown"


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


@pytest.mark.parametrize(
    "inputs",
    [
        [DriverInput(emergency_stop=True), DriverInput(reset=True)],
        [DriverInput(deadman=True, speed=math.nan)],
    ],
)
def test_neither_a_reset_from_elsewhere_nor_nonsense_counts_as_letting_go(inputs):
    rig = Rig().at_speed()
    for each in inputs:
        rig.cars[0].tamper = operator(**dataclasses.asdict(each))
        rig.step()
        rig.cars[0].tamper = operator(speed=1.0, deadman=True)
        rig.run(0.2)
    assert rig.run(4).all_stopped() and rig.status(0).reason == "press_again"


def test_a_deadman_that_is_held_from_the_first_starts_nothing():
    rig = Rig()
    rig.cars[0].tamper = operator(speed=1.0, deadman=True)
    assert not np.any(rig.run(4).commands) and rig.status(0).reason == "press_again"


def test_a_follower_takes_a_reset_every_time():
    rig = Rig().run(1)
    for _ in range(2):
        for index, button, latched in ((0, "emergency_stop", True), (2, "reset", False)):
            rig.cars[index].tamper = operator(**{button: True})
            rig.step()
            rig.cars[0].tamper, rig.cars[2].tamper = operator(), None
            assert (rig.run(0.5).states() == [State.EMERGENCY] * 3) == latched


def test_a_follower_far_from_its_slot_is_named_and_nothing_starts():
    starts = (0, 0, 0), (-1.2, 0.7, 0), (8, 0, 0)
    rig = Rig(scenario=Scenario(lambda t: (0, 0, 0), starts=starts))
    assert not np.any(rig.run(4).commands) and rig.status(0).detail.startswith("car2 is 9.2 m")


def test_a_parked_car_keeps_a_pose_that_comes_only_on_movement_across_a_clock_step():
    rig = Rig(fleet_with(localization={"on_movement": True})).run(0.5)
    for car in rig.cars:
        car.clock_offset_ns = -60_000_000
    assert rig.reforms()


def test_stops_are_all_listed_after_the_whole_fleet_has_restarted():
    rig = Rig().at_speed()
    for index in range(3):
        rig.offline.restart(index)
    rig.at_speed().cars[1].tamper = change_poses(lambda pose: None)
    assert rig.run(1).stop_reasons() == ["restart", "stale_pose"]

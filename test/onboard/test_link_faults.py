"""Clocks, cut links, restarts and bad messages."""

import dataclasses

import numpy as np
import pytest
from fleets import Rig, change_poses, fleet_with

from onevision_ros.api import Onboard
from onevision_ros.onboard.link.codec import decode_history, encode
from onevision_ros.onboard.link.messages import FleetHistory, from_message
from onevision_ros.onboard.runtime import Runtime

SECOND = 10**9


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
@pytest.mark.thinned(2)
def test_when_the_clock_jumps_the_fleet_stops_and_forms_again(jump):
    rig = Rig().at_speed()
    for car in rig.cars:
        car.clock_offset_ns = round(jump * SECOND)
    assert rig.until(rig.all_stopped, 1) == 1
    assert rig.status(0).reason == "clock_jump"
    assert rig.reforms()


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
@pytest.mark.thinned(2)
def test_a_car_that_restarts_with_fresh_counters_is_admitted_gently(index, down):
    rig = Rig(jitter=0.1).at_speed()
    rig.cars[index].onboard = None
    rig.run(down).offline.restart(index)
    rig.until(rig.all_stopped, 0.2)
    rig.until(rig.all_driving, 10)
    assert np.abs(np.diff(np.array(rig.run(0.8).commands)[-42:, :, 0], axis=0)).max() < 0.3
    assert rig.reforms()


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


NUMBERS = "window", "estimate", "checkpoint", "checkpoint_observations", "intent", "border_places"
MALFORMED = [
    {"window": np.zeros(3, np.float32)},
    {"estimate": np.zeros(0)},
    {"checkpoint": np.zeros(10**6)},
    {"lags": np.zeros(0, np.float32)},
    {"intent": np.zeros(0, np.float32)},
    {"border_sides": np.array([64, 0], np.uint8)},
    {"borders_kept": np.zeros(1, np.uint32)},
    {"stop_counts": np.ones(1, np.uint32)},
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
    unsound = [
        {name: np.full_like(getattr(sound, name), value)}
        for name in NUMBERS
        for value in (np.nan, np.inf, 1e30)
    ]
    spoiled = [
        (rig.offline.now_ns, encode(dataclasses.replace(sound, **each)))
        for each in MALFORMED + unsound
    ]
    rig.cars[1].tamper = lambda inputs: inputs.messages.extend(spoiled)
    rig.step()
    rig.cars[1].tamper = None
    assert rig.run(1).status(1).dropped_messages == len(spoiled)
    assert np.array_equal(rig.commands, clean.run(1.02).commands)


def test_stops_are_all_listed_after_the_whole_fleet_has_restarted():
    rig = Rig().at_speed()
    for index in range(3):
        rig.offline.restart(index)
    rig.at_speed().cars[1].tamper = change_poses(lambda pose: None)
    assert rig.run(1).stop_reasons() == ["restart", "stale_pose"]


def test_a_follower_does_not_start_from_a_checkpoint_that_is_out_of_date():
    def age(inputs):
        inputs.messages = [
            (arrival, encode(dataclasses.replace(sent, checkpoint_tick=sent.checkpoint_tick - 90)))
            for arrival, data in inputs.messages
            if (sent := from_message(FleetHistory, decode_history(data)))
        ]

    rig = Rig()
    rig.cars[1].tamper = age
    rig.until(lambda: "out of date" in rig.status(1).detail, 3)
    assert not np.any(rig.run(0.5).commands)

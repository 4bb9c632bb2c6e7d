"""The deadman, the emergency stop, and a pad whose messages are lost or late."""

import dataclasses
import math

import numpy as np
import pytest
from fleets import ROOT, Rig, fleet_with, operator

from onevision_ros.api import Onboard
from onevision_ros.onboard.link.codec import DRIVER_MARK, own_types
from onevision_ros.onboard.link.messages import DriverInput, State
from onevision_ros.settings.fleet_file import load_fleet
from onevision_ros.sim.scenarios import Scenario


def test_nothing_moves_until_the_deadman_is_pressed():
    rig = Rig()
    rig.cars[0].tamper = operator(speed=1.0)
    assert not np.any(rig.run(4).commands)
    assert rig.states() == [State.READY] * 3 and rig.status(0).reason == "deadman"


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


def drive_by_hand(fleet=None, **options):
    rig = Rig(fleet)
    hand = rig.hand(speed=1.2, **options)
    rig.run(1.5)
    hand.held = ["deadman"]
    return rig.at_speed(), hand


def tap(rig, hand, button, seconds=0.1):
    before, hand.held = hand.held, [*hand.held, button]
    rig.run(seconds)
    hand.held = before


def latched(rig):
    return rig.states() == [State.EMERGENCY] * len(rig.cars)


def test_an_emergency_stop_whose_messages_are_all_lost_is_latched_by_the_next():
    rig, hand = drive_by_hand()
    hand.lost = True
    tap(rig, hand, "emergency_stop", 0.2)
    rig.run(0.04)
    hand.lost = False
    assert latched(rig.run(0.06))


def test_a_reset_whose_messages_are_all_lost_still_counts():
    rig = Rig()
    hand = rig.hand()
    tap(rig.run(0.2), rig.hand(2), "emergency_stop")
    hand.lost = True
    tap(rig, hand, "reset")
    hand.lost = False
    assert rig.run(1.2).states() == [State.READY] * 3


@pytest.mark.parametrize("is_old_publisher", [False, True])
def test_an_older_reset_does_not_clear_a_stop_at_a_car_whose_link_is_out(is_old_publisher):
    rig = Rig()
    hand = rig.hand()
    tap(rig.run(0.2), hand, "emergency_stop")
    rig.network.cut = {(a, b) for a in range(3) for b in range(3) if 2 in (a, b)}
    tap(rig, hand, "reset")
    rig.run(1)
    if is_old_publisher:
        rig.cars[2].tamper = operator(emergency_stop=True)
        rig.run(0.02).cars[2].tamper = None
    else:
        tap(rig, rig.hand(2), "emergency_stop")
    rig.network.cut = set()
    assert latched(rig.run(2))


def test_a_reset_that_was_queued_does_not_clear_a_later_stop():
    rig = Rig()
    hand = rig.hand(clock_s=-500)
    rig.run(0.2)
    hand.delay = 1.0
    tap(rig, hand, "reset")
    rig.run(0.3).cars[1].tamper = operator(emergency_stop=True)
    rig.run(0.02).cars[1].tamper = None
    assert latched(rig.run(2))


@pytest.mark.parametrize("edit", [{"obstacles": {"count": 2}}, {"cars": ["x", "y", "z"]}])
def test_a_stop_outlasts_an_edit_of_the_fleet_file_and_restarts_one_by_one(edit):
    rig = Rig().run(0.2)
    rig.cars[0].tamper = operator(emergency_stop=True)
    rig.run(0.02).cars[0].tamper = operator()
    edited = fleet_with(**edit)
    for car, name in zip(rig.run(0.1).cars, edited.names, strict=True):
        car.onboard = Onboard(edited, name)
        for _ in range(10):
            rig.offline.step()
    assert latched(rig)


def test_a_stop_of_a_car_on_the_first_release_is_heard():
    rig = Rig().run(0.2)
    old = dataclasses.replace(rig.cars[1].outputs.history, format_version=1, latch=3)
    data = own_types(1).serialize_cdr(old, "onevision_ros/msg/FleetHistory")
    rig.cars[0].hear(rig.offline.now_ns, bytes(data))
    assert latched(rig.run(0.1))


def test_a_publisher_that_was_built_against_the_first_release_drives():
    def send(inputs):
        controls = DriverInput(speed=1.0, deadman=len(rig.commands) > 75)
        data = own_types(1).serialize_cdr(controls, "onevision_ros/msg/DriverInput")
        inputs.driver.clear()
        rig.cars[0].hear(rig.offline.now_ns, DRIVER_MARK + bytes(data))

    rig = Rig()
    rig.cars[0].tamper = send
    assert rig.at_speed().commands[-1][0, 0] == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize("clock_s", [0, -3600, 7])
def test_messages_that_queue_ever_later_stop_the_fleet_whatever_the_pads_clock(clock_s):
    rig, hand = drive_by_hand(clock_s=clock_s)
    while not rig.all_stopped():
        assert hand.delay < 0.7  # what arrives now was sent with half of this
        hand.delay += 0.02
        rig.step()
    assert rig.stop_reasons() == ["driver_silent"]
    hand.held = []
    rig.run(2)
    hand.held = ["deadman"]
    assert rig.run(2).all_stopped() and "newer than" in rig.status(0).detail


def test_a_pad_whose_clock_is_set_back_drives_on():
    rig, hand = drive_by_hand()
    hand.clock_s = -60
    assert rig.run(1).all_driving()


def test_a_release_whose_messages_are_lost_still_stops():
    rig, hand = drive_by_hand()
    hand.lost, hand.held = True, []
    rig.run(0.1)
    hand.lost, hand.held = False, ["deadman"]
    assert rig.until(rig.all_stopped, 1) == 2


def test_a_release_between_two_steps_stops():
    rig = Rig().at_speed()
    held = DriverInput(speed=1.0, deadman=True)
    rig.cars[0].tamper = lambda inputs: setattr(inputs, "driver", [DriverInput(), held])
    rig.step()
    assert rig.status(0).reason == "deadman"


def test_a_message_that_was_overtaken_does_not_press_the_deadman_again():
    rig, hand = drive_by_hand()
    hand.delay = 0.2
    rig.run(0.02)
    hand.delay, hand.held = 0.0, []
    rig.run(0.04)
    hand.lost = True
    assert not rig.run(0.2).cars[0].onboard.runtime.gate.controls.newest.deadman


@pytest.mark.parametrize("car", [0, 2])
def test_a_press_during_a_fault_starts_nothing_when_the_fault_has_gone(car):
    rig = Rig()
    hand = rig.hand(speed=1.0)

    def blind(inputs):
        inputs.poses.clear()
        if car == 0:
            hand(inputs)

    rig.cars[car].tamper = blind
    if car == 2:  # the leader itself is ready
        rig.until(lambda: rig.status(0).reason == "peer_not_ready", 2)
    rig.run(0.5)
    hand.held = ["deadman"]
    rig.run(0.5).cars[car].tamper = None if car else hand
    assert not np.any(rig.run(3).commands) and rig.status(0).reason == "press_again"


def test_a_start_waits_until_the_cars_have_stood_still():
    rig, hand = drive_by_hand()
    hand.held = []
    rig.run(0.1)
    hand.held = ["deadman"]
    assert rig.run(0.1).status(0).reason == "moving"
    rig.until(rig.all_driving, 2)
    assert np.abs(rig.offline.world.states()[:, 3]).max() < 0.05


def test_a_reset_that_stays_held_clears_no_later_stop():
    rig = Rig()
    rig.cars[0].tamper = operator(reset=True)
    rig.run(0.2).cars[1].tamper = operator(emergency_stop=True)
    rig.run(0.02).cars[1].tamper = None
    assert latched(rig.run(0.5))


@pytest.mark.parametrize("start_centred", [False, True])
def test_a_stick_that_rests_at_full_starts_only_if_the_fleet_file_allows(start_centred):
    rig = Rig(fleet_with(teleop={"start_centred": start_centred}))
    hand = rig.hand(speed=0.99 * 1.6)
    rig.run(1.5)
    hand.held = ["deadman"]
    assert rig.run(3).all_stopped() == start_centred
    if start_centred:
        assert rig.status(0).reason == "off_centre" and "99%" in rig.status(0).detail
        hand.speed = 0.0
        assert rig.run(0.1).all_driving()


@pytest.mark.parametrize("max_hold", [None, 3])
def test_a_pad_that_repeats_itself_stops_the_fleet_if_the_fleet_file_says_so(max_hold):
    rig, hand = drive_by_hand(fleet_with(teleop={"max_hold": max_hold}))
    hand.steering = 0.01
    assert rig.run(2.9).all_driving()
    assert rig.run(0.3).stop_reasons() == (["driver_frozen"] if max_hold else [])


@pytest.mark.parametrize("preset", ["f1tenth", "ut_automata"])
def test_the_presets_guard_against_both(preset):
    teleop = load_fleet(ROOT / "config" / f"{preset}.yaml").teleop
    assert teleop.start_centred and teleop.max_hold <= 10


@pytest.mark.parametrize("was_driving", [False, True])
def test_a_press_while_the_pads_link_is_out_starts_nothing_when_it_returns(was_driving):
    rig, hand = drive_by_hand()
    hand.held = ["deadman"] if was_driving else []
    rig.run(0.1)
    hand.lost, hand.held = True, []
    rig.run(1)
    hand.held = ["deadman"]
    rig.run(2)
    hand.lost = False
    assert rig.run(1).all_stopped() and rig.status(0).reason == "press_again"


def test_an_old_reset_stays_old_when_the_pads_clock_is_set_back_and_the_leader_restarts():
    rig = Rig()
    hand = rig.hand()
    tap(rig.run(0.2), hand, "reset")
    hand.clock_s = -60
    rig.run(0.1).cars[1].tamper = operator(emergency_stop=True)
    rig.run(0.02).cars[1].tamper, hand.lost = None, True
    rig.run(0.1).offline.restart(0)
    rig.run(0.1)
    hand.lost = False
    assert latched(rig.run(0.5))

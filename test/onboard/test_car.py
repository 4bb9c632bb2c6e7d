"""``Onboard``, as an outside simulator uses it."""

import math
import re
import runpy

import pytest
from fleets import ROOT, fleet_with

from onevision_ros.api import Gamepad, InputError, Onboard

TICK = 20_000_000


def test_the_example_simulator_holds_three_cars_in_formation(capsys):
    runpy.run_path(str(ROOT / "examples" / "own_simulator.py"))
    seconds, deviation = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert seconds > 20 and deviation < 0.06


def first_commands(steps_per_tick):
    fleet = fleet_with(cars=["a"])
    car, pad, sent = Onboard(fleet, "a"), Gamepad(fleet), []
    for now in range(0, 150 * TICK, TICK // steps_per_tick):
        if now % TICK == 0:
            car.add_pose(now, 0, 0, 0)
            car.add_message(now, pad.read(now, [0, 1], [0] * 5 + [now > 100 * TICK]))
        out = car.step(now)
        sent += [out.speed for _ in out.messages]
    return sent


def test_stepping_faster_than_the_rate_changes_nothing():
    assert first_commands(4) == first_commands(1) and max(first_commands(1)) > 0


def test_a_car_with_nothing_says_what_it_lacks():
    out = Onboard(ROOT / "config" / "fleet.yaml", "car1").step(0)
    assert (out.speed, out.steering, out.state, out.reason) == (0, 0, "waiting", "no_pose")
    assert "localization" in out.detail and [type(each) for each in out.messages] == [bytes]


def test_bytes_that_are_no_message_are_counted():
    car = Onboard(fleet_with(), "car0")
    for data in (b"", b"pad:", b"\0\1\0\0", bytes(100_000), bytearray(b"hello")):
        car.add_message(0, data)
    assert car.step(0).status.dropped_messages == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda car: car.step(math.nan), "now_ns"),
        (lambda car: car.step(-5), "negative"),
        (lambda car: car.add_pose(None, 0, 0, 0), "stamp_ns"),
        (lambda car: car.add_message(0, "text"), "bytes"),
        (lambda car: Onboard(fleet_with(), "nobody"), "no car 'nobody'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Onboard(fleet_with(), "car0"))

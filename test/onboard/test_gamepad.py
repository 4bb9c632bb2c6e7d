"""From axes and buttons to the operator's input."""

import math

import pytest
from fleets import fleet_with

from onevision_ros.api import Gamepad


def buttons(*held):
    return [int(number in held) for number in range(12)]


@pytest.mark.parametrize(
    ("teleop", "held", "deadman"),
    [
        ({}, [5], True),
        ({"pad": "game_controller"}, [5], False),
        ({"pad": "game_controller"}, [10], True),
        ({"pad": "f1tenth"}, [4, 5], False),
        ({"buttons": {"deadman": 7}}, [7], True),
    ],
)
def test_pad_layouts(teleop, held, deadman):
    controls = Gamepad(fleet_with(teleop=teleop)).controls(0, [0.5, -7.0], buttons(*held))
    assert (controls.deadman, controls.speed, controls.steering) == pytest.approx(
        (deadman, -1.6, 0.075)
    )


def test_the_formation_button_steps_once_a_press():
    pad = Gamepad(fleet_with())
    presses = [(0,), (0,), (), (0,)]
    assert [pad.controls(0, [0, 0], buttons(*held)).formation for held in presses] == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("axes", "held"), [([], buttons(1, 5)), ([math.nan, 1], buttons(1, 5)), ([0, 1], [0, 1])]
)
def test_an_unfit_pad_cannot_drive_but_can_stop(axes, held):
    controls = Gamepad(fleet_with()).controls(0, axes, held)
    assert controls.emergency_stop and not controls.deadman and controls.speed == 0


def test_after_manual_control_the_deadman_must_be_let_go():
    pad, presses = Gamepad(fleet_with(teleop={"pad": "f1tenth"})), [(5,), (4, 5), (5,), (), (5,)]
    assert [pad.controls(0, [0, 0], buttons(*held)).deadman for held in presses] == [1, 0, 0, 0, 1]

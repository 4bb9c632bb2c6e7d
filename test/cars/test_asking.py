"""Under a person's stick, the fleet does what was asked, as far as it can, and no more."""

import numpy as np
import pytest
from fleets import Rig, fleet_with, operator, stick, wall

from onevision_ros.cars.switching import swirls
from onevision_ros.settings.schema import CONVOY, FORMATION


def driven(fleet, scenario, seconds):
    rig = Rig(fleet, scenario)
    rig.until(rig.all_driving, 3)
    return rig.run(seconds + 0.4)


def is_sound(rig):
    figures = rig.figures()
    return figures["stops"] == [] and figures["min_clearance_m"] > 0.15


def test_a_slalom_at_full_speed():
    rig = driven(fleet_with(), stick((0, 1, -1), (2.4, 1, 1), (3.5, 1, -1)), 8)
    assert is_sound(rig) and rig.deviation() < 0.3


@pytest.mark.parametrize("controller", [FORMATION, "rammers:obey"])
@pytest.mark.parametrize(("formation", "move"), [("triangle", (-0.5 / 1.6, 0)), ("line", (1, 1))])
@pytest.mark.thinned(2)
def test_a_sudden_reverse_or_turn_at_full_speed_is_no_fault(controller, formation, move):
    fleet = fleet_with(formations=[formation], controller=controller)
    rig = driven(fleet, stick((0, 1, 0), (3, *move)), 8)
    assert is_sound(rig) and abs(rig.offline.world.states()[0, 3]) > 0.4


@pytest.mark.parametrize("formations", [["triangle", "line"], ["line", "triangle"]])
@pytest.mark.long
def test_eight_cars_change_formation_at_full_speed_and_after_a_stop_halfway(formations):
    rig = driven(fleet_with(8, formations=formations), stick((0, 1, 0), (1, 1, 0, 1)), 6)
    assert 2.2 < rig.deviation() < 6 and is_sound(rig)
    rig.cars[0].tamper = operator(formation=1)
    rig.run(0.2).cars[0].tamper = None
    rig.until(rig.all_driving, 5)
    rig.until(lambda: rig.deviation() < 0.2, 12)
    assert rig.stop_reasons() == ["deadman"] and rig.figures()["min_clearance_m"] > 0.15


def test_with_the_stick_centred_the_formation_button_moves_nobody():
    rig = driven(fleet_with(8), stick((0, 0, 0), (0.5, 0, 0, 1)), 3)
    poses = rig.log.finish().poses
    assert rig.status(0).observation[2] == 1 and np.abs(poses[-1] - poses[0]).max() < 0.02


@pytest.mark.parametrize("controller", [FORMATION, CONVOY, "rammers:obey"])
def test_steps_of_the_stick_keep_the_leader_in_its_range_and_nobody_backs_up(controller):
    moves = stick((0, 1, 0), (2.5, 1, 1), (3.2, 1, 0), (5, 0, 0))
    rig = driven(fleet_with(formations=["line"], controller=controller), moves, 8)
    speeds, steerings = np.array(rig.commands).T
    assert speeds.min() >= 0 and speeds[0].max() <= 1.1 * 1.6
    assert np.abs(steerings[0]).max() <= 1.1 * 0.15 and is_sound(rig)


def test_the_ideal_leader_takes_the_stick_when_the_real_one_can():
    rig = Rig(fleet_with(1, controller="rammers:obey"))
    hand = rig.hand()
    rig.run(1.5)
    hand.held = ["deadman"]
    rig.run(1)
    hand.speed, hand.steering = 1.0, 0.1
    commands = np.array(rig.run(1).commands)[-50:, 0]
    assert commands == pytest.approx(np.tile([1.0, 0.1], (50, 1)), abs=0.01)


def test_a_leader_that_is_off_its_ideal_still_keeps_to_the_sticks_range(monkeypatch):
    rig = driven(fleet_with(1), stick((0, 1, 1)), 2)
    planner = rig.cars[0].onboard.runtime.onevision.planner
    monkeypatch.setattr(planner, "command", lambda *_: np.array([2.5, 0.34]))
    assert (np.array(rig.run(0.2).commands)[-10:, 0] < [1.1 * 1.6, 1.1 * 0.15]).all()


@pytest.mark.parametrize(
    "second", [[[-1.2, -0.7], [-1.2, 0.7]], [[1.2, -0.7], [1.2, 0.7]]], ids=["swap", "overtake"]
)
@pytest.mark.thinned(2)
def test_formations_whose_straight_paths_cross_are_switched_between(second):
    formations = ["triangle", {"name": "other", "slots": second}]
    rig = driven(fleet_with(formations=formations), stick((0, 0.7, 0), (1, 0.7, 0, 1)), 20)
    assert is_sound(rig) and rig.deviation() < 0.15


def test_the_built_in_formations_need_no_swirl():
    fleet = fleet_with(12)
    assert swirls(np.array([fleet.slots(each) for each in fleet.formations])) == [0, 0]


@pytest.mark.long
def test_followers_that_were_put_down_in_each_others_slots_sort_themselves_out():
    starts = (0, 0, 0), (-1.2, -0.7, 0), (-1.2, 0.7, 0)
    rig = driven(fleet_with(), stick((0, 0.7, 0), starts=starts), 18)
    assert is_sound(rig) and rig.deviation() < 0.15


@pytest.mark.parametrize("controller", [CONVOY, FORMATION])
@pytest.mark.thinned(2)
def test_the_leader_slows_to_the_pace_of_a_weak_follower(controller):
    rig = Rig(fleet_with(formations=["line"], controller=controller), stick((0, 1, 0)))
    rig.flaws(2).speed_gain = 0.75
    assert rig.at_speed().run(8).deviation() < 1.2 and is_sound(rig)


@pytest.mark.parametrize("controller", [FORMATION, CONVOY])
def test_a_wall_alongside_is_not_braked_for(controller):
    moves = stick((0, 0.5, 0), obstacles=wall(-0.5 - 0.38j, 4 - 0.38j))
    rig = driven(fleet_with(1, controller=controller), moves, 4)
    assert rig.offline.world.states()[0, 0] > 2 and rig.figures()["min_clearance_m"] > 0.05

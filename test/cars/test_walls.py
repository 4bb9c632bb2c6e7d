"""The built-in controllers between walls and at speed, in cars that slip."""

import dataclasses

import numpy as np
import pytest
from fleets import Rig, fleet_with, operator, stick, wall
from tracks import corridor, off_the_path

from onevision_ros.cars.avoidance import Arc, brake
from onevision_ros.cars.slots import Shape, file_of
from onevision_ros.settings.schema import CONVOY, FORMATION

FILTER = {"grip": 1.0, "pose_error": 0.04, "pose_latency": 0.075}
RACER = {"max_speed": 6.5, "max_acceleration": 9.5, "braking": 8.6, "max_steering": 0.41}


def racing(speed, **settings):
    return fleet_with(model=RACER, teleop={"max_speed": speed, "max_steering": 0.4}, **settings)


def is_sound(rig):
    figures = rig.figures()
    return figures["stops"] == [] and figures["min_clearance_m"] > 0.1


@pytest.mark.parametrize("speed", [4, 3])
@pytest.mark.thinned(2)
def test_a_convoy_laps_with_scans_and_a_particle_filters_poses(tmp_path, speed):
    fleet = racing(
        speed,
        controller={"use": CONVOY, "gap": 2},
        formations=[{"name": "line", "slots": [[-2, 0], [-4, 0]]}],
        localization={"latency": 0.075, "position_noise": 0.04},
    )
    rig = Rig(fleet, corridor(tmp_path, faults=FILTER)).run(4 + 45 / speed)
    assert is_sound(rig) and rig.figures()["leader_distance_m"] > 42
    assert np.sqrt(np.mean(off_the_path(rig, 8) ** 2)) < 0.15


def test_a_pose_that_is_stamped_when_published_is_put_back_by_its_latency():
    late = dataclasses.replace(stick((0, 1, 0)), faults={"": {"pose_latency": 0.075}})
    errors = []
    for latency in (0, 0.075):
        rig = Rig(racing(3, cars=["a"], localization={"latency": latency}), late).at_speed()
        truth = rig.log.finish().poses[-3, 0, 0]  # one observation delay ago
        errors.append(truth - rig.status(0).estimate[0])
    assert errors == pytest.approx([3 * 0.075, 0], abs=0.03)


@pytest.mark.parametrize(("speed", "scans"), [(1, 4), (2, 4), (2, 0)])
@pytest.mark.thinned(2)
def test_a_line_keeps_to_the_leaders_path(tmp_path, speed, scans):
    teleop = {"max_speed": speed, "max_steering": 0.3}
    fleet = fleet_with(formations=["line"], teleop=teleop, obstacles={"count": scans})
    rig = Rig(fleet, corridor(tmp_path)).run(2 + 10 / speed)
    assert is_sound(rig) and rig.figures()["leader_distance_m"] > 9
    assert off_the_path(rig, 5 / speed).max() < 0.12 and rig.status(0).shape >= Shape.BENT
    assert rig.figures()["deviation_rms_m"] < 0.2


def test_a_triangle_at_5_m_s_steers_calmly():
    wide = [{"name": "triangle", "slots": [[-2.5, 1.3], [-2.5, -1.3]]}]
    for formations, most_m in ((["triangle"], 1.2), (wide, 0.2)):
        drive = stick((0, 1, 0), (3, 1, 0.07), faults={"": {"grip": 1.0}})
        rig = Rig(racing(5, formations=formations), drive).run(7)
        assert is_sound(rig) and rig.deviation() < most_m
        assert np.abs(rig.commands)[-150:, :, 1].max() < 0.12


def test_a_triangle_closes_into_a_file_for_a_door_and_opens_after_it(tmp_path):
    along = np.linspace(0, 26, 1300)
    width = np.interp(abs(along - 10), [0.5, 2], [1.2, 5])
    rig = Rig(fleet_with(), corridor(tmp_path, along + 0j, width)).run(16)
    shapes = rig.log.finish().runs[0].shapes
    assert is_sound(rig) and shapes.max() == Shape.FILE and shapes[-1] == Shape.RIGID
    assert rig.deviation() < 0.3


def test_a_turning_car_brakes_by_the_way_round_to_an_obstacle_not_by_how_far_ahead_it_is():
    radius, car = 1.25, (0, 0, 0, 0)
    for turn, allowed in ((0.6, 0), (2.8, 1)):
        post = radius * np.sin(turn), radius * (1 - np.cos(turn))
        assert brake(1.0, car, [post], 0.9, Arc(1 / radius)) == pytest.approx(allowed, abs=1e-6)


def test_a_file_in_a_corridor_stays_one_when_its_leader_starts_outside():
    sides = wall(-8 + 1j, -2 + 1j) + wall(-8 - 1j, -2 - 1j)
    starts = tuple((-1.5 * n, 0, 0) for n in range(4))
    rig = Rig(fleet_with(4), stick((0, 1, 0), obstacles=sides, starts=starts)).run(4)
    assert is_sound(rig) and (rig.log.finish().runs[0].shapes[5:] == Shape.FILE).all()


def test_a_fleet_that_stays_stuck_says_where():
    rig = Rig(fleet_with(1), stick((0, 1, 0), obstacles=wall(3 - 2j, 3 + 2j)))
    assert rig.run(4).log.finish().standstill() == []
    (note,) = rig.run(4).log.finish().standstill()
    assert "The leader stood at (2." in note


def test_cars_at_one_pose_are_in_contact():
    rig = Rig(fleet_with(2), stick((0, 0, 0), starts=((0, 0, 0), (0, 0, 0)))).run(0.1)
    assert rig.figures()["contacts"] == [["car0", "car1"]]


@pytest.mark.parametrize("slant", [0, 3])
def test_a_wall_across_the_way_is_no_passage(slant):
    rig = Rig(fleet_with(), stick((0, 1, 0), obstacles=wall(5 - slant - 3j, 5 + slant + 3j))).run(6)
    assert is_sound(rig) and rig.offline.world.states()[0, 0] > 3
    assert rig.log.finish().runs[0].shapes.max() < Shape.FILE


@pytest.mark.parametrize("controller", [FORMATION, CONVOY])
@pytest.mark.thinned(2)
def test_a_file_that_stopped_in_a_bend_starts_again_along_it(tmp_path, controller):
    circle = 2 * np.exp(1j * np.linspace(0, 2 * np.pi, 800))
    teleop = {"max_speed": 1.2, "max_steering": 0.3}
    fleet = fleet_with(4, formations=["line"], controller=controller, teleop=teleop)
    rig = Rig(fleet, corridor(tmp_path, circle, 1.4)).at_speed()
    rig.cars[0].tamper = operator()
    rig.run(0.2).cars[0].tamper = None
    rig.until(rig.all_driving, 5)
    poses = rig.run(3).log.finish().poses
    assert rig.stop_reasons() == ["deadman"] and rig.offline.world.states()[:, 3].min() > 1
    assert abs(np.hypot(*poses[..., :2].T) - 2).max() < 0.2


@pytest.mark.parametrize("controller", [FORMATION, CONVOY])
@pytest.mark.parametrize("start", [(-14, 5, 0), (-9, -6, 2), (-4, 1.5, 3)])
@pytest.mark.thinned(3)
def test_a_straggler_finds_the_trail(controller, start):
    safety = {"max_start_distance": 30}
    fleet = fleet_with(2, formations=["line"], controller=controller, safety=safety)
    rig = Rig(fleet, stick((0, 0.6, 0.5), starts=((0, 0, 0), start)))
    leader, follower = rig.offline.world.plants

    def has_joined():
        apart = np.hypot(leader.x - follower.x, leader.y - follower.y)
        return abs(apart - 1.5) < 0.1 and leader.speed > 0.9 and off_the_path(rig, 0.1).max() < 0.1

    rig.until(has_joined, 35)
    assert rig.stop_reasons() == []


def test_a_formation_closes_front_to_back_and_a_file_stays_as_it_is():
    assert file_of([(-2, 0), (-1, -1), (-1, 1)]) == [(-4.5, 0), (-3, 0), (-1.5, 0)]
    assert file_of([(-2, 0), (-4, 0)]) == [(-2, 0), (-4, 0)]

"""Properties of the car model and of the built-in controllers."""

import numpy as np
import pytest
from fleets import ROOT, Rig, fleet_with

from onevision_ros import api
from onevision_ros.cars.observation import NOWHERE
from onevision_ros.settings.assembly import problem_of
from onevision_ros.settings.fleet_file import changed, load_fleet
from onevision_ros.sim.scenarios import Scenario

PROBLEM = problem_of(fleet_with())
SLOTS = [{}, {"x": -1.2, "y": 0.7}, {"x": -1.2, "y": -0.7}]


def ideally(driver, starts=SLOTS, duration=10):
    nothing = dict.fromkeys(PROBLEM.robots[0].observation[3:], NOWHERE)
    return api.simulate(
        PROBLEM,
        starts,
        duration=duration,
        framework="ideal",
        observations=lambda t, states: [{**nothing, **driver(t)}, nothing, nothing],
    )


def deviation(result):
    leader, *followers = (s.x + 1j * s.y for s in result.states)
    turn = np.exp(1j * result.states[0].heading)
    slots = [complex(slot["x"], slot["y"]) for slot in SLOTS[1:]]
    return np.max(
        [abs(f - leader - turn * s) for f, s in zip(followers, slots, strict=True)], axis=0
    )


def test_the_model_circles_at_the_bicycles_radius_and_keeps_its_acceleration_limit():
    car = api.bicycle(steering_bias=0.05, max_acceleration=2)
    delays = api.Delays(observation=1, actuation=1, communication=1)
    problem = api.Problem(
        robots=[car], controller=lambda x, z, t: [(9, 0.2)], dt=0.02, delays=delays
    )
    (state,) = api.simulate(problem, [{}], duration=10, framework="ideal").states
    assert np.ptp(state.x[250:]) / 2 == pytest.approx(0.33 / np.tan(0.25), rel=2e-3)
    assert np.diff(state.speed).max() / 0.02 == pytest.approx(2, rel=0.01)
    assert state.speed[-1] == pytest.approx(2.5)


def test_in_formation_with_the_driver_at_rest_nothing_moves():
    assert np.abs(ideally(lambda t: {}).commands).max() < 1e-9


def test_a_mirrored_drive_is_mirrored():
    left, right = (ideally(lambda t, s=s: {"speed": 1.0, "steering": s}) for s in (0.1, -0.1))
    assert left.states[1].y == pytest.approx(-right.states[2].y, abs=1e-9)


@pytest.mark.parametrize("speed", [1.2, -0.6])
def test_a_steady_turn_has_no_steady_error(speed):
    assert deviation(ideally(lambda t: {"speed": speed, "steering": 0.08}))[-1] < 0.005


def test_commands_are_smooth_through_standstill_and_reverse():
    result = ideally(lambda t: {"speed": 0.8 * np.sin(t), "steering": 0.06}, duration=20)
    assert deviation(result).max() < 0.2
    assert np.abs(np.diff(result.commands[1:])).max() < 0.05


@pytest.mark.parametrize(
    "start", [{"x": -30, "y": 9}, {"x": 2, "y": 0.1}, {"x": -2, "heading": 3.1}]
)
@pytest.mark.thinned(3)
def test_from_far_ahead_or_backwards_a_follower_joins_gently(start):
    result = ideally(lambda t: {"speed": 1.0}, [{}, start, SLOTS[2]], duration=95)
    assert result.commands[1].speed.max() < 2.25
    assert deviation(result)[-1] < 0.01


def test_cars_on_one_spot_get_finite_commands():
    assert np.isfinite(ideally(lambda t: {"speed": 1.0}, [{}] * 3, duration=2).commands).all()


def test_a_formation_of_the_users_own_is_held():
    abreast = {"name": "abreast", "slots": [[0, 1.2], [0, -1.2]]}
    assert (
        Rig(fleet_with(formations=[abreast])).at_speed().run(5).figures()["deviation_rms_m"] < 0.08
    )


@pytest.mark.parametrize("cars", [1, 2, pytest.param(12, marks=pytest.mark.long)])
def test_any_number_of_cars_drives(cars):
    rig = Rig(changed(fleet_with(), cars=cars)).at_speed()
    assert rig.all_driving() and rig.offline.world.states()[:, 3].min() > 0.8
    assert cars == 1 or rig.deviation() < 0.15


def test_the_convoy_follows_the_leaders_path_at_its_gap():
    fleet = changed(load_fleet(ROOT / "examples" / "convoy.yaml"), solver="gauss_newton")
    bends = Scenario(lambda t: (1.2, 0.4 * np.sin(t / 2), 0))
    rig = Rig(fleet, bends).at_speed().run(12)
    poses = rig.log.finish().poses
    path, *followers = (poses[..., 0] + 1j * poses[..., 1]).T
    along = np.concatenate([[0], np.cumsum(abs(np.diff(path)))])
    for place, follower in enumerate(followers, 1):
        apart = abs(follower[-400:, None] - path)
        assert apart.min(axis=1).max() < 0.12
        assert along[-400:] - along[apart.argmin(axis=1)] == pytest.approx(1.5 * place, abs=0.12)

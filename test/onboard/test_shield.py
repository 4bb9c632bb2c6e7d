"""No contact, whatever a controller or the network does. ONEVISION_RAMS sets how many hunts."""

import cmath
import dataclasses
import math
import os

import numpy as np
import pytest
from fleets import Rig, fleet_with, operator, stick, wall

from onevision_ros.settings.schema import CONVOY
from onevision_ros.sim.plant import Flaws
from onevision_ros.sim.scenarios import SCENARIOS

FULL = stick((0, 1, 0))
EVERY_LINK = {(a, b) for a in range(8) for b in range(8)}


def rammer(name, count=2, **parameters):
    controller = {"use": f"rammers:{name}", **parameters}
    return fleet_with(count, controller=controller, safety={"peer_timeout": 1.5})


def started(fleet, scenario=FULL, starts=(), **options):
    rig = Rig(fleet, dataclasses.replace(scenario, starts=tuple(starts)), **options)
    rig.until(rig.all_driving, 6)
    return rig


def clearance(rig):
    return rig.log.finish().gaps().min()


def test_in_cruise_the_shield_never_acts():
    figures = Rig().at_speed().run(18).figures()
    assert figures["held_s"] == 0 and figures["deviation_rms_m"] < 0.037


@pytest.mark.parametrize("framework", ["onevision", "naive"])
@pytest.mark.parametrize(("follower", "behind"), [(2.2, 4), (1.3, 1.2)])
def test_a_follower_that_is_driven_into_the_leader_follows_it_instead(framework, follower, behind):
    fleet = rammer("from_behind", follower=follower).model_copy(update={"framework": framework})
    rig = started(fleet, starts=[(0, 0, 0), (-behind, 0, 0)]).run(7)
    assert rig.all_driving() and rig.offline.world.states()[1, 3] == pytest.approx(1.2, abs=0.15)
    assert (rig.status(1).reason, rig.status(1).detail) == ("held", "car1 is held by car0")
    assert (rig.status(0).reason, rig.status(0).detail) == ("peer_held", "car1 is held by car0")
    rig.cars[0].tamper = operator()
    assert clearance(rig.run(1.5)) > 0.1


HUNTS = [
    {"prey": 0.0},
    {"prey": 1.2, "lead": 0.5},
    {"prey": 2.5, "lead": -1},
    {"prey": 1.0, "lead": 0.3, "hunter": 0},
    {"prey": -1.0, "speed": 1.5},
    {"prey": 0.0, "speed": -1.0},
]


@pytest.mark.parametrize("seed", range(int(os.environ.get("ONEVISION_RAMS", 12))))
def test_a_car_that_hunts_another_from_any_side_never_touches_it(seed):
    rng, hunt = np.random.default_rng(seed), HUNTS[seed % len(HUNTS)]
    place = cmath.rect(rng.uniform(1, 5), rng.uniform(0, math.tau)) + 2 * hunt["prey"]
    facing = cmath.phase(-place * hunt.get("speed", 1)) + rng.uniform(-0.7, 0.7)
    starts = [(0, 0, 0), (place.real, place.imag, facing)]
    if abs(place) < 1:
        starts[1] = (place.real, place.imag + 2, facing)
    rig = started(
        rammer("hunt", **hunt), starts=starts[:: 1 if hunt.get("hunter", 1) else -1], seed=seed
    )
    has_outages = seed // len(HUNTS) % 2
    if has_outages:
        rig.network.latency, rig.network.loss = rng.uniform(0, 0.25), rng.uniform(0, 0.3)
    for _ in range(4):
        rig.run(rng.uniform(0.1, 1.2))
        rig.network.cut = (
            [{(0, 1)}, {(1, 0)}, EVERY_LINK][rng.integers(3)] if has_outages else set()
        )
        rig.run(rng.uniform(0.1, 1.1)).network.cut = set()
    assert clearance(rig) > 0 and np.abs(rig.commands).max() > 0.5


@pytest.mark.parametrize("flaws", [Flaws(), Flaws(1.25, 2, 0.05), Flaws(1.25, 0.5, -0.05)])
def test_cars_that_all_make_for_one_spot_never_touch(flaws):
    angles = np.arange(4) * math.tau / 4
    starts = [(4 * math.cos(a), 4 * math.sin(a), a + 3) for a in angles]
    rig = Rig(rammer("pile_up", 4), dataclasses.replace(FULL, starts=tuple(starts)))
    for plant in rig.offline.world.plants:
        plant.flaws = flaws
    assert 0 < clearance(rig.at_speed().run(2)) < 1


@pytest.mark.parametrize("cut", [{(0, 1)}, {(1, 0)}])
def test_both_cars_keep_to_a_border_that_the_other_may_still_hold(cut):
    rig = started(rammer("hunt", prey=2.5, lead=-1), starts=[(0, 0, 0), (5, 0, math.pi)])
    rig.run(0.5).network.cut = cut
    assert 0 < clearance(rig.run(1.4).run(1)) < 1.5


@pytest.mark.parametrize("settings", [{}, {"controller": {"use": CONVOY, "gap": 1.0}}])
@pytest.mark.parametrize("after", [1.0, 3.0])
def test_a_leader_that_stops_unheard_is_not_run_into(settings, after):
    rig = started(fleet_with(formations=["line"], **settings)).run(after + 0.4)
    rig.network.cut, rig.cars[0].tamper = {(0, 1), (0, 2), (1, 0), (2, 0)}, operator()
    assert clearance(rig.run(2)) > 0.1


def test_in_an_outage_a_follower_slows_and_then_picks_up_with_no_stop():
    rig = started(fleet_with(formations=["line"], safety={"peer_timeout": 2.0})).run(3)
    rig.network.cut = EVERY_LINK
    assert rig.run(1.2).offline.world.states()[1, 3] < 0.3
    rig.network.cut = set()
    assert rig.run(9).deviation() < 0.2 and rig.stop_reasons() == [] and clearance(rig) > 0.1


@pytest.mark.parametrize("model", [{"front_overhang": 0.5, "width": 0.6}, {"braking": 1.0}])
def test_the_body_and_the_braking_are_the_models(model):
    fleet = fleet_with(2, controller={"use": "rammers:hunt"}, model=model)
    rig = started(fleet, starts=[(0, 0, 0), (-6, 0, 0)]).run(7)
    assert rig.figures()["stops"] == [] and 0 < clearance(rig) < 0.4


@pytest.mark.parametrize("heading", [0, 0.6, 1.2])
def test_a_controller_that_ignores_a_wall_does_not_touch_it(heading):
    fleet = fleet_with(1, controller="rammers:obey", teleop={"max_speed": 2.5})
    rig = started(fleet, stick((0, 1, 0), obstacles=wall(3 - 2j, 3 + 14j)), [(0, 0, heading)]).run(
        4.5
    )
    assert 0 < clearance(rig) < 0.4 and rig.status(0).held_ticks > 0
    assert heading or rig.status(0).detail == "car0 is held by an obstacle"


def test_a_car_does_not_reverse_into_a_post_that_it_has_passed():
    moves = stick((0, 0.6, 0), (3.2, -1, 0.6), obstacles=((1.0, 0.6, 0.1),))
    rig = started(fleet_with(1, controller="rammers:obey"), moves).run(7)
    assert 0.14 < clearance(rig) < 0.3 and rig.status(0).reason == "held"


@pytest.mark.parametrize("start", [(-0.62, 0, 0), (0, 0.38, 0.1), (0.05, -0.36, -0.1)])
def test_cars_that_were_put_down_too_close_can_part(start):
    fleet = rammer("from_behind", leader=0.8, follower=0.0)
    rig = started(fleet, starts=[(0, 0, 0), start]).run(4)
    assert rig.offline.world.states()[0, 0] > 1 and clearance(rig) > 0


def test_a_car_that_was_put_down_too_close_gets_no_closer():
    rig = started(rammer("from_behind", leader=0.0), starts=[(0, 0, 0), (-0.62, 0, 0)]).run(4)
    assert clearance(rig) > 0.05


def test_a_stop_keeps_the_steering_until_the_car_stands():
    rig = started(fleet_with(), stick((0, 1, 1))).run(4)
    turning, rig.cars[0].tamper = rig.commands[-1][:, 1], operator()
    while (rolling := rig.offline.world.states()[:, 3] > 0.15).any():
        rig.step()
        assert rig.commands[-1][rolling, 1] == pytest.approx(turning[rolling], abs=0.06)
    assert turning.min() > 0.05 and not rig.run(1).commands[-1].any()


def test_the_ideal_fleet_is_held_back_with_a_car_that_the_shield_holds():
    rig = started(rammer("from_behind", leader=0.0), starts=[(0, 0, 0), (-3, 0, 0)]).run(5)
    leader = rig.cars[0].onboard.runtime.onevision
    ideal = leader.anchor.at(leader.anchor_tick)[leader.layout.states[1]]
    assert ideal[0] == pytest.approx(rig.offline.world.states()[1, 0], abs=0.5)
    assert rig.all_driving() and rig.stop_reasons() == []


@pytest.mark.parametrize(("count", "share"), [(3, 0.7), (8, 0.4)])
def test_a_wild_stick_gives_no_contact_and_no_stop_and_is_not_slow(count, share):
    figures = started(fleet_with(count), SCENARIOS["wild"], seed=1).run(60 / count).figures()
    assert figures["min_clearance_m"] > 0 and figures["stops"] == []
    assert figures["leader_distance_m"] > share * figures["stick_distance_m"]

"""Random mixtures of faults. ONEVISION_SCHEDULES sets how many."""

import os

import numpy as np
import pytest
from fleets import Rig, fleet_with

from onevision_ros.onboard.link.messages import DriverInput
from onevision_ros.sim.scenarios import SCENARIOS, Scenario

FAULTS_S, CALM_S = 15, 10


def schedule(rng):
    """Return faults as kind, first tick, last tick, a car, and some links."""
    faults = []
    for _ in range(rng.integers(2, 7)):
        kind = rng.choice(["loss", "outage", "outage", "restart", "pose_gap", "emergency"])
        seconds = rng.uniform(0, 5) if rng.random() < 0.5 else rng.uniform(0, 0.6)
        first, car = int(50 * rng.uniform(1, FAULTS_S - seconds)), int(rng.integers(3))
        pairs = [(a, b) for a in range(3) for b in range(3)]
        links = [
            {p for p in pairs if car in p},
            {p for p in pairs if rng.random() < 0.4},
            set(pairs),
        ]
        faults.append((kind, first, first + int(50 * seconds), car, links[rng.integers(3)]))
    return faults


def apply(rig, faults, tick, base_loss):
    active = [fault for fault in faults if fault[1] <= tick <= fault[2]]
    rig.network.loss = 0.7 if any(kind == "loss" for kind, *_ in active) else base_loss
    rig.network.cut = set().union(*(links for kind, *_, links in active if kind == "outage"))
    for index, car in enumerate(rig.cars):
        kinds = {kind for kind, _, _, target, _ in active if target == index}
        if "restart" in kinds:
            car.onboard = None
        elif car.onboard is None:
            rig.offline.restart(index)

        def tamper(inputs, kinds=kinds):
            if "pose_gap" in kinds:
                inputs.poses = []
            if "emergency" in kinds:
                inputs.driver.append(DriverInput(emergency_stop=True))

        car.tamper = tamper


@pytest.mark.parametrize("seed", range(int(os.environ.get("ONEVISION_SCHEDULES", 4))))
@pytest.mark.thinned(2)
def test_no_collision_no_excess_command_and_back_in_formation(seed):
    rng = np.random.default_rng(seed)
    faults, base_loss = schedule(rng), rng.uniform(0, 0.3)
    formations = [["triangle", "line"], ["line", "triangle"]][seed % 2]
    switch_at, cruise = rng.uniform(2, 8) if seed % 4 > 1 else np.inf, SCENARIOS["cruise"].script

    def script(t):
        speed, curvature, _ = cruise(t)
        return speed, curvature / 2, int(t > switch_at)

    rig = Rig(
        fleet_with(formations=formations), Scenario(script), seed=seed, jitter=rng.uniform(0, 0.2)
    )
    rig.network.duplication = 0.1
    for tick in range(50 * FAULTS_S + 2):
        apply(rig, faults, tick, base_loss)
        rig.step()  # which checks the limits
    rig.run(1).until(rig.all_driving, 8)
    rig.until(lambda: rig.offline.driver.elapsed > min(switch_at, 8), 10)
    assert rig.run(CALM_S).all_driving() and rig.deviation() < 0.2
    assert rig.figures()["min_clearance_m"] > 0

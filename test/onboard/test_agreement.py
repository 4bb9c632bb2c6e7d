"""The cars' anchors agree, whatever the network does."""

import gc
import sys

import numpy as np
import pytest
from fleets import Rig, fleet_with

from onevision_ros.onboard.link.airtime import on_the_wire
from onevision_ros.onboard.link.codec import decode_history, encode
from onevision_ros.settings.fleet_file import changed
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.scenarios import SCENARIOS
from onevision_ros.sim.trajectory import ideal_trajectory

# The shield reads messages on arrival. These cars are too far apart for it to act.
ROOMY = fleet_with(formations=[{"name": "roomy", "slots": [[-1, 3], [-1, -3]]}])


def disagreement(rig):
    anchors = [car.onboard.runtime.onevision for car in rig.cars]
    states = [each.anchor.at(each.anchor_tick)[: each.layout.memory.stop] for each in anchors]
    return np.ptp(states, axis=0).max()


def test_jitter_reordering_and_duplicates_below_the_delay_change_nothing():
    clean, rough = Rig(ROOMY), Rig(ROOMY)
    for rig in (clean, rough):
        rig.until(rig.all_driving, 5)
    rough.network.jitter, rough.network.duplication = 0.29, 0.3
    for _ in range(300):
        clean.step()
        rough.step()
        assert disagreement(rough) == 0
    assert (np.array(clean.commands) == np.array(rough.commands)).all()


def test_a_peers_news_is_used_on_exactly_the_tick_of_its_stamp_plus_the_delay():
    def first_difference(car):
        return np.flatnonzero(
            (np.array(plain.commands) != np.array(nudged.commands))[:, car].any(1)
        )[0]

    def nudge(inputs):
        inputs.driver = [type(inputs.driver[0])(speed=0.3, deadman=True)]

    plain, nudged = Rig(ROOMY, jitter=0.2).at_speed(), Rig(ROOMY, jitter=0.2).at_speed()
    nudged.until(lambda: nudged.cars[0].outputs.inputs.driver == [], 1)
    nudged.cars[0].tamper = lambda inputs: inputs.driver and nudge(inputs)
    nudged.run(1)
    while len(plain.commands) < len(nudged.commands):
        plain.step()
    assert (
        first_difference(1) - first_difference(0) == first_difference(2) - first_difference(0) == 15
    )


@pytest.mark.parametrize("cut", [{(0, 1)}, {(1, 0)}, {(1, 2)}, {(0, 1), (1, 0), (2, 1)}])
@pytest.mark.parametrize("seconds", [0.1, 0.4])
@pytest.mark.thinned(3)
def test_after_a_burst_of_loss_the_anchors_are_equal_again(cut, seconds):
    rig = Rig().at_speed()
    rig.network.cut = cut
    rig.run(seconds)
    rig.network.cut = set()
    rig.until(lambda: disagreement(rig) > 0, 0.4)
    # Within the window, the next message mends it. Beyond, the leader's checkpoint does.
    assert rig.until(lambda: disagreement(rig) == 0, 2) <= (5 if seconds < 0.2 else 50)
    assert rig.run(1).all_driving() and disagreement(rig) == 0


def test_messages_later_than_the_delay_are_still_used():
    rig = Rig().at_speed()
    rig.network.jitter = 0.6
    assert rig.run(5).deviation() < 0.1
    rig.network.jitter = 0.0
    assert disagreement(rig.run(1.5)) == 0 and rig.stop_reasons() == []


def test_the_disturbance_is_against_the_command_that_the_gate_let_through():
    rig = Rig(model_error=0.0).at_speed()
    rig.cars[0].tamper = lambda inputs: [setattr(each, "deadman", False) for each in inputs.driver]
    rig.until(rig.all_stopped, 0.2)
    rows = rig.run(0.3).cars[1].outputs.history.window.reshape(10, -1)
    assert np.abs(rows[:, 3]).max() < 0.05  # braking takes 0.06 m/s off on every tick


def test_a_message_of_four_cars_fits_one_packet():
    rig = Rig(changed(fleet_with(), cars=4)).at_speed()
    message, size = rig.cars[0].outputs.history, rig.cars[0].onboard.runtime.wire.size_bytes(0)
    assert len(encode(message)) <= size and on_the_wire(size)[1] == 1
    assert (decode_history(encode(message)).checkpoint == message.checkpoint).all()


def test_memory_stays_flat():
    offline = OfflineFleet(fleet_with(), SCENARIOS["switching"], loss=0.2, jitter=0.1)

    def blocks_after(seconds):
        for tick in range(offline.fleet.ticks(seconds)):
            offline.network.cut = {(1, 2)} if 100 < tick % 1000 < 150 else set()
            offline.step()
        gc.collect()
        return sys.getallocatedblocks()

    early = blocks_after(12)
    assert blocks_after(20) - early < 300  # 3,000 control steps


def test_the_leaders_anchor_is_the_ideal_fleet_that_evaluation_rebuilds():
    rig = Rig(loss=0.2).at_speed().run(10)
    (run,), leader = rig.log.finish().runs, rig.cars[0].onboard.runtime.onevision
    rebuilt = ideal_trajectory(rig.offline.problem, run.trajectory).states
    settled = rig.cars[0].outputs.history.checkpoint_tick
    anchor, row = leader.anchor.at(settled), settled - run.ticks[0]
    assert anchor[:5] == pytest.approx(rebuilt[0][row], abs=1e-3)
    assert anchor[5:10] == pytest.approx(rebuilt[1][row], abs=1e-3)

"""Early news, outages, and a fleet that sends less."""

from pathlib import Path

import numpy as np
import pytest
from fleets import ROOT, Rig, fleet_with, stick
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from test_agreement import disagreement

from onevision_ros.onboard.link.airtime import airtime, on_the_wire
from onevision_ros.onboard.link.packing import Packing
from onevision_ros.sim.drives import drive, drive_ideally
from onevision_ros.sim.offline import OfflineFleet
from onevision_ros.sim.scenarios import SCENARIOS

TRACES = Path(ROOT.parent, "shared", "data", "wifi")
EARLY = {"delays": {"throttle": False}, "safety": {"peer_timeout": 3}}
PACED = {**EARLY, "link": {"rate": 10}}
FULL_STICK = stick((0, 1, 0))


def lively(fleet, **network):
    return drive(OfflineFleet(fleet, SCENARIOS["lively"], **network), 8).figures()


def cut_off(rig, car):
    others = range(len(rig.cars))
    rig.network.cut = {pair for other in others for pair in ((car, other), (other, car))}


def test_with_early_news_the_fleet_is_as_good_as_with_no_delay_at_any_link_rate():
    ideal = drive_ideally(fleet_with(), SCENARIOS["lively"], 8, seed=0, model_error=0.05).figures()
    throttled, early, paced = (lively(fleet_with(**each)) for each in ({}, EARLY, PACED))
    assert early["deviation_rms_m"] < 1.15 * ideal["deviation_rms_m"]
    assert early["deviation_rms_m"] < 0.8 * throttled["deviation_rms_m"]
    assert paced["deviation_rms_m"] < 1.2 * early["deviation_rms_m"]


def test_with_a_true_latency_of_the_whole_delay_it_still_beats_the_best_baseline():
    ours, constu = (
        lively(fleet_with(framework=name, **EARLY), latency="0.3")
        for name in ("onevision", "constu")
    )
    assert ours["deviation_rms_m"] < constu["deviation_rms_m"] and ours["stops"] == []


@pytest.mark.skipif(not TRACES.is_dir(), reason="needs the measured WiFi delays")
@pytest.mark.parametrize("name", ["ac_80mhz_5ghz_run1_loc1", "ax_20mhz_24ghz_run1_loc4"])
def test_measured_wifi_makes_no_contact_and_a_fair_link_no_stop(name):
    figures = lively(fleet_with(**EARLY), latency=str(TRACES / f"{name}.csv"))
    assert figures["min_clearance_m"] > 0 and (name.endswith("loc4") or figures["stops"] == [])


@pytest.mark.parametrize("chosen", [EARLY, PACED, {"link": {"rate": 10}}])
def test_the_anchors_agree_whenever_the_news_comes(chosen):
    rig = Rig(fleet_with(**chosen), "lively", jitter=0.15).at_speed()
    assert all(disagreement(rig.run(0.1)) == 0 for _ in range(10))


@pytest.mark.parametrize(("car", "formation"), [(0, "triangle"), (1, "line"), (2, "triangle")])
def test_after_two_seconds_cut_off_the_fleet_picks_up_with_no_new_press(car, formation):
    rig = Rig(fleet_with(formations=[formation], **EARLY), FULL_STICK).at_speed()
    cut_off(rig, car)
    rig.run(1.2)
    assert {rig.status(each).reason for each in range(3)} == {"old_news"}
    assert not rig.run(0.8).commands[-1][:, 0].any() and rig.all_driving()
    rig.network.cut = set()
    rig.run(4)
    assert rig.stop_reasons() == [] and rig.deviation() < 0.15 and disagreement(rig) == 0
    assert rig.figures()["min_clearance_m"] > 0 and rig.status(0).speed > 1.5


def test_a_car_whose_news_was_lost_tells_the_ideal_fleet_where_it_is():
    rig = Rig(fleet_with(formations=["line"], **EARLY), FULL_STICK).at_speed()
    rig.network.cut = {(2, 0), (2, 1)}
    rig.run(2.5)
    rig.network.cut = set()
    errors = [rig.run(0.1).status(2).tracking_error_m for _ in range(10)]
    assert max(errors) < 0.4 and rig.stop_reasons() == []


def test_a_long_timeout_does_not_delay_the_start():
    rig = Rig(fleet_with(**EARLY))
    assert rig.until(rig.all_driving, 8) < 70


def test_a_quiet_fleet_sends_at_the_link_rate_and_within_its_airtime():
    rig = Rig(fleet_with(obstacles={"count": 0}, **PACED), stick((0, 0.6, 0))).at_speed()
    sent = [data for _ in range(100) for car in rig.run(0.02).cars for data in car.outputs.messages]
    mbit_s = sum(on_the_wire(len(data))[0] for data in sent) * 8 / 2 / 1e6
    assert len(sent) == pytest.approx(3 * 20, abs=3)
    expected = airtime(rig.fleet, rig.cars[0].onboard.runtime.wire).multicast_mbit_s
    assert mbit_s == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("wait", [0.02, 0.06])
def test_the_stick_and_a_stop_go_out_at_once_whatever_the_link_rate(wait):
    rig = Rig(fleet_with(**PACED))
    hand = rig.hand(speed=0.8)
    rig.run(1.5)
    hand.held = ("deadman",)
    rig.run(1.5 + wait)
    hand.steering = 0.1
    assert rig.run(0.02).cars[0].outputs.messages and rig.all_driving()
    hand.held = ()
    assert rig.until(rig.all_stopped, 0.2) <= 2


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(
    arrays(float, (4, 5), elements=st.sampled_from([0, 1e6, 0.1, -3e-5, 7e4, 12.5])), st.binary()
)
def test_a_packed_window_unpacks_to_what_its_sender_holds(window, rubbish):
    packing = Packing(4, 2, np.array([0.0, 1e6, 1e6]))
    rounded = packing.rounded(window)
    assert (packing.unpack(packing.pack(rounded)) == rounded).all()
    unpacked = packing.unpack(np.frombuffer(rubbish, np.uint8))
    assert unpacked is None or unpacked.shape == window.shape


def test_check_warns_when_wifi_cannot_carry_the_fleet(onevision, tmp_path):
    def derived(text):
        (tmp_path / "fleet.yaml").write_text(f"cars: {[f'c{i}' for i in range(9)]}\n{text}")
        return onevision.json("check", "fleet.yaml")["derived"]

    plain = "compile_controller: false\n"
    every_tick, paced = derived(plain), derived(plain + "link: {rate: 10}")
    assert any("link.rate" in warning for warning in every_tick["warnings"])
    assert not any("airtime" in warning for warning in paced["warnings"])
    assert paced["airtime"]["unicast_mbit_s"] < every_tick["airtime"]["unicast_mbit_s"] / 6

"""What a controller logs, and at which level."""

from types import SimpleNamespace

import pytest
from fleets import Rig, fleet_with

from onevision_ros.api import Onboard
from onevision_ros.nodes.journal import Journal
from onevision_ros.onboard.link.keys import make_key


class Log:
    def __init__(self):
        self.infos, self.warnings = [], []
        self.info, self.warning = self.infos.append, self.warnings.append


def run(rig, journals, seconds, connections=()):
    for _ in range(rig.fleet.ticks(seconds)):
        rig.step()
        for car, journal in zip(rig.cars, journals, strict=False):
            journal.take(car.outputs.status, connections, refuses=car.onboard.refuses)


def test_an_ordinary_start_warns_of_nothing_and_a_fault_does():
    rig, log = Rig(fleet_with(clock="leader")), Log()
    rig.cars[2].clock_offset_ns = 10**12
    journals = [Journal(log) for _ in rig.cars]
    run(rig, journals, 8)
    assert rig.all_driving() and log.warnings == []
    rig.network.cut = {(1, 0)}
    run(rig, journals, 1)
    assert any("peer_silent" in each for each in log.warnings)


def test_what_is_not_connected_is_warned_of_once_before_the_start_and_until_it_is_mended():
    rig, log, missing = Rig(), Log(), ["deaf"]
    hand, journal = rig.hand(), Journal(log)
    connections = [SimpleNamespace(complaint=lambda: missing[0])]
    run(rig, [journal], 1.5, connections)
    assert rig.states() == [1, 1, 1] and journal.warning == ""  # it may yet be found
    run(rig, [journal], 1, connections)
    assert log.warnings == ["deaf"]
    hand.held = ["deadman"]
    run(rig, [journal], 1.5, connections)
    assert rig.all_driving() and [journal.warning] == log.warnings == ["deaf"]
    missing[0] = ""
    run(rig, [journal], 1.1, connections)
    assert journal.warning == ""


def test_the_leader_names_each_car_that_it_waits_for_in_turn():
    rig, log = Rig(), Log()
    journals = [Journal(log)]
    for car in rig.cars[1:]:
        car.tamper = lambda inputs: inputs.poses.clear()
    run(rig, journals, 1.5)
    rig.cars[1].tamper = None
    run(rig, journals, 1.5)
    assert log.infos[-1].endswith("car2 is not ready: no_pose")


@pytest.mark.parametrize(("theirs", "warns"), [("ours", False), ("other", True)])
def test_another_key_is_a_fault_from_the_first(tmp_path, theirs, warns):
    for name in ("ours", "other"):
        make_key(tmp_path / name)
    fleets = [fleet_with(2, link={"key_file": str(tmp_path / name)}) for name in ("ours", theirs)]
    rig, log = Rig(fleets[0]), Log()
    rig.cars[1].onboard = Onboard(fleets[1], "car1")
    run(rig, [Journal(log)], 1)
    assert any("signed with another key" in each for each in log.warnings) == warns

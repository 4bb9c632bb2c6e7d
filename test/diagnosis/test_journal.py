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


def test_what_is_not_connected_shows_before_the_start_and_is_warned_of_once():
    rig, log = Rig(), Log()
    hand, journals, deaf = rig.hand(), [Journal(log)], [SimpleNamespace(complaint=lambda: "deaf")]
    run(rig, journals, 2, deaf)
    assert rig.status(0).detail.endswith("; deaf") and log.warnings == []
    for hand.held in (["deadman"], [], ["deadman"]):
        run(rig, journals, 1, deaf)
    assert rig.all_driving() and log.warnings == ["deaf"]


@pytest.mark.parametrize(("theirs", "warns"), [("ours", False), ("other", True)])
def test_another_key_is_a_fault_from_the_first(tmp_path, theirs, warns):
    for name in ("ours", "other"):
        make_key(tmp_path / name)
    fleets = [fleet_with(2, link={"key_file": str(tmp_path / name)}) for name in ("ours", theirs)]
    rig, log = Rig(fleets[0]), Log()
    rig.cars[1].onboard = Onboard(fleets[1], "car1")
    run(rig, [Journal(log)], 1)
    assert any("signed with another key" in each for each in log.warnings) == warns

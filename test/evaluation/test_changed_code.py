"""A bag of the user's own controller, after its data or its inputs' defaults have changed."""

from pathlib import Path

import pytest

CONTROLLER = """
import numpy as np
def go(x, z, t, *, table):
    return [(float(np.loadtxt(table)) * z[0].gain + z[0].extra, 0)]
"""


def fleet_in(folder, *, table="0.5", gain=1.1, extra=0):
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    (folder / "tabled.py").write_text(CONTROLLER)
    (folder / "t.csv").write_text(table)
    (folder / "fleet.yaml").write_text(
        "cars: [a]\nplanner: {solver: gauss_newton}\ncontroller: {use: 'tabled:go', table: t.csv}\n"
        f"inputs: {{gain: {gain}, extra: {extra}}}"
    )
    return folder / "fleet.yaml"


def says_so(result):
    return any("differ from what drove" in note for note in result["notes"])


def recorded(onevision, fleet, out):
    Path("s.yaml").write_text("duration: 1.5\ninputs: {1: {extra: 0.1}}")
    return onevision.json("simulate", "s.yaml", "--config", fleet, "--out", out)["bag"]


@pytest.fixture
def bag(onevision):
    return recorded(onevision, fleet_in("first"), "run")


def test_a_changed_table_is_noted(onevision, bag):
    for command in ("evaluate", "replay"):
        assert onevision.json(command, bag, "--trust")["notes"] == []
    fleet_in("first", table="0.9")
    assert says_so(onevision.json("evaluate", bag, "--trust"))
    replayed = onevision.json("replay", bag, "--trust")
    assert says_so(replayed) and not replayed["simulated"]


def test_a_copy_replays_exactly_and_one_with_another_table_is_simulated(onevision, bag):
    copy = onevision.json("replay", bag, "--config", fleet_in("copy"))
    assert copy["notes"] == [] and copy["max_command_difference"] == 0 and not copy["simulated"]
    other = onevision.json("replay", bag, "--config", fleet_in("other", table="0.9"))
    assert says_so(other) and other["simulated"]


def test_a_new_default_holds_until_the_drive_sets_the_input(onevision, bag):
    slow, fast, extra = (
        onevision.json("replay", bag, "--config", fleet_in("first", **defaults))
        for defaults in ({"gain": 0.5}, {"gain": 2}, {"extra": 0.3})
    )
    assert fast["leader_distance_m"] > 2 * slow["leader_distance_m"]
    assert slow["notes"] == fast["notes"] == []
    (note,) = extra["notes"]
    assert "set the input extra" in note

"""Files that a release has stored. They are never rewritten: a new format adds a folder."""

import json
from pathlib import Path

import pytest
from mcap.writer import Writer

from onevision_ros.bags.reader import Bag

FOLDERS = sorted((Path(__file__).parents[1] / "data").glob("format-*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_fleet_file_and_bag_open_whole(folder, onevision):
    fleet = onevision.json("check", folder / "fleet.yaml")
    assert fleet["cars"][1] == {"name": "blue", "model": {"wheelbase": 0.3}}
    result = onevision.json("evaluate", folder / "bag")
    assert result["notes"] == [] and result["log_loss"] is not None
    assert result["driven_s"] == pytest.approx(1, abs=0.1) and result["deviation_rms_m"] < 0.1
    for key, stored in json.loads((folder / "figures.json").read_text()).items():
        if key == "cars":
            assert all(result[key][car].items() >= stored[car].items() for car in stored)
        elif isinstance(stored, float):
            assert result[key] == pytest.approx(stored, rel=1e-9), key
        else:
            assert result[key] == stored, key
    replayed = onevision.json("replay", folder / "bag")
    if folder == FOLDERS[-1]:
        assert replayed["notes"] == [] and replayed["max_command_difference"] < 1e-6
        assert replayed["steps"] == result["ticks"] + result["ticks_at_rest"]
    else:
        assert replayed["simulated"] and "no longer be replayed exactly" in replayed["notes"][0]


def test_a_stored_scenario_file_still_drives(onevision):
    files = FOLDERS[2] / "scenario.yaml", "--config", FOLDERS[2] / "fleet.yaml"
    assert onevision.json("simulate", *files)["driven_s"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["convoy", "passage"])
def test_bags_of_the_second_format_are_judged_against_the_controllers_that_they_ran(
    onevision, name
):
    stored = json.loads((FOLDERS[1] / f"{name}-figures.json").read_text())
    result = onevision.json("evaluate", FOLDERS[1] / f"{name}-bag")
    assert {key: result[key] for key in stored} == pytest.approx(stored, rel=1e-9)


def test_a_convoy_of_the_first_format_is_judged_against_the_convoy_that_it_ran(onevision):
    result = onevision.json("evaluate", FOLDERS[0] / "convoy-bag")
    assert result["log_loss"] == pytest.approx(-0.5489535794334903, abs=1e-9)


def test_a_bag_of_the_first_format_with_no_definitions_opens(onevision, tmp_path):
    """As Humble's ``ros2 bag record`` writes it."""
    stored = Bag(FOLDERS[0] / "bag")
    with (tmp_path / "bare.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        channels = {
            topic: writer.register_channel(topic, "cdr", writer.register_schema(kind, "", b""))
            for topic, kind in stored.topics.items()
        }
        for topic, time_ns, data in stored.raw_messages():
            writer.add_message(channels[topic], time_ns, data, time_ns)
        writer.finish()
    bare, whole = (onevision.json("evaluate", bag) for bag in ("bare.mcap", stored.path))
    assert bare["notes"] == [] and bare["log_loss"] == whole["log_loss"]

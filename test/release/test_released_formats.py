"""Files that a release has stored. They are never rewritten: a new format adds a folder."""

import json
from pathlib import Path

import pytest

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

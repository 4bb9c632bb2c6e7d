"""What a release offered keeps working. The files in data/release-* are never rewritten."""

import json

import pytest
from fleets import ROOT
from interface import describe

RELEASES = sorted((ROOT / "test" / "data").glob("release-*"))
FIRST = RELEASES[0]
QUICK = "--duration", 5, "--solver", "gauss_newton"


def test_names_arguments_flags_json_keys_and_message_fields_are_all_still_there(onevision):
    today = describe()
    for release in RELEASES:
        for subject, offered in json.loads((release / "interface.json").read_text()).items():
            assert set(offered) - set(today[subject]) == set(), subject


@pytest.mark.parametrize(
    "settings",
    [
        "controller: {use: '%s:chase', gap: 1.5}",
        "controller: {use: '%s:follow', gap: 1.6}",
        "controller: '%s:controller'",
        "model: {use: '%s:slippery', grip: 0.95}",
        "controller: {gain: 2, catch_up: 0.5, lookahead: 0.8, turn_gain: 4, reach: 1,"
        " clearance: 0.6, stop_distance: 1}",
    ],
)
@pytest.mark.thinned(2)
def test_the_first_manuals_controllers_and_model_compile_and_drive(
    onevision, tmp_path, caplog, settings
):
    code = settings.replace("%s", str(FIRST / "manual.py"))
    (tmp_path / "fleet.yaml").write_text(f"cars: [a, b, c]\nformations: [line]\n{code}")
    result = onevision.json("simulate", "cruise", "--config", "fleet.yaml", *QUICK)
    assert result["driven_s"] > 4.5 and result["ideal_gap_rms_m"] < 0.1
    assert result["stops"] == [] and not caplog.text


@pytest.mark.parametrize("file", sorted(FIRST.glob("*.yaml")), ids=lambda file: file.name)
@pytest.mark.thinned(2)
def test_the_first_presets_drive(onevision, file):
    result = onevision.json("simulate", "cruise", "--config", file, *QUICK)
    assert result["driven_s"] > 4.5 and result["stops"] == []

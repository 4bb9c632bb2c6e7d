"""Values in the wrong unit, and files as people type them."""

import pytest
from fleets import ROOT
from pydantic import Field

from onevision_ros.errors import InputError
from onevision_ros.settings import yaml_text
from onevision_ros.settings.assembly import robots_of
from onevision_ros.settings.fleet_file import dump_fleet, load_fleet, parse_fleet
from onevision_ros.settings.plausibility import warnings
from onevision_ros.settings.schema import CONVOY, Section
from onevision_ros.settings.validation import validated

TWO = "cars: [a, b]\n"


def fleet_of(text):
    return parse_fleet(text if "cars:" in text else TWO + text, source="fleet.yaml")


def warnings_of(text):
    fleet = fleet_of(text)
    return warnings(fleet, robots_of(fleet))


@pytest.mark.parametrize(
    ("text", "key", "advice"),
    [
        ("model: {wheelbase: 324}", "model.wheelbase", "millimetres: if so, write 0.324"),
        ("model: {wheelbase: '33'}", "model.wheelbase", "centimetres: if so, write 0.33"),
        ("model: {rear_overhang: 8}", "model.rear_overhang", "centimetres"),
        ("model: {steering_bias: -0.5}", "model.steering_bias", "degrees: if so, write -0.008727"),
        ("model: {speed_lag: 200}", "model.speed_lag", "milliseconds"),
        ("model: {max_speed: 9}", "model.max_speed", "km/h: if so, write 2.5"),
        ("model: {max_speed: 2500}", "model.max_speed", "mm/s"),
        ("model: {speed_gain: 97}", "model.speed_gain", "percent: if so, write 0.97"),
        ("model: {width: 1e9}", "model.width", "far above the usual 0.3"),
        ("cars: [a, {name: b, model: {width: 300}}]", "cars.b.model.width", "millimetres"),
        ("localization: {offset: [0,27, 0]}", "localization.offset.1", "comma, write 0.27"),
        ("obstacles: {offset: [0, 0,5]}", "obstacles.offset.2", "comma, write 0.5"),
        ("obstacles: {offset: [27, 0, 0]}", "obstacles.offset.0", "centimetres"),
        ("obstacles: {offset: [0.27, 0, 180]}", "obstacles.offset.2", "degrees"),
        (
            "cars: [a, {name: b, localization: {offset: [270, 0, 0]}}]",
            "cars.b.localization.offset.0",
            "millimetres",
        ),
        ("localization: {heading_noise: 1}", "localization.heading_noise", "degrees"),
        ("safety: {max_pose_jump: 50}", "safety.max_pose_jump", "centimetres"),
        ("safety: {max_heading_jump: 40}", "safety.max_heading_jump", "degrees"),
        ("teleop: {max_hold: 10000}", "teleop.max_hold", "milliseconds: if so, write 10"),
        ("controller: {clearance: 55}", "controller.clearance", "centimetres"),
        ("controller: {gain: '200'}", "controller.gain", "percent"),
        (f"controller: {{use: '{CONVOY}', gap: 1500}}", "controller.gap", "millimetres"),
        ("formations: [{name: v, slots: [[-150, 80]]}]", "formations.v.slots", "centimetres"),
        ("formations: [{name: v, slots: [[-1,25]]}]", "formations.v.slots", "comma, write -1.25"),
        ("teleop: {max_speed: 5.4}", "teleop.max_speed", "of 2.5; if that is km/h, write 1.5"),
        ("teleop: {max_steering: 0.4}", "teleop.max_steering", "the model's limit of 0.34"),
        ("cars: [a, {name: b, model: {max_speed: 1}}]", "teleop.max_speed", "limit of 1"),
        # 1.6 m/s for 0.12 s, then 0.401 m at 2.8 m/s² and 0.112 m as the braking fades.
        ("obstacles: {range: 0.7}", "obstacles.range", "at teleop.max_speed, which is 0.71 m"),
    ],
)
def test_the_first_warning_names_the_key_and_the_likely_unit(text, key, advice):
    first, *others = warnings_of(text)
    assert first.startswith(f"{key}: ") and advice in first
    assert not any(other.startswith(f"{key}: ") for other in others)


FILE_OF_20 = (
    f"cars: {[f'c{n}' for n in range(20)]}\n"
    f"formations: [{{name: file, slots: {[[-2 * n, 0] for n in range(1, 20)]}}}]"
)
FULL_SIZE = """
model: {wheelbase: 2.7, width: 1.8, front_overhang: 0.9, rear_overhang: 1, max_speed: 30}
obstacles: {offset: [3.5, -0.6, 4.71], range: 30}
formations: [{name: file, slots: [[-25, 0]]}]
"""


@pytest.mark.parametrize(
    "text",
    [
        FILE_OF_20,
        FULL_SIZE,
        "controller: {use: 'mine:go', gap: 150}",
        "obstacles: {range: 0.72}",
        "obstacles: {range: 0.1, count: 0}",
    ],
    ids=["long file", "full size", "own controller", "range", "no scans"],
)
def test_what_is_unusual_but_sound_gets_no_warning(text):
    assert warnings_of(text) == []


def test_no_shipped_fleet_gets_a_warning():
    files = [*ROOT.glob("config/*.yaml"), *ROOT.glob("examples/*.yaml")]
    fleets = [load_fleet(file) for file in files if "\ncars:" in file.read_text()]
    assert len(fleets) >= 5
    for fleet in fleets:
        assert warnings(fleet, robots_of(fleet)) == []


WRAPPED = "ros__parameters: {cars: [a]}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{map: room.yaml, cars: {a: {}}}", "looks like a scenario file"),
        ("controller: {table: {1: a, 1.0: b}}", 'key "1.0" is given twice'),
        ("delays: {communication: 300}", "looks like milliseconds: if so, write 0.3"),
        ("safety: {driver_timeout: 300}", "looks like milliseconds: if so, write 0.3"),
        ("localization: {position_noise: 2}", "looks like centimetres: if so, write 0.02"),
        ("cars: [{name: a, localization: {latency: 75}}]", "milliseconds: if so, write 0.075"),
        ("teleop: {max_steering: 20}", "looks like degrees: if so, write 0.3491"),
        ("teleop: {max_speed: 36}", "looks like km/h: if so, write 10"),
        ("delays: {actuation: 80 ms}", "milliseconds: write 0.08, with no unit"),
        ("rate: 50Hz", "as a bare number"),
        ("delays:\n  actuation: 0,08", "decimal comma: write 0.08"),
        ("delays: {actuation: 0,08}", "line 2: 0,08 has a decimal comma: write 0.08"),
        ("model: {wheelbase: 0,33, width: 0.3}", "0,33 has a decimal comma"),
        ("obstacles: {offset: [0,27, 0, 0]}", "if 0,27 has a decimal comma, write 0.27"),
        ("obstacles: {offset: [−0.1, 0, 0]}", "typographic minus: write -0.1"),
        ("formations: [{name: v, slots: [[-1,5, 0]]}]", "decimal comma, write -1.5"),
        ("command: {topic: führen}", "only ASCII in names, and so no 'ü'"),
        ("command: {topic: über}", "only ASCII in names, and so no 'ü'"),
        ("cars: [führer]", "only ASCII in names, and so no 'ü'"),
        ("delays.communication: 0.3", "nest them, as in 'delays: {communication: ...}'"),
        ("cars: [{name: a, model.width: 1}]", "nest them, as in 'model: {width: ...}'"),
        ("delays:\ncommunication: 0.3", "indent it under 'delays'"),
        (WRAPPED, "line 1: a fleet file is not a ROS parameter file"),
        (f"/**:\n  {WRAPPED}", "line 2: a fleet file is not a ROS parameter file"),
        (f"controller:\n  {WRAPPED}", "line 2: a fleet file is not a ROS parameter file"),
        (f"car0:\n  controller:\n    {WRAPPED}", "line 3: a fleet file is not a ROS parameter"),
        (f"```yaml\n{TWO}```", "line 1: ``` is Markdown"),
        ("%YAML 2.0\n---\n" + TWO, "version 1.* is required"),
        ("rate: a: b\t# the tab is not the cause", "mapping values are not allowed"),
    ],
)
def test_a_refusal_gives_the_true_cause(text, cause):
    with pytest.raises(InputError) as refusal:
        fleet_of(text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("max_steering: 20", "looks like degrees: if so, write 0.3491"),
        ("steering_bias: -2", "looks like degrees"),
        ("wheelbase: 0,33", "decimal comma: write 0.33"),
        ("braking: 2,5", "decimal comma: write 2.5"),
        ("speed_gain: 97%", "percent: write 0.97"),
    ],
)
def test_the_models_refusal_gives_the_likely_unit(line, advice):
    with pytest.raises(InputError, match=advice):
        robots_of(fleet_of(f"model:\n  {line}"))


def test_a_value_just_over_its_limit_is_not_blamed_on_its_unit():
    with pytest.raises(InputError) as refusal:
        fleet_of("delays: {communication: 3}")
    assert "looks like" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        *(f"%YAML{version}\n---\n{TWO}rate: 100" for version in (" 1.1", " 1.3", " 1.12", ":1.0")),
        "rate: 100\t# Hz",
        "rate: 100 \t \t# Hz\n \t# an indented comment",
        "cars:\t[a,\tb]\nrate:\t100",
        "cars:\t# two\n  -\ta\n  - b\nrate: 100",
    ],
)
def test_other_versions_and_allowed_tabs_are_read(text):
    assert dump_fleet(fleet_of(text)) == dump_fleet(fleet_of("rate: 100"))


def test_a_tab_within_a_string_is_kept():
    data, _ = yaml_text.parse("a:\t'x\t# y'\t# z\nb: |\t# z\n  x\ty\nc: {1: 2,3: 4}", "")
    assert data == {"a": "x\t# y", "b": "x\ty\n", "c": {1: 2, 3: 4}}


def test_a_parameter_that_names_a_file_gets_its_full_path(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("line.csv", "data/gains", "fast"):
        (tmp_path / name).touch()
    kept = {"mode": "fast", "missing": "none.csv", "odd": "a\0.b"}
    (tmp_path / "fleet.yaml").write_text(
        "cars: [{name: a, model: {table: ./fast}}]\n"
        "controller: {path: line.csv, more: [{gains: data/gains}], "
        'mode: fast, missing: none.csv, folder: data/, odd: "a\\0.b"}'
    )
    fleet = load_fleet(tmp_path / "fleet.yaml")
    found = {"path": str(tmp_path / "line.csv"), "more": [{"gains": str(tmp_path / "data/gains")}]}
    assert fleet.controller.parameters == {**found, "folder": f"{tmp_path}/data/", **kept}
    assert fleet.car(0).model.parameters == {"table": str(tmp_path / "fast")}


class Leg(Section):
    length: float = Field(1, le=10, description="Along the floor, m.")


class Route(Section):
    legs: list[Leg] | None = None


@pytest.mark.parametrize(
    ("leg", "message"),
    [
        ("lenght: 2", "route.yaml, line 2: legs.0: unknown key 'lenght'; did you mean 'length'"),
        ("length: 250", "route.yaml, line 2: legs.0.length: .* centimetres: if so, write 2.5"),
    ],
)
def test_another_kind_of_file_gets_the_same_refusals(leg, message, tmp_path):
    data, lines = yaml_text.parse(f"legs:\n  - {leg}", "route.yaml", kind="route")
    with pytest.raises(InputError, match=message):
        validated(Route, data, "route.yaml", lines)
    with pytest.raises(InputError, match="cannot read the route"):
        yaml_text.read_text(tmp_path / "route.yaml", kind="route")

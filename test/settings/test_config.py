import subprocess
import sys

import pytest
from fleets import ROOT

from onevision_ros.settings.assembly import fingerprint, problem_of
from onevision_ros.settings.fleet_file import dump_fleet, load_fleet, parse_fleet

TEXT = """# Flotte café
cars: [a, b]
model:
  max_speed: 2
  steering_bias: 1e-3
formations:
  - name: wing
    slots: [[1, 0.5]]
safety:
"""


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", " \t\n").encode(),
        TEXT.replace(": ", ":\xa0").encode(),
        TEXT.replace("max_speed: 2", 'max_speed: "2.0"').encode(),
        f"---\n{TEXT}...".encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(data, tmp_path, onevision):
    (tmp_path / "fleet.yaml").write_bytes(data)
    result = onevision.json("check", "fleet.yaml")
    assert (result["model"]["max_speed"], result["model"]["steering_bias"]) == (2, 0.001)
    assert result["formations"] == [{"name": "wing", "slots": [[1, 0.5]]}]
    assert int(result["derived"]["fingerprint"], 16) == fingerprint(parse_fleet(TEXT, source=""))


LAUGHS = "\n".join(
    f"k{i}: &k{i} [{', '.join([f'*k{i - 1}' if i else '0'] * 9)}]" for i in range(11)
)
TWO = "cars: [a, b]\n"
REFUSED = [
    (
        TWO + "delays:\n  comunication: 0.3",
        "line 3: delays: unknown key 'comunication'; did you mean 'communication'?",
    ),
    ("Cars: [a]", "did you mean 'cars'?"),
    (TWO + "model: {max_sped: 2}", "did you mean 'max_speed'?"),
    (TWO + "controller: {gian: 2}", "did you mean 'gain'?"),
    ("cars: [{name: a, localization: {ofset: 1}}]", "did you mean 'offset'?"),
    (TWO + "rate: 50\nrate: 25", "line 3: rate is given twice"),
    (TWO + "rate: fast", "line 2: rate: Input should be a valid number"),
    (TWO + "rate: true", "not true or false"),
    (TWO + "rate: .nan", "finite"),
    (TWO + "model:\n  wheelbase: 0,33", "expected a number, not '0,33'"),
    (TWO + "model: {wheelbase: -1}", "wheelbase must be above zero"),
    (TWO + "model: {max_steering: 20}", "radians"),
    (TWO + "delays: {communication: 300}", "less than or equal to 2"),
    (TWO + "delays: {actuation: 0.07}", "nearest is 0.08"),
    (TWO + "planner: {horizon: 20}", "less than or equal to 3"),
    (TWO + "planner: {state_weights: {z: 1}}", "state_weights names 'z'"),
    (TWO + "delays:\n\tactuation: 0.08", "line 3: YAML does not allow a tab"),
    (TWO + "delays: 0.3", "expected a section"),
    (TWO + "formations: [star]", "needs slots"),
    (TWO + "formations: [{name: v, slots: []}]", "0 slots for 1 followers"),
    (TWO + "formations: [{name: v, slots: [[0.1, 0]]}]", "min_separation"),
    (TWO + "controller: nowhere:nothing", "cannot load nowhere:nothing"),
    (TWO + "controller: formation", "expected module:name"),
    (TWO + "controller: {gain: 0}", "above zero"),
    (TWO + "model: builtins:list", "not a Robot"),
    (TWO + "teleop: {buttons: {reset: 5}}", "distinct"),
    (TWO + "format_version: 2", "upgrade onevision_ros"),
    (TWO + "rate: !!python/object/apply:os.getpid []", "constructor"),
    ("cars: [a, a]", "'a' is listed twice"),
    ("cars: [car-1]", "letters, digits"),
    ("cars: []", "at least 1"),
    (f"cars: [{', '.join(f'c{i}' for i in range(129))}]", "at most 128"),
    ("", "is empty"),
    ("- a", "not a fleet file"),
    ("cars: [a", "line"),
    ("#" * 200_000, "128 KiB"),
    ("cars: " + "[" * 5000, "nested at most"),
    ("cars: &a [*a]", "nested at most"),
    (LAUGHS, "20000 values"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_file_is_refused_with_its_cause(text, message, tmp_path, onevision):
    (tmp_path / "fleet.yaml").write_text(text)
    assert message in onevision.refusal("check", "fleet.yaml")


def test_a_folder_is_refused(onevision, tmp_path):
    assert "not a file" in onevision.refusal("check", tmp_path)


def test_a_car_changes_only_what_it_names():
    fleet = parse_fleet(
        "cars: [a, {name: b, model: {wheelbase: 0.3}, localization: {offset: [0.2, 0, 0]}}]\n"
        "model: {max_speed: 2}\nlocalization: {frame: world}",
        source="",
    )
    for each in (fleet, parse_fleet(dump_fleet(fleet), source="")):
        a, b = (robot.parameters for robot in problem_of(each).robots)
        assert (a["wheelbase"], b["wheelbase"], b["max_speed"]) == (0.33, 0.3, 2)
        assert (each.car(1).localization.offset, each.car(1).localization.frame) == (
            (0.2, 0, 0),
            "world",
        )


def test_the_fingerprint_follows_the_code_and_not_its_folder(tmp_path):
    prints = []
    for folder, speed in (("a", 1), ("b", 1), ("c", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.py").write_text(
            "from tuning import V\ndef go(x, z, t): return [(V, 0)]"
        )
        (tmp_path / folder / "tuning.py").write_text(f"V = {speed}")
        (tmp_path / folder / "fleet.yaml").write_text("cars: [a]\ncontroller: mine:go")
        prints.append(fingerprint(load_fleet(tmp_path / folder / "fleet.yaml")))
    assert prints[0] == prints[1] != prints[2]


def test_what_check_prints_is_the_same_fleet(onevision):
    _, out, _ = onevision("check")
    assert fingerprint(parse_fleet(out, source="")) == fingerprint(load_fleet())


def test_the_packaged_file_has_the_papers_setting(onevision):
    result = onevision.json("check", ROOT / "config" / "fleet.yaml")
    assert (len(result["cars"]), result["rate"], result["planner"]["solver"]) == (3, 50, "ipopt")
    assert list(result["derived"]["delay_ticks"].values()) == [2, 4, 15]
    assert result["derived"]["warnings"] == []


def test_check_warns_of_short_gaps_and_shared_topics(onevision, tmp_path):
    (tmp_path / "fleet.yaml").write_text(
        TWO + "model: {max_speed: 4}\nteleop: {max_speed: 3}\ncommand: {topic: /drive}"
    )
    triangle, gap, topic = onevision.json("check", "fleet.yaml")["derived"]["warnings"]
    assert (
        "m abreast" in triangle and "need 2." in gap and topic == "a and b share the topic /drive"
    )


@pytest.mark.parametrize(("page", "kind"), [("configuration", "fleet"), ("scenarios", "scenario")])
def test_the_reference_is_what_the_schema_generates(page, kind):
    command = [sys.executable, "-m", "tools.configuration_reference", kind]
    generated = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert generated in (ROOT / "docs" / f"{page}.md").read_text()


def test_a_parameter_that_is_null_reaches_the_function():
    fleet = parse_fleet("cars: [a]\ncontroller: {limit: null}", source="", folder=ROOT)
    assert fleet.controller.parameters == {"limit": None}

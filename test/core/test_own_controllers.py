"""Controllers as their authors write them, with files beside them, through the commands."""

import runpy
import subprocess
import sys

import numpy as np
import pytest
from fleets import ROOT

from onevision_ros import api
from onevision_ros.settings.assembly import fingerprint
from onevision_ros.settings.fleet_file import load_fleet
from onevision_ros.sim.drives import drive_ideally
from onevision_ros.sim.scenarios import SCENARIOS
from onevision_ros.sim.trial_drive import differences_along

LAPPING = """
import functools
import math
from pathlib import Path

import numpy as np

from tools_of_mine.gains import LOOKAHEAD

SPEEDS = np.loadtxt(Path(__file__).with_name("speeds.csv"))


@functools.cache
def load(path):
    return np.loadtxt(path, delimiter=",")


def control(states, observations, t, *, path):
    line = load(path)
    commands = []
    for car in states:
        i = int(np.argmin(np.hypot(*(line - [car.x, car.y]).T)))
        dx, dy = line[(i + LOOKAHEAD) % len(line)] - (car.x, car.y)
        bearing = math.atan2(dy, dx) - car.heading
        if abs(math.sin(bearing)) > 0.5:
            commands.append((SPEEDS[0], math.copysign(0.3, math.sin(bearing))))
        else:
            commands.append((SPEEDS[1], 0.66 * math.sin(bearing) / max(math.hypot(dx, dy), 0.1)))
    return commands
"""
ANGLES = np.linspace(0, 2 * np.pi, 400, endpoint=False)
CARS = "cars: [a, b, c]\n"
FILES = {
    "lapping.py": LAPPING,
    "speeds.csv": "0.5\n1.5\n",
    "line.csv": "".join(f"{6 * np.sin(a)},{6 - 6 * np.cos(a)}\n" for a in ANGLES),
    "tools_of_mine/__init__.py": "",
    "tools_of_mine/gains.py": "from .deep.values import LOOKAHEAD\n",
    "tools_of_mine/deep/values.py": "LOOKAHEAD = 10\n",
}
# Each copy is loaded afresh, as on a car of its own.
FINGERPRINTS = """
import os, sys
from onevision_ros.settings.assembly import fingerprint
from onevision_ros.settings.fleet_file import load_fleet
for file in sys.argv[1:]:
    if not os.fork():
        print(fingerprint(load_fleet(file)), flush=True)
        os._exit(0)
    os.wait()
"""


def copy_in(folder, changes=(), *, newline="\n", settings=""):
    for name, text in {**FILES, **dict(changes)}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.replace("\n", newline).encode())
    controller = f"controller: {{use: 'lapping:control', path: '{folder / 'line.csv'}'}}"
    (folder / "fleet.yaml").write_text(f"{CARS}formations: [line]\n{controller}\n{settings}")
    return folder / "fleet.yaml"


@pytest.mark.parametrize("settings", ["", "compile_controller: false"])
def test_the_fingerprint_covers_data_and_sub_packages_but_not_where_they_lie(tmp_path, settings):
    changes = [
        {"speeds.csv": "0.5\n1.6\n"},
        {"line.csv": FILES["line.csv"] + "0,0\n"},
        {"tools_of_mine/deep/values.py": "LOOKAHEAD = 11\n"},
    ]
    files = [
        copy_in(tmp_path / "one", settings=settings),
        copy_in(
            tmp_path / "other" / "place", {"notes.txt": "x"}, newline="\r\n", settings=settings
        ),
        *(copy_in(tmp_path / str(i), each, settings=settings) for i, each in enumerate(changes)),
    ]
    done = subprocess.run(
        [sys.executable, "-c", FINGERPRINTS, *files], cwd=ROOT, capture_output=True, text=True
    )
    first, same, *others = done.stdout.split()
    assert first == same and len({first, *others}) == 4 and not done.stderr


def written(folder, body, settings=""):
    head = "import numpy as np\nfrom scipy.special import erf\ndef go(x, z, t, *, path=''):\n"
    (folder / "mine.py").write_text(f"{head}    {body}\n")
    (folder / "fleet.yaml").write_text(f"{CARS}controller:\n  use: mine.py:go\n{settings}")
    return folder / "fleet.yaml"


def test_a_controller_that_reads_a_table_compiles_and_keeps_to_it(onevision, tmp_path):
    file = copy_in(tmp_path)
    derived = onevision.json("check", file)["derived"]
    assert derived["controller_is_compiled"] and not derived["warnings"]
    poses = drive_ideally(load_fleet(file), SCENARIOS["cruise"], 10, seed=0).poses
    assert abs(np.hypot(poses[-1, :, 0], poses[-1, :, 1] - 6) - 6).max() < 0.1
    assert (poses[-1, :, 2] > 1.5).all()


def test_a_table_read_on_every_call_and_summed_row_by_row_compiles(onevision, tmp_path):
    np.savetxt(tmp_path / "table.csv", np.sin(ANGLES))
    body = (
        "return [(sum(row * (np.floor(c.x) == i) for i, row in enumerate(np.loadtxt(path))), 0) "
        "for c in x]"
    )
    file = written(tmp_path, body, f"  path: {tmp_path / 'table.csv'}")
    assert onevision.json("check", file)["derived"]["controller_is_compiled"]


def test_a_table_that_only_a_rare_branch_reads_counts_in_the_fingerprint(tmp_path):
    table = "np.loadtxt(__file__.replace('mine.py', 'rare.csv'))"
    prints = []
    for name, text in (("a", "1"), ("b", "1"), ("c", "2")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "rare.csv").write_text(text)
        body = f"return [({table} if np.sin(t) * t > 900 else 0, 0)] * 3"
        prints.append(fingerprint(load_fleet(written(tmp_path / name, body))))
    assert prints[0] == prints[1] != prints[2]


def test_check_gives_the_cost_and_warns_of_a_controller_too_slow_for_the_tick(onevision, tmp_path):
    body = "return [(erf(c.x + np.arange(300_000) * 1e-5).mean(), 0) for c in x]"
    derived = onevision.json("check", written(tmp_path, body))["derived"]
    cost, (warning,) = derived["controller_cost"], derived["warnings"]
    assert (
        cost["calls_per_tick"]
        == sum(derived["delay_ticks"].values()) + derived["horizon_ticks"] + 1
    )
    assert cost["share_of_tick"] == pytest.approx(cost["ms_per_tick"] / 20, rel=0.01)
    assert "cannot hold 50 Hz" in warning and f"{cost['ms_per_tick']:.1f} ms" in warning


def test_a_difference_that_only_a_drive_reaches_is_found_in_any_formation(onevision, tmp_path):
    body = (
        "return [(1 + 0.1 * (str(t)[-1].isdigit() and z[0].formation == 1 and 5 < t < 6 and "
        "0.9 < x[0].speed < 1.2), 0)] * 3"
    )
    file = written(tmp_path, body)
    derived = onevision.json("check", file)["derived"]
    (warning,) = derived["warnings"]
    assert derived["controller_is_compiled"]
    assert "another speed of car 0" in warning and "formation line" in warning
    fleet = load_fleet(file)
    (run,) = drive_ideally(fleet, SCENARIOS["cruise"], 8, seed=0).runs  # all in the triangle
    assert "formation line" in differences_along(fleet, run.trajectory)[0]


def test_the_built_in_controller_is_the_same_in_both_forms_along_a_drive():
    fleet = load_fleet()
    (run,) = drive_ideally(fleet, SCENARIOS["obstacle"], 8, seed=0).runs
    assert differences_along(fleet, run.trajectory) == []


def test_the_manuals_first_controller_runs_on_plain_bicycles():
    problem = api.Problem(
        robots=[api.bicycle()] * 3,
        controller=runpy.run_path(str(ROOT / "examples" / "follow.py"))["follow"],
        dt=0.02,
        delays=api.Delays(observation=2, actuation=4, communication=5),
    )
    result = api.simulate(
        problem,
        [{"x": -2.0 * index} for index in range(3)],
        duration=6,
        solver="gauss_newton",
        observations=lambda t, states: [{"speed": 1.0}, {}, {}],
    )
    ends = [car.x[-1] for car in result.states]
    assert ends[0] > 5 and -np.diff(ends) == pytest.approx([1.5, 1.5], abs=0.05)
    assert all(api.obstacles(each).min() > 1e5 for each in result.observations)


def test_the_consensus_example_compiles_and_holds_its_formation(onevision):
    file = ROOT / "examples" / "consensus.yaml"
    assert onevision.json("check", file)["derived"]["controller_is_compiled"]
    flags = "--config", file, "--solver", "gauss_newton", "--duration", 8
    result = onevision.json("simulate", "cruise", *flags)
    assert result["deviation_rms_m"] < 0.25 and result["ideal_gap_rms_m"] < 0.08
    assert result["stops"] == []


@pytest.mark.parametrize("wanted", ["[1, 2][z[0].formation]", "(z[0].speed > 0) | z[0].formation"])
def test_a_float_in_place_of_an_index_or_a_flag_gets_the_remedy(onevision, tmp_path, wanted):
    file = written(tmp_path, f"return [({wanted}, 0)] * 3")
    assert "apply int() or bool()" in onevision.refusal("check", file)


def test_a_global_that_changes_is_named(onevision, tmp_path, caplog):
    body = "SEEN.append(t); return [(0, 0)] * 3\nSEEN = []"
    onevision.json("check", written(tmp_path, body))
    assert "outside itself, through SEEN," in caplog.text

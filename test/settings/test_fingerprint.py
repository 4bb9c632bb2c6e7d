"""However a controller comes by its numbers, they count, and its folder does not."""

import subprocess
import sys

import pytest
from fleets import ROOT

from onevision_ros.settings.fleet_file import load_fleet

HEAD = """import importlib, os, runpy
from pathlib import Path
import casadi as ca
import numpy as np
H = Path(__file__).parent
"""
# The module's first lines, its speed, its parameters, and files that hold the numbers A and B.
WAYS = {
    "namesakes": (
        "K = np.loadtxt(H / 'l.csv') - np.loadtxt(H / 'out/l.csv')",
        "K",
        "",
        {"l.csv": "A", "out/l.csv": "B"},
    ),
    "namesakes outside": (
        "K = np.loadtxt(H / '../in/l.csv') - np.loadtxt(H / '../out/l.csv')",
        "K",
        "",
        {"../in/l.csv": "A", "../out/l.csv": "B"},
    ),
    "modules of one name": (
        "import p.k, q.k",
        "p.k.K - q.k.K",
        "",
        {"p/k.py": "K = A", "q/k.py": "K = B"},
    ),
    "by name": ("", "importlib.import_module(a).K", "a: util", {"util.py": "K = A"}),
    "runpy": ("G = runpy.run_path(str(H / 'g.py'))", "G['K']", "", {"g.py": "K = A"}),
    "exec": ("exec((H / 'g.py').read_text())", "K", "", {"g.py": "K = A"}),
    "casadi": ("K = float(ca.DM.from_file(str(H / 'k.txt')))", "K", "", {"k.txt": "A\n"}),
    "folders": (
        "",
        "np.loadtxt(Path(a) / 'l.csv') - np.loadtxt(Path(b) / 'l.csv')",
        "a: dA, b: dB",
        {"d1/l.csv": "1", "d2/l.csv": "2"},
    ),
}
EACH_AFRESH = """
import os, sys
from onevision_ros.settings.assembly import fingerprint
from onevision_ros.settings.fleet_file import load_fleet
sys.dont_write_bytecode = False
for file in sys.argv[1:]:
    if not os.fork():
        print(fingerprint(load_fleet(file)), flush=True)
        os._exit(0)
    os.wait()
"""


def written(folder, top, speed, parameters, files, numbers="12"):
    filled = str.maketrans("AB", numbers)
    files = {name: text.translate(filled) for name, text in files.items()}
    files["m.py"] = f"{HEAD}{top}\ndef go(x, z, t, *, a='', b=''):\n    return [({speed}, 0)]\n"
    files["f.yaml"] = f"cars: [a]\ncontroller: {{use: 'm:go', {parameters.translate(filled)}}}"
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "f.yaml"


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.thinned(2)
def test_other_numbers_give_another_fingerprint_and_another_folder_does_not(tmp_path, way):
    first = written(tmp_path / "a" / "one", *WAYS[way])
    moved = written(tmp_path / "b" / "deeper" / "two", *WAYS[way])
    other = written(tmp_path / "c" / "one", *WAYS[way], numbers="21")
    files = first, first, moved, other  # the second time, from cached bytecode
    done = subprocess.run(
        [sys.executable, "-c", EACH_AFRESH, *files], cwd=ROOT, capture_output=True, text=True
    )
    *same, changed = done.stdout.split()
    assert len(same) == 3 and len(set(same)) == 1 and changed not in same, done.stderr


@pytest.mark.parametrize(
    ("speed", "value", "arrives"),
    [
        ("Path(a)", "data", "{}/data"),
        ("os.path.join(a, 'l.csv')", "data", "{}/data"),
        ("f'{a}/l.csv'", "data", "{}/data"),
        ("a + '/l.csv'", "data", "{}/data"),
        ("load(a)", "./data", "{}/data"),
        ("a + 'l.csv'", "data/", "{}/data/"),
        ("a == 'data'", "data", "data"),
        ("H / f'{a}.csv'", "data", "data"),
        ("Path(a)", "missing", "missing"),
    ],
)
def test_a_folder_is_relative_to_the_fleet_file_and_a_word_stays_one(
    tmp_path, speed, value, arrives
):
    file = written(tmp_path, "", speed, f"a: {value}", {"data/l.csv": "1"})
    assert load_fleet(file).controller.parameters["a"] == arrives.format(tmp_path)

"""``onevision demo``, as a user runs it."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from fleets import ROOT
from processes import descendants, is_running, wait_for
from tracks import write_scenario

from onevision_ros.bags.recording import Recording
from onevision_ros.onboard.records import inputs_from
from onevision_ros.onboard.runtime import Runtime
from onevision_ros.settings import topics
from onevision_ros.settings.fleet_file import load_fleet

pytest.importorskip("rclpy")
pytestmark = pytest.mark.ros
DEMO = [sys.executable, "-m", "onevision_ros.cli", "demo"]


def demo(folder, *flags):
    words = [*DEMO, "--json", *map(str, flags)]
    ended = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


@pytest.fixture(scope="module")
def cruise(tmp_path_factory):
    return demo(tmp_path_factory.mktemp("cruise"), "--scenario", "cruise", "--duration", 8)


@pytest.mark.long
def test_it_is_far_better_than_naive(cruise, tmp_path):
    naive = demo(tmp_path, "--framework", "naive", "--duration", 4)
    assert cruise["deviation_rms_m"] <= naive["deviation_rms_m"] / 3


def test_three_processes_hold_formation(cruise):
    assert cruise["deviation_rms_m"] <= 0.12
    assert cruise["ticks"] == pytest.approx(3 * 50 * 8, rel=0.15)
    assert all(
        Path(cruise[key]).is_absolute() and Path(cruise[key]).exists()
        for key in ("bag", "report", "picture")
    )


def test_evaluating_the_bag_gives_the_true_deviation(cruise, onevision):
    result = onevision.json("evaluate", cruise["bag"])
    assert result["deviation_rms_m"] == pytest.approx(cruise["deviation_rms_m"], rel=0.1)


def test_replaying_the_bag_gives_the_same_commands(cruise, onevision):
    result = onevision.json("replay", cruise["bag"])
    assert result["max_command_difference"] < 1e-6 and result["notes"] == []
    assert result["steps"] >= cruise["ticks"] - cruise["missed_deadlines"]


@pytest.mark.long
def test_joy_messages_switch_the_formation_among_obstacles_over_a_slow_network(tmp_path):
    result = demo(tmp_path, "--scenario", "passage", "--duration", 6, "--latency", 0.06)
    assert all(55 < car["latency_median_ms"] < 100 for car in result["cars"].values())
    assert result["deviation_max_m"] > 1.5  # the slots did change
    assert result["min_separation_m"] > 0.5 and result["min_clearance_m"] > 0


def test_under_loss_a_changed_input_reaches_every_car_of_a_raceline_on_one_tick(
    tmp_path, onevision
):
    track, fleet = ROOT / "config" / "track", ROOT / "examples" / "raceline.yaml"
    files = {"map": str(track / "map.yaml"), "path": str(track / "centre.csv")}
    scenario = write_scenario(tmp_path, **files, inputs={3: {"pace": 2}}, network={"loss": 0.3})
    result = demo(tmp_path, "--scenario", scenario, "--config", fleet, "--duration", 5)
    assert result["contacts"] == [] and all(car["loss"] > 0.2 for car in result["cars"].values())
    assert onevision.json("replay", result["bag"], "--trust")["max_command_difference"] == 0

    recording, runtimes, ticks = Recording([result["bag"]]), {}, {}
    for info in recording.messages(topics.INFO):
        options = {"session": info.session, "origin": "", "fingerprint": info.fingerprint}
        runtimes[info.car] = Runtime(load_fleet(fleet), info.car, **options)
    for message in recording.messages(topics.INPUTS):
        runtime = runtimes[message.car]
        vision = runtime.step(inputs_from(message)).state == "driving" and runtime.onevision
        if vision:
            place = vision.layout.observations[0].start + vision.robot.observation.index("pace")
            recent = range(vision.anchor_tick - 5, vision.anchor_tick + 1)
            changed = [
                t for t in recent if t > vision.start_tick and vision.anchor.at(t)[place] == 2
            ]
            if changed:
                ticks.setdefault(message.car, changed[0])
    assert len(ticks) == 3 and len(set(ticks.values())) == 1


@pytest.mark.long
def test_a_demo_in_which_the_fleet_never_drives_fails_with_the_reason(onevision, monkeypatch):
    monkeypatch.setattr("onevision_ros.cli.demo._PATIENCE_S", 5.0)
    status, out, _ = onevision("demo", "--cars", 2, "--loss", 1)
    assert status == 1 and "does not drive" in out


@pytest.mark.long
def test_the_controller_in_the_manual_runs_from_outside_the_repository(tmp_path, onevision):
    page = (ROOT / "docs" / "controllers.md").read_text()
    (tmp_path / "follow.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    (tmp_path / "fleet.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    flags = "--config", "fleet.yaml", "--duration", 3.5
    for result in (onevision.json("simulate", "cruise", *flags), demo(tmp_path, *flags)):
        assert result["driven_s"] > 3 and result["ideal_gap_rms_m"] < 0.15


@pytest.mark.parametrize(
    ("number", "status"),
    [(signal.SIGINT, 130), pytest.param(signal.SIGKILL, -9, marks=pytest.mark.long)],
)
def test_an_interrupted_demo_leaves_no_process(tmp_path, number, status):
    with subprocess.Popen(
        [*DEMO, "--cars", "2"], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if "driving" in line)
        started = descendants(process.pid)
        process.send_signal(number)
        assert process.wait(30) == status
    assert len(started) == 2 * 3 + 3
    wait_for(lambda: not any(map(is_running, started)), patience=10 * (number == signal.SIGKILL))


@pytest.mark.long
def test_the_keyboard_drives_the_fleet(tmp_path):
    ours, theirs = pty.openpty()
    words = [*DEMO, "--keyboard", "--cars", "2", "--json"]
    process = subprocess.Popen(
        words, cwd=tmp_path, stdin=theirs, stderr=theirs, stdout=subprocess.PIPE
    )

    def type_until(keys, text, times=1):
        os.write(ours, keys)
        screen = bytearray()

        def shown():
            while select.select([ours], [], [], 0)[0]:
                screen.extend(os.read(ours, 4096))
            return screen.count(text) >= times

        wait_for(shown)

    try:
        type_until(b"", b"ready (deadman)")
        type_until(b" wwwww", b"+1.0 m/s +0.00 rad  driving", 40)
        type_until(b"e", b"emergency (")
        type_until(b"r", b"ready (")
        os.write(ours, b"q")
        result = json.loads(process.communicate(timeout=60)[0])
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    assert result["driven_s"] > 1 and result["stops"][-1]["reason"] == "emergency_stop"

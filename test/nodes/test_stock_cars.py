"""Stock cars on three hosts, each in its own domain and on its own clock, among strangers."""

import contextlib
import importlib.util
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from fleets import ROOT
from hosts import connected
from processes import wait_for

from onevision_ros.nodes import roster

pytestmark = [pytest.mark.ros, pytest.mark.slow]
SUPPORT = ROOT / "test" / "support"
CARS = {  # its start, its flags, and how far its clock is ahead
    "car0": (0j, ["--pad"], 0),
    "car1": (-1.2 + 0.7j, ["--reversed"], 0.05),
    "car2": (-1.2 - 0.7j, ["--tf"], 7 * 3600),
}
OF_THE_END = {"shutdown", "driver_silent", "deadman"}
# A car's own domain is out of the stranger's reach, but can be held up while doctor joins it.
OF_A_BUSY_COMPUTER = {"stale_scan", "stale_pose", "stalled"}
SECONDS = float(os.environ.get("ONEVISION_SECONDS", 4))


class Lab:
    def __init__(self, hosts, environment, folder, stack):
        self.hosts, self.folder, self._stack = hosts, folder, stack
        self._library = str(folder / "shifted_clock.so")
        source = SUPPORT / "shifted_clock.c"
        subprocess.run(["cc", "-shared", "-fPIC", source, "-o", self._library, "-ldl"], check=True)
        # Only the fleet's domain leaves a host, and no host leads anywhere else.
        self._environment = {**environment, "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        del self._environment["ONEVISION_LOCALHOST_ONLY"]
        self._environment["ROS_LOG_DIR"] = str(folder / "ros")

    def _options(self, host, words, **changes):
        environment = {**self._environment, **changes}
        if host in CARS:
            environment["ROS_DOMAIN_ID"] = str(1 + list(CARS).index(host))
            environment.update(LD_PRELOAD=self._library, SHIFT_NS=str(round(CARS[host][2] * 1e9)))
        words = [*self.hosts.prefix(host), *map(str, words)]
        return {"args": words, "env": environment, "cwd": self.folder}

    def start(self, host, *words, **changes):
        with (self.folder / f"{host}.log").open("ab") as log:
            options = self._options(host, words, **changes)
            process = subprocess.Popen(**options, stdout=log, stderr=log, start_new_session=True)
        self._stack.callback(self.end, process)
        return process

    @staticmethod
    def end(*processes):
        for process in processes:
            process.send_signal(signal.SIGINT)
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(15)
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

    def launch(self, car):
        """With ``ros2 launch`` where there is one, and otherwise the nodes that it would start."""
        shared = {"fleet_config": str(self.folder / "fleet.yaml")}
        if importlib.util.find_spec("ros2launch"):
            files = [["car.launch.py", f"car:={car}", "record:=true", f"bag:={car}-bag"]]
            files += [["teleop.launch.py", "joy:=false"]] if car == "car0" else []
            given = f"fleet_config:={shared['fleet_config']}"
            return [self.start(car, "ros2", "launch", "onevision_ros", *f, given) for f in files]
        nodes = [
            *roster.car_nodes(car, shared),
            roster.recorder_node(shared, bag=f"{car}-bag", car=car),
        ]
        nodes += [roster.NodeSpec("teleop", car, shared)] if car == "car0" else []
        modules = [(f"onevision_ros.nodes.{n.executable}", *n.ros_arguments()) for n in nodes]
        return [self.start(car, sys.executable, "-m", *module) for module in modules]

    def ask(self, host, *words):
        words = [
            sys.executable,
            "-m",
            "onevision_ros.cli",
            *words,
            "--config",
            "fleet.yaml",
            "--json",
        ]
        return json.loads(
            subprocess.run(**self._options(host, words), stdout=subprocess.PIPE).stdout
        )

    def truth(self, car):
        lines = (self.folder / f"{car}.txt").read_text().splitlines()[:-1]
        return np.array([line.split() for line in lines], float).reshape(-1, 5) - [
            CARS[car][2],
            0,
            0,
            0,
            0,
        ]


@pytest.fixture
def lab(ros_environment, tmp_path):
    with connected(list(CARS)) as hosts, contextlib.ExitStack() as stack:
        yield Lab(hosts, ros_environment, tmp_path, stack)


def test_the_preset_drives_them_and_a_stranger_changes_nothing(lab, tmp_path, onevision):
    onevision.json("key")
    preset = (ROOT / "config" / "f1tenth.yaml").read_text().replace("# key_file", "key_file")
    by_tf = (
        "{name: car2, localization: {type: tf, topic: /tf, offset: [0, 0, 0], use_speed: false}}"
    )
    (tmp_path / "fleet.yaml").write_text(preset.replace("car2]", f"{by_tf}]"))
    assert onevision.json("check", "fleet.yaml")["derived"]["warnings"] == []
    nodes = []
    for car, (start, flags, _) in CARS.items():
        (tmp_path / f"{car}.txt").touch()
        place = start.real, start.imag, "--truth", f"{car}.txt"
        lab.start(car, sys.executable, SUPPORT / "stock_car.py", *place, *flags)
        nodes += lab.launch(car)
    open_to_all = {"ROS_DOMAIN_ID": "42", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    lab.start("world", sys.executable, SUPPORT / "stranger.py", **open_to_all)

    wait_for(lambda: (lab.truth("car2")[-1:, 4] > 0.5).any(), patience=40)
    began = time.time()
    time.sleep(SECONDS)
    ended = time.time()
    status, doctor = (
        lab.ask("world", "status"),
        lab.ask("car1", "doctor", "--car", "car1", "--seconds", 3),
    )
    lab.end(*nodes)

    times = np.arange(began, ended, 0.04)
    tracks = [lab.truth(car) for car in CARS]
    x, y, heading = (
        np.array([np.interp(times, t[:, 0], t[:, n]) for t in tracks]) for n in (1, 2, 3)
    )
    slots = np.array([start for start, _, _ in CARS.values()])[1:, None] * np.exp(1j * heading[0])
    deviation = np.sqrt(np.mean(abs((x + 1j * y)[1:] - (x + 1j * y)[0] - slots) ** 2))
    print(f"{deviation=:.3f}", status, doctor, sep="\n")
    assert deviation < 0.06 and max(track[:, 4].max() for track in tracks) < 2

    assert [car["clock_shift_s"] for car in status["cars"]] == pytest.approx(
        [0, -0.05, -25200], abs=0.01
    )
    assert all(car["rejected_messages"] > 50 for car in status["cars"])
    (problem,) = (each for each in doctor["findings"] if each["level"] == "problem")
    assert "reversed" in problem["text"]
    log = (tmp_path / "car0.log").read_text()
    assert f"fleet file: {tmp_path / 'fleet.yaml'}" in log and "to start: " in log

    bags = [f"{car}-bag" for car in CARS]
    result = onevision.json("evaluate", *bags)
    assert {stop["reason"] for stop in result["stops"]} <= OF_THE_END | OF_A_BUSY_COMPUTER
    assert result["driven_s"] > SECONDS and result["deviation_rms_m"] < 0.08
    assert onevision.json("replay", *bags)["max_command_difference"] == 0
    key = (tmp_path / "fleet.key").read_bytes().strip()
    assert not any(key in file.read_bytes() for file in tmp_path.glob("*.log"))

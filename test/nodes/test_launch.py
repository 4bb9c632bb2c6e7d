"""Every launch file, under the real ``ros2 launch``."""

import contextlib
import os
import shutil
import signal
import subprocess

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS installation")

from fleets import ROOT
from plain_car import PlainCar
from processes import descendants, is_running, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.skipif(not shutil.which("ros2"), reason="needs ros2")]


@pytest.fixture
def launch(ros_environment, tmp_path):
    @contextlib.contextmanager
    def launch(file, *arguments):
        log = tmp_path / f"{os.path.basename(file)}.log"
        named = [file] if file.endswith(".py") else ["onevision_ros", f"{file}.launch.py"]
        command = ["ros2", "launch", "-n", *named, *arguments]
        with log.open("w") as output:
            process = subprocess.Popen(
                command,
                cwd=tmp_path,
                env={**os.environ, "PYTHONUNBUFFERED": "1", "ROS_LOG_DIR": str(tmp_path / "ros")},
                stdout=output,
                stderr=output,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        try:
            yield process, log
        finally:
            started = descendants(process.pid)
            process.send_signal(signal.SIGINT)
            process.wait(60)
            print(log.read_text())
        assert not any(map(is_running, started))

    return launch


@pytest.mark.parametrize("sim_time", ["false", "true"])
def test_the_simulated_fleet_drives_and_records(launch, onevision, sim_time):
    arguments = "record:=true", "bag:=bag", "duration:=4", f"use_sim_time:={sim_time}"
    with launch("simulation", *arguments) as (_, log):
        wait_for(lambda: "finished" in log.read_text())
    assert onevision.json("evaluate", "bag")["deviation_rms_m"] < 0.12
    assert onevision.json("replay", "bag")["max_command_difference"] < 1e-6
    assert "has died" not in log.read_text()


def test_one_car_drives_by_gamepad_and_records(launch, onevision, tmp_path):
    (tmp_path / "fleet.yaml").write_text("cars: [solo]")
    with contextlib.closing(PlainCar("solo")) as car:
        with (
            launch("teleop", "fleet_config:=fleet.yaml", "joy:=false"),
            launch("car", "car:=solo", "fleet_config:=fleet.yaml", "record:=true"),
        ):
            car.drive_off()
            car.until(lambda: car.node.count_publishers("/solo/drive") == 2)  # with the watchdog
        car.until(lambda: car.commanded == 0)
    assert onevision.json("evaluate", *tmp_path.glob("runs/solo-*"))["driven_s"] > 0


def test_an_unknown_car_is_refused(launch):
    with launch("car", "car:=nobody") as (process, log):
        assert process.wait(60) != 0
    assert "no car 'nobody'" in log.read_text()


def test_a_missing_joy_package_is_named_with_the_way_round_it(launch):
    if "joy" in pytest.importorskip("ament_index_python").get_packages_with_prefixes():
        pytest.skip("joy is installed")
    with launch("teleop") as (process, log):
        assert process.wait(60) != 0
    assert "joy:=false" in log.read_text()


@pytest.mark.parametrize(("file", "argument"), [("car", "car:=solo"), ("teleop", "joy:=false")])
def test_nothing_starts_without_the_key(launch, tmp_path, file, argument):
    (tmp_path / "fleet.yaml").write_text("cars: [solo]\nlink: {key_file: fleet.key}")
    with launch(file, argument, "fleet_config:=fleet.yaml") as (process, log):
        assert process.wait(60) != 0
    assert "Copy the fleet's key" in log.read_text() and "process started" not in log.read_text()


@pytest.mark.parametrize(
    ("file", "arguments", "meant"),
    [
        ("car", ["car:=car0", "config:=mine.yaml"], "fleet_config"),
        ("playback", ["bag:=bag", "timescale:=2"], "time_scale"),
        ("simulation", ["params_file:=mine.yaml"], "fleet_config"),
        (str(ROOT / "launch/teleop.launch.py"), ["device:=1"], "device_id"),
    ],
    ids=["car", "playback", "simulation", "teleop by its path"],
)
def test_an_unknown_argument_is_refused(launch, file, arguments, meant):
    with launch(file, "sigterm_timeout:=9", *arguments) as (process, log):
        assert process.wait(60) != 0
    assert f"unknown argument '{arguments[-1].partition(':=')[0]}'" in log.read_text()
    assert f"did you mean '{meant}'?" in log.read_text()
    assert "process started" not in log.read_text()


INCLUDING = f"""
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription

def generate_launch_description():
    ours = IncludeLaunchDescription({str(ROOT / "launch/teleop.launch.py")!r})
    return LaunchDescription([DeclareLaunchArgument("config"), ours])
"""


def test_a_users_file_with_other_arguments_can_include_ours(launch, tmp_path):
    (tmp_path / "teleop.launch.py").write_text(INCLUDING)
    with launch("teleop.launch.py", "config:=theirs.yaml", "joy:=false") as (process, log):
        wait_for(lambda: "process started" in log.read_text() or process.poll() is not None)
    assert "process started" in log.read_text()


def test_playback_drives_live_nodes_away_from_the_cars(launch, onevision):
    bag = onevision.json("simulate", "cruise", "--duration", 4, "--out", "run")["bag"]
    with contextlib.closing(PlainCar("playback/car1")) as listener:
        for publisher in list(listener.node.timers):
            publisher.cancel()
        with launch("playback", f"bag:={bag}") as (process, _):
            listener.until(lambda: listener.commanded > 0.8)
            heard = [name for name, _ in listener.node.get_topic_names_and_types()]
            assert process.wait(60) == 0
    assert {name for name in heard if not name.startswith("/playback/")} <= {
        "/rosout",
        "/parameter_events",
        "/diagnostics",
    }

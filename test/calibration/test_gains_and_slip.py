"""Cars whose faults can pass for one another, each from a bag of an independent plant."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from slipping_car import Car, record, slalom, steps, write_bag

from onevision_ros.bags.reader import Bag
from onevision_ros.calibration.drive import Drive, Series, load_drive
from onevision_ros.calibration.folds import split
from onevision_ros.calibration.latency import pose_latency
from onevision_ros.calibration.snippet import snippet
from onevision_ros.calibration.topics import choose_topics
from onevision_ros.calibration.verdict import estimate
from onevision_ros.cars.bicycle import bicycle
from onevision_ros.cli.main import main
from onevision_ros.errors import InputError

MANUAL = Path(__file__).parents[2] / "docs" / "calibration.md"
LIMITS = {"max_speed", "max_reverse_speed", "max_steering", "launch_acceleration"}


def estimated(folder, car, script, *, wheelbase=None, pose=None, seconds=24, **options):
    bag = Bag(write_bag(folder, record(car, script, seconds=seconds), **options))
    drive = load_drive(bag, choose_topics(bag, pose=pose), wheelbase)
    return estimate(split(drive)[0], 150)


@pytest.mark.parametrize("gain", [0.7, 0.97, 1.3])
def test_a_gain_is_neither_a_limit_nor_a_lag(tmp_path, gain):
    car = Car(speed_gain=gain, steering_gain=gain)
    values = estimated(tmp_path, car, steps(0.2, 1.5), wheelbase=0.33).values
    assert values["speed_gain"] == pytest.approx(gain, abs=0.01)
    assert values["steering_gain"] == pytest.approx(gain, rel=0.02)
    assert values["speed_lag"] == pytest.approx(0.2, abs=0.03)
    assert values["steering_lag"] == pytest.approx(car.servo_lag, abs=0.02)
    assert not LIMITS & set(values)


def test_limits_beside_gains_are_found_as_commands(tmp_path):
    car = Car(speed_gain=1.2, top_command=1.5, steering_gain=0.65, lock_command=0.2)
    result = estimated(tmp_path, car, steps(0.2, 2.2))
    found = [result.values[name] for name in ("speed_gain", "max_speed", "max_steering")]
    assert found == pytest.approx([1.2, 1.5, 0.2], rel=0.03)
    assert result.values["wheelbase"] == pytest.approx(0.33 / 0.65, rel=0.03)
    assert "--wheelbase" in result.undetermined["steering_gain"]
    assert any("body's length" in note and "--wheelbase" in note for note in result.notes)


def test_a_car_far_below_its_one_command_has_a_top_speed(tmp_path):
    values = estimated(tmp_path, Car(top_command=1.3), steps(2.5, 2.5), seconds=16).values
    assert values["max_speed"] == pytest.approx(1.3, rel=0.02)
    assert "speed_gain" not in values


def test_wheel_odometry_as_the_pose_gives_a_warning_and_no_geometry(tmp_path):
    believed = Car(wheelbase=0.25)
    result = estimated(tmp_path, believed, steps(0.2, 2), frame="odom", pose="/pf/pose/odom")
    assert "only repeats the car's own settings" in " ".join(result.notes)
    assert set(result.values) <= {"speed_lag", "max_acceleration"}
    assert "localization" in result.undetermined["wheelbase"]


@pytest.mark.parametrize(
    ("lag", "rate", "hertz", "square", "determined"),
    [
        (0.03, 1.0, 0.5, True, False),
        (0.05, 3.2, 1.5, False, False),
        (0.1, 1.8, 1.0, True, False),
        (0.25, np.inf, 0.6, False, False),
        (0.1, 1.8, 0.25, True, True),
    ],
)
@pytest.mark.thinned(2)
def test_a_slalom_gives_the_right_wheelbase_or_none(tmp_path, lag, rate, hertz, square, determined):
    car = Car(steering_gain=0.65, servo_lag=lag, servo_rate=rate)
    result = estimated(tmp_path, car, slalom(hertz, square=square), seconds=20)
    if determined:
        on_a_circle = 0.33 * np.tan(0.34) / np.tan(0.65 * 0.34)
        assert result.values["wheelbase"] == pytest.approx(on_a_circle, rel=0.03)
    else:
        assert "hold turns longer" in result.undetermined["wheelbase"]
    assert not {"max_steering", "understeer"} & set(result.values)


def test_understeer_is_found_from_turns_at_several_speeds_only(tmp_path):
    car = Car(grip=2, stiffness=(4, 9))
    varied = estimated(tmp_path / "varied", car, steps(0.6, 2.6, turn=0.2)).values
    assert varied["understeer"] == pytest.approx(car.understeer, rel=0.2)
    assert varied["wheelbase"] == pytest.approx(car.wheelbase, rel=0.04)
    steady = estimated(tmp_path / "steady", car, steps(2, 2, turn=0.2), seconds=20)
    assert "low and high speed" in steady.undetermined["understeer"]
    assert steady.values["wheelbase"] == pytest.approx(0.33 + car.understeer * 2**2, rel=0.03)


@pytest.mark.parametrize(
    ("latency", "speeds", "advice"),
    [
        (0.0, (0.2, 2.5), None),
        (0.2, (0.2, 2.5), None),
        (0.075, (1.5, 1.5), "speed up and slow down"),
        (-0.06, (0.2, 2.5), "later than the poses"),
    ],
)
def test_the_wheels_time_the_poses_when_the_speed_changes(latency, speeds, advice):
    recording = record(Car(pose_latency=latency), steps(*speeds))
    poses, wheels, commands = (Series(rows[:, 0], rows[:, 1:]) for rows in recording)
    found = pose_latency(split(Drive(poses, commands, wheels))[0])
    if advice:
        assert advice in found.advice
    else:
        assert (found.seconds, found.advice) == (pytest.approx(latency, abs=0.01), None)


def test_without_wheel_speed_the_delay_includes_the_latency_and_says_so(tmp_path):
    topics = ("/pf/pose/odom", "/drive")
    result = estimated(tmp_path, Car(pose_latency=0.08), steps(0.2, 2), only=topics, seconds=20)
    assert result.values["delay"] == 0.14
    assert "cannot tell the poses' latency" in " ".join(result.notes)
    (car,) = yaml.safe_load(snippet(result, "a", None, result.notes))["cars"]
    assert "latency" not in car["localization"]


@pytest.mark.slow
@pytest.mark.long
def test_hard_driving_by_hand_as_the_manual_records_it(tmp_path, capsys):
    recorded = re.search(r"ros2 bag record -o drive ([^#\n]*)", MANUAL.read_text()).group(1).split()
    by_hand = ("/teleop", "/ackermann_cmd")  # nothing is sent on /drive
    recording = record(Car(grip=0.8, pose_latency=0.08), steps(2, 5, turn=0.34), seconds=24)
    bag = write_bag(tmp_path / "drive", recording, command_topics=by_hand, only=recorded)
    flags = ["--wheelbase", "0.32", "--json", "--out", str(tmp_path / "out")]
    assert main(["calibrate", str(bag), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["command_topic"], result["odom_topic"]) == ("/ackermann_cmd", "/odom")
    assert result["prediction_rms_m_after"] < 0.6 * result["prediction_rms_m_before"]
    assert not LIMITS & set(result["values"])
    assert "tyres slip" in " ".join(result["notes"])
    assert result["localization_latency_s"] == pytest.approx(0.08, abs=0.01)
    assert result["delay_s"] == pytest.approx(0.06, abs=0.021)

    assert main(["check", result["snippet"], "--json"]) == 0
    (car,) = json.loads(capsys.readouterr().out)["cars"]
    assert car["localization"]["latency"] == result["localization_latency_s"]
    assert car["model"]["wheelbase"] == result["wheelbase_m"] == 0.32
    assert car["model"]["understeer"] == result["values"]["understeer"]


def test_a_slow_launch_limits_the_acceleration_near_rest_only():
    def acceleration(speed, **model):
        return (bicycle(**model).step((0, 0, 0, speed, 0), (9, 0), 0.02)[3] - speed) / 0.02

    found = [acceleration(speed, launch_acceleration=0.4) for speed in (0, 0.5, 5)]
    assert found == pytest.approx([0.4, 2.2, 4], rel=0.02)
    assert acceleration(0, launch_acceleration=9) == acceleration(0)
    for name, value in (("launch_acceleration", 0), ("steering_gain", 65)):
        with pytest.raises(InputError, match=name):
            bicycle(**{name: value})

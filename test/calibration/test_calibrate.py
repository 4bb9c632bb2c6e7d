"""Calibration against a plant that shares no code with the model, and against a real car."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import real_logs
import yaml

from onevision_ros.bags.message_types import serialize
from onevision_ros.bags.writer import BagWriter
from onevision_ros.calibration.drive import Drive, Series
from onevision_ros.calibration.folds import split
from onevision_ros.calibration.parameters import Model
from onevision_ros.calibration.snippet import snippet
from onevision_ros.calibration.validation import calibrate
from onevision_ros.calibration.verdict import estimate
from onevision_ros.cars.bicycle import bicycle
from onevision_ros.cli.main import main
from onevision_ros.errors import InputError

STEP = 0.002
CAR = Model(
    wheelbase=0.37,
    steering_bias=0.02,
    speed_lag=0.25,
    steering_lag=0.12,
    max_speed=9.0,
    max_reverse_speed=9.0,
    max_steering=1.0,
    max_acceleration=3.0,
    offset_x=0.27,
    offset_y=-0.05,
    offset_yaw=0.04,
)


def lively(times, random):
    speed = random.uniform(0.2, 2.4, len(times))[(times / 2.3).astype(int)]
    return speed, random.uniform(-0.3, 0.3, len(times))[(times / 0.9).astype(int)]


def weave(times, random):
    return 1.5 + 0.4 * np.sin(0.5 * times), 0.2 * np.sin(1.1 * times) + 0.08 * np.sin(2.7 * times)


def gentle(times, random):
    return 1.2 + 0.3 * np.sin(0.5 * times), 0.1 * np.sin(0.4 * times)


def straight(times, random):
    return np.ones_like(times), np.zeros_like(times)


def circle(times, random):
    return np.ones_like(times), np.full_like(times, 0.2)


@cache
def simulate(car=CAR, script=lively, seed=0, seconds=60, odom=True):
    """Integrate lags, a hard acceleration limit and disturbances in 2 ms Euler steps."""
    random = np.random.default_rng(seed)
    command_times = np.arange(0, seconds, 0.02)
    commands = np.column_stack(script(command_times, random))
    times = np.arange(0, seconds, STEP)
    acting = np.searchsorted(command_times, times + STEP / 2 - car.delay) - 1
    kicks = random.normal(size=(len(times), 2)) * [0.02, 0.005] * math.sqrt(STEP)
    x = y = heading = speed = steering = 0.0
    rows = []
    for (fast, left), kick in zip(commands[acting.clip(0)].tolist(), kicks.tolist(), strict=True):
        rows.append((x, y, heading, speed))
        fast = min(max(fast * car.speed_gain, -car.max_reverse_speed), car.max_speed)
        left = min(max(left, -car.max_steering), car.max_steering) + car.steering_bias
        push = min(max((fast - speed) / car.speed_lag, -car.max_acceleration), car.max_acceleration)
        x, y = x + speed * math.cos(heading) * STEP, y + speed * math.sin(heading) * STEP
        heading += speed * math.tan(steering) / car.wheelbase * STEP
        speed += push * STEP + kick[0]
        steering += (left - steering) / car.steering_lag * STEP + kick[1]
    x, y, heading, speed = np.array(rows).T
    place = x + 1j * y + np.exp(1j * heading) * complex(car.offset_x, car.offset_y)
    seen = np.cumsum(random.integers(14, 27, len(times)))
    seen = seen[seen < len(times)]
    poses = np.column_stack([place.real, place.imag, heading + car.offset_yaw])[seen]
    poses += random.normal(0, 0.01, poses.shape)
    wheels = speed[3::10, None] + random.normal(0, 0.02, (len(speed[3::10]), 1))
    speeds = Series(times[3::10], wheels) if odom else None
    return Drive(Series(times[seen], poses), Series(command_times, commands), speeds)


def estimated(drive):
    return estimate(split(drive)[0], 300)


def write_bag(folder, drive, car="car0"):
    rows = []
    for time, (x, y, heading) in zip(drive.poses.times, drive.poses.values, strict=True):
        orientation = {"z": math.sin(heading / 2), "w": math.cos(heading / 2)}
        fields = {"pose": {"position": {"x": x, "y": y}, "orientation": orientation}}
        rows.append((time + 0.03, time, "localization", "geometry_msgs/PoseStamped", fields))
    for time, (speed, steering) in zip(drive.commands.times, drive.commands.values, strict=True):
        fields = {"drive": {"speed": speed, "steering_angle": steering}}
        rows.append((time + 0.001, time, "drive", "ackermann_msgs/AckermannDriveStamped", fields))
    with BagWriter(folder) as writer:
        for received, time, topic, name, fields in sorted(rows, key=lambda row: row[0]):
            stamp = {"sec": 1000 + int(time), "nanosec": int(time % 1 * 1e9)}
            data = serialize(name, {"header": {"stamp": stamp}, **fields})
            writer.write(f"/{car}/{topic}", name, int((1000 + received) * 1e9), data)
    return folder


@pytest.mark.parametrize(
    ("delay", "script", "odom"),
    [(0.02, lively, True), (0.08, weave, True), (0.14, lively, False), (0.3, lively, True)],
)
@pytest.mark.thinned(2)
def test_wheelbase_delay_and_offset_are_recovered(delay, script, odom):
    result = estimated(simulate(CAR._replace(delay=delay), script, odom=odom))
    assert result.values["wheelbase"] == pytest.approx(CAR.wheelbase, rel=0.03)
    assert result.unrounded_delay_s == pytest.approx(delay, abs=0.02)
    assert result.values["steering_bias"] == pytest.approx(CAR.steering_bias, abs=0.003)
    assert result.values["steering_lag"] == pytest.approx(CAR.steering_lag, abs=0.025)
    for name in ("offset_x", "offset_y", "offset_yaw"):
        assert result.values[name] == pytest.approx(getattr(CAR, name), abs=0.015)
    assert {"max_speed", "max_reverse_speed", "max_steering"} <= set(result.undetermined)
    assert {"understeer", "launch_acceleration"} <= set(result.undetermined)
    assert result.values["speed_gain"] == pytest.approx(1, abs=0.01)
    assert all("cannot tell the poses' latency" in note for note in result.notes)


def test_a_gentle_drive_gives_the_delay_that_goes_with_the_default_lags():
    car = CAR._replace(speed_lag=0.2, steering_lag=0.1, delay=0.16)
    result = estimated(simulate(car, gentle, seconds=40))
    assert result.values["delay"] == pytest.approx(0.16, abs=0.021)
    assert "steering_lag" in result.undetermined
    assert "too smooth" in result.notes[0]


def test_limits_that_are_reached_are_found_with_the_sensor_facing_backwards():
    car = CAR._replace(max_speed=1.7, max_steering=0.2, max_acceleration=1.5, offset_yaw=3.1)
    values = estimated(simulate(car)).values
    for name, tolerance in (("max_speed", 0.02), ("max_steering", 0.03), ("offset_yaw", 0.01)):
        assert values[name] == pytest.approx(getattr(car, name), rel=tolerance)
    assert values["max_acceleration"] == pytest.approx(1.5, rel=0.15)
    assert values["speed_lag"] == pytest.approx(car.speed_lag, rel=0.25)


def test_a_wrong_speed_gain_and_pose_jumps_leave_the_wheelbase_alone():
    drive = simulate(CAR._replace(speed_gain=0.85))
    jumpy = drive.poses.values + np.outer(drive.poses.times // 13 % 2, [1, 0, 0])
    result = estimated(Drive(Series(drive.poses.times, jumpy), drive.commands, drive.speeds))
    assert result.values["wheelbase"] == pytest.approx(CAR.wheelbase, rel=0.03)
    assert "max_speed" in result.undetermined
    assert result.values["speed_gain"] == pytest.approx(0.85, abs=0.01)


@pytest.mark.parametrize("script", [straight, circle])
def test_a_dull_drive_determines_little_and_the_snippet_says_so(script):
    result = estimated(simulate(CAR._replace(steering_bias=0), script, seconds=30, odom=False))
    hidden = {"wheelbase", "delay", "steering_lag", "speed_lag", "max_acceleration", "offset_x"}
    assert hidden <= set(result.undetermined)
    name = 'a: "b"\n- #c\u2028\x1b'
    text = snippet(result, name, None, [name])
    parsed = yaml.safe_load(text)
    assert (list(parsed), parsed["cars"][0]["name"]) == (["cars"], name)
    assert not hidden & set(parsed["cars"][0].get("model", {}))
    assert "#   wheelbase: drive both left and right turns" in text


def test_curvature_commands_hide_the_wheelbase_and_give_the_steering_gain():
    drive = simulate()
    result = estimated(Drive(drive.poses, drive.commands, drive.speeds, commands_curvature=True))
    assert "curvature" in result.undetermined["wheelbase"]
    assert result.values["steering_gain"] == pytest.approx(0.33 / CAR.wheelbase, rel=0.02)


def test_held_out_poses_are_not_in_the_fit_and_predictions_do_not_peek():
    drive = simulate()
    for fitted, held_out in split(drive)[1]:
        assert not {*fitted.starts, *fitted.targets.flat} & {
            *held_out.starts,
            *held_out.targets.flat,
        }
    first = held_out.thinned(1)
    later = drive.speeds.times[:, None] > first.times[0]
    moved = drive.poses.values + np.outer(drive.poses.times > first.times[0], [0, 0, 0.1])
    speeds = Series(drive.speeds.times, drive.speeds.values + later)
    changed = Drive(Series(drive.poses.times, moved), drive.commands, speeds)
    difference = type(first)(changed, first.starts, first.targets).errors(CAR) - first.errors(CAR)
    assert difference.ravel() == pytest.approx([0, 0, -0.1])


def test_drives_that_cannot_be_used_are_refused_with_the_cause():
    poses, commands = simulate().poses, simulate().commands
    for drive, cause in (
        (simulate(seconds=4), "record 30 s or more"),
        (Drive(Series(poses.times, poses.values * 0), commands), "hardly moves"),
        (Drive(Series(poses.times[::25], poses.values[::25]), commands), "too few"),
        (Drive(poses, Series(commands.times + 100, commands.values)), "do not cover the same"),
        (Drive(poses, Series(commands.times, commands.values * [1, -1])), "turns against"),
    ):
        with pytest.raises(InputError, match=cause):
            calibrate(drive)


@pytest.mark.slow
def test_the_command_writes_a_usable_snippet_and_a_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bag = write_bag(tmp_path / r"$\nonsense{$", simulate(seconds=30), car="blue")
    assert main(["calibrate", str(bag), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["wheelbase_m"] == pytest.approx(CAR.wheelbase, rel=0.03)
    assert result["delay_s"] == 0.08
    assert result["prediction_rms_m_after"] < 0.035 < result["prediction_rms_m_before"]
    assert result["horizon_s"] == pytest.approx(0.42, abs=0.005)
    assert result["pose_latency_s"] == pytest.approx(0.03, abs=1e-4)
    assert Path(result["plot"]).read_bytes().startswith(b"\x89PNG")
    assert Path(result["snippet"]).parents[1] == tmp_path / "runs"
    fleet = yaml.safe_load(Path(result["snippet"]).read_text())
    (car,) = fleet["cars"]
    assert (fleet["delays"], car["name"]) == ({"actuation": 0.08}, "blue")
    assert bicycle(**car["model"]).parameters["wheelbase"] == result["wheelbase_m"]
    assert car["localization"]["offset"] == pytest.approx([0.27, -0.05, 0.04], abs=0.02)

    assert main(["calibrate", str(bag), "--out", str(bag / "out")]) == 2
    assert "outside the bag" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(("name", "limit_m"), [("DS3", 0.0795), ("DS5", 0.138)])
@pytest.mark.thinned(2)
def test_a_real_car(tmp_path, capsys, name, limit_m):
    bag = real_logs.write_bag(name, tmp_path / name)
    assert main(["calibrate", str(bag), "--json", "--out", str(tmp_path / "out")]) == 0
    result = json.loads(capsys.readouterr().out)
    assert 0.28 <= result["wheelbase_m"] <= 0.40
    assert result["prediction_rms_m_after"] <= min(limit_m, result["prediction_rms_m_before"])
    assert result["values"]["offset_x"] == pytest.approx(0.2, abs=0.05)
    (car,) = yaml.safe_load(Path(result["snippet"]).read_text())["cars"]
    assert bicycle(**car["model"]).parameters["wheelbase"] == result["wheelbase_m"]
    if name == "DS3":
        assert result["values"]["max_speed"] == pytest.approx(1.3, abs=0.1)
    else:
        assert "max_speed" in result["undetermined"]
        assert result["values"]["launch_acceleration"] < 1
        assert any("a gap of 1.8 s" in note for note in result["notes"])

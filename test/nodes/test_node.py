"""Controller processes, seen from a plain rclpy node over real DDS."""

import contextlib
import math
import os
import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("onevision_ros.msg")

from geometry_msgs.msg import PoseStamped
from plain_car import PlainCar
from processes import all_driving, descendants, is_running, wait_for
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from visualization_msgs.msg import MarkerArray

from onevision_ros.bags.recording import Recording
from onevision_ros.evaluation.figures import evaluate
from onevision_ros.msg import FleetHistory, UserInput
from onevision_ros.nodes import roster
from onevision_ros.settings.fleet_file import load_fleet

pytestmark = pytest.mark.ros


@pytest.fixture
def shared(tmp_path):
    (tmp_path / "fleet.yaml").write_text("cars: [solo]")
    return {"fleet_config": str(tmp_path / "fleet.yaml")}


@pytest.fixture
def car(group, shared):
    group.start(roster.NodeSpec("controller", "solo", shared))
    group.start(roster.NodeSpec("teleop", "solo", shared))
    car = PlainCar("solo")
    yield car
    car.close()


def test_odometry_in_gives_ackermann_out_and_bad_input_is_counted(car):
    markers = []
    car.node.create_subscription(MarkerArray, "/fleet/markers", markers.append, 10)
    history = car.node.create_publisher(FleetHistory, "/fleet/history", 10)
    car.until(lambda: car.diagnostics.get("reason") == "deadman" and len(car.commands) > 20)
    assert all(each.drive.speed == 0 for each in car.commands)
    car.drive_off()

    car.spoiled += [
        lambda pose: setattr(pose.position, "x", math.nan),
        lambda pose: setattr(pose.position, "y", math.inf),
        lambda pose: setattr(pose.orientation, "w", 0.0),
    ]
    history.publish(FleetHistory())
    history.publish(FleetHistory(format_version=1, car="big", window=[0.0] * 17_000))
    car.until(lambda: car.diagnostics["dropped_inputs"] == "3")
    car.until(lambda: car.diagnostics["dropped_messages"] == "2")
    car.drive_off()
    car.until(lambda: abs(car.commanded - 0.8) < 0.02)
    assert all(abs(each.drive.steering_angle) < 0.01 for each in car.commands)
    car.until(lambda: markers and any(m.points for m in markers[-1].markers if m.ns == "paths"))
    assert {each.ns for each in markers[-1].markers} >= {"cars", "paths", "slots", "obstacles"}

    car.deadman = False
    car.until(lambda: car.commanded == 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_after_a_signal_at_speed_the_last_command_is_zero(car, group, number):
    car.left = 0.3
    car.drive_off()
    controller = group.processes["solo-controller"]
    (courier,) = descendants(controller.pid)
    controller.send_signal(number)
    car.until(
        lambda: controller.poll() is not None and not car.node.count_publishers("/solo/drive")
    )
    assert car.commanded == 0 and controller.returncode == 0 and not is_running(courier)
    assert car.steering_in_the_stop() > 0.02 and car.commands[-1].drive.steering_angle == 0


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_the_watchdog_stops_a_car_whose_controller_is_killed_or_hung(car, group, shared, number):
    group.start(roster.NodeSpec("watchdog", "solo", shared))
    car.until(lambda: car.node.count_publishers("/solo/drive") == 2)
    car.left = 0.3
    car.drive_off()
    controller = group.processes["solo-controller"]
    (courier,) = descendants(controller.pid)
    controller.send_signal(number)
    count = len(car.commands)
    car.until(lambda: len(car.commands) > count + 3 and car.commanded == 0, patience=10)
    assert car.steering_in_the_stop() > 0.02
    controller.kill()
    wait_for(lambda: not is_running(courier))


def test_commands_go_on_while_publishing_the_history_is_blocked(car, group):
    car.drive_off()
    (courier,) = descendants(group.processes["solo-controller"].pid)
    os.kill(courier, signal.SIGSTOP)
    try:
        count = len(car.commands)
        car.until(
            lambda: len(car.commands) >= count + 200
        )  # enough to fill the socket between them
    finally:
        os.kill(courier, signal.SIGCONT)
    ticks = [each.header.stamp.nanosec // 20_000_000 for each in car.commands[count:]]
    assert sum((b - a) % 50 == 1 for a, b in zip(ticks, ticks[1:], strict=False)) > 150  # noqa: RUF007


def test_a_wrong_command_topic_is_named_before_the_start(group, shared, tmp_path):
    (tmp_path / "fleet.yaml").write_text("cars: [solo]\ncommand: {topic: typo}")
    for node in roster.car_nodes("solo", shared):
        group.start(node)
    log = group.log_path("solo-controller")
    with contextlib.closing(PlainCar("solo")) as car:
        car.until(lambda: "nothing listens to" in log.read_text())
    assert "'/solo/typo'" in log.read_text() and "no scan has come on 'scan'" in log.read_text()


@pytest.mark.parametrize("key", ["controller", "/**", "/garage/controller"])
@pytest.mark.thinned(2)
def test_a_parameter_file_applies_under_a_namespace(ros_environment, shared, tmp_path, key):
    file = tmp_path / "parameters.yaml"
    file.write_text(
        f"{key}:\n  ros__parameters:\n    car: nobody\n    fleet_config: {shared['fleet_config']}"
    )
    words = ["--ros-args", "-r", "__ns:=/garage", "--params-file", str(file)]
    command = [sys.executable, "-m", "onevision_ros.nodes.controller", *words]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (
        2,
        "controller: the fleet file has no car 'nobody', only solo\n",
    )


def test_inputs_come_from_a_topic_a_parameter_and_a_clicked_goal(group, shared, tmp_path):
    (tmp_path / "fleet.yaml").write_text(
        "cars: [solo]\ninputs: {gap: {max: 3}, goal_x: 0, goal_set: 0}"
    )
    group.start(roster.NodeSpec("controller", "solo", shared))
    with contextlib.closing(PlainCar("solo")) as car:
        inputs = car.node.create_publisher(UserInput, "inputs", 10)
        goals = car.node.create_publisher(PoseStamped, "/goal_pose", 10)
        client = car.node.create_client(SetParameters, "controller/set_parameters")
        car.until(lambda: inputs.get_subscription_count() and goals.get_subscription_count())
        car.until(lambda: client.service_is_ready() and car.diagnostics)
        inputs.publish(UserInput(names=["gap"], values=[1.25]))
        goal = PoseStamped()
        goal.header.frame_id, goal.pose.position.x = "map", 4.5
        goals.publish(goal)
        wanted = {"inputs.gap": "1.25", "inputs.goal_x": "4.5", "inputs.goal_set": "1"}
        car.until(lambda: car.diagnostics.items() >= wanted.items())
        for value, reason in ((2, ""), (7.0, "to 3, not 7.0")):
            parameter = Parameter("inputs.gap", value=value).to_parameter_msg()
            future = client.call_async(SetParameters.Request(parameters=[parameter]))
            car.until(future.done)
            (result,) = future.result().results
            assert result.successful != bool(reason) and reason in result.reason
        car.until(lambda: car.diagnostics["inputs.gap"] == "2")


EVERY_TYPE = """
cars:
  - {name: a, localization: {type: tf, topic: tf}}
  - name: b
    localization: {type: localization_2d}
    command: {type: curvature, topic: ackermann_curvature_drive}
  - name: c
    localization: {type: pose_with_covariance, on_movement: true, latched: true}
    command: {type: twist, topic: cmd_vel}
  - name: d
    localization: {type: pose_stamped, offset: [0.27, 0, 0.1]}
    command: {type: twist_stamped}
planner: {solver: gauss_newton}
"""


def test_every_message_type_drives_on_simulated_time_and_a_killed_recorder_leaves_a_bag(
    group, shared, tmp_path
):
    (tmp_path / "fleet.yaml").write_text(EVERY_TYPE)
    shared = {**shared, "use_sim_time": True}
    *nodes, simulator = roster.simulation_nodes(
        load_fleet(shared["fleet_config"]), shared, duration=5.0
    )
    for node in (roster.recorder_node(shared, bag=str(tmp_path / "bag")), simulator, *nodes):
        group.start(node)
    wait_for(lambda: all_driving(group, "abcd"))
    wait_for(lambda: "finished" in group.log_path("simulator").read_text())
    group.processes["recorder"].kill()
    group.processes["recorder"].wait()
    result = evaluate(Recording([tmp_path / "bag"]))
    assert result.runs[0].ticks[0] < 50 * 100  # simulated time starts at one second
    assert result.figures["driven_s"] > 4 and result.figures["deviation_rms_m"] < 0.12
    assert result.runs[-1].poses[-1, :, 0].min() > 2
    assert any("metadata.yaml" in note for note in result.figures["notes"])


def test_a_controller_that_hears_nothing_joins_ros_afresh_and_then_drives(group, shared):
    group.start(roster.NodeSpec("controller", "solo", {**shared, "rediscover_after": 1.0}))
    group.start(roster.NodeSpec("teleop", "solo", shared))
    wait_for(lambda: "joining ROS afresh" in group.log_path("solo-controller").read_text())
    car = PlainCar("solo")
    try:
        car.until(lambda: car.diagnostics.get("reason") == "deadman")
        car.drive_off()
        assert car.commanded > 0
    finally:
        car.close()

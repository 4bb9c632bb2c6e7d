"""What ``doctor`` and ``status`` make of what they hear."""

import pytest
from fleets import ROOT, Rig, fleet_with

from onevision_ros.bags.message_types import serialize, typestore
from onevision_ros.diagnosis import guesses
from onevision_ros.diagnosis.survey import Survey
from onevision_ros.diagnosis.verdict import findings
from onevision_ros.nodes.board import Board
from onevision_ros.nodes.displays import is_a_fault, state_fields
from onevision_ros.onboard.link.keys import make_key
from onevision_ros.onboard.ros_fields import header, pose_fields, transform_fields
from onevision_ros.onboard.sensing.readings import Pose
from onevision_ros.settings import topics
from onevision_ros.settings.fleet_file import as_data, load_fleet, parse_fleet, to_yaml
from onevision_ros.sim.offline import EPOCH_NS

PRESET = as_data(load_fleet(ROOT / "config" / "f1tenth.yaml"))


def message(kind, fields):
    return typestore().deserialize_cdr(serialize(kind, fields), kind)


def stock_car(pose="/pf/pose/odom", frame="/map", sign=1, late_s=0.0, hanging=False):
    """Three seconds of a car that is pushed along at 0.5 m/s."""
    survey = Survey({"/drive": topics.COMMAND_TYPES["ackermann"]}, listeners={"/drive": ["mux"]})

    def add(topic, kind, at_ns, fields):
        survey.types[topic] = kind
        survey.samples.setdefault(topic, []).append((at_ns + 5_000_000, message(kind, fields)))

    laser = transform_fields(Pose(0, 0.27, 0, 0, frame="base_link"), "laser")
    if hanging:
        laser["transforms"][0]["transform"]["rotation"] = {"x": 1.0}
    add("/tf_static", topics.TF_TYPE, EPOCH_NS, laser)
    for step in range(75):
        at_ns, x = EPOCH_NS + step * 40_000_000, step * 0.02
        wheels = Pose(at_ns, x, 0, 0, 0.5 * sign, "odom")
        add("/odom", topics.ODOMETRY_TYPE, at_ns, pose_fields("odometry", wheels))
        add("/scan", topics.SCAN_TYPE, at_ns, {"header": header(at_ns, "laser")})
        located = Pose(at_ns - round(late_s * 1e9), x, 0, 0, 0, frame)
        if pose == "/tf":
            add(pose, topics.TF_TYPE, at_ns, transform_fields(located, "base_link"))
        else:
            add(pose, topics.ODOMETRY_TYPE, at_ns, pose_fields("odometry", located))
    return survey


def fleet_of(**changes):
    return parse_fleet(to_yaml({**PRESET, "cars": ["a"], **changes}), source="test")


def problems(survey, fleet):
    return [each.text for each in findings(survey, fleet, 0) if each.level == "problem"]


@pytest.mark.parametrize(
    ("car", "cause"),
    [
        (
            {"pose": "/amcl/odom"},
            "nothing came on /pf/pose/odom. Set localization: {type: odometry, topic: /amcl/odom",
        ),
        ({"pose": "/tf"}, "Set localization: {type: tf, topic: /tf, offset: [0.0, 0.0, 0.0]"),
        ({"frame": "world"}, "is in frame 'world', and localization.frame is 'map'"),
        ({"frame": "odom"}, "each car has its own odom frame"),
        ({"sign": -1}, "/odom is reversed against the poses. Set localization.reverse_speed: true"),
        ({"sign": 2}, "check its gain"),
        ({"late_s": 2}, "the stamps on /pf/pose/odom are stale by 2.0"),
        ({"late_s": -0.5}, "ahead"),
        ({"hanging": True}, "upside_down: true"),
    ],
)
def test_each_cause_is_named(car, cause):
    assert problems(stock_car(), fleet_of()) == []
    (problem,) = problems(stock_car(**car), fleet_of())
    assert cause in problem


def test_a_wrong_command_topic_and_an_empty_domain():
    (problem,) = problems(stock_car(), fleet_of(command={"topic": "/cmd_vel", "type": "twist"}))
    assert "Set command: {topic: /drive, type: ackermann}" in problem
    assert "ROS_DOMAIN_ID" in problems(Survey(), fleet_of())[0]


@pytest.mark.parametrize("car", [{}, {"pose": "/tf", "hanging": True}, {"frame": "world"}])
def test_the_drafted_fleet_file_has_no_problem(car):
    draft = parse_fleet(to_yaml(guesses.fleet_file(stock_car(**car), ["a"])), source="draft")
    assert problems(stock_car(**car), draft) == []
    assert draft.localization.offset == ((0, 0, 0) if "pose" in car else (0.27, 0, 0))


def test_an_absent_peer_and_a_wrong_key(tmp_path):
    fleets = []
    for name in ("ours", "theirs"):
        make_key(tmp_path / name)
        link, planner = (
            {"domain_id": 42, "key_file": str(tmp_path / name)},
            {"solver": "gauss_newton"},
        )
        fleets.append(fleet_of(cars=["a", "b", "c"], link=link, planner=planner))
    rig, survey = Rig(fleets[1]), stock_car()
    for _ in range(20):
        survey.histories += [
            (rig.offline.now_ns, d) for d in rig.run(0.02).cars[1].outputs.messages
        ]
    wrong, absent = problems(survey, fleets[0])
    assert "b signs with another key" in wrong and "nothing was heard from c in domain 42" in absent
    assert problems(survey, fleets[1]) == [absent]


def test_the_board_says_what_would_let_the_fleet_start():
    rig = Rig(fleet_with())
    board, hand = Board(rig.fleet), rig.hand()

    def verdict(seconds, cars=(0, 1, 2), warning=""):
        now_s = rig.run(seconds).offline.now_ns / 1e9
        for car in cars:
            fields = state_fields(rig.status(car), warning if car else "")
            fields["status"][0]["level"] = 0
            board.take(message(topics.TYPES[topics.DIAGNOSTICS], fields), now_s)
        return board.verdict(now_s)

    rig.cars[2].tamper = lambda inputs: inputs.poses.clear()
    assert "run car.launch.py on car1, car2" in verdict(0.1, cars=[0])
    assert "car2 is not ready (no_pose)" in verdict(1.5) and is_a_fault(rig.status(2))
    rig.cars[2].tamper = None
    assert "press the deadman" in verdict(1.5) and not is_a_fault(rig.status(0))
    hand.held = ["deadman"]
    assert verdict(0.5) == "driving"
    assert verdict(0.1, warning="blind") == "driving. Warning of car1: blind"
    row = board.rows(rig.offline.now_ns / 1e9)[1]
    assert (
        0 < row.pose_age_s < 0.1 and row.latency_ms == pytest.approx(4, abs=0.5) and row.loss == 0
    )
    hand.held = ["emergency_stop"]
    assert "press reset" in verdict(0.1)

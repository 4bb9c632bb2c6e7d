"""From the topics and clocks that bags really have to one clean drive."""

import math

import numpy as np
import pytest

from onevision_ros.bags.message_types import serialize
from onevision_ros.bags.reader import Bag
from onevision_ros.bags.writer import BagWriter
from onevision_ros.calibration.drive import load_drive
from onevision_ros.calibration.folds import split
from onevision_ros.calibration.topics import Topics, choose_topics
from onevision_ros.errors import InputError
from onevision_ros.onboard.ros_fields import transform_fields
from onevision_ros.onboard.sensing.readings import Pose

ODOMETRY, DRIVE = "nav_msgs/Odometry", "ackermann_msgs/AckermannDriveStamped"
POSE, TWIST = "geometry_msgs/PoseStamped", "geometry_msgs/Twist"
TIMES = np.arange(0, 16, 0.1)
STEERING = math.atan(0.33 * 0.5)


def header(stamp, frame="map"):
    sec, nanosec = divmod(round(stamp * 1e9), 10**9)
    return {"header": {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": frame}}


def fields(name, time, stamp, frame="map", wheel_gain=1.0):
    """Describe a car that drives at 1 m/s round a circle of 2 m radius."""
    x, y, heading = 2 * math.sin(time / 2), -2 * math.cos(time / 2), time / 2
    orientation = {"z": math.sin(heading / 2), "w": math.cos(heading / 2)}
    pose = {"pose": {"position": {"x": x, "y": y}, "orientation": orientation}}
    twist = {"linear": {"x": wheel_gain}, "angular": {"z": 0.5}}
    drive = {"speed": 1, "steering_angle": STEERING}
    stamped = {
        ODOMETRY: {"pose": pose, "twist": {"twist": twist}},
        POSE: pose,
        "geometry_msgs/PoseWithCovarianceStamped": {"pose": pose},
        "amrl_msgs/Localization2DMsg": {"pose": {"x": x, "y": y, "theta": heading % math.tau}},
        DRIVE: {"drive": drive},
        "amrl_msgs/AckermannCurvatureDriveMsg": {"velocity": 1, "curvature": 0.5},
        "geometry_msgs/TwistStamped": {"twist": twist},
    }
    bare = {TWIST: twist, "ackermann_msgs/AckermannDrive": drive}
    return bare.get(name) or {**header(stamp, frame), **stamped[name]}


def rows(topic, name, times=TIMES, *, latency=0.0, clock=lambda t: 5000 + t, **options):
    return [(5000 + t + latency, topic, name, fields(name, t, clock(t), **options)) for t in times]


def bag_of(folder, *streams, order=True):
    messages = [row for stream in streams for row in stream]
    with BagWriter(folder) as writer:
        for time, topic, name, values in sorted(messages, key=lambda row: order and row[0]):
            writer.write(topic, name, round(time * 1e9), serialize(name, values))
    return Bag(folder)


def drive_of(folder, *streams, **options):
    bag = bag_of(folder, *streams, **options)
    return load_drive(bag, choose_topics(bag))


@pytest.mark.parametrize(
    ("pose", "command", "curvature"),
    [
        (ODOMETRY, DRIVE, False),
        (POSE, TWIST, True),
        (POSE, "ackermann_msgs/AckermannDrive", False),
        ("geometry_msgs/PoseWithCovarianceStamped", "geometry_msgs/TwistStamped", True),
        ("amrl_msgs/Localization2DMsg", "amrl_msgs/AckermannCurvatureDriveMsg", True),
    ],
)
def test_every_type_gives_the_same_drive(tmp_path, pose, command, curvature):
    drive = drive_of(tmp_path, rows("/where", pose), rows("/go", command))
    circle = np.column_stack([2 * np.sin(TIMES / 2), -2 * np.cos(TIMES / 2), TIMES / 2])
    assert drive.poses.values == pytest.approx(circle, abs=1e-5)
    assert drive.commands.values == pytest.approx(np.tile([1, STEERING], (len(TIMES), 1)))
    assert (drive.commands_curvature, drive.speeds is not None) == (curvature, pose == ODOMETRY)
    assert not drive.speeds_timed


def test_a_bag_with_no_pose_topic_gives_its_poses_by_tf(tmp_path):
    def link(topic, t, parent, child, *pose, ahead=0):
        placed = Pose(round((5000 + t + ahead) * 1e9), *pose, frame=parent)
        return 5000 + t, topic, "tf2_msgs/TFMessage", transform_fields(placed, child)

    circle = np.column_stack([2 * np.sin(TIMES / 2), -2 * np.cos(TIMES / 2), TIMES / 2])
    links = [link("/tf_static", 0, "footprint", "base_link", 0.0, 0.0, 0.25)]
    for t, (x, y, heading) in zip(TIMES, circle.tolist(), strict=True):
        links.append(link("/tf", t, "map", "odom", 3.0, 1.0, 0.0, ahead=1))
        links.append(link("/tf", t, "odom", "footprint", x - 3, y - 1, heading - 0.25))
    bag = bag_of(tmp_path, links, rows("/odom", ODOMETRY, frame="odom"), rows("/drive", DRIVE))
    drive = load_drive(bag, choose_topics(bag))
    assert drive.poses.values == pytest.approx(circle, abs=1e-5)
    assert drive.speeds is not None and not drive.dead_reckoned
    assert load_drive(bag, choose_topics(bag, tf_frames=("odom", "base_link"))).dead_reckoned
    with pytest.raises(InputError, match="--tf-frames among: base_link, footprint, map, odom"):
        load_drive(bag, choose_topics(bag, tf_frames=("world", "base_link")))


def test_one_car_of_a_fleet_is_chosen(tmp_path):
    kinds = {"localization": ODOMETRY, "ground_truth": ODOMETRY, "drive": DRIVE}
    streams = [rows(f"/{car}/{t}", name, [0]) for car in "ab" for t, name in kinds.items()]
    bag = bag_of(tmp_path, *streams, rows("/b/odom", ODOMETRY, [0], frame="b/odom"))
    with pytest.raises(InputError, match="several cars; choose with --car: a, b"):
        choose_topics(bag)
    with pytest.raises(InputError, match="no car c"):
        choose_topics(bag, car="c")
    assert choose_topics(bag, car="a") == Topics(
        "a", "/a/localization", "/a/drive", "/a/localization"
    )
    expected = Topics("b", "/b/localization", "/b/drive", "/b/odom")
    assert choose_topics(bag, car="b") == choose_topics(bag, pose="b/localization") == expected


def test_doubtful_topics_are_never_guessed(tmp_path):
    bag = bag_of(
        tmp_path,
        rows("/pf/pose/odom", ODOMETRY, [0], frame="/map"),
        rows("/vesc/odom", ODOMETRY, [0], frame="odom"),
        rows("/goal_pose", POSE, [0]),
        rows("/drive", DRIVE, [0]),
        rows("/teleop", DRIVE, [0]),
    )
    with pytest.raises(InputError, match="--command-topic: /drive, /teleop"):
        choose_topics(bag)
    with pytest.raises(InputError, match=r"no topic /cmd; it has: /drive, .*/vesc/odom"):
        choose_topics(bag, command="/cmd")
    with pytest.raises(InputError, match=r"/drive is a ackermann_msgs.*--pose-topic takes"):
        choose_topics(bag, pose="/drive")
    expected = Topics("red", "/pf/pose/odom", "/teleop", "/vesc/odom")
    assert choose_topics(bag, car="red", command="/teleop") == expected


@pytest.mark.parametrize(
    ("names", "output"),
    [
        ("/drive /teleop /ackermann_cmd", "/ackermann_cmd"),
        ("/red/teleop /red/ackermann_cmd", "/red/ackermann_cmd"),
        (
            "/drive /vesc/high_level/ackermann_cmd_mux/output"
            " /vesc/low_level/ackermann_cmd_mux/output",
            "/vesc/low_level/ackermann_cmd_mux/output",
        ),
        ("/red/ackermann_cmd /blue/drive", None),
        ("/red/ackermann_cmd /blue/ackermann_cmd", None),
    ],
)
def test_a_multiplexers_output_is_preferred_to_its_own_inputs(tmp_path, names, output):
    commands = [rows(name, DRIVE, [0]) for name in names.split()]
    bag = bag_of(tmp_path, rows("/pose", POSE, [0]), *commands)
    if output:
        assert choose_topics(bag).command == output
    else:
        with pytest.raises(InputError, match="choose with --command-topic"):
            choose_topics(bag)


@pytest.mark.parametrize(("offset", "timed"), [(0, True), (60, False)])
def test_only_wheels_on_the_poses_clock_can_time_them(tmp_path, offset, timed):
    wheels = rows("/odom", ODOMETRY, frame="odom", clock=lambda t: 5000 + offset + t)
    drive = drive_of(tmp_path, rows("/pose", POSE), rows("/drive", DRIVE), wheels)
    assert drive.speeds_timed == timed


def test_wheel_odometry_alone_is_not_taken_for_a_pose(tmp_path):
    bag = bag_of(tmp_path, rows("/odom", ODOMETRY, [0], frame="odom"), rows("/drive", DRIVE, [0]))
    with pytest.raises(InputError, match=r"no pose topic.*The bag has: /drive"):
        choose_topics(bag)


@pytest.mark.parametrize(
    ("pose_clock", "command_clock", "skew", "latency", "note"),
    [
        (lambda t: 5000 + t, lambda t: 5000 + t, 0, 0.03, ""),
        (lambda t: 90000 + t, lambda t: 90000 + t, 0, None, "from the recorder's clock"),
        (lambda t: 1 + t, lambda t: 5000 + t, -0.03, None, "different clocks"),
        (lambda t: 5000 + t, lambda t: 90000 + t, 0, 0.03, "different clocks"),
        (lambda t: 5000 + t, lambda t: 0, 0, 0.03, "/drive has no stamps"),
        (lambda t: 7, lambda t: 5000 + t, -0.03, None, "do not advance"),
        (lambda t: 5000 + t + 3600 * (t > 8), lambda t: 5000 + t, -0.03, None, "jump"),
    ],
)
def test_clocks(tmp_path, pose_clock, command_clock, skew, latency, note):
    poses = rows("/pose", POSE, latency=0.03, clock=pose_clock)
    drive = drive_of(tmp_path, poses, rows("/drive", DRIVE, clock=command_clock))
    assert drive.poses.times == pytest.approx(TIMES, abs=1e-6)
    assert drive.commands.times == pytest.approx(TIMES + skew, abs=1e-6)
    assert drive.pose_latency_s == (latency and pytest.approx((latency, latency)))
    assert note in " ".join(drive.notes) if note else not drive.notes


def test_simulated_time_at_half_pace_with_unstamped_commands(tmp_path):
    slow = [(2 * row[0], *row[1:]) for row in rows("/pose", POSE) + rows("/cmd_vel", TWIST)]
    assert drive_of(tmp_path, slow).commands.times == pytest.approx(TIMES, abs=1e-6)


def test_a_bag_that_loops_is_laid_end_to_end(tmp_path):
    lap = sorted(rows("/pose", POSE) + rows("/drive", DRIVE), key=lambda row: row[0])
    drive = drive_of(tmp_path, lap, lap, order=False)
    assert len(drive.poses.times) == 2 * len(TIMES)
    assert drive.commands.times == pytest.approx(drive.poses.times)
    assert len(drive.poses.gaps()) == 1


def test_bad_samples_and_repeats_are_dropped_and_gaps_avoided(tmp_path):
    times = TIMES[(TIMES < 7.05) | (TIMES > 8.75)]
    poses = rows("/pose", POSE, times)
    poses[10][3]["pose"]["position"]["x"] = math.nan
    poses[20][3]["pose"]["orientation"] = {}
    poses[30][3].update(header(1))
    restamped = rows("/pose", POSE, times[40:50], latency=0.01, clock=lambda t: 5000.01 + t)
    drive = drive_of(tmp_path, poses, poses[60:70], restamped, rows("/drive", DRIVE))
    assert drive.poses.times == pytest.approx(np.delete(times, [10, 20, 30]))
    assert drive.notes == [
        "2 of the messages on /pose held invalid numbers.",
        "1 of the messages on /pose had a stray stamp.",
        "/pose has a gap of 1.8 s at 7.0 s.",
    ]
    windows = split(drive)[0]
    assert np.all((windows.times + windows.horizons < 7.01) | (windows.times > 8.8))


@pytest.mark.parametrize(("gain", "note"), [(1.2, "1.20 times"), (-1, "-1.00"), (0, "not used")])
def test_wheel_speed_is_scaled_to_the_poses_or_rejected(tmp_path, gain, note):
    wheels = rows("/odom", ODOMETRY, frame="odom", wheel_gain=gain, clock=lambda t: 3)
    drive = drive_of(tmp_path, rows("/pose", POSE), rows("/drive", DRIVE), wheels)
    assert note in drive.notes[-1]
    assert drive.speeds.values == pytest.approx(1) if gain else drive.speeds is None

"""The built messages match their definitions, and the stand-ins match the real packages."""

from __future__ import annotations

import importlib
import os
from pathlib import Path

import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

ROOT = Path(__file__).parents[2]
DEFINITIONS = {
    **{f"onevision_ros/msg/{path.stem}": path for path in ROOT.glob("msg/*.msg")},
    **{f"{path.parts[-3]}/msg/{path.stem}": path for path in ROOT.glob("tools/*/msg/*.msg")},
}
# Those of the real ackermann_msgs 2.0.2.
REAL_HASHES = {
    "ackermann_msgs/msg/AckermannDrive": (
        "RIHS01_acf287a224a947dd1b0b87d6d76cdb73f497b0237b8fc73be2173b2ebbb82c99"
    ),
    "ackermann_msgs/msg/AckermannDriveStamped": (
        "RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf"
    ),
}


@pytest.fixture(scope="module")
def typestore():
    """The definitions as read by rosbags, which shares no code with ROS's generators."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, path in DEFINITIONS.items():
        store.register(get_types_from_msg(path.read_text(), name))
    return store


@pytest.fixture
def node(monkeypatch):
    rclpy = pytest.importorskip("rclpy")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    if os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble has no type hashes")
    context = rclpy.Context()
    rclpy.init(context=context, domain_id=1 + os.getpid() % 100)
    node = rclpy.create_node("type_check", context=context)
    yield node
    node.destroy_node()
    context.shutdown()


def built_type(name):
    package, _, message = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), message)


@pytest.mark.parametrize("name", REAL_HASHES)
def test_ackermann_stand_ins_have_the_real_hashes(typestore, name):
    assert typestore.hash_rihs01(name) == REAL_HASHES[name]


def test_the_tf2_stand_in_has_the_hash_of_the_real_definition():
    name, ours = "tf2_msgs/msg/TFMessage", get_typestore(Stores.EMPTY)
    real = get_typestore(Stores.ROS2_JAZZY)
    ours.register({other: fields for other, fields in real.fielddefs.items() if other != name})
    ours.register(get_types_from_msg(DEFINITIONS[name].read_text(), name))
    assert ours.hash_rihs01(name) == real.hash_rihs01(name)


@pytest.mark.ros
@pytest.mark.parametrize("name", sorted(DEFINITIONS))
def test_a_publisher_announces_the_hash_of_the_definition(node, typestore, name):
    node.create_publisher(built_type(name), "/probe", 1)
    (publisher,) = node.get_publishers_info_by_topic("/probe")
    assert publisher.topic_type == name
    assert str(publisher.topic_type_hash) == typestore.hash_rihs01(name)


@pytest.mark.ros
def test_amrl_fields_are_in_the_order_that_the_cars_expect():
    pytest.importorskip("rclpy")

    def fields(message):
        return list(built_type(f"amrl_msgs/msg/{message}").get_fields_and_field_types().items())

    header = ("header", "std_msgs/Header")
    drive = [header, ("velocity", "float"), ("curvature", "float")]
    assert fields("AckermannCurvatureDriveMsg") == drive
    assert fields("Localization2DMsg") == [header, ("pose", "amrl_msgs/Pose2Df"), ("map", "string")]
    assert fields("Pose2Df") == [("x", "float"), ("y", "float"), ("theta", "float")]

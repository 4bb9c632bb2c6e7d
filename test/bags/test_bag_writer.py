"""What is written opens in other tools, and survives the writer's death."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability

from onevision_ros.bags.message_types import serialize, typestore
from onevision_ros.bags.reader import Bag
from onevision_ros.bags.writer import BagWriter
from onevision_ros.errors import InputError

DRIVE = "ackermann_msgs/msg/AckermannDriveStamped"
INPUTS = "onevision_ros/msg/CarInputs"


def test_ackermann_hash_is_that_of_the_real_package():
    assert typestore().hash_rihs01(DRIVE) == (
        "RIHS01_48ca7612a08d3bb72744fd98b71b7cf2ea24c6ad50fa4e1aa0bbad963c90d8cf"
    )


def test_serialize_takes_nested_plain_values_and_fills_in_the_rest():
    fields = {
        "car": "büggy",
        "now_ns": np.int64(2**60 + 1),
        "poses": np.arange(8).reshape(4, 2).T,
        "pose_frames": ("map", ""),
        "driver": [{"speed": 2.5}, {"formation": 7}],
        "shutdown": np.bool_(True),
    }
    message = typestore().deserialize_cdr(serialize(INPUTS, fields), INPUTS)
    assert (message.car, message.now_ns, message.shutdown) == ("büggy", 2**60 + 1, True)
    assert message.poses.tolist() == [0, 2, 4, 6, 1, 3, 5, 7]
    assert message.pose_frames == ["map", ""]
    assert [(m.speed, m.formation) for m in message.driver] == [(2.5, 0), (0, 7)]
    assert (message.speed, message.speeds.size) == (0, 0)
    assert serialize(INPUTS, {"driver": message.driver}) == serialize(
        INPUTS, {"driver": fields["driver"]}
    )


def test_serialize_names_an_unknown_field_or_type():
    with pytest.raises(InputError, match="no field 'sped'"):
        serialize(DRIVE, {"drive": {"sped": 1}})
    with pytest.raises(InputError, match="nav_msgs/msg/Nothing"):
        serialize("nav_msgs/Nothing", {})


def test_rosbags_reads_the_bag_from_its_embedded_definitions(tmp_path):
    with BagWriter(tmp_path / "bag") as writer:
        writer.write("/inputs", INPUTS, 5, serialize(INPUTS, {"car": "a"}), latched=True)
        for i in range(1, 100):
            writer.write("/drive", DRIVE, i * 10**8, serialize(DRIVE, {"drive": {"speed": i}}))
    with AnyReader([tmp_path / "bag"]) as reader:
        inputs, drive = reader.connections
        read = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]
        assert (reader.start_time, reader.message_count) == (5, 100)
    assert read[0].car == "a"
    assert [message.drive.speed for message in read[1:]] == list(range(1, 100))
    assert drive.digest == typestore().hash_rihs01(DRIVE)
    assert inputs.ext.offered_qos_profiles[0].durability == QosDurability.TRANSIENT_LOCAL
    assert drive.ext.offered_qos_profiles[0].durability == QosDurability.VOLATILE
    with (tmp_path / "bag" / "bag_0.mcap").open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    assert {chunk.compression for chunk in chunks} == {"zstd"}
    assert max(chunk.message_end_time - chunk.message_start_time for chunk in chunks) <= 5e8


def test_a_bag_is_never_overwritten_and_an_empty_one_is_valid(tmp_path):
    BagWriter(tmp_path).close()
    with pytest.raises(InputError, match="never overwritten"):
        BagWriter(tmp_path)
    bag = Bag(tmp_path)
    assert (bag.topics, bag.notes) == ({}, [])


def test_bad_writes_are_refused(tmp_path):
    with BagWriter(tmp_path) as writer:
        writer.write("/drive", DRIVE, 0, serialize(DRIVE, {}))
        with pytest.raises(InputError, match="/drive carries ackermann_msgs"):
            writer.write("/drive", INPUTS, 1, b"")
        with pytest.raises(InputError, match="-1 ns"):
            writer.write("/drive", DRIVE, -1, b"")
    with pytest.raises(InputError, match="closed"):
        writer.write("/drive", DRIVE, 2, b"")


def test_a_killed_writer_loses_at_most_the_last_second(tmp_path):
    script = f"""
import os, signal, sys
from onevision_ros.bags.message_types import serialize
from onevision_ros.bags.writer import BagWriter
writer = BagWriter(sys.argv[1])
for tick in range(248):
    writer.write("/drive", {DRIVE!r}, tick * 20_000_000, serialize({DRIVE!r}, {{}}))
os.kill(os.getpid(), signal.SIGKILL)
"""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))}
    done = subprocess.run([sys.executable, "-c", script, tmp_path], env=environment, check=False)
    assert done.returncode == -signal.SIGKILL
    bag = Bag(tmp_path)
    times = [time_ns for _, time_ns, _ in bag.messages(["/drive"])]
    assert times == [tick * 20_000_000 for tick in range(len(times))]
    assert 248 - 50 <= len(times) < 248
    assert "no metadata.yaml" in bag.notes[0]
    assert "cut short" in bag.notes[1]

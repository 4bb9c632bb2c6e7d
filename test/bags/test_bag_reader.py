"""Bags as people have them. They are made by ``rosbags`` and ``mcap``, then damaged here."""

import gc
import shutil
import sqlite3
import tempfile
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from onevision_ros.bags.message_types import serialize, typestore
from onevision_ros.bags.reader import Bag
from onevision_ros.bags.writer import BagWriter
from onevision_ros.errors import InputError

POSE, SCAN = "geometry_msgs/msg/PoseStamped", "sensor_msgs/msg/LaserScan"
COUNT = 300


def pose(x):
    return serialize(POSE, {"header": {"frame_id": "map"}, "pose": {"position": {"x": x}}})


def traffic(first=0, count=COUNT, beams=1200):
    ranges = np.random.default_rng(0).random((count, beams))
    for i in range(first, first + count):
        yield "/pose", POSE, 10**9 + i * 10**7, pose(i)
        yield "/scan", SCAN, 10**9 + i * 10**7 + 1, serialize(SCAN, {"ranges": ranges[i - first]})


def write_ros2(folder, storage="SQLITE3", mode="NONE", **options):
    writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        links = {
            topic: writer.add_connection(topic, name, typestore=typestore())
            for topic, name in (("/pose", POSE), ("/scan", SCAN))
        }
        for topic, _, time_ns, data in traffic(**options):
            writer.write(links[topic], time_ns, data)
    return next(file for file in folder.iterdir() if file.name != "metadata.yaml")


def write_ros1(path, compression=None):
    writer, store = rosbag1.Writer(path), get_typestore(Stores.ROS1_NOETIC)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    writer.chunk_threshold = 200_000
    with writer:
        links = {
            topic: writer.add_connection(topic, name, typestore=store)
            for topic, name in (("/pose", POSE), ("/scan", SCAN))
        }
        for topic, name, time_ns, data in traffic():
            writer.write(links[topic], time_ns, typestore().cdr_to_ros1(data, name))
    return path


def write_mcap(path, name, definition, messages, form="ros2msg", **options):
    with path.open("wb") as file:
        writer = McapWriter(file, **options)
        writer.start(profile="ros2")
        schema = writer.register_schema(name, form, definition.encode())
        channel = writer.register_channel("/pose", "cdr", schema)
        for time_ns, data in enumerate(messages):
            writer.add_message(channel, time_ns, data, time_ns)
        writer.finish()
    return path


def xs(bag):
    return [message.pose.position.x for _, _, message in bag.messages(["/pose"])]


def contents(folder):
    return {file.name: (file.stat().st_mtime_ns, file.read_bytes()) for file in folder.iterdir()}


def cut(path, fraction):
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * fraction)])


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
@pytest.mark.parametrize("mode", ["NONE", "FILE", "MESSAGE"])
def test_rosbag2_as_folder_and_bare_file_is_read_and_left_alone(tmp_path, storage, mode):
    folder = tmp_path / "what? #1 100%"
    name = write_ros2(tmp_path / "bag", storage, mode, count=20).name
    (tmp_path / "bag").rename(folder)
    before = contents(folder)
    folder.chmod(0o555)
    for path in (folder, folder / name, folder / "metadata.yaml"):
        bag = Bag(path)
        assert bag.topics == {"/pose": POSE, "/scan": SCAN}
        assert xs(bag) == list(range(20))
        assert list(bag.raw_messages()) == [(t, ns, data) for t, _, ns, data in traffic(count=20)]
        assert bag.notes == []
    folder.chmod(0o755)
    assert contents(folder) == before


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros1_gives_the_same_messages_and_cdr(tmp_path, compression):
    bag = Bag(write_ros1(tmp_path / "a.bag", compression))
    assert bag.topics == {"/pose": POSE, "/scan": SCAN}
    assert xs(bag) == list(range(COUNT))
    assert next(bag.raw_messages(["/pose"])) == ("/pose", 10**9, pose(0))
    assert bag.notes == []


@pytest.mark.parametrize("version", [4, 5, 6, 7, 8, 9])
def test_every_metadata_version_with_a_database_that_has_no_definitions(tmp_path, version):
    with closing(sqlite3.connect(write_ros2(tmp_path / "bag", count=5))) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema;")
    information = {"version": version, "relative_file_paths": ["bag/bag.db3"]}
    text = yaml.safe_dump({"rosbag2_bagfile_information": information})
    (tmp_path / "bag" / "metadata.yaml").write_text(text)
    bag = Bag(tmp_path / "bag")
    assert (xs(bag), bag.notes) == (list(range(5)), [])


@pytest.mark.parametrize("metadata", [None, "", "{[", "a: 1", "!!python/object/apply:id [0]"])
def test_split_files_are_read_in_numeric_order_without_usable_metadata(tmp_path, metadata):
    (tmp_path / "bag").mkdir()
    for part in (10, 2, 0, 1):
        file = write_ros2(tmp_path / str(part), "MCAP", first=part, count=1)
        file.rename(tmp_path / "bag" / f"run_{part}.mcap")
    (tmp_path / "bag" / "run_11.mcap").touch()
    if metadata is not None:
        (tmp_path / "bag" / "metadata.yaml").write_text(metadata)
    bag = Bag(tmp_path / "bag")
    assert xs(bag) == [0, 1, 2, 10]
    assert "metadata.yaml" in bag.notes[0]
    assert bag.notes[1:] == ["run_11.mcap is empty."]


def test_a_listed_file_that_is_missing_is_named(tmp_path):
    write_ros2(tmp_path / "bag", count=2).rename(tmp_path / "bag" / "renamed.db3")
    bag = Bag(tmp_path / "bag")
    assert (xs(bag), bag.notes) == ([0, 1], ["bag.db3 is listed in metadata.yaml, but missing."])


@pytest.mark.parametrize("kind", ["SQLITE3", "MCAP", "SQLITE3 FILE", "MCAP FILE", "ros1", "LZ4"])
def test_a_cut_file_gives_its_beginning(tmp_path, kind):
    if kind in ("ros1", "LZ4"):
        file = write_ros1(tmp_path / "a.bag", None if kind == "ros1" else kind)
    else:
        file = write_ros2(tmp_path / "bag", *kind.split())
    cut(file, 0.5)
    bag = Bag(file)
    read = xs(bag)
    assert read == list(range(len(read)))
    assert 0.38 * COUNT < len(read) < 0.52 * COUNT
    assert "cut short" in " ".join(bag.notes)


def test_corrupt_database_pages_cost_little_more_than_their_own_messages(tmp_path):
    file = write_ros2(tmp_path / "bag")
    data = bytearray(file.read_bytes())
    page = len(data) // 2 // 4096 * 4096
    data[page : page + 3 * 4096] = bytes(3 * 4096)
    file.write_bytes(data)
    bag = Bag(file)
    read = xs(bag)
    assert COUNT - 20 < len(read) < COUNT and read[-1] == COUNT - 1 and "damaged" in bag.notes[0]


@pytest.mark.parametrize("compression", list(CompressionType))
def test_an_mcap_cut_inside_its_only_chunk(tmp_path, compression):
    messages = [pose(x) for x in range(8000)]
    file = write_mcap(tmp_path / "a.mcap", POSE, "", messages, compression=compression)
    with file.open("rb") as stream:
        (chunk,) = make_reader(stream).get_summary().chunk_indexes
    file.write_bytes(file.read_bytes()[: chunk.chunk_length * 3 // 4])
    read = xs(Bag(file))
    assert len(read) > 4000
    assert read == list(range(len(read)))


def test_a_corrupt_chunk_costs_only_its_own_messages(tmp_path):
    with BagWriter(tmp_path) as writer:
        for entry in traffic():
            writer.write(*entry)
    (file,) = tmp_path.glob("*.mcap")
    data = bytearray(file.read_bytes())
    data[len(data) * 2 // 5 : len(data) * 2 // 5 + 64] = bytes(64)
    file.write_bytes(data)
    bag = Bag(tmp_path)
    read = xs(bag)
    assert (len(read), read[-1]) == (COUNT - 50, COUNT - 1)
    assert "unreadable chunk" in bag.notes[0]


@pytest.mark.parametrize("kind", ["SQLITE3", "MCAP", "ros1"])
def test_random_damage_gives_messages_or_an_input_error(tmp_path, kind):
    ros1 = kind == "ros1"
    file = write_ros1(tmp_path / "a.bag") if ros1 else write_ros2(tmp_path / "bag", kind, count=20)
    whole, random, opened = np.fromfile(file, np.uint8, 150_000), np.random.default_rng(1), 0
    for _ in range(25):
        data = whole[: random.integers(2 * len(whole))].copy()
        data[random.integers(len(data), size=20)] = random.integers(256, size=20)
        data.tofile(file)
        try:
            opened += any(True for _ in list(Bag(file).messages()))
        except InputError as error:
            assert file.name in str(error)
    assert opened >= 10


def test_a_write_ahead_log_is_applied_to_a_copy_that_is_removed(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    with closing(sqlite3.connect(write_ros2(tmp_path / "live", count=2))) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages VALUES (NULL, 1, 2000000000, ?)", [pose(2)])
        database.commit()
        shutil.copytree(tmp_path / "live", tmp_path / "killed")
    before = contents(tmp_path / "killed")
    assert xs(Bag(tmp_path / "killed")) == [0, 1, 2]
    assert contents(tmp_path / "killed") == before
    gc.collect()
    assert not list((tmp_path / "scratch").iterdir())


def test_undecodable_messages_are_counted_once(tmp_path):
    bag = Bag(write_mcap(tmp_path / "a.mcap", POSE, "", [pose(0), b"", pose(1)[:20], pose(2)]))
    assert xs(bag) == xs(bag) == [0, 2]
    assert bag.notes == ["2 of the messages on /pose could not be decoded."]


IDL = "module geometry_msgs { module msg { struct PoseStamped { double other; }; }; };"


@pytest.mark.parametrize(
    ("form", "text"),
    [("ros2msg", "float64 other"), ("ros2idl", f"{'=' * 80}\nIDL: {POSE}\n{IDL}\n")],
)
def test_an_embedded_definition_wins_and_leaves_the_known_one_alone(tmp_path, form, text):
    data = serialize("std_msgs/Float64", {"data": 2.5})
    bag = Bag(write_mcap(tmp_path / "a.mcap", POSE, text, [data], form))
    assert [message.other for _, _, message in bag.messages()] == [2.5]
    assert typestore().deserialize_cdr(pose(3), POSE).pose.position.x == 3


@pytest.mark.parametrize(
    ("form", "name", "text"),
    [
        ("ros2msg", "a/msg/B:pass\n{code}\nclass C", "float64 x"),
        ("ros2msg", "a/msg/B", "float64 x;{code}"),
        ("ros2msg", "a/msg/B", 'string S="\';{code}#"\nfloat64 x'),
        ("ros2msg", "a/msg/B", "B again"),
        ("ros2msg", "a/msg/B", "string[2000000000] x"),
        ("ros2idl", "a/msg/B", 'module a {{module msg {{struct B {{double x["{code}"];}};}};}};'),
        ("ros2idl", "a/msg/B", 'module a {{module msg {{struct B {{string<"{code}"> x;}};}};}};'),
    ],
)
def test_a_definition_cannot_run_code(tmp_path, monkeypatch, form, name, text):
    monkeypatch.chdir(tmp_path)
    code = "open('ran','w')"
    file = write_mcap(
        tmp_path / "a", name.format(code=code), text.format(code=code), [b"\0\1"], form
    )
    bag = Bag(file)
    assert list(bag.messages()) == []
    assert "could not be decoded" in bag.notes[-1]
    assert all(note.isprintable() for note in bag.notes)
    assert not (tmp_path / "ran").exists()


def test_errors_name_the_cause(tmp_path):
    with pytest.raises(InputError, match="no bag at"):
        Bag(tmp_path / "absent")
    (tmp_path / "text.txt").write_text("hello")
    with pytest.raises(InputError, match="is not an MCAP, sqlite3 or ROS 1 bag"):
        Bag(tmp_path / "text.txt")
    write_ros2(tmp_path / "inner", count=1)
    with pytest.raises(InputError, match="folders in it do: inner"):
        Bag(tmp_path)
    with pytest.raises(InputError, match="no topic /odom; it has: /pose, /scan"):
        Bag(tmp_path / "inner").require("/odom")


def test_memory_does_not_grow_with_the_bag(tmp_path):
    scan = serialize(SCAN, {"ranges": np.ones(25_000)})
    with BagWriter(tmp_path) as writer:
        for i in range(1000):  # 100 MB
            writer.write("/scan", SCAN, i * 10**7, scan)
    tracemalloc.start()
    count = sum(1 for _ in Bag(tmp_path).messages(["/scan"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 1000
    assert peak < 10e6

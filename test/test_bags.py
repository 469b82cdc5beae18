import hashlib
import shutil
import sqlite3

import numpy as np
import pytest
import yaml
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.definitions import typestore
from support.files import SECOND, replay, rows, summary
from support.messages import message, raw, static_transform

POINT = "geometry_msgs/msg/PointStamped"
START = 1_700_000_000 * SECOND
CONFIG = "model: {type: random_walk, state_names: [x, y]}\nframes: {world: map}\nsources:\n" + "".join(
    f"  {name}: {{topic: /{name}, message: {POINT}, covariance: 0.01}}\n" for name in "abc"
)


def points(ticks=400, stamp=lambda name, time: time, frame="map"):
    noise = np.random.default_rng(0)
    times = (START + tick * SECOND // 10 for tick in range(ticks))
    return [
        (f"/{name}", time, message(POINT, stamp(name, time), frame, point=tuple(noise.normal((1, 2), 0.1))))
        for time in times
        for name in "abc"
    ]


def write_bag(path, records, storage="MCAP", compression=None):
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        types = {topic: each.__msgtype__ for topic, _, each in records}
        connections = {
            topic: writer.add_connection(topic, kind, typestore=typestore()) for topic, kind in types.items()
        }
        for topic, time, each in records:
            writer.write(connections[topic], time, raw(each))
    return next(file for file in path.iterdir() if file.name != "metadata.yaml")


def write_ros1(path, records):
    with rosbag1.Writer(path) as writer:
        store = get_typestore(Stores.ROS1_NOETIC)
        connections = {f"/{name}": writer.add_connection(f"/{name}", POINT, typestore=store) for name in "abc"}
        for topic, time, each in records:
            writer.write(connections[topic], time, typestore().cdr_to_ros1(raw(each), POINT))
    return path


CONTAINERS = {
    "mcap": lambda path, records: write_bag(path, records),
    "mcap_zstd_chunks": lambda path, records: write_bag(path, records, compression="STORAGE"),
    "sqlite": lambda path, records: write_bag(path, records, "SQLITE3"),
    "zstd_file": lambda path, records: write_bag(path, records, "SQLITE3", "FILE"),
    "zstd_messages": lambda path, records: write_bag(path, records, "SQLITE3", "MESSAGE"),
    "ros1": lambda path, records: write_ros1(path.with_suffix(".bag"), records),
}


def fingerprint(folder):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_csv_s_result_and_is_left_untouched(srwo, tmp_path, container):
    records, folder = points(50), tmp_path / "odd name?#"
    text = "".join(f"{time},{topic[1:]},{each.point.x},{each.point.y}\n" for topic, time, each in records)
    replay(
        srwo, tmp_path, "stamp,source_id,y0,y1\n" + text, CONFIG.replace("covariance", "measures: [x, y], covariance")
    )
    expected = rows(tmp_path / "out/estimates.csv")
    (tmp_path / "made").mkdir()
    file = CONTAINERS[container](tmp_path / "made/bag", records).relative_to(tmp_path / "made")
    (tmp_path / "made").rename(folder)
    before = fingerprint(folder)
    for path in (folder / file, (folder / file).parent):
        assert replay(srwo, tmp_path, path, CONFIG)[::2] == (0, "")
        assert rows(tmp_path / "out/estimates.csv") == expected
    assert fingerprint(folder) == before


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_truncated_bag_gives_what_it_has_with_a_warning(srwo, tmp_path, container):
    file = CONTAINERS[container](tmp_path / "bag", points(1500))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
    warnings = []
    bag = Bag(file, warnings.append)
    assert 1000 < len(list(bag.records(["/a", "/b", "/c"]))) <= 4500
    assert ["truncated" in text for text in warnings] == [True]


@pytest.mark.parametrize("room", [10**7, 10**4])
def test_a_bag_gives_the_same_when_it_is_read_again_in_part_or_whole(tmp_path, monkeypatch, room):
    monkeypatch.setattr("srwo_ros.logs.bags.kept._MOST_IN_MEMORY", room)
    write_bag(tmp_path / "bag", records := points(100))
    bag, expected = Bag(tmp_path / "bag", pytest.fail), [(topic, time, raw(each)) for topic, time, each in records]
    assert next(bag.records(bag.types)) == expected[0]
    for topics in (bag.types, bag.types, ["/b"], ["/b"]):
        assert list(bag.records(topics)) == [each for each in expected if each[0] in topics]


@pytest.mark.parametrize("has_room", [True, False])
def test_what_is_kept_in_a_file_comes_in_the_order_recorded(tmp_path, monkeypatch, has_room):
    monkeypatch.setattr("srwo_ros.logs.bags.kept._MOST_IN_MEMORY", 10**4)
    monkeypatch.setattr("srwo_ros.logs.bags.kept._BATCH_BYTES", 10**4)
    if not has_room:
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    path = write_bag(tmp_path / "bag", records := points(100))
    bag, expected = Bag(tmp_path / "bag", pytest.fail), [(topic, time, raw(each)) for topic, time, each in records]
    bag.keep(bag.types)
    if has_room:
        path.unlink()
    for topics in (bag.types, ["/b"], ["/c", "/a"]):
        assert list(bag.records(topics)) == [each for each in expected if each[0] in topics]


def test_a_split_bag_without_metadata_is_read_in_order(srwo, tmp_path):
    (tmp_path / "split").mkdir()
    records = points(12)
    for part in range(12):
        write_bag(tmp_path / str(part), records[3 * part : 3 * part + 3]).rename(tmp_path / f"split/run_{part}.mcap")
    replay(srwo, tmp_path, tmp_path / "split", CONFIG)
    assert [summary(tmp_path / "out")[key] for key in ("measurements_read", "ticks", "dropped")] == [36, 12, {}]


def test_messages_still_in_a_killed_recorder_s_journal_are_read(tmp_path):
    file = write_bag(tmp_path / "live", points(1), "SQLITE3")
    database = sqlite3.connect(file, isolation_level=None)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute(
        "INSERT INTO messages (topic_id, timestamp, data) SELECT topic_id, timestamp + 1, data FROM messages"
    )
    shutil.copytree(tmp_path / "live", tmp_path / "killed")
    database.close()
    assert Bag(tmp_path / "killed", print).counts.total() == 6


def test_an_absent_or_mistyped_topic_is_an_error_that_lists_those_present(srwo, tmp_path):
    file = write_bag(tmp_path / "bag", points(2))
    outcome = replay(srwo, tmp_path, file, CONFIG.replace("/c,", "/gps,"))
    assert outcome.status == 2
    assert f"no topic /gps; it holds /a ({POINT}, 2 messages), /b" in outcome.err
    assert f"/a is a {POINT}" in replay(srwo, tmp_path, file, CONFIG.replace("Point", "Pose")).err


def test_tf_static_counts_even_if_it_was_recorded_late(srwo, tmp_path):
    records = [
        *points(20, frame="site"),
        ("/tf_static", START + 9 * SECOND, static_transform("map", "site", (10, 0, 0))),
    ]
    replay(srwo, tmp_path, write_bag(tmp_path / "bag", records), CONFIG)
    assert float(rows(tmp_path / "out/estimates.csv")[-1]["x"]) == pytest.approx(11, abs=0.2)


@pytest.mark.parametrize("simulated", [0, START - 500 * SECOND])
@pytest.mark.parametrize(
    ("stamp", "dropped"),
    [
        (lambda time: time, {}),
        (lambda time: time - 3 * SECOND, {"c": {"late": 100}}),
        (lambda time: time + 3 * SECOND, {"c": {"future": 20}}),
        (lambda time: time + 13 * 365 * 86400 * SECOND, {"c": {"future": 100}}),
        (lambda time: 7, {"c": {"late": 100}}),
        (lambda time: 0, {}),
    ],
)
def test_one_bad_clock_does_not_drag_the_timeline(srwo, tmp_path, simulated, stamp, dropped):
    records = points(100, lambda name, time: (stamp if name == "c" else int)(time - simulated))
    replay(srwo, tmp_path, write_bag(tmp_path / "bag", records), CONFIG)
    result = summary(tmp_path / "out")
    assert result["dropped_by_source"] == dropped
    assert 100 <= result["ticks"] <= 110


@pytest.mark.parametrize("speed", [0.2, 50])
def test_a_simulation_off_real_time_and_restarted_is_followed(srwo, tmp_path, speed):
    records = points(200, lambda _, time: (time - START) % (10 * SECOND) + SECOND)
    records = [(topic, START + int((time - START) / speed), each) for topic, time, each in records]
    outcome = replay(srwo, tmp_path, write_bag(tmp_path / "bag", records), CONFIG)
    assert "the clock went back" in outcome.err
    assert sum(summary(tmp_path / "out")["dropped"].values()) < 6


def test_our_bags_carry_their_definitions_and_replay_like_the_csv(srwo, tmp_path):
    for output in ("case", "case.mcap"):
        srwo("simulate", "watchers", "--duration", 3, "--output", tmp_path / output)
    replay(srwo, tmp_path, tmp_path / "case/measurements.csv", tmp_path / "case/config.yaml")
    expected = rows(tmp_path / "out/estimates.csv")
    replay(srwo, tmp_path, tmp_path / "case.mcap", tmp_path / "case.config.yaml", "--bag")
    assert rows(tmp_path / "out/estimates.csv") == expected
    with AnyReader([tmp_path / "out/estimates.mcap"]) as reader:
        last = {each.topic: reader.deserialize(data, each.msgtype) for each, _, data in reader.messages()}
    assert last["/state"].state[0] == float(expected[-1]["x"])
    assert {each.source_id: each.weight for each in last["/weights"].sources} == {
        name: source["weight"] for name, source in summary(tmp_path / "out")["sources"].items()
    }


def test_every_rosbag2_sample_is_read_whole(data):
    folders = {path.parent for path in (data / "bags/rosbag2").rglob("*.*")}
    assert len(folders) >= 16
    for folder in folders:
        bag, metadata = Bag(folder, pytest.fail), folder / "metadata.yaml"
        count = (
            yaml.safe_load(metadata.read_text())["rosbag2_bagfile_information"]["message_count"]
            if metadata.exists()
            else 3177
        )
        assert len(list(bag.records(bag.types))) == count, folder

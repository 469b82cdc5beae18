"""PX4's ULog, and what `rostopic echo -p` writes."""

import struct

import numpy as np
import pytest

from srwo_ros.config.load import load_config
from srwo_ros.logs.bags.bag import Bag
from support import px4
from support.files import rows, summary, write

HEAD = "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
POINTS = HEAD + "field.point.x,field.point.y,field.point.z\n"


def flight(path):
    """It faces north, and moves north at 1 m/s and up at 0.5."""
    noise = np.random.default_rng(0).normal
    poses = px4.series(10, lambda t: {"position": noise((t, 0, -t / 2), 1e-3), "q": noise((1, 0, 0, 0), 1e-4)})
    battery = [{"timestamp": px4.BOOT, "voltage_v": 16.0}]
    return px4.ulog(path, {"sensor_combined": px4.imu(), "vehicle_visual_odometry": poses, "battery_status": battery})


def test_a_ulog_is_read_in_our_axes(srwo, tmp_path):
    assert srwo("replay", flight(tmp_path / "flight.ulg"), "--output", tmp_path / "out").status == 0
    last, result = rows(tmp_path / "out/estimates.csv")[-1], summary(tmp_path / "out")
    assert [float(last[name]) for name in ("x", "y", "z", "yaw")] == pytest.approx([0, 6, 3, np.pi / 2], abs=0.11)
    assert (result["findings"], result["topics"]["/battery_status"]["use"]) == ([], None)


def test_a_ulog_that_is_cut_short_gives_what_it_holds_or_a_clear_error(srwo, tmp_path):
    whole = flight(tmp_path / "flight.ulg").read_bytes()
    assert srwo("replay", write(tmp_path / "half.ulg", whole[:9001]), "--output", tmp_path / "out").status == 0
    assert srwo("replay", write(tmp_path / "head.ulg", whole[:9]), "--output", tmp_path / "out").status == 2


@pytest.mark.parametrize("lost", [0, 1, 34, 35, 36, 9000])
def test_a_ulog_warns_if_and_only_if_it_ends_within_a_message(tmp_path, lost):
    """Its last message has a header of 3 bytes, and 34 more."""
    whole = flight(tmp_path / "flight.ulg").read_bytes()
    Bag(write(tmp_path / "cut.ulg", whole[: len(whole) - lost]), (warnings := []).append)
    assert ["truncated" in each for each in warnings] == ([True] if lost else [])


def test_a_crash_dump_that_is_appended_to_a_ulog_is_not_taken_for_a_cut(tmp_path):
    whole = flight(tmp_path / "flight.ulg").read_bytes()
    header, data = whole[:16], whole[16:-5]
    flags = struct.pack("<HB2Q3Q", 40, ord("B"), 0, 1, len(header) + 43 + len(data), 0, 0)
    dump = struct.pack("<HBBQ", 14, ord("L"), ord("0"), 0) + b"fault"
    bag = Bag(write(tmp_path / "crash.ulg", header + flags + data + dump), pytest.fail)
    assert bag.counts["/sensor_combined"] == 299


def echoed(values):
    stamps = [1_500_000_000_000_000_000 + step * 100_000_007 for step in range(50)]
    return "".join(f"{stamp},{step},{stamp},map,{values(step)}\n" for step, stamp in enumerate(stamps))


def test_an_echoed_topic_is_known_by_its_columns_and_a_bad_row_is_counted(srwo, tmp_path):
    text = POINTS + echoed(lambda step: f"{step / 10},2.0,0.0" if step != 20 else "one,2.0,0.0")
    assert srwo("replay", write(tmp_path / "tag.csv", text), "--output", tmp_path / "out").status == 0
    result = summary(tmp_path / "out")
    assert (result["topics"]["/tag"]["type"], sum(result["dropped"].values())) == ("geometry_msgs/msg/PointStamped", 1)
    assert float(rows(tmp_path / "out/estimates.csv")[-1]["x"]) == pytest.approx(4.9, abs=0.15)


def test_a_folder_of_them_is_one_recording_and_may_hold_types_of_its_own(srwo, tmp_path):
    (folder := tmp_path / "run").mkdir()
    write(folder / "gps.csv", HEAD + "field.Latitude,field.Longitude\n" + echoed(lambda step: f"{48 + step / 1e6},11"))
    write(folder / "battery.csv", HEAD + "field.volts\n" + echoed(lambda _: "12.1"))
    assert srwo("replay", folder, "--output", tmp_path / "out").status == 0
    assert list(summary(tmp_path / "out")["topics"]) == ["/battery", "/gps"]
    assert load_config(tmp_path / "out/config.yaml").sources["gnss"].paths.latitude == "Latitude"


@pytest.mark.parametrize("header", [POINTS, HEAD + "field.Latitude,field.Longitude\n"])
def test_an_echoed_topic_with_no_rows_is_left_out(srwo, tmp_path, header):
    (folder := tmp_path / "run").mkdir()
    alone = srwo("replay", write(folder / "silent.csv", header), "--output", tmp_path / "out")
    assert (alone.status, "0 messages" in alone.err) == (2, True)
    write(folder / "tag.csv", POINTS + echoed(lambda step: f"{step / 10},2.0,0.0"))
    assert srwo("replay", folder, "--output", tmp_path / "out").status == 0
    assert summary(tmp_path / "out")["topics"]["/silent"]["reason"] == "it has no messages"


def test_echoed_times_that_cannot_be_read_are_not_blamed_on_rounding(srwo, tmp_path):
    text = POINTS + echoed(lambda _: "1.0,2.0,0.0").replace(",", " ns,", 1).replace("\n1", "\nat 1")
    outcome = srwo("replay", write(tmp_path / "tag.csv", text), "--output", tmp_path / "out")
    assert (outcome.status, "no readable messages" in outcome.err) == (2, True)

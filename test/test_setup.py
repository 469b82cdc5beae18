"""`srwo replay BAG`, with nothing else."""

import math

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from srwo_ros.config.load import load_config
from srwo_ros.diagnosis.setup.choice import Chooser
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.writer import bag_writer
from support.files import SECOND, rows, summary, write
from support.flight import TYPES as FLYING
from support.flight import Sensor, weave
from support.ground import TYPES, Drive, bag_of
from support.messages import message, raw


def test_one_command_gives_a_report_a_bag_and_a_configuration_that_does_the_same(srwo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drive = Drive(seconds=15)
    drive.topics["imu"]["yaw_rate"] *= math.degrees(1)
    topics = {"/odom": "odom", "/imu/data": "imu", "/imu/data_raw": "imu", "/gps/fix": "fix", "/sonar": "a0"}
    bag = bag_of(tmp_path, topics | {"/cmd_vel": "twist", "/odometry/filtered": "odom", "/goal_pose": "pose"}, drive)
    outcome, folder = srwo("replay", bag, "--bag"), tmp_path / "results/robot"
    for said in (
        "planar",
        "/cmd_vel, since it is a command",
        "/odometry/filtered, since it is another filter's",
        "degrees",
    ):
        assert said in outcome.out
        assert said in (folder / "config.yaml").read_text()
    assert (folder / "report.html").exists()
    config = load_config(folder / "config.yaml")
    assert {name: each.topic for name, each in config.sources.items()} == {
        "wheels": "/odom",
        "gyro": "/imu/data",
        "compass": "/imu/data",
        "gnss": "/gps/fix",
    }
    last, true = rows(folder / "estimates.csv")[-1], drive.truth(np.array([0, 15.0]))
    assert [float(last[name]) for name in "xy"] == pytest.approx([np.diff(true[name])[0] for name in "xy"], abs=0.15)
    srwo("replay", bag, "--config", folder / "config.yaml", "--output", "again")
    assert rows(tmp_path / "again/estimates.csv") == rows(folder / "estimates.csv")
    assert summary(tmp_path / "again")["findings"] == []

    with AnyReader([folder / "estimates.mcap"]) as reader:
        heard = {each.topic: reader.deserialize(data, each.msgtype) for each, _, data in reader.messages()}
    assert heard["/odometry/filtered"].pose.pose.position.x == float(last["x"])
    assert [(each.header.frame_id, each.child_frame_id) for each in heard["/tf"].transforms] == [
        ("odom", "base_link"),
        ("map", "odom"),
    ]
    assert [each.text for each in heard["/markers"].markers if each.text] == ["gnss"]
    assert "gyro" in {each.source_id for each in heard["/calibration"].values}
    assert heard["/gps/filtered"].latitude == pytest.approx(48 + true["y"][1] / 111_200, abs=2e-6)


def test_a_drone_is_spatial(tmp_path):
    sensors = [Sensor(kind, kind, 20, weave) for kind in ("imu", "fix", "pressure", "field")]
    with bag_writer(tmp_path / "drone.mcap", {f"/{each.name}": FLYING[each.kind] for each in sensors}) as add:
        for stamp, topic, made in (each for sensor in sensors for each in sensor.messages(1)):
            add(topic, stamp, raw(made))
    keys = Chooser(Bag(tmp_path / "drone.mcap", pytest.fail)).choose().keys
    assert (keys["model"], keys["rate"]) == ({"type": "spatial"}, 10)
    assert set(keys["sources"]) == {"imu", "gnss", "barometer", "magnetometer"}


@pytest.mark.parametrize(
    ("topics", "model", "world"),
    [
        ({"/fix": "fix"}, "constant_velocity", "map"),
        ({"/odom": "odom"}, "planar", "odom"),
        ({"/p": "pose"}, "planar", "map"),
    ],
)
def test_one_topic_is_enough(srwo, tmp_path, topics, model, world):
    assert srwo("replay", bag_of(tmp_path, topics, Drive(seconds=4)), "--output", tmp_path / "out").status == 0
    config = load_config(tmp_path / "out/config.yaml")
    assert (config.model.type, config.frames.world) == (model, world)


def test_a_bag_with_nothing_usable_gets_a_list_of_what_it_holds(srwo, tmp_path):
    types = {"/chatter": "std_msgs/msg/String", "/cmd_vel": "geometry_msgs/msg/Twist"}
    with bag_writer(tmp_path / "talk.mcap", types) as add:
        for time in range(9):
            for topic, kind in types.items():
                add(topic, time * SECOND, raw(message(kind)))
    outcome = srwo("replay", tmp_path / "talk.mcap", "--output", tmp_path / "out")
    assert outcome.status == 2
    assert "/chatter (std_msgs/msg/String, 9 messages)" in outcome.err
    assert "/cmd_vel is left out, since it is a command" in outcome.err
    assert "give a bag, or --config" in srwo("replay", write(tmp_path / "log.csv", "stamp,y0\n")).err


def test_a_lone_odometry_keeps_its_own_track_across_a_gap(srwo, tmp_path):
    own = (drive := Drive(seconds=14)).topics["odom"]
    own["sent"] = np.abs(own["t"] - 7) > 2
    srwo("replay", bag_of(tmp_path, {"/odom": "odom"}, drive), "--output", tmp_path / "out")
    last = rows(tmp_path / "out/estimates.csv")[-1]
    assert [float(last[name]) for name in "xy"] == pytest.approx([own[name][-1] for name in "xy"], abs=0.12)
    assert summary(tmp_path / "out")["verdict"] == "unchecked"


def test_what_a_pose_did_in_a_gap_is_not_lost_beside_a_gyro(srwo, tmp_path):
    own = (drive := Drive(seconds=30)).topics["odom"]
    own["sent"] = np.abs(own["t"] - 14.5) > 1.5
    srwo("replay", bag_of(tmp_path, {"/odom": "odom", "/imu": "imu"}, drive), "--output", tmp_path / "out")
    last = rows(tmp_path / "out/estimates.csv")[-1]
    assert math.hypot(float(last["x"]), float(last["y"])) == pytest.approx(abs(own["x"] + 1j * own["y"])[-1], abs=0.3)


def test_a_fix_is_not_fused_again_as_its_copy_in_metres(srwo, tmp_path):
    drive = Drive(seconds=30, fix_noise=0.3)
    drive.topics["pose"] |= {name: drive.topics["fix"][name] + 5e5 for name in "xy"} | {"frame": "utm"}
    drive.topics["pose"]["yaw"] *= 0
    srwo(
        "replay", bag_of(tmp_path, {"/odom": "odom", "/fix": "fix", "/utm": "pose"}, drive), "--output", tmp_path / "o"
    )
    assert summary(tmp_path / "o")["findings"] == []
    assert summary(tmp_path / "o")["topics"]["/utm"]["reason"] == "/fix has the same sensor behind it"


def test_a_parked_robot_s_wheels_are_used(tmp_path):
    own = (drive := Drive(seconds=5)).topics["odom"]
    own |= dict.fromkeys(("x", "y", "yaw", "vx", "yaw_rate"), 0 * own["t"])
    keys = Chooser(Bag(bag_of(tmp_path, {"/odom": "odom", "/fix": "fix"}, drive), pytest.fail)).choose().keys
    assert (keys["model"]["type"], keys["sources"]["wheels"]["topic"]) == ("planar", "/odom")


def test_a_low_hover_is_spatial(tmp_path):
    own = (drive := Drive(seconds=10)).topics["pose"]
    own["z"] = 0.4 * np.clip(own["t"] - 3, 0, 1)
    assert (
        Chooser(Bag(bag_of(tmp_path, {"/p": "pose"}, drive), pytest.fail)).choose().keys["model"]["type"] == "spatial"
    )


@pytest.mark.parametrize(("topic", "pascals"), [("/pressure", 5.0), ("/tyre/pressure", 101_000.0)])
def test_not_every_pressure_is_a_barometer_s(tmp_path, topic, pascals):
    kind, drive = "sensor_msgs/msg/FluidPressure", Drive(seconds=3)
    with bag_writer(tmp_path / "air.mcap", {topic: kind, "/pose": TYPES["pose"]}) as add:
        for step, (time, content) in enumerate(drive.messages("pose")):
            add("/pose", time, content)
            add(topic, time, raw(message(kind, time, fluid_pressure=pascals + step)))
    choice = Chooser(Bag(tmp_path / "air.mcap", pytest.fail)).choose()
    assert (choice.keys["model"]["type"], "no pressure of the air" in choice.left_out[topic]) == ("planar", True)

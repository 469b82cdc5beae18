"""What one topic leaves open is settled by the others, and what was computed from another does not check it."""

import numpy as np
import pytest

from srwo_ros.diagnosis.setup.choice import Chooser
from srwo_ros.diagnosis.setup.discovery import discover
from support.choosing import TIMES, chooser_of, poses, stream, track_of, used
from support.files import SECOND
from support.ground import ANCHORS, START, Drive, writer_of
from support.own_types import HEADER, recorded

TWIST, PRESSURE = "geometry_msgs/msg/TwistStamped", "sensor_msgs/msg/FluidPressure"
DEPTHS = 1 + 0.5 * np.sin(TIMES / 5)


def series(kind, path, rows):
    write = writer_of(kind, "header.stamp", path)
    stamps = [START + round(each * SECOND) for each in TIMES]
    return kind, [(stamp, write(stamp, row)) for stamp, row in zip(stamps, rows, strict=True)]


def velocities(drive, in_world=False):
    true = drive.truth(TIMES)
    level = true["vx"] * np.exp(1j * true["yaw"] * in_world)
    noise = np.random.default_rng(1).normal(0, 0.01, (len(TIMES), 3))
    return series(TWIST, "twist.linear", np.column_stack([level.real, level.imag, 0 * TIMES]) + noise)


def source_on(choice, topic):
    return next(each for each in choice.keys["sources"].values() if each["topic"] == topic)


@pytest.fixture(scope="module")
def drive():
    return Drive()


@pytest.mark.parametrize(("name", "in_world"), [("/gps/vel", False), ("/gps/vel", True), ("/ins/twist", True)])
def test_the_fixes_show_a_velocity_s_axes(tmp_path, drive, name, in_world):
    topics = {"/fix": stream(drive, "fix"), "/imu": stream(drive, "imu"), name: velocities(drive, in_world)}
    assert source_on(chooser_of(tmp_path, topics).choose(), name)["twist_in_world"] == in_world


def test_an_odometry_made_of_the_fixes_is_left_out_and_its_junk_is_told(tmp_path):
    drive = Drive(fix_noise=0.4)
    fixes = drive.topics["fix"]
    junk = np.random.default_rng(2).uniform(-3, 3, (3, len(fixes["t"])))
    drive.topics["odom"] = fixes | dict(zip(("vx", "vy", "yaw_rate"), junk, strict=True)) | {"frame": "utm"}
    choice = chooser_of(tmp_path, {f"/{name}": stream(drive, name) for name in ("fix", "imu", "odom")}).choose()
    assert used(choice) == {"/fix", "/imu"}
    assert [(each.topic, each.values) for each in choice.findings] == [("/odom", ("yaw_rate",))]


@pytest.mark.parametrize("turn", [0.0, 1.0])
def test_a_map_that_is_turned_against_the_fixes_gives_only_its_changes(tmp_path, turn):
    drive = Drive(seconds=60)
    pose = drive.topics["pose"]
    places = (pose["x"] + 1j * pose["y"]) * np.exp(1j * turn)
    pose |= {"x": places.real, "y": places.imag, "yaw": pose["yaw"] + turn}
    choice = chooser_of(tmp_path, {f"/{name}": stream(drive, name) for name in ("fix", "pose")}).choose()
    assert source_on(choice, "/pose").get("differential", False) == bool(turn)


def test_a_dvl_s_dead_reckoning_is_not_fused_beside_its_velocity(tmp_path, drive):
    topics = {"/imu": stream(drive, "imu"), "/dvl/velocity": velocities(drive)}
    choice = chooser_of(tmp_path, topics | {"/dvl/pose": poses(*track_of(drive), frame="odom", jitter=2e-3)}).choose()
    assert used(choice) == set(topics)
    assert "dead reckoning" in choice.left_out["/dvl/pose"]


def test_a_mountain_lake_s_pressure_is_of_water_and_the_hull_s_is_left_out(tmp_path, drive):
    topics = {"/imu": stream(drive, "imu"), "/dvl/velocity": velocities(drive)}
    topics["/outside"] = series(PRESSURE, "fluid_pressure", 85_000 + 9800 * DEPTHS)
    topics["/inside"] = series(PRESSURE, "fluid_pressure", 85_000 + TIMES)
    choice = chooser_of(tmp_path, topics).choose()
    assert source_on(choice, "/outside")["fluid"] == "sea_water"
    assert "/inside" not in used(choice)


def test_a_depth_stands_for_the_pressure_that_it_is_made_from(tmp_path, drive):
    topics = {"/imu": stream(drive, "imu"), "/pressure": series(PRESSURE, "fluid_pressure", 85_000 + 9800 * DEPTHS)}
    topics["/depth"] = series("geometry_msgs/msg/PoseStamped", "pose.position.z", -DEPTHS)
    assert used(chooser_of(tmp_path, topics).choose()) == {"/imu", "/depth"}


@pytest.mark.parametrize("is_lost", [True, False])
def test_a_localiser_is_left_out_only_if_wrong_wheels_have_made_it_lose_its_way(tmp_path, is_lost):
    drive = Drive()
    for name in ("yaw", "yaw_rate"):
        drive.topics["odom"][name] = drive.topics["odom"][name] / 57.3
    if is_lost:
        drive.topics["pose"]["yaw"] = drive.topics["pose"]["yaw"] / 20
    choice = chooser_of(tmp_path, {f"/{name}": stream(drive, name) for name in ("odom", "imu", "pose")}).choose()
    assert ("/pose" not in used(choice)) == is_lost


RANGING = HEADER + "uint16 anchor_id; float32 distance; geometry_msgs/Point anchor_position"


def ranging(unit=1.0, drift=0.0):
    def fields_at(t):
        number = round(2 * t) % len(ANCHORS)
        x, y = list(ANCHORS.values())[number]
        return {"anchor_id": number, "distance": unit * np.hypot(x - t, y), "anchor_position": [x + drift * t, y, 2]}

    return {"/uwb": (RANGING, fields_at)}


def test_anchors_are_taken_from_their_ranges_messages(tmp_path):
    keys = Chooser(recorded(tmp_path, ranging())).choose().keys
    assert keys["model"] == {"type": "constant_velocity", "dimensions": 2}
    assert {each["paths"]["target"]: each["position"] for each in keys["sources"].values()} == {
        f"anchor_id == {number}": [*place, 2] for number, place in enumerate(ANCHORS.values())
    }


@pytest.mark.parametrize("topics", [ranging(unit=1000), ranging(drift=0.1)], ids=["millimetres", "moving"])
def test_doubtful_ranges_are_only_offered(tmp_path, topics):
    found = discover(recorded(tmp_path, topics), "/uwb")
    assert (found.sources, found.offer["paths"]) == ([], {"range": "distance", "target": "anchor_id"})

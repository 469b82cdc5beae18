"""Sightings from the messages of detectors."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from srwo_ros.config.keys import ConfigError
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.topics import Inputs
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.detections import ARUCO, DETECTIONS_3D, TEXTS
from srwo_ros.messages.transforms import TF_MESSAGE, encode_links
from srwo_ros.wire.definitions import parse
from support.detections import (
    FACING_THE_CAMERA,
    KINDS,
    LINES,
    MAP,
    OPTICAL,
    detection,
    encoded,
    header,
    made,
    pose,
    result,
    seen,
)
from support.files import SECOND, config_of, replay, rows, summary
from support.messages import NOW, message, raw, static_transform, take, turned


class Camera:
    def __init__(self, kind, keys="type: relative_pose", top=MAP, name="camera"):
        self.drops, self.said = Drops(), []
        config = config_of(f"{top}sources:\n  {name}: {{topic: /in, message: {kind}, {keys}}}")
        self.inputs = Inputs(config, self.drops, self.said.append, str, definition_of=lambda each: parse(each, TEXTS))
        self.inputs.tf_topics = {"/tf_static"}
        self.take("/tf_static", raw(static_transform("base_link", "optical", (0.2, 0, 0.1), **OPTICAL)))

    def take(self, topic, content):
        return take(self.inputs, topic, content, NOW)

    def send(self, content):
        return self.take("/in", content)


@pytest.mark.parametrize("kind", KINDS)
def test_a_tag_on_a_wall_is_seen_through_an_optical_frame(kind):
    camera = Camera(kind)
    first, second = camera.send(
        seen(kind, [(7, (-1, 0.3, 4), FACING_THE_CAMERA), (9, (2, 0, 3), turned(0.1))], "optical")
    )
    assert (first.stamp, first.observation.name, second.observation.name) == (NOW, "7", "9")
    assert [*first.value[:2], abs(first.value[2])] == pytest.approx([4, 1, math.pi])
    # Detectors differ in whether the normal points out of the tag or into it.
    assert [*second.value[:2], abs(second.value[2])] == pytest.approx([3, -2, math.pi])
    assert unmounted(first.observation.sensor)[1] == pytest.approx([0.2, 0, 0.1])
    assert first.covariance == pytest.approx(0.01 * np.eye(3))


@pytest.mark.parametrize("kind", KINDS)
def test_unknown_markers_and_broken_messages_are_counted(kind):
    camera, upright = Camera(kind), turned(yaw=0.3)
    content = seen(kind, [(8, (1, 0, 0), upright), (7, (math.nan, 0, 0), upright), (9, (1, 2, 0), upright)])
    assert [each.value for each in camera.send(content)] == [pytest.approx([1, 2, 0.3])]
    assert not camera.send(content[:-20])
    assert not camera.send(seen(kind, []))
    assert not camera.send(seen(kind, [(7, (1, 0, 0), upright)], "nowhere"))
    assert camera.drops.by_reason() == {"bad_target": 1, "no_reading": 1, "bad_message": 1, "wrong_frame": 1}
    assert camera.inputs.read == 5
    assert "8'" in camera.drops.describe("bad_target")


def test_other_links_on_tf_are_no_sightings_and_a_frame_can_be_a_marker():
    camera, place = Camera(TF_MESSAGE, top=MAP.replace('"9"', "dock_tag")), (1, 2, 0, 0, 0, 0, 1)
    (found,) = camera.send(encode_links([(NOW, "odom", "base_link", place), (NOW, "base_link", "dock_tag", place)]))
    assert (found.observation.name, camera.drops.by_reason(), camera.inputs.read) == ("dock_tag", {}, 1)


def test_a_board_is_a_marker():
    board = made("aruco_opencv_msgs/BoardPose", "9", pose((3, 4, 0)))
    (found,) = Camera(ARUCO, "type: range_bearing").send(encoded(ARUCO, header(NOW, "base_link"), [], [board]))
    assert found.value == pytest.approx([5, math.atan2(4, 3)])
    assert found.covariance == pytest.approx(np.diag([0.01, 0.01 / 25]))


def test_a_3d_detection_gives_its_likeliest_result_or_its_box():
    results = [result("9", (9, 9, 9), score=0.1), result("7", (0, 0, 2), score=0.8, variances=(1, 2, 3, 4, 5, 6))]
    detections = [detection(results), detection([], (1, 1, 0), "9", NOW - 5, "base_link")]
    first, second = Camera(DETECTIONS_3D).send(encoded(DETECTIONS_3D, header(NOW, "optical"), detections))
    assert (first.observation.name, first.value) == ("7", pytest.approx([2, 0, 0]))
    assert first.covariance.diagonal() == pytest.approx([3, 1, 1e6])
    assert (second.observation.name, second.stamp, second.value) == ("9", NOW - 5, [1, 1, 0])


def test_a_configured_covariance_wins_but_an_unknown_heading_still_counts_for_nothing():
    camera = Camera(DETECTIONS_3D, "type: relative_pose, covariance: [0.1, 0.2, 0.3]")
    first, second = camera.send(seen(DETECTIONS_3D, [(7, (1, 0, 0), turned(yaw=1)), (7, (1, 0, 0), (0, 0, 0, 1))]))
    assert (first.covariance.diagonal().tolist(), second.covariance[2, 2]) == ([0.1, 0.2, 0.3], 1e6)


def test_robots_that_share_tf_each_take_their_own_and_a_tag_on_a_side_gives_no_heading():
    top = "model: {type: planar}\nrobots: {r1: {marker: 1}, r2: {marker: 2}}\n"
    camera, side = Camera(TF_MESSAGE, top=top, name='"*/tags"'), turned(pitch=math.pi / 2)
    (found,) = camera.send(seen(TF_MESSAGE, [(1, (3, 0, 0), side)], "r2/base_link"))
    assert (found.source_id, found.observation.name, found.covariance[2, 2]) == ("r2/tags", "1", 1e6)
    assert not camera.drops.by_reason()


def test_in_space_a_sighting_has_a_height_if_its_landmark_has():
    camera = Camera(ARUCO, top=MAP.replace("planar", "spatial").replace("[4, 0]", "[4, 0, 2]"))
    first, second = camera.send(seen(ARUCO, [(name, (1, 2, 3), turned(yaw=0.5)) for name in (7, 9)]))
    assert (first.value, second.covariance[2, 2]) == (pytest.approx([1, 2, 3, 0.5]), 1e6)


@pytest.mark.parametrize(
    ("kind", "paths", "value"),
    [
        ("range", 'range: "markers[*].pose.position.x"', [3]),
        ("range_bearing", 'x: "markers[*].pose.position.x", y: "markers[*].pose.position.y"', [5, math.atan2(4, 3)]),
    ],
)
@pytest.mark.parametrize("section", ["robots: {r1: {}, other: {marker: 5}}", "targets: {other: {marker: 5}}"])
def test_paths_can_name_a_robot_or_a_target(kind, paths, value, section):
    name, frame = ("r1/radio", "r1/base_link") if "r1" in section else ("radio", "base_link")
    keys = f'type: {kind}, paths: {{{paths}, target: "markers[*].marker_id"}}'
    camera = Camera(ARUCO, keys, f"model: {{type: planar}}\n{section}\n", name)
    (found,) = camera.send(seen(ARUCO, [(6, (1, 1, 0), turned()), (5, (3, 4, 0), turned())], frame))
    assert (found.source_id, found.observation.name) == (f"{name}/other", "5")
    assert list(found.value) == pytest.approx(value)
    assert camera.drops.by_reason() == {"no_model": 1}


@pytest.mark.parametrize(
    ("keys", "top", "text"),
    [
        ("measures: [x]", MAP, "needs one of the types"),
        ("type: range, position: [0, 0]", MAP, "and no position"),
        ("type: range, period: 0.1", MAP, "a detector sends several"),
        ("type: relative_pose", "model: {type: planar}\n", "something to sight"),
        ("type: relative_pose", MAP.replace('"9"', '"7"'), "the same marker"),
    ],
)
def test_a_detector_that_is_described_wrongly_is_refused(keys, top, text):
    with pytest.raises(ConfigError, match=text):
        Camera(ARUCO, keys, top)


PLACES = {1: (6, 1), 2: (3, 7), 3: (-4, 2)}


def circling(folder, kind):
    """A robot drives a circle of 2 m about (1, 3), and sees three tags that face along x. Returns where it ends."""
    random, odometry = np.random.default_rng(0), "nav_msgs/msg/Odometry"
    topic, optical = "/tf" if kind == TF_MESSAGE else "/seen", Rotation.from_quat(turned(**OPTICAL))
    with bag_writer(folder / "tags.mcap", {"/odom": odometry, topic: kind, "/tf_static": TF_MESSAGE}, LINES) as add:
        add("/tf_static", NOW, raw(static_transform("base_link", "optical", (0.3, 0, 0), **OPTICAL)))
        for step in range(150):
            stamp, yaw = NOW + step * SECOND // 10, step * 0.025
            base, place = Rotation.from_euler("z", yaw), np.array([1 + 2 * math.sin(yaw), 3 - 2 * math.cos(yaw), 0])
            speed, rate = random.normal([0.5, 0.25], 0.01)
            twist = {"twist__twist__linear": (speed, 0, 0), "twist__twist__angular": (0, 0, rate)}
            add("/odom", stamp, raw(message(odometry, stamp, "odom", child_frame_id="base_link", **twist)))
            # One tag's heading is given only by turns, and another's is always.
            turn, markers = tuple((optical.inv() * base.inv()).as_quat()), []
            for name, (x, y) in PLACES.items():
                local = optical.inv().apply(base.inv().apply([x, y, 0] - place) - [0.3, 0, 0])
                is_bare = kind == DETECTIONS_3D and name == 1 and step % 2
                markers.append((name, local + random.normal(0, 0.03, 3), (0, 0, 0, 0) if is_bare else turn))
            add(topic, stamp, seen(kind, markers, "optical", stamp))
    return topic, place[:2]


@pytest.mark.parametrize("kind", KINDS)
def test_a_bag_s_detections_are_offered_and_the_offered_line_places_the_robot(srwo, tmp_path, kind):
    topic, end = circling(tmp_path, kind)
    outcome = srwo("replay", tmp_path / "tags.mcap", "--output", tmp_path / "found")
    entry = summary(tmp_path / "found")["topics"][topic]
    assert "holds detections of" in outcome.out
    assert "landmarks: {" in entry["reason"]
    landmarks = ", ".join(f'"{name}": {{position: {list(place)}, yaw: 0}}' for name, place in PLACES.items())
    wheels = "wheels: {topic: /odom, message: nav_msgs/msg/Odometry, measures: [vx, yaw_rate]}"
    config = f"model: {{type: planar}}\nlandmarks: {{{landmarks}}}\nsources:\n  {wheels}\n  {entry['add']}"
    assert replay(srwo, tmp_path, tmp_path / "tags.mcap", config).status == 0
    last = rows(tmp_path / "out/estimates.csv")[-1]
    assert math.dist((float(last["x"]), float(last["y"])), end) < 0.05
    assert not summary(tmp_path / "out")["faults"]

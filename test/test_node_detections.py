"""The live node reads tags from /tf, through each robot's own mounts."""

import math
import time

import pytest

pytest.importorskip("rclpy")
from rclpy.qos import DurabilityPolicy

from srwo_ros.messages.transforms import encode_links
from support.interfaces import provide
from support.messages import turned
from support.ros import is_near

CONFIG = """
model: {type: planar}
robots: {r1: {base: base_link}, r2: {base: base_link}}
landmarks: {"1": {position: [5, 0]}, "2": {position: [5, 4]}}
sources:
  "*/tags": {topic: tf, message: tf2_msgs/msg/TFMessage, type: relative_pose}
"""


def test_robots_with_the_same_frame_ids_are_placed_by_the_tags_that_they_see(ros):
    ros.observer(CONFIG, **provide("tf2_msgs", ros.folder))
    from tf2_msgs.msg import TFMessage

    optical = turned(roll=-math.pi / 2, yaw=-math.pi / 2)
    states, publishers = {}, []
    for robot, ahead in (("r1", 0.5), ("r2", 2.0)):
        states[robot] = ros.outputs(f"/{robot}")[0]
        static = ros.publisher(f"/{robot}/tf_static", TFMessage, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        static.publish(encode_links([(0, "base_link", "optical", (ahead, 0, 0, *optical))]))
        publishers.append(ros.publisher(f"/{robot}/tf", TFMessage))

    def send():
        tags = {"tag36h11:1": (1, 0, 2, 0, 0, 0, 1), "tag36h11:2": (-3, 0, 2, 0, 0, 0, 1)}
        for publisher in publishers:
            publisher.publish(encode_links([(time.time_ns(), "optical", *each) for each in tags.items()]))

    assert ros.until(lambda: is_near(states["r1"], (2.5, 1)) and is_near(states["r2"], (1, 1)), send)

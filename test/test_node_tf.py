"""TF, against a real generated tf2_msgs."""

import importlib.util
import math
import time

import pytest

from support.files import SECOND

pytest.importorskip("rclpy")
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import Imu

from support.interfaces import provide
from support.ros import is_near

HAS_TF = importlib.util.find_spec("tf2_msgs") is not None
ROBOT = """
model: {type: planar}
sources:
  pose: {measures: [x, y, yaw, vx, vy], covariance: 0.0001}
  gyro: {topic: /imu, message: sensor_msgs/Imu, measures: [yaw_rate], covariance: 0.0001}
"""


def link(parent, child, x=0.0, roll=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.transform.translation.x = parent, x
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), SECOND)
    message.transform.rotation.x, message.transform.rotation.w = math.sin(roll / 2), math.cos(roll / 2)
    return message


def test_it_publishes_either_link_of_rep_105_and_reads_tf_static(ros):
    environment = provide("tf2_msgs", ros.folder)
    from tf2_msgs.msg import TFMessage

    def placed(parent, child, place):
        links = [each for message in heard for each in message.transforms if each.header.frame_id == parent]
        moved = links and links[-1].transform
        return (
            moved
            and links[-1].child_frame_id == child
            and math.dist((moved.translation.x, moved.translation.y, moved.rotation.z), place) < 0.05
        )

    heard, (states, _), diagnostics = ros.listen(TFMessage, "/tf"), ros.outputs(), ros.diagnostics()
    local = ros.observer(ROBOT, **environment)
    poses = ros.publisher()

    def send():
        ros.send(poses, "pose", (5, 6, math.pi / 2, 0, 0))

    ros.until(lambda: placed("odom", "base_link", (5, 6, math.sqrt(0.5))), send)
    static = ros.publisher("/tf_static", TFMessage, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static.publish(TFMessage(transforms=[link("base_link", "imu", roll=math.pi), link("footprint", "base_link")]))
    imu, turning = ros.publisher("/imu", Imu), Imu()
    turning.header.frame_id, turning.angular_velocity.z = "imu", 0.5
    ros.until(lambda: states and abs(states[-1].state[5] + 0.5) < 0.05, lambda: imu.publish(turning))
    ros.node.create_publisher(TFMessage, "/tf_static", 1)
    ros.until(lambda: "incompatible QoS on /tf_static" in diagnostics()["inputs"].message)
    assert ros.finish(local, interrupt=True) == 0

    both = ros.observer(ROBOT + "frames: {world: map, smooth_odom: true}", **environment)
    ros.until(lambda: placed("map", "odom", (5, 6, math.sqrt(0.5))) and placed("odom", "base_link", (0, 0, 0)), send)
    assert ros.finish(both, interrupt=True) == 0

    ros.observer(ROBOT + "frames: {world: map}", **environment)
    ros.until(lambda: "no odom -> base_link on /tf" in diagnostics()["inputs"].message, send)
    wheels = ros.publisher("/tf", TFMessage)
    ros.until(
        lambda: placed("map", "odom", (5, 4, math.sqrt(0.5))),
        lambda: (send(), wheels.publish(TFMessage(transforms=[link("odom", "footprint", x=2.0)]))),
    )


@pytest.mark.skipif(HAS_TF, reason="tf2_msgs is installed")
def test_without_tf2_msgs_it_says_once_that_tf_is_off(ros):
    observer, (states, _) = ros.observer(), ros.outputs()
    ros.until(lambda: len(states) > 10 and is_near(states, (1, 2)), ros.network(ros.publisher()))
    assert ros.log(observer).count("TF is off") == 1

"""The node reads px4_msgs over DDS, by the layout of the package that is installed."""

import time

import pytest

pytest.importorskip("rclpy")
from pymap3d import enu2geodetic
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from srwo_ros.messages.px4.reader import shifted
from srwo_ros.nodes.available import installed_definition
from support.files import SECOND
from support.ground import DATUM, GRAVITY
from support.interfaces import provide
from support.px4 import HEADING, YAW
from support.ros import is_near, latest

CONFIG = f"""
model: {{type: spatial}}
datum: {[*DATUM]}
sources:
  imu: {{topic: /fmu/out/sensor_combined, message: px4_msgs/msg/SensorCombined}}
  gnss: {{topic: /fmu/out/vehicle_gps_position, message: px4_msgs/msg/SensorGps}}
  doppler: {{topic: /fmu/out/vehicle_gps_position, message: px4_msgs/msg/SensorGps, paths: {{reading: velocity}}}}
  heading: {{topic: /fmu/out/vehicle_gps_position, message: px4_msgs/msg/SensorGps, paths: {{reading: heading}}}}
"""
PX4_QOS = {"reliability": ReliabilityPolicy.BEST_EFFORT, "durability": DurabilityPolicy.TRANSIENT_LOCAL}


def test_an_autopilot_that_starts_after_the_node_and_sends_best_effort_is_followed(ros):
    ros.observer(CONFIG, **provide("px4_msgs", ros.folder))
    from px4_msgs.msg import SensorCombined, SensorGps

    states, weights = ros.outputs()
    ros.until(lambda: ros.node.count_subscribers("/fmu/out/sensor_combined"))
    inertial = ros.publisher("/fmu/out/sensor_combined", SensorCombined, **PX4_QOS)
    receiver = ros.publisher("/fmu/out/vehicle_gps_position", SensorGps, **PX4_QOS)
    latitude, longitude, height = map(float, enu2geodetic(3, 4, 5, *DATUM))
    fix = SensorGps(fix_type=3, latitude_deg=latitude, longitude_deg=longitude, altitude_ellipsoid_m=height)
    fix.vel_ned_valid, fix.heading = True, HEADING

    def send():
        fix.timestamp = now = time.time_ns() // 1000
        inertial.publish(SensorCombined(timestamp=now, accelerometer_m_s2=[0.0, 0.0, -GRAVITY]))
        receiver.publish(fix)

    assert ros.until(lambda: is_near(states, (3, 4, 5, 0, 0, YAW)) and len(latest(weights)) == 4, send)


def test_a_played_message_has_both_its_stamps_moved(ros):
    provide("px4_msgs", ros.folder)
    from px4_msgs.msg import SensorGps
    from rclpy.serialization import deserialize_message, serialize_message

    raw = serialize_message(SensorGps(timestamp=5_000_000, timestamp_sample=4_900_000, fix_type=3))
    moved = deserialize_message(shifted(raw, installed_definition("px4_msgs/msg/SensorGps"), 2 * SECOND), SensorGps)
    assert (moved.timestamp, moved.timestamp_sample, moved.fix_type) == (7_000_000, 6_900_000, 3)

"""A sound robot and a sound drone, as their drivers would publish them."""

import heapq
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix

from srwo_ros.sim.drive import Drive
from srwo_ros.sim.schema import TruthConfig
from srwo_ros.sim.voyage import Voyage

METRES_PER_DEGREE = 110_574.0, 111_320.0
RATES = "roll_rate, pitch_rate, yaw_rate"


class Load(NamedTuple):
    """A configuration, and each topic's type and rate."""

    config: str
    topics: dict[str, tuple[type, int]]


ROBOT = Load(
    """
rate: 50
model: {type: planar}
sources:
  wheels: {topic: /odom, message: nav_msgs/msg/Odometry, measures: [vx, vy, yaw_rate]}
  gyro: {topic: /imu, message: sensor_msgs/msg/Imu, measures: [yaw_rate]}
""",
    {"/imu": (Imu, 200), "/odom": (Odometry, 50)},
)
DRONE = Load(
    f"""
rate: 100
datum: [0.0, 0.0, 0.0]
model: {{type: spatial}}
sources:
  imu: {{topic: /imu, message: sensor_msgs/msg/Imu, measures: [ax, ay, az, {RATES}]}}
  gnss: {{topic: /fix, message: sensor_msgs/msg/NavSatFix, measures: [x, y, z]}}
""",
    {"/imu": (Imu, 400), "/fix": (NavSatFix, 10)},
)


def messages(load: Load, start: int, seconds: float) -> Iterator[tuple[int, str, Any]]:
    """The stamp, the topic and the message, in order. A topic's message is one object, filled anew each time."""
    random, made = np.random.default_rng(0), {topic: kind() for topic, (kind, _) in load.topics.items()}
    drive = Drive(TruthConfig(speed=1.0), np.zeros(6), [], [0], 0.1)
    voyage = Voyage(TruthConfig(vehicle="drone", speed=3.0), np.zeros(12), 9.80665, [0])
    times = (_times(topic, rate, seconds) for topic, (_, rate) in load.topics.items())
    for elapsed, topic in heapq.merge(*times):
        if load is DRONE:
            state = voyage.at(elapsed)
        else:
            state = np.zeros(18)
            state[[0, 1, 5, 6, 7, 11]] = drive.at(elapsed)
        message, stamp = made[topic], start + round(elapsed * 1e9)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
        _fill(message, state, random.normal(size=6))
        yield stamp, topic, message


def _times(topic: str, rate: int, seconds: float) -> Iterator[tuple[float, str]]:
    return ((index / rate, topic) for index in range(math.ceil(seconds * rate)))


def _fill(message: Any, state: np.ndarray, noise: np.ndarray) -> None:
    message.header.frame_id = "base_link"
    if isinstance(message, Imu):
        rate, force = message.angular_velocity, message.linear_acceleration
        rate.x, rate.y, rate.z = (state[9:12] + 0.01 * noise[:3]).tolist()
        force.x, force.y, force.z = (state[12:15] + 0.1 * noise[3:]).tolist()
        message.orientation_covariance[0] = -1
        message.angular_velocity_covariance[::4], message.linear_acceleration_covariance[::4] = 1e-4, 1e-2
    elif isinstance(message, Odometry):
        message.header.frame_id, message.child_frame_id, twist = "odom", "base_link", message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = (state[[6, 7, 11]] + 0.03 * noise[:3]).tolist()
        message.twist.covariance[::7] = 0.03**2
    else:
        east, north, message.altitude = (state[:3] + 0.5 * noise[:3]).tolist()
        message.latitude, message.longitude = north / METRES_PER_DEGREE[0], east / METRES_PER_DEGREE[1]
        message.status.status, message.position_covariance_type, message.position_covariance[::4] = 0, 2, 0.25

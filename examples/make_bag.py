"""Write the tutorials' bag: a simulated ground robot's drive, in the messages that its drivers would publish.

    python examples/make_bag.py results/drive.mcap [--mended]

As on most robots, the wheels read a little fast, the gyro has a bias, and the GNSS antenna is not quite where
/tf_static says. Unless it is --mended, the gyro also reports degrees per second, and the fixes jump for ten seconds.
"""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymap3d import enu2geodetic

from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.registry import type_of
from srwo_ros.messages.transforms import TF_MESSAGE, encode_links
from srwo_ros.sim.drive import Drive
from srwo_ros.sim.schema import TruthConfig
from srwo_ros.wire.writer import Writer

TYPES = {
    "/odom": "nav_msgs/msg/Odometry",
    "/imu/data": "sensor_msgs/msg/Imu",
    "/gps/fix": "sensor_msgs/msg/NavSatFix",
    "/ground_truth": "geometry_msgs/msg/PoseStamped",
    "/tf_static": TF_MESSAGE,
}
SECONDS, IMU_RATE, ODOM_RATE, FIX_RATE = 90, 40, 20, 5
START = 1_750_000_000 * 10**9  # nanoseconds
DATUM = 48.0, 11.0, 500.0

WHEEL_SCALE = 1.05
GYRO_BIAS = 0.01  # rad/s
ANTENNA = complex(0.5, 0.2)  # metres ahead of the base and to its left; /tf_static has it straight above
ANTENNA_HEIGHT = 0.6
JUMP, JUMP_FROM, JUMP_UNTIL = complex(6, -4), 50, 60  # metres east and north, and seconds
WHEEL_NOISE, GYRO_NOISE, ACCELERATION_NOISE, FIX_NOISE = 0.02, 0.005, 0.05, 0.15  # standard deviations, in SI units

Fields = dict[str, Any]


def pose(place: complex, yaw: float) -> list[float]:
    """A position and a quaternion."""
    return [place.real, place.imag, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)]


def messages(*, mended: bool) -> Iterator[tuple[float, str, str, Fields]]:
    """Each message's time in seconds, topic, frame and fields. A place in the plane is a complex number."""
    drive = Drive(TruthConfig(speed=1.5, stops=(0, 3, 32, 38, 72, 77)), np.array([0, 0, 0.5]), [], [2], 0.1)
    noise = np.random.default_rng(0).normal
    odom_place, odom_yaw, last_speed = 0j, 0.0, 0.0
    for step in range(SECONDS * IMU_RATE):
        seconds = step / IMU_RATE
        x, y, yaw, speed, _, yaw_rate = drive.at(seconds)

        rates = noise([0, 0, yaw_rate + GYRO_BIAS], GYRO_NOISE)
        forces = noise([(speed - last_speed) * IMU_RATE, speed * yaw_rate, 9.81], ACCELERATION_NOISE)
        last_speed = speed
        imu = {
            "orientation_covariance": np.diag([-1.0, 0, 0]),  # it gives no orientation
            "angular_velocity": rates if mended else np.degrees(rates),
            "angular_velocity_covariance": GYRO_NOISE**2 * np.eye(3),
            "linear_acceleration": forces,
            "linear_acceleration_covariance": ACCELERATION_NOISE**2 * np.eye(3),
        }
        # In the base's frame, so that a live observer can use it where ROS has no tf2_msgs.
        yield seconds, "/imu/data", "base_link", imu

        if step % (IMU_RATE // ODOM_RATE) == 0:
            # Encoders read exactly zero at rest.
            read_speed, read_rate = noise([WHEEL_SCALE * speed, WHEEL_SCALE * yaw_rate], WHEEL_NOISE * (speed > 0))
            odom_yaw += read_rate / ODOM_RATE
            odom_place += read_speed / ODOM_RATE * np.exp(1j * odom_yaw)
            odometry = {
                "child_frame_id": "base_link",
                "pose.pose": pose(odom_place, odom_yaw),
                "twist.twist": [read_speed, 0, 0, 0, 0, read_rate],
                "twist.covariance": WHEEL_NOISE**2 * np.eye(6),
            }
            yield seconds, "/odom", "odom", odometry

        if step % (IMU_RATE // FIX_RATE) == 0:
            antenna = complex(x, y) + ANTENNA * np.exp(1j * yaw)
            if not mended and JUMP_FROM <= seconds < JUMP_UNTIL:
                antenna += JUMP
            latitude, longitude, altitude = enu2geodetic(*noise([antenna.real, antenna.imag, 0], FIX_NOISE), *DATUM)
            fix = {
                "latitude": latitude,
                "longitude": longitude,
                "altitude": altitude,
                "position_covariance": FIX_NOISE**2 * np.eye(3),
                "position_covariance_type": 2,  # the diagonal is known
            }
            yield seconds, "/gps/fix", "gps_link", fix
            yield seconds, "/ground_truth", "world", {"pose": pose(complex(x, y), yaw)}


def write_bag(path: Path, *, mended: bool) -> None:
    """Write the antenna's mount, and then the drive."""
    encoders: dict[str, Writer] = {}
    with bag_writer(path, TYPES) as write:
        write("/tf_static", START, encode_links([(START, "base_link", "gps_link", [0, 0, ANTENNA_HEIGHT, 0, 0, 0, 1])]))
        for seconds, topic, frame, body in messages(mended=mended):
            stamp = START + round(seconds * 1e9)
            fields = {"header.stamp": stamp, "header.frame_id": frame, **body}
            if topic not in encoders:
                encoders[topic] = Writer(type_of(TYPES[topic]).definition, *fields)
            write(topic, stamp, encoders[topic](*fields.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the tutorials' bag.")
    parser.add_argument("path", type=Path, help="a new .mcap file")
    parser.add_argument("--mended", action="store_true", help="a gyro in radians per second, and no jump in the fixes")
    options = parser.parse_args()
    if options.path.exists():
        parser.error(f"{options.path} exists; delete it, or give another name")
    options.path.parent.mkdir(parents=True, exist_ok=True)
    write_bag(options.path, mended=options.mended)
    print(f"wrote {SECONDS} s of {', '.join(TYPES)} to {options.path}")

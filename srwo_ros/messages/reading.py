"""What a standard message says, in one shape for all types."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.messages.frames import rotation_of, vector_of


@dataclass
class Reading:
    """None stands for what the message lacks, or marks as absent. Covariances are as declared, zero if unknown."""

    world_frame: str = ""
    sensor_frame: str = ""
    position: Floats | None = None
    orientation: Floats | None = None
    pose_covariance: Floats | None = None
    velocity: Floats | None = None
    turn_rate: Floats | None = None
    twist_covariance: Floats | None = None
    force: Floats | None = None
    force_covariance: Floats | None = None


def read_message(kind: str, message: Any) -> Reading:
    """The reading of any standard type that has several values. A NavSatFix's position is still geodetic."""
    name = kind.rpartition("/")[2]
    frame = "" if name == "Twist" else message.header.frame_id
    if name == "Odometry":
        return Reading(frame, message.child_frame_id, **_pose(message.pose), **_twist(message.twist))
    if name.startswith("Pose"):
        return Reading(frame, **_pose(message.pose))
    if name.startswith("Twist"):
        return Reading("", frame, **_twist(message if name == "Twist" else message.twist))
    if name == "PointStamped":
        return Reading(frame, position=vector_of(message.point))
    return _imu(message) if name == "Imu" else _fix(message)


def _pose(pose: Any) -> dict[str, Any]:
    pose, covariance = (pose.pose, _square(pose.covariance)) if hasattr(pose, "covariance") else (pose, None)
    return {
        "position": vector_of(pose.position),
        "orientation": rotation_of(pose.orientation),
        "pose_covariance": covariance,
    }


def _twist(twist: Any) -> dict[str, Any]:
    twist, covariance = (twist.twist, _square(twist.covariance)) if hasattr(twist, "covariance") else (twist, None)
    return {"velocity": vector_of(twist.linear), "turn_rate": vector_of(twist.angular), "twist_covariance": covariance}


def _imu(message: Any) -> Reading:
    reading = Reading("", message.header.frame_id)
    # A first variance of -1 means that the IMU does not give that quantity.
    if message.orientation_covariance[0] != -1:
        reading.orientation = rotation_of(message.orientation)
        reading.pose_covariance = _block(message.orientation_covariance, 3)
    if message.angular_velocity_covariance[0] != -1:
        reading.turn_rate = vector_of(message.angular_velocity)
        reading.twist_covariance = _block(message.angular_velocity_covariance, 3)
    if message.linear_acceleration_covariance[0] != -1:
        reading.force = vector_of(message.linear_acceleration)
        reading.force_covariance = np.reshape(message.linear_acceleration_covariance, (3, 3))
    return reading


def _fix(message: Any) -> Reading:
    reading = Reading("", message.header.frame_id)
    # Receivers report exactly 0, 0 before their first fix.
    located = abs(message.latitude) <= 90 and abs(message.longitude) <= 360 and (message.latitude or message.longitude)
    if message.status.status >= 0 and located:
        reading.position = np.array([message.latitude, message.longitude, message.altitude])
        if message.position_covariance_type:
            reading.pose_covariance = _block(message.position_covariance, 0)
    return reading


def _square(numbers: Any) -> Floats:
    return np.array(numbers, dtype=float).reshape(6, 6)


def _block(numbers: Any, start: int) -> Floats:
    matrix = np.zeros((6, 6))
    matrix[start : start + 3, start : start + 3] = np.reshape(numbers, (3, 3))
    return matrix

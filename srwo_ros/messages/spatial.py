"""An estimate with x and y as a pose and a twist."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from srwo_ros.config.message_types import AXES, SPATIAL_ONLY
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.models.spatial import ATTITUDE, POSITION, STATE_NAMES
from srwo_ros.core.rotations import matrix_of
from srwo_ros.messages.frames import Frames, Transform
from srwo_ros.messages.wire import split_stamp

# Axes that the model lacks are held at zero, which is what a planar robot's consumers expect.
_HELD_VARIANCE = 1e-6


def is_spatial(names: Sequence[str]) -> bool:
    """Whether these states place something in the plane or in space."""
    return "x" in names and "y" in names


def twelve_axes(estimate: Estimate, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The pose's six axes and the twist's six, with their covariance."""
    if tuple(names) == STATE_NAMES:
        return estimate.state, estimate.covariance
    states = [index for index, name in enumerate(names) if name in AXES and name not in SPATIAL_ONLY]
    axes = [AXES[names[index]] for index in states]
    values, covariance = np.zeros(12), _HELD_VARIANCE * np.eye(12)
    values[axes], covariance[np.ix_(axes, axes)] = estimate.state[states], estimate.covariance[np.ix_(states, states)]
    return values, covariance


def pose_of(estimate: Estimate, names: Sequence[str]) -> Transform:
    """From the base to the world."""
    values = twelve_axes(estimate, names)[0]
    return Transform(matrix_of(values[ATTITUDE]), values[POSITION])


def fill_header(header: Any, stamp: int, frame: str) -> None:
    """Set a Header."""
    header.stamp.sec, header.stamp.nanosec = split_stamp(stamp)
    header.frame_id = frame


def fill_pose(position: Any, orientation: Any, transform: Transform) -> None:
    """Set a Point or Vector3, and a Quaternion."""
    position.x, position.y, position.z = transform.translation.tolist()
    orientation.x, orientation.y, orientation.z, orientation.w = (
        Rotation.from_matrix(transform.rotation).as_quat().tolist()
    )


def fill_odometry(message: Any, estimate: Estimate, names: Sequence[str], frames: Frames) -> Any:
    """Set a nav_msgs Odometry, and return it."""
    values, covariance = twelve_axes(estimate, names)
    fill_header(message.header, estimate.stamp, frames.world)
    message.child_frame_id = frames.base
    fill_pose(message.pose.pose.position, message.pose.pose.orientation, pose_of(estimate, names))
    linear, angular = message.twist.twist.linear, message.twist.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = values[6:].tolist()
    message.pose.covariance, message.twist.covariance = covariance[:6, :6].flatten(), covariance[6:, 6:].flatten()
    return message

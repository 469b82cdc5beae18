"""Rigid transforms, one or a stack."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import MountConfig
from srwo_ros.core.algebra.rotations import QUATERNION_LENGTHS, inverse, matrix_of, rotations_of, turned
from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.frames.pose import Pose


class Transform(NamedTuple):
    """Takes a point in a child frame to its parent."""

    rotation: Floats
    translation: Floats

    def then(self, inner: "Transform") -> "Transform":
        """From `inner`'s child to our parent."""
        return Transform(self.rotation @ inner.rotation, turned(self.rotation, inner.translation) + self.translation)

    def inverse(self) -> "Transform":
        """From the parent to the child."""
        return Transform(inverse(self.rotation), -turned(inverse(self.rotation), self.translation))


IDENTITY = Transform(np.eye(3), np.zeros(3))


def is_usable(numbers: Sequence[float]) -> bool:
    """Whether a translation and a quaternion make a transform."""
    x, y, z, qx, qy, qz, qw = numbers
    length = math.hypot(qx, qy, qz, qw)
    return QUATERNION_LENGTHS[0] < length < QUATERNION_LENGTHS[1] and abs(x) + abs(y) + abs(z) < MAX_MAGNITUDE


def transforms_of(poses: Sequence[Pose]) -> Transform:
    """As a stack."""
    numbers = np.array([pose.numbers() for pose in poses])
    return Transform(rotations_of(numbers[:, 3:])[0], numbers[:, :3])


def transform_of(pose: Pose) -> Transform:
    """As a matrix and a vector."""
    rotations, translations = transforms_of([pose])
    return Transform(rotations[0], translations[0])


def mount_transform(mount: MountConfig) -> Transform | None:
    """A configured mount, if there is one."""
    if mount.xyz is None and mount.rpy is None:
        return None
    return Transform(matrix_of(np.array(mount.rpy or (0.0, 0, 0))), np.array(mount.xyz or (0.0, 0, 0)))

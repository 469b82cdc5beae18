"""Rigid transforms, one or a stack."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import MountConfig
from srwo_ros.core.algebra.rotations import (
    QUATERNION_LENGTHS,
    exp,
    inverse,
    log,
    matrix_of,
    quaternion_of,
    rotations_of,
    turned,
)
from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import MAX_MAGNITUDE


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

    def numbers(self) -> list[float]:
        """The translation, and then the quaternion."""
        return [*self.translation.tolist(), *quaternion_of(self.rotation)]

    def towards(self, other: "Transform", shares: Floats) -> "Transform":
        """Each of these shares of the way to another."""
        turns = exp(log(inverse(self.rotation) @ other.rotation) * shares[:, None])
        steps = (other.translation - self.translation) * shares[:, None]
        return Transform(self.rotation @ turns, self.translation + steps)


IDENTITY = Transform(np.eye(3), np.zeros(3))


def is_usable(numbers: Sequence[float]) -> bool:
    """Whether a translation and a quaternion make a transform."""
    square = sum(part * part for part in numbers[3:])
    return (
        QUATERNION_LENGTHS[0] ** 2 < square < QUATERNION_LENGTHS[1] ** 2 and sum(map(abs, numbers[:3])) < MAX_MAGNITUDE
    )


def transforms_of(rows: Sequence[Sequence[float]]) -> Transform:
    """A stack, from rows that are usable."""
    numbers = np.array(rows, dtype=float)
    return Transform(rotations_of(numbers[:, 3:])[0], numbers[:, :3])


def mount_transform(mount: MountConfig) -> Transform | None:
    """A configured mount, if there is one."""
    if mount.xyz is None and mount.rpy is None:
        return None
    return Transform(matrix_of(np.array(mount.rpy or (0.0, 0, 0))), np.array(mount.xyz or (0.0, 0, 0)))

"""One rigid transform in plain numbers. Where there is no stack, numpy's time would be all call overhead.

This module is compiled.
"""

import math
from collections.abc import Sequence

from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.vectors import Quaternion, Vector


class Pose:
    """Takes a point in a child frame to its parent. It is never changed."""

    def __init__(self, translation: Vector, rotation: Quaternion) -> None:
        self.translation = translation
        self.rotation = rotation

    def then(self, inner: "Pose") -> "Pose":
        """From `inner`'s child to our parent."""
        translation = vec.plus(self.translation, vec.rotate(self.rotation, inner.translation))
        return Pose(translation, vec.compose(self.rotation, inner.rotation))

    def inverse(self) -> "Pose":
        """From the parent to the child."""
        return Pose(vec.times(vec.unrotate(self.rotation, self.translation), -1.0), vec.inverse(self.rotation))

    def numbers(self) -> list[float]:
        """The translation, and then the quaternion, whose w is not negative."""
        x, y, z = self.translation
        qx, qy, qz, qw = _normalised(self.rotation)
        return [x, y, z, qx, qy, qz, qw]

    def towards(self, other: "Pose", share: float) -> "Pose":
        """This share of the way to another."""
        turn = _vector_of(vec.compose(vec.inverse(self.rotation), other.rotation))
        step = vec.minus(other.translation, self.translation)
        rotation = vec.compose(self.rotation, vec.turn_by(vec.times(turn, share)))
        return Pose(vec.plus(self.translation, vec.times(step, share)), rotation)

    def moved(self, step: Vector, turn: Vector) -> "Pose":
        """After a step along the child's axes, during which it turns about them."""
        half = vec.turn_by(vec.times(turn, 0.5))
        midway = vec.compose(self.rotation, half)
        return Pose(vec.plus(self.translation, vec.rotate(midway, step)), _normalised(vec.compose(midway, half)))

    def tilted_towards(self, other: "Pose", most: float) -> "Pose":
        """With another's roll and pitch, as far as a turn of `most` radians about a level axis gives them."""
        tilt = vec.levelling(vec.rotate(self.rotation, vec.unrotate(other.rotation, vec.unit(2))))
        angle = math.sqrt(vec.dot(tilt, tilt))
        if angle > most:
            tilt = vec.times(tilt, most / angle)
        return Pose(self.translation, vec.compose(vec.turn_by(tilt), self.rotation))


def pose_of(numbers: Sequence[float]) -> Pose:
    """From a translation, and then a quaternion of any length but zero."""
    x, y, z, qx, qy, qz, qw = numbers
    return Pose((x, y, z), _normalised((qx, qy, qz, qw)))


def pose_at(position: Vector, angles: Vector) -> Pose:
    """With this roll, pitch and yaw."""
    return Pose(position, vec.from_angles(angles))


def _normalised(rotation: Quaternion) -> Quaternion:
    x, y, z, w = rotation
    length = math.copysign(math.sqrt(x * x + y * y + z * z + w * w), w)
    return x / length, y / length, z / length, w / length


def _vector_of(rotation: Quaternion) -> Vector:
    """Along the rotation's axis, and as long as its angle the short way round."""
    x, y, z, w = _normalised(rotation)
    sine = math.sqrt(x * x + y * y + z * z)
    return vec.times((x, y, z), 2 * math.atan2(sine, w) / sine if sine > 0 else 0.0)


ORIGIN = Pose((0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))

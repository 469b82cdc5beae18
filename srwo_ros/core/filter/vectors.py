"""Vectors and rotations in three dimensions as tuples, which compile to plain structs. A quaternion is x y z w."""

import math
import typing

# Humble's Cython cannot subscript `tuple` itself.
Vector = typing.Tuple[float, float, float]  # noqa: UP006
Quaternion = typing.Tuple[float, float, float, float]  # noqa: UP006

TAU = math.tau


def wrap(angle: float) -> float:
    """The same direction, from -pi to pi."""
    return angle if abs(angle) < math.pi else math.remainder(angle, TAU)


def unit(axis: int) -> Vector:
    """Along x, y or z."""
    return 1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0


def component(vector: Vector, axis: int) -> float:
    """Its x, y or z. A compiled tuple takes no index that varies."""
    return vector[0] if axis == 0 else vector[1] if axis == 1 else vector[2]


def plus(first: Vector, second: Vector) -> Vector:
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


def minus(first: Vector, second: Vector) -> Vector:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


def times(vector: Vector, factor: float) -> Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor


def masked(vector: Vector, mask: Vector) -> Vector:
    """The product, axis by axis."""
    return vector[0] * mask[0], vector[1] * mask[1], vector[2] * mask[2]


def dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def cross(first: Vector, second: Vector) -> Vector:
    return (
        first[1] * second[2] - first[2] * second[1],
        first[2] * second[0] - first[0] * second[2],
        first[0] * second[1] - first[1] * second[0],
    )


def rotate(rotation: Quaternion, vector: Vector) -> Vector:
    """From a body's axes to the world's, if the rotation is its attitude."""
    axis = (rotation[0], rotation[1], rotation[2])
    swing = times(cross(axis, vector), 2.0)
    return plus(plus(vector, times(swing, rotation[3])), cross(axis, swing))


def inverse(rotation: Quaternion) -> Quaternion:
    return -rotation[0], -rotation[1], -rotation[2], rotation[3]


def unrotate(rotation: Quaternion, vector: Vector) -> Vector:
    """From the world's axes to the body's."""
    return rotate(inverse(rotation), vector)


def compose(outer: Quaternion, inner: Quaternion) -> Quaternion:
    """The rotation that applies `inner`, and then `outer`."""
    first, second = (outer[0], outer[1], outer[2]), (inner[0], inner[1], inner[2])
    axis = plus(plus(times(second, outer[3]), times(first, inner[3])), cross(first, second))
    return axis[0], axis[1], axis[2], outer[3] * inner[3] - dot(first, second)


def turn_by(vector: Vector) -> Quaternion:
    """The rotation about a vector, by its length."""
    angle = math.sqrt(dot(vector, vector))
    if angle == 0:
        return 0.0, 0.0, 0.0, 1.0
    factor = math.sin(angle / 2) / angle
    return vector[0] * factor, vector[1] * factor, vector[2] * factor, math.cos(angle / 2)


def turn_of(rotation: Quaternion) -> Vector:
    """Undoes `turn_by`, by the shorter way round."""
    axis = (rotation[0], rotation[1], rotation[2])
    sine = math.copysign(math.sqrt(dot(axis, axis)), rotation[3])
    return times(axis, 2 * math.atan2(abs(sine), abs(rotation[3])) / sine) if sine != 0 else axis


def from_angles(angles: Vector) -> Quaternion:
    """From roll, pitch and yaw about fixed axes, as in REP-103."""
    yaw = (0.0, 0.0, math.sin(angles[2] / 2), math.cos(angles[2] / 2))
    if angles[0] == 0 and angles[1] == 0:
        return yaw
    pitch = (0.0, math.sin(angles[1] / 2), 0.0, math.cos(angles[1] / 2))
    roll = (math.sin(angles[0] / 2), 0.0, 0.0, math.cos(angles[0] / 2))
    return compose(yaw, compose(pitch, roll))


def to_angles(rotation: Quaternion) -> Vector:
    """Roll is what yaw leaves, so nothing is lost where the nose points straight up and yaw is arbitrary."""
    ahead = rotate(rotation, unit(0))
    level = math.sqrt(ahead[0] * ahead[0] + ahead[1] * ahead[1])
    heading = ahead if level > 0 else unit(0)
    left = unrotate(rotation, (-heading[1], heading[0], 0.0))
    return math.atan2(-left[2], left[1]), math.atan2(-ahead[2], level), math.atan2(heading[1], heading[0])


def levelling(direction: Vector) -> Vector:
    """The rotation vector, with no part about the vertical, that turns a direction straight up."""
    level = math.hypot(direction[0], direction[1])
    angle = math.atan2(level, direction[2])
    if level == 0:
        return angle, 0.0, 0.0
    return direction[1] * angle / level, -direction[0] * angle / level, 0.0

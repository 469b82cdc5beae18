"""Vectors and rotations in three dimensions as tuples, which compile to plain structs. A quaternion is x y z w."""

import math

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

TAU = math.tau


def wrap(angle: float) -> float:
    """The same direction, from -pi to pi."""
    return math.remainder(angle, TAU)


def unit(axis: int) -> Vector:
    """Along x, y or z."""
    return 1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0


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
    factor = math.sin(angle / 2) / angle if angle > 0 else 0.0
    return vector[0] * factor, vector[1] * factor, vector[2] * factor, math.cos(angle / 2)


def from_angles(angles: Vector) -> Quaternion:
    """From roll, pitch and yaw about fixed axes, as in REP-103."""
    yaw = turn_by((0.0, 0.0, angles[2]))
    if angles[0] == 0 and angles[1] == 0:
        return yaw
    return compose(yaw, compose(turn_by((0.0, angles[1], 0.0)), turn_by((angles[0], 0.0, 0.0))))


def to_angles(rotation: Quaternion) -> Vector:
    """Roll is what yaw leaves, so nothing is lost where the nose points straight up and yaw is arbitrary."""
    ahead = rotate(rotation, unit(0))
    yaw = math.atan2(ahead[1], ahead[0])
    left = unrotate(rotation, (-math.sin(yaw), math.cos(yaw), 0.0))
    return math.atan2(-left[2], left[1]), math.atan2(-ahead[2], math.hypot(ahead[0], ahead[1])), yaw


def levelling(direction: Vector) -> Vector:
    """The rotation vector, with no part about the vertical, that turns a direction straight up."""
    level = math.hypot(direction[0], direction[1])
    angle = math.atan2(level, direction[2])
    if level == 0:
        return angle, 0.0, 0.0
    return direction[1] * angle / level, -direction[0] * angle / level, 0.0

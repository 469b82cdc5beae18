"""Rotations in three dimensions, for one or a stack. Angles are roll, pitch and yaw about fixed axes, as in REP-103.

This module is compiled.
"""

import math

import numpy as np

from srwo_ros.core.arrays import Flags, Floats

QUATERNION_LENGTHS = 1e-3, 1e9
"""Those that stand for an orientation."""
UP = np.array([0.0, 0.0, 1.0])
_IDENTITY = np.eye(3)
_GENERATORS = -np.cross(_IDENTITY[:, None], _IDENTITY).reshape(3, 9)
_TINY = 1e-30
_HALF_TURN = -0.9999


def matrix_of(angles: Floats) -> Floats:
    """The rotation from the body to the world."""
    angles = np.asarray(angles, dtype=float)
    return matrices_of(angles.reshape(-1, 3)).reshape(*angles.shape, 3)


def matrices_of(angles: Floats) -> Floats:
    """`matrix_of`, for a stack."""
    result = own = np.empty((angles.shape[0], 3, 3))
    for each in range(angles.shape[0]):
        cr, cp, cy = math.cos(angles[each, 0]), math.cos(angles[each, 1]), math.cos(angles[each, 2])
        sr, sp, sy = math.sin(angles[each, 0]), math.sin(angles[each, 1]), math.sin(angles[each, 2])
        own[each, 0, 0], own[each, 0, 1], own[each, 0, 2] = cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr
        own[each, 1, 0], own[each, 1, 1], own[each, 1, 2] = sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr
        own[each, 2, 0], own[each, 2, 1], own[each, 2, 2] = -sp, cp * sr, cp * cr
    return result


def angles_of(matrices: Floats) -> Floats:
    """Roll is what yaw leaves, so nothing is lost where the nose points straight up and yaw is arbitrary."""
    return angles_of_each(matrices.reshape(-1, 3, 3)).reshape(matrices.shape[: matrices.ndim - 1])


def angles_of_each(matrices: Floats) -> Floats:
    """`angles_of`, for a stack."""
    result = angles = np.empty((matrices.shape[0], 3))
    for each in range(matrices.shape[0]):
        yaw = math.atan2(matrices[each, 1, 0], matrices[each, 0, 0])
        angles[each, 2] = yaw
        cosine, sine = math.cos(yaw), math.sin(yaw)
        up = sine * matrices[each, 0, 2] - cosine * matrices[each, 1, 2]
        left = cosine * matrices[each, 1, 1] - sine * matrices[each, 0, 1]
        angles[each, 0] = math.atan2(up, left)
        angles[each, 1] = math.atan2(-matrices[each, 2, 0], math.hypot(matrices[each, 0, 0], matrices[each, 1, 0]))
    return result


def skew(vectors: Floats) -> Floats:
    """The matrix that takes the cross product with each vector."""
    matrices: Floats = vectors.dot(_GENERATORS).reshape(*vectors.shape, 3)
    return matrices


def turned(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def cross(first: Floats, second: Floats) -> Floats:
    """The cross product. For small stacks, numpy's own takes five times as long."""
    return turned(skew(first), second)


def inverse(matrices: Floats) -> Floats:
    """Each rotation's inverse."""
    return matrices.swapaxes(-1, -2)


def exp(vectors: Floats) -> Floats:
    """The rotation about each vector, by its length."""
    return exp_and_jacobian(vectors)[0]


def exp_and_jacobian(vectors: Floats) -> tuple[Floats, Floats]:
    """`exp`, and its left Jacobian: the further rotation that a small change in the vector makes."""
    both = exponentials(vectors.reshape(-1, 3)).reshape(2, *vectors.shape, 3)
    return both[0], both[1]


def exponentials(vectors: Floats) -> Floats:
    """The stack of the one, and then that of the other."""
    count = vectors.shape[0]
    result = both = np.empty((2 * count, 3, 3))
    for each in range(count):
        angle = math.sqrt(vectors[each, 0] ** 2 + vectors[each, 1] ** 2 + vectors[each, 2] ** 2 + _TINY)
        sine, versine = math.sin(angle), 2 * math.sin(angle / 2) ** 2
        for i in range(3):
            for j in range(3):
                across = 0.0 if i == j else vectors[each, 3 - i - j] / angle * (1 if (j + 1) % 3 == i else -1)
                square = vectors[each, i] * vectors[each, j] / (angle * angle) - (i == j)
                both[each, i, j] = (i == j) + sine * across + versine * square
                both[count + each, i, j] = (i == j) + versine / angle * across + (1 - sine / angle) * square
    return result


def log(matrices: Floats) -> Floats:
    """Each rotation as a vector along its axis, as long as its angle."""
    return logarithms(matrices.reshape(-1, 3, 3)).reshape(matrices.shape[: matrices.ndim - 1])


def logarithms(matrices: Floats) -> Floats:
    """`log`, for a stack. scipy.spatial would do it, but would add a third of a second to every start."""
    result = vectors = np.empty((matrices.shape[0], 3))
    for each in range(matrices.shape[0]):
        cosine, sine, along, length = -0.5, _TINY, 0.0, _TINY
        most = 0
        for i in range(3):
            vectors[each, i] = (matrices[each, (i + 2) % 3, (i + 1) % 3] - matrices[each, (i + 1) % 3, (i + 2) % 3]) / 2
            cosine, sine = cosine + matrices[each, i, i] / 2, sine + vectors[each, i] * vectors[each, i]
            most = i if matrices[each, i, i] > matrices[each, most, most] else most
        for i in range(3):
            skewed = vectors[each, i]
            if cosine < _HALF_TURN:
                # The skew part is lost to rounding, and the symmetric part has the axis.
                vectors[each, i] = matrices[each, most, i] + matrices[each, i, most] - 2 * cosine * (i == most)
            along, length = along + skewed * vectors[each, i], length + vectors[each, i] * vectors[each, i]
        for i in range(3):
            vectors[each, i] *= math.atan2(math.sqrt(sine), cosine) / math.sqrt(length) * (-1 if along < 0 else 1)
    return result


def levelling(directions: Floats) -> Floats:
    """The rotation vector, with no part about the vertical, that turns each direction straight up."""
    x, y, z = directions.T
    level = np.hypot(x, y) + _TINY
    share = np.arctan2(level, z) / level
    return np.array([(y + _TINY) * share, -x * share, 0 * z]).T


def rotations_of(quaternions: Floats) -> tuple[Floats, Flags]:
    """The matrices of x y z w rows, of any length. And which rows hold an orientation, as one of zeros does not."""
    with np.errstate(all="ignore"):
        squares = np.square(quaternions).sum(axis=1)
    given = (squares > QUATERNION_LENGTHS[0] ** 2) & (squares < QUATERNION_LENGTHS[1] ** 2)
    if not given.all():
        quaternions, squares = np.where(given[:, None], quaternions, [0, 0, 0, 1]), np.where(given, squares, 1)
    axes = skew(quaternions[:, :3])
    scaled = axes * (2 / squares)[:, None, None]
    return np.eye(3) + scaled * quaternions[:, 3, None, None] + scaled @ axes, given


def quaternion_of(matrix: Floats) -> list[float]:
    """From the row of q q' with the largest diagonal. scipy takes twenty times as long."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix.tolist()
    rows = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    diagonal = [rows[0][0], rows[1][1], rows[2][2], rows[3][3]]
    x, y, z, w = rows[diagonal.index(max(diagonal))]
    length = math.copysign(math.sqrt(x * x + y * y + z * z + w * w), w)
    return [x / length, y / length, z / length, w / length]

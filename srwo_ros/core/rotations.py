"""Rotations in three dimensions, for one or a stack. Angles are roll, pitch and yaw about fixed axes, as in REP-103."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.compiled import compiled

UP = np.array([0.0, 0.0, 1.0])
_IDENTITY = np.eye(3)
_GENERATORS = -np.cross(_IDENTITY[:, None], _IDENTITY).reshape(3, 9)
_TINY = 1e-30
_HALF_TURN = -0.9999


@compiled
def matrix_of(angles: Floats) -> Floats:
    """The rotation from the body to the world."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles).T, np.sin(angles).T
    ahead, aside = cy * sp, sy * sp
    columns = (
        (cy * cp, sy * cp, -sp),
        (ahead * sr - sy * cr, aside * sr + cy * cr, cp * sr),
        (ahead * cr + sy * sr, aside * cr - cy * sr, cp * cr),
    )
    return np.array(columns).T


@compiled
def angles_of(matrices: Floats) -> Floats:
    """Roll is what yaw leaves, so nothing is lost where the nose points straight up and yaw is arbitrary."""
    (xx, yx, zx), (xy, yy, _), (xz, yz, _) = matrices.T
    yaw = np.arctan2(yx, xx)
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([np.arctan2(sin * xz - cos * yz, cos * yy - sin * xy), np.arctan2(-zx, np.hypot(xx, yx)), yaw]).T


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


@compiled
def exp(vectors: Floats) -> Floats:
    """The rotation about each vector, by its length."""
    return exp_and_jacobian(vectors)[0]


def exp_and_jacobian(vectors: Floats) -> tuple[Floats, Floats]:
    """`exp`, and its left Jacobian: the further rotation that a small change in the vector makes."""
    angles = np.sqrt(np.square(vectors).sum(axis=-1) + _TINY)[..., None, None]
    axes = skew(vectors) / angles
    squares, sines, versines = axes @ axes, np.sin(angles), 2 * np.square(np.sin(angles / 2))
    return (
        _IDENTITY + sines * axes + versines * squares,
        _IDENTITY + versines / angles * axes + (1 - sines / angles) * squares,
    )


@compiled
def log(matrices: Floats) -> Floats:
    """Each rotation as a vector along its axis, as long as its angle."""
    axes = matrices.reshape(*matrices.shape[:-2], 9).dot(_GENERATORS.T) / 2
    sines, cosines = np.sqrt(np.square(axes).sum(axis=-1) + _TINY), (matrices.trace(axis1=-2, axis2=-1) - 1) / 2
    vectors: Floats = axes * (np.arctan2(sines, cosines) / sines)[..., None]
    # Near half a turn, the skew part is lost to rounding, and the symmetric part has the axis.
    # scipy.spatial would do it, but would add a third of a second to every start.
    if (halves := cosines < _HALF_TURN).any():
        turns = matrices[halves]
        outer = turns + turns.swapaxes(1, 2) - 2 * cosines[halves][:, None, None] * np.eye(3)
        rows = outer[np.arange(len(outer)), outer.diagonal(axis1=1, axis2=2).argmax(axis=1)]
        lengths = np.copysign(np.sqrt(np.square(rows).sum(axis=1)), (rows * axes[halves]).sum(axis=1))
        vectors[halves] = rows * (np.arctan2(sines, cosines)[halves] / lengths)[:, None]
    return vectors


def levelling(directions: Floats) -> Floats:
    """The rotation vector, with no part about the vertical, that turns each direction straight up."""
    x, y, z = directions.T
    level = np.hypot(x, y) + _TINY
    share = np.arctan2(level, z) / level
    return np.array([(y + _TINY) * share, -x * share, 0 * z]).T

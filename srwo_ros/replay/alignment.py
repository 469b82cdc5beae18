"""Lays one track over another: by a rigid motion, and by an offset of its clock."""

import math

import numpy as np

from srwo_ros.core.algebra.rotations import UP, angles_of, exp
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.transform import Transform
from srwo_ros.logs.trajectory import Trajectory

_LEAST_POSES, _MOST_POSES = 3, 2000
_GRID, _MOST_CELLS = NANOSECONDS // 2, 200_000
_CANDIDATES = 5
_LIKENESS = 0.25
"""The most error, as a share of its size, at which a track is taken for the same one."""


def flattened(trajectory: Trajectory) -> Trajectory:
    """As seen from above."""
    attitudes = trajectory.attitudes
    level = None if attitudes is None else exp(angles_of(attitudes) * UP)
    return trajectory._replace(positions=trajectory.positions * (1 - UP), attitudes=level)


def moved(trajectory: Trajectory, by: Transform) -> Trajectory:
    """Into another frame."""
    attitudes = None if trajectory.attitudes is None else by.rotation @ trajectory.attitudes
    return trajectory._replace(positions=trajectory.positions @ by.rotation.T + by.translation, attitudes=attitudes)


def paired(reference: Trajectory, other: Trajectory) -> tuple[Trajectory, Trajectory] | None:
    """The reference's poses that the other covers, and the other's at those stamps. None if they are too few."""
    if len(other.stamps) < 2 or np.count_nonzero(covered := other.covers(reference.stamps)) < _LEAST_POSES:
        return None
    return reference.take(covered), other.at(reference.stamps[covered])


def fitted(reference: Floats, other: Floats) -> Transform:
    """The rigid motion that takes the other positions nearest to the reference's, as Umeyama's without a scale.

    Both have a row of x, y and perhaps z for each of the same moments.
    """
    reference, other = _in_space(reference), _in_space(other)
    reference_centre, other_centre = reference.mean(axis=0), other.mean(axis=0)
    products = (reference - reference_centre).T @ (other - other_centre)
    # A turn over would mirror a track that lies in the plane.
    size = 3 if products[2].any() else 2
    left, _, right = np.linalg.svd(products[:size, :size])
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    rotation = np.eye(3)
    rotation[:size, :size] = left @ right
    return Transform(rotation, reference_centre - rotation @ other_centre)


def laid_over(reference: Floats, other: Floats) -> Floats:
    """The other positions, once `fitted` to the reference's. A row with a NaN in either has no say in the fit."""
    known = np.isfinite(reference + other).all(axis=1)
    if not known.any():
        return np.full_like(other, np.nan)
    motion = fitted(reference[known], other[known])
    return (_in_space(other) @ motion.rotation.T + motion.translation)[:, : other.shape[1]]


def clock_offset(reference: Trajectory, ours: Trajectory, *, is_same_run: bool) -> int:
    """What to add to the reference's stamps: zero, unless that halves the error. A stranger must also fit well."""
    sparse = reference.take(slice(None, None, len(reference.stamps) // _MOST_POSES + 1))._replace(attitudes=None)
    ours, plain = ours._replace(attitudes=None), paired(sparse, ours)
    # It may not win by leaving out what fits badly.
    least = max(min(np.ptp(sparse.stamps), np.ptp(ours.stamps)) / 2, 0.9 * np.ptp(plain[0].stamps) if plain else 0)

    def error(offset: int) -> float:
        pair = paired(sparse._replace(stamps=sparse.stamps + offset), ours)
        if not pair or np.ptp(pair[0].stamps) < least:
            return math.inf
        return rms(moved(pair[1], fitted(pair[0].positions, pair[1].positions)).positions - pair[0].positions)

    best = min([0, int(ours.stamps[0] - reference.stamps[0]), *_alike_speeds(reference, ours)], key=error)
    for step in (_GRID // 2, _GRID // 10, _GRID // 50, _GRID // 250):
        best = min((best + each * step for each in (0, *range(-5, 6))), key=error)
    size = math.inf if is_same_run else rms(sparse.positions - sparse.positions.mean(axis=0))
    return best if error(best) < min(error(0) / 2, _LIKENESS * size) else 0


def _alike_speeds(reference: Trajectory, ours: Trajectory) -> list[int]:
    """The offsets at which the two speeds go together best."""
    grid, speeds = max(_GRID, *(int(np.ptp(each.stamps)) // _MOST_CELLS for each in (reference, ours))), []
    for each in (reference, ours):
        own = np.linalg.norm(
            np.diff(each.at(np.arange(each.stamps[0], each.stamps[-1], grid)).positions, axis=0), axis=1
        )
        if len(own) < _LEAST_POSES:
            return []
        speeds.append((own := np.minimum(own, np.quantile(own, 0.98))) - own.mean())
    size = len(speeds[0]) + len(speeds[1])
    scores = np.fft.irfft(np.fft.rfft(speeds[0][::-1], size) * np.fft.rfft(speeds[1], size), size)
    peaks = np.flatnonzero((scores >= np.roll(scores, 1)) & (scores >= np.roll(scores, -1)))
    lags = peaks[np.argsort(-scores[peaks])[:_CANDIDATES]] - (len(speeds[0]) - 1)
    return [int(ours.stamps[0] - reference.stamps[0]) + lag * grid for lag in lags.tolist()]


def rms(rows: Floats) -> float:
    """The root mean square of their lengths."""
    return math.sqrt(np.square(rows).sum(axis=1).mean())


def _in_space(positions: Floats) -> Floats:
    return np.pad(positions, ((0, 0), (0, 3 - positions.shape[1])))

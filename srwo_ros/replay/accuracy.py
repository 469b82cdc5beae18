"""One trajectory against another: their clocks, their frames, and the errors that evo defines."""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core.algebra.rotations import UP, angles_of, exp, inverse, turned
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.transform import IDENTITY, Transform
from srwo_ros.logs.trajectory import Trajectory

_LEAST_POSES, _MOST_POSES = 3, 2000
_GRID, _MOST_CELLS = NANOSECONDS // 2, 200_000
_CANDIDATES = 5
_STRETCHES = 10
_LIKENESS = 0.25
"""The most error, as a share of its size, at which a track is taken for the same one."""


class Errors(NamedTuple):
    """Root mean squares, in metres. `relative` is over each `stretch` metres of the reference's path."""

    absolute: float
    relative: float | None
    stretch: float
    poses: int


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
    """The rigid motion that takes the other positions nearest to the reference's, as Umeyama's without a scale."""
    centres = reference.mean(axis=0), other.mean(axis=0)
    products, rotation = (reference - centres[0]).T @ (other - centres[1]), np.eye(3)
    # A turn over would mirror a track that lies in the plane.
    size = 3 if products[2].any() else 2
    left, _, right = np.linalg.svd(products[:size, :size])
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    rotation[:size, :size] = left @ right
    return Transform(rotation, centres[0] - rotation @ centres[1])


def errors_of(reference: Trajectory, other: Trajectory, *, fit: bool) -> Errors | None:
    """evo's `trans_part`, with pairs from the reference. Without attitudes, the relative one is `point_distance`."""
    if not (pair := paired(reference, other)):
        return None
    true, own = pair
    own = moved(own, fitted(true.positions, own.positions) if fit else IDENTITY)
    lengths = np.append(0, np.linalg.norm(np.diff(true.positions, axis=0), axis=1).cumsum())
    stretch, marks = 10.0 ** math.floor(math.log10(max(lengths[-1] / _STRETCHES, 0.1))), [0]
    while (mark := int(np.searchsorted(lengths, lengths[marks[-1]] + stretch))) < len(lengths):
        marks.append(mark)
    steps = [np.diff(each.positions[marks], axis=0) for each in (true, own)]
    if true.attitudes is None or own.attitudes is None:
        misses = np.diff(np.linalg.norm(steps, axis=2), axis=0).T
    else:
        misses = turned(inverse(own.attitudes[marks[:-1]]), steps[1]) - turned(
            inverse(true.attitudes[marks[:-1]]), steps[0]
        )
    return Errors(_rms(own.positions - true.positions), _rms(misses) if marks[1:] else None, stretch, len(lengths))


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
        return _rms(moved(pair[1], fitted(pair[0].positions, pair[1].positions)).positions - pair[0].positions)

    best = min([0, int(ours.stamps[0] - reference.stamps[0]), *_alike_speeds(reference, ours)], key=error)
    for step in (_GRID // 2, _GRID // 10, _GRID // 50, _GRID // 250):
        best = min((best + each * step for each in (0, *range(-5, 6))), key=error)
    size = math.inf if is_same_run else _rms(sparse.positions - sparse.positions.mean(axis=0))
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


def _rms(rows: Floats) -> float:
    return math.sqrt(np.square(rows).sum(axis=1).mean())

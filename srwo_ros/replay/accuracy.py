"""The errors of one trajectory against another, as evo defines them."""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core.algebra.rotations import inverse, turned
from srwo_ros.frames.transform import IDENTITY
from srwo_ros.logs.trajectory import Trajectory
from srwo_ros.replay.alignment import fitted, moved, paired, rms

_STRETCHES = 10


class Errors(NamedTuple):
    """Root mean squares, in metres. `relative` is over each `stretch` metres of the reference's path."""

    absolute: float
    relative: float | None
    stretch: float
    poses: int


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
    return Errors(rms(own.positions - true.positions), rms(misses) if marks[1:] else None, stretch, len(lengths))

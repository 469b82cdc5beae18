"""Makes a message's covariance usable.

This module is compiled.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.covariances import positive_definite
from srwo_ros.core.limits import MIN_VARIANCE

NOT_MEASURED = 1e12
GUESSED_VARIANCE = 0.01
GUESSED_FIX_VARIANCE = 25.0
_ALIGNED = 1e-6


def usable(declared: Floats, turn: Floats, axes: list[int], guess: float, say: Callable[[str, str], None]) -> Floats:
    """The declared covariance turned to our axes, with a guess for each variance that cannot be used.

    Only these of its `axes` count.
    """
    plain: list[tuple[int, int]] = []
    result = mended = np.zeros((len(axes), len(axes)))
    is_unknown = is_huge = is_correlated = False
    for row, axis in enumerate(axes):
        variance = declared[axis, axis]
        if not variance >= MIN_VARIANCE:
            variance, is_unknown = guess, True
        elif variance > NOT_MEASURED:
            variance, is_huge = NOT_MEASURED, True
        else:
            for column, other in plain:
                mended[row, column], mended[column, row] = declared[axis, other], declared[other, axis]
                is_correlated = is_correlated or mended[row, column] != 0 or mended[column, row] != 0
            plain.append((row, axis))
        mended[row, row] = variance
    if is_unknown:
        say("covariance", f"declares no usable variance, so {guess:g} is assumed; set its `covariance`")
    elif is_huge:
        say("huge", "declares a variance so large that the value counts for nothing; set its `covariance`")
    if is_correlated and not positive_definite(result[None])[0]:
        say("singular", "declares a singular covariance, so only its diagonal is used; set its `covariance`")
        mended = np.diag(result.diagonal())
    turned = _turned(mended, turn, axes)
    # Turning a huge variance into a small one's axis leaves the matrix singular to rounding.
    return sealed(turned if not is_huge or positive_definite(turned[None])[0] else np.diag(turned.diagonal()))


def axes_used(turn: Floats) -> list[int]:
    """The columns that are not all zero."""
    axes = []
    for axis in range(turn.shape[1]):
        for row in range(turn.shape[0]):
            if abs(turn[row, axis]) > _ALIGNED:
                axes.append(axis)
                break
    return axes


def _turned(covariance: Floats, turn: Floats, axes: list[int]) -> Floats:
    """T C T', where T is these columns of `turn`."""
    result = turned = np.empty((turn.shape[0], turn.shape[0]))
    for row in range(turn.shape[0]):
        for column in range(turn.shape[0]):
            total = 0.0
            for i, first in enumerate(axes):
                for j, second in enumerate(axes):
                    total += turn[row, first] * covariance[i, j] * turn[column, second]
            turned[row, column] = total
    return result


def sealed(covariance: Floats) -> Floats:
    """Made read-only, which lets the estimator check it once for all the measurements that share it."""
    covariance.flags.writeable = False
    return covariance


def runs(stacks: list[Floats], count: int) -> list[tuple[int, int, bytes]]:
    """The start, the end and the bytes of each run of rows that are the same in all the stacks."""
    if count == 1:
        return [(0, 1, b"".join([stack.tobytes() for stack in stacks]))]
    columns = [np.zeros((count, 0)), *[stack.reshape(count, -1) for stack in stacks]]
    keys = np.concatenate(columns, axis=1).view(np.int64)
    starts = [0, *((keys[1:] != keys[: count - 1]).any(axis=1).nonzero()[0] + 1).tolist()]
    return [(start, end, keys[start].tobytes()) for start, end in pairwise([*starts, count])]

"""Makes a message's covariance usable."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from srwo_ros.core.arrays import Floats, positive_definite
from srwo_ros.core.limits import MIN_VARIANCE

NOT_MEASURED = 1e12
GUESSED_VARIANCE = 0.01
GUESSED_FIX_VARIANCE = 25.0


def usable(declared: Floats, turn: Floats, guess: float, say: Callable[[str, str], None]) -> Floats:
    """The declared covariance turned to our axes, with a guess for each variance that cannot be used."""
    variances = declared.diagonal()
    unknown, huge = ~(variances >= MIN_VARIANCE), variances > NOT_MEASURED
    diagonal = np.diag(np.where(unknown, guess, np.minimum(variances, NOT_MEASURED)))
    plain = ~unknown & ~huge
    mended = np.where(np.outer(plain, plain), declared, diagonal)
    if unknown.any():
        say("covariance", f"declares no usable variance, so {guess:g} is assumed; set its `covariance`")
    elif huge.any():
        say("huge", "declares a variance so large that the value counts for nothing; set its `covariance`")
    if (mended != diagonal).any() and not positive_definite(mended[None])[0]:
        say("singular", "declares a singular covariance, so only its diagonal is used; set its `covariance`")
        mended = diagonal
    turned: Floats = turn @ mended @ turn.T
    # Turning a huge variance into a small one's axis leaves the matrix singular to rounding.
    return sealed(turned if not huge.any() or positive_definite(turned[None])[0] else np.diag(turned.diagonal()))


def sealed(covariance: Floats) -> Floats:
    """Made read-only, which lets the estimator check it once for all the measurements that share it."""
    covariance.flags.writeable = False
    return covariance


def runs(stacks: list[Floats], count: int) -> list[tuple[int, int, bytes]]:
    """The start, the end and the bytes of each run of rows that are the same in all the stacks."""
    keys = np.concatenate([np.zeros((count, 0)), *(stack.reshape(count, -1) for stack in stacks)], axis=1).view(
        np.int64
    )
    starts = [0, *((keys[1:] != keys[:-1]).any(axis=1).nonzero()[0] + 1).tolist()] if count > 1 else [0]
    return [(start, end, keys[start].tobytes()) for start, end in pairwise([*starts, count])]

# cython: boundscheck=False
"""Names a filter's errors: writes them as combinations of the team's draws. `sharing` says why."""

import math

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import kalman as algebra
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.limits import DRAWS

_LEAST_VARIANCE = 1e-12
_ROUNDING = 1e-14
"""The share of a vector's length that is left when it is taken from itself."""


def variances(kalman: Kalman, work: Innovation) -> list[float]:
    """Of the errors that the rows of the Jacobian in `work` combine."""
    work.jacobian.multiply(kalman.covariance, work.crossed)
    work.jacobian.complete(work.crossed, work.predicted)
    return [work.predicted[row, row] for row in range(work.jacobian.height)]


def named(kalman: Kalman, work: Innovation, count: int, seed: int) -> Floats:
    """The coefficients H N of the errors that the first rows of the Jacobian in `work` combine.

    What is still private of each row gets a fresh draw. That is at right angles to all that the filter has named
    before, so that its own covariance is matched exactly.
    """
    jacobian, first = work.jacobian, kalman.directions.shape[1] - DRAWS
    if kalman.draws != DRAWS or not 0 <= count <= jacobian.height:
        raise IndexError("there are no such errors to name")
    jacobian.multiply(kalman.covariance, work.crossed)
    jacobian.multiply(kalman.directions, work.moved)
    drawn = np.random.default_rng(seed).standard_normal((DRAWS, count))
    basis, private = work.basis, work.correction
    rank = _span(kalman, basis, DRAWS - count)
    for row in range(count):
        # The covariance of the state's error with what is private of this row: (P - N N') h'.
        for k in range(kalman.size):
            shared = algebra.dot_over_draws(work.moved, row, first, kalman.directions, k, first)
            private[k] = work.crossed[row, k] - shared
        variance = jacobian.applied(row, private)
        if variance > _LEAST_VARIANCE:
            for draw in range(DRAWS):
                basis[rank, draw] = drawn[draw, row]
            _orthonormalise(basis, rank)
            for k in range(kalman.size):
                factor = private[k] / math.sqrt(variance)
                for draw in range(DRAWS):
                    kalman.directions[k, first + draw] += factor * basis[rank, draw]
            rank += 1
            jacobian.multiply(kalman.directions, work.moved)
    return np.array(work.moved[:count, first : first + DRAWS])


def _span(kalman: Kalman, basis: Floats, most: int) -> int:
    """Fill the first rows with an orthonormal basis of what a filter has named. Returns how many."""
    rank, first = 0, kalman.directions.shape[1] - DRAWS
    for k in range(kalman.size):
        if rank == most:
            break
        for draw in range(DRAWS):
            basis[rank, draw] = kalman.directions[k, first + draw]
        if _orthonormalise(basis, rank):
            rank += 1
    return rank


def _orthonormalise(basis: Floats, row: int) -> bool:
    """Make a row a unit vector at right angles to those before. Returns False if it is a combination of them."""
    before = algebra.dot_over_draws(basis, row, 0, basis, row, 0)
    if before == 0:
        return False
    # One pass of Gram and Schmidt leaves a row that was nearly dependent askew.
    for _ in range(2):
        for other in range(row):
            along = algebra.dot_over_draws(basis, row, 0, basis, other, 0)
            for draw in range(DRAWS):
                basis[row, draw] -= along * basis[other, draw]
    length = math.sqrt(algebra.dot_over_draws(basis, row, 0, basis, row, 0))
    if length <= _ROUNDING * math.sqrt(before):
        return False
    for draw in range(DRAWS):
        basis[row, draw] /= length
    return True

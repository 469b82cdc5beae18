"""Checks and factorises stacks of small covariances. This module is compiled."""

import math

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.limits import MAX_VARIANCE, MIN_VARIANCE

_ASYMMETRY, _LEAST_EIGENVALUE = 1e-5, 1e-10
"""Both are of correlations, so that metres beside milliradians do not look singular."""


def positive_definite(stack: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which of a stack of matrices can serve as a measurement covariance."""
    result = usable = np.zeros(stack.shape[0], bool)
    root = np.empty((stack.shape[1], stack.shape[1]))
    for at in range(stack.shape[0]):
        usable[at] = _is_in_range(stack[at]) and _factorise(stack[at], _LEAST_EIGENVALUE, root)
    return result


def whiteners_of(stack: NDArray[np.float64]) -> NDArray[np.float64]:
    """The inverse of each one's Cholesky factor, along the last axis. They must be positive definite."""
    size = stack.shape[1]
    result = whiteners = np.zeros((size, size, stack.shape[0]))
    root = np.empty((size, size))
    for at in range(stack.shape[0]):
        _factorise(stack[at], 0.0, root)
        for row in range(size):
            for column in range(row + 1):
                total = 1.0 if row == column else 0.0
                for inner in range(column, row):
                    total -= root[row, inner] * whiteners[inner, column, at]
                whiteners[row, column, at] = total / root[row, row]
    return result


def _is_in_range(matrix: NDArray[np.float64]) -> bool:
    """And symmetric."""
    for row in range(matrix.shape[0]):
        if not MIN_VARIANCE <= matrix[row, row] <= MAX_VARIANCE:
            return False
        for column in range(row):
            lower, upper = matrix[row, column], matrix[column, row]
            if not (abs(lower) <= MAX_VARIANCE and abs(upper) <= MAX_VARIANCE):
                return False
            if not abs(lower - upper) < _ASYMMETRY * math.sqrt(matrix[row, row] * matrix[column, column]):
                return False
    return True


def _factorise(matrix: NDArray[np.float64], share: float, root: NDArray[np.float64]) -> bool:
    """Cholesky's, less this share of each variance. That fails unless the correlations' eigenvalues all exceed it."""
    for row in range(matrix.shape[0]):
        for column in range(row + 1):
            total = matrix[row, column] * (1 - share if row == column else 1.0)
            for inner in range(column):
                total -= root[row, inner] * root[column, inner]
            if row == column and not total > 0:
                return False
            root[row, column] = math.sqrt(total) if row == column else total / root[column, column]
    return True

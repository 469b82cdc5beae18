"""The weighted least-squares correction that every estimator shares. This module is compiled."""

import math

import numpy as np

from srwo_ros.core.arrays import Flags, Floats

_MOST_INFORMATION = 1e10


def square_root(covariance: Floats) -> Floats:
    """L with L L' = covariance: the Cholesky factor, or an eigenvector one where rounding has made it singular."""
    root = cholesky(covariance)
    if root is None:
        values, vectors = np.linalg.eigh(covariance)
        return np.asarray(vectors * np.sqrt(np.maximum(values, max(values.max(), 1e-100) * 1e-15)))
    return root


def cholesky(covariance: Floats) -> Floats | None:
    """The lower factor, if there is one."""
    root = np.zeros((covariance.shape[0], covariance.shape[0]))
    return root if _factorise(covariance, root) else None


def _factorise(matrix: Floats, root: Floats) -> bool:
    """Put the Cholesky factor in the lower triangle of `root`, which may be `matrix`. Returns whether there is one."""
    for i in range(matrix.shape[0]):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= root[i, k] * root[j, k]
            if i == j and not total > 0:
                return False
            root[i, j] = math.sqrt(total) if i == j else total / root[j, j]
    return True


def dependences(jacobians: Floats) -> Flags:
    """By state and value, whether any source's Jacobian has an entry there. Most have none."""
    result = marks = np.zeros((jacobians.shape[0], jacobians.shape[1]), dtype=bool)
    for state in range(jacobians.shape[0]):
        for row in range(jacobians.shape[1]):
            for each in range(jacobians.shape[2]):
                if jacobians[state, row, each] != 0:
                    marks[state, row] = True
                    break
    return result


def doubts_of(root: Floats, jacobians: Floats, marks: Flags) -> Floats:
    """The diagonal of H L L' H' for every source. `marks` are the `dependences`."""
    count = jacobians.shape[2]
    result = doubts = np.zeros((jacobians.shape[1], count))
    part = np.zeros(count)
    for row in range(jacobians.shape[1]):
        for column in range(root.shape[1]):
            for state in range(root.shape[0]):
                factor = root[state, column]
                if marks[state, row] and factor != 0:
                    for each in range(count):
                        part[each] += factor * jacobians[state, row, each]
            for each in range(count):
                doubts[row, each] += part[each] * part[each]
                part[each] = 0.0
    return result


def correct(
    prior_root: Floats, jacobians: Floats, marks: Flags, residuals: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Minimise |step|^2 over the prior covariance, plus the weighted squares of the whitened residuals.

    Returns the step, K (y - H x), and a square root of S^-1 = (Sigma^-1 + M)^-1. `weights` (omega) has a row for each
    value, or one for all. The work is in units of the prior, so that Sigma is never inverted.
    """
    solved = solve_normal(prior_root, jacobians, marks, residuals, weights)
    if solved:
        return solved
    # The prior would be lost to rounding beside so much information; QR finds the same factor without squaring.
    design = np.tensordot(prior_root, jacobians, (0, 0))
    size = len(prior_root)
    rows = (np.concatenate([design, residuals[None]]) * np.sqrt(weights)).reshape(size + 1, -1).T
    stacked = np.vstack([rows, np.eye(size, size + 1)])
    triangle = np.asarray(np.linalg.qr(stacked[np.argsort(-np.abs(stacked[:, :size]).max(axis=1))], mode="r"))
    root = prior_root @ np.linalg.inv(triangle[:size, :size])
    return root @ triangle[:size, size], root


def _add_information(sums: Floats, jacobians: Floats, marks: Flags, residuals: Floats, weights: Floats) -> None:
    """M = H' W H, and beside it H' W e."""
    size = jacobians.shape[0]
    for row in range(jacobians.shape[1]):
        weight_row = min(row, weights.shape[0] - 1)
        for i in range(size):
            for j in range(i + 1):
                if not (marks[i, row] and marks[j, row]):
                    continue
                total, pull = 0.0, 0.0
                for source in range(jacobians.shape[2]):
                    weighted = weights[weight_row, source] * jacobians[i, row, source]
                    total += weighted * jacobians[j, row, source]
                    pull += weighted * residuals[row, source]
                sums[i, j] += total
                sums[j, i] = sums[i, j]
                if i == j:
                    sums[i, size] += pull


def solve_normal(
    prior_root: Floats, jacobians: Floats, marks: Flags, residuals: Floats, weights: Floats
) -> tuple[Floats, Floats] | None:
    """`correct` by the normal equations, unless their terms are too large for that."""
    size = prior_root.shape[0]
    # One allocation serves for all the intermediate results, since each costs as much as the arithmetic.
    work = np.zeros((2 * size + 1, size + 1))
    sums, normal, pull = work[:size], work[size : 2 * size], work[2 * size]
    _add_information(sums, jacobians, marks, residuals, weights)

    # With the prior's root L, these are I + L' M L and L' H' W e.
    terms = 0.0
    for i in range(size):
        normal[i, i] += 1
        for k in range(size):
            pull[i] += prior_root[k, i] * sums[k, size]
            half = 0.0
            for j in range(size):
                half += prior_root[j, i] * sums[j, k]
                terms += abs(prior_root[j, i] * sums[j, k] * prior_root[k, i])
            for j in range(size):
                normal[i, j] += half * prior_root[k, j]
    if not (terms < _MOST_INFORMATION and _factorise(normal, normal)):
        return None

    # Forward substitution, by the factor that is now in `normal`.
    step_array = step = np.zeros(size)
    root_array = root = np.empty((size, size))
    for j in range(size):
        for k in range(j):
            pull[j] -= normal[j, k] * pull[k]
        pull[j] /= normal[j, j]
        for i in range(size):
            total = prior_root[i, j]
            for k in range(j):
                total -= normal[j, k] * root[i, k]
            root[i, j] = total / normal[j, j]
            step[i] += root[i, j] * pull[j]
    return step_array, root_array

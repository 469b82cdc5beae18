"""The weighted least-squares correction that every estimator shares."""

import math

import numpy as np

from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.compiled import AnyMatrix, AnyStack, MarkMatrix, Matrix, Vector, compiled

_MOST_INFORMATION = 1e10


def square_root(covariance: Floats) -> Floats:
    """L with L L' = covariance: the Cholesky factor, or an eigenvector one where rounding has made it singular."""
    if (root := cholesky(covariance)) is None:
        values, vectors = np.linalg.eigh(covariance)
        return np.asarray(vectors * np.sqrt(np.maximum(values, max(values[-1], 1e-100) * 1e-15)))
    return root


@compiled
def cholesky(covariance: AnyMatrix) -> Floats | None:
    """The lower factor, if there is one."""
    result = np.zeros((covariance.shape[0], covariance.shape[0]))
    root: Matrix = result
    for i in range(covariance.shape[0]):
        for j in range(i + 1):
            total = covariance[i, j]
            for k in range(j):
                total -= root[i, k] * root[j, k]
            if i == j and not total > 0:
                return None
            root[i, j] = math.sqrt(total) if i == j else total / root[j, j]
    return result


@compiled
def dependences(jacobians: AnyStack) -> Flags:
    """By state and value, whether any source's Jacobian has an entry there. Most have none."""
    marks: MarkMatrix = np.zeros((jacobians.shape[0], jacobians.shape[1]), dtype=bool)
    for state in range(jacobians.shape[0]):
        for row in range(jacobians.shape[1]):
            for each in range(jacobians.shape[2]):
                if jacobians[state, row, each] != 0:
                    marks[state, row] = True
                    break
    return marks


@compiled
def doubts_of(root: AnyMatrix, jacobians: AnyStack, marks: MarkMatrix) -> Floats:
    """The diagonal of H L L' H' for every source. `marks` are the `dependences`."""
    count = jacobians.shape[2]
    doubts: Matrix = np.zeros((jacobians.shape[1], count))
    part: Vector = np.zeros(count)
    for row in range(jacobians.shape[1]):
        for column in range(root.shape[1]):
            for state in range(root.shape[0]):
                factor = root[state, column]
                for each in range(count if marks[state, row] and factor != 0 else 0):
                    part[each] += factor * jacobians[state, row, each]
            for each in range(count):
                doubts[row, each], part[each] = doubts[row, each] + part[each] * part[each], 0.0
    return doubts


def correct(
    prior_root: Floats, jacobians: Floats, marks: Flags, residuals: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Minimise |step|^2 over the prior covariance, plus the weighted squares of the whitened residuals.

    Returns the step, K (y - H x), and a square root of S^-1 = (Sigma^-1 + M)^-1. `weights` (omega) has a row for each
    value, or one for all. The work is in units of the prior, so that Sigma is never inverted.
    """
    if solved := solve_normal(prior_root, jacobians, marks, residuals, weights):
        return solved
    # The prior would be lost to rounding beside so much information; QR finds the same factor without squaring.
    design = np.tensordot(prior_root, jacobians, (0, 0))
    size = len(prior_root)
    rows = (np.concatenate([design, residuals[None]]) * np.sqrt(weights)).reshape(size + 1, -1).T
    stacked = np.vstack([rows, np.eye(size, size + 1)])
    triangle = np.asarray(np.linalg.qr(stacked[np.argsort(-np.abs(stacked[:, :size]).max(axis=1))], mode="r"))
    root = prior_root @ np.linalg.inv(triangle[:size, :size])
    return root @ triangle[:size, size], root


@compiled
def _add_information(
    sums: Matrix, jacobians: AnyStack, marks: MarkMatrix, residuals: AnyMatrix, weights: AnyMatrix
) -> None:
    """M = H' W H, and beside it H' W e."""
    size = jacobians.shape[0]
    for row in range(jacobians.shape[1]):
        own = min(row, weights.shape[0] - 1)
        for i in range(size):
            for j in range(i + 1 if marks[i, row] else 0):
                total, pull = 0.0, 0.0
                for each in range(jacobians.shape[2] if marks[j, row] else 0):
                    weighted = weights[own, each] * jacobians[i, row, each]
                    total, pull = total + weighted * jacobians[j, row, each], pull + weighted * residuals[row, each]
                sums[i, j] = sums[j, i] = sums[i, j] + total
                sums[i, size] += pull * (i == j)


@compiled
def solve_normal(
    prior_root: AnyMatrix, jacobians: AnyStack, marks: MarkMatrix, residuals: AnyMatrix, weights: AnyMatrix
) -> tuple[Floats, Floats] | None:
    """`correct` by the normal equations, unless their terms are too large for that."""
    size, terms = prior_root.shape[0], 0.0
    sums: Matrix = np.zeros((size, size + 1))
    normal: Matrix = np.zeros((size, size))
    pull: Vector = np.zeros(size)
    _add_information(sums, jacobians, marks, residuals, weights)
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
    lower = cholesky(normal) if terms < _MOST_INFORMATION else None
    if lower is None:
        return None
    factor: Matrix = lower
    step, result = np.zeros(size), np.empty((size, size))
    moved: Vector = step
    root: Matrix = result
    for j in range(size):
        for k in range(j):
            pull[j] -= factor[j, k] * pull[k]
        pull[j] /= factor[j, j]
        for i in range(size):
            total = prior_root[i, j]
            for k in range(j):
                total -= factor[j, k] * root[i, k]
            root[i, j] = total / factor[j, j]
            moved[i] += root[i, j] * pull[j]
    return step, result

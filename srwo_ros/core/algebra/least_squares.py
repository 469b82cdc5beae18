"""The weighted least-squares correction that every estimator shares."""

import math

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.compiled import (
    AnyMatrix,
    Matrix,
    Vector,
    compiled,
)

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


def in_units_of(root: Floats, jacobians: Floats) -> Floats:
    """H L for every source: the Jacobians in units in which the covariance L L' is the identity."""
    design: Floats = root.T.dot(jacobians.reshape(len(root), -1)).reshape(jacobians.shape)
    return design


def correct(prior_root: Floats, design: Floats, residuals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Minimise |step|^2 over the prior covariance, plus the weighted squares of the whitened residuals.

    Returns the step, K (y - H x), and a square root of S^-1 = (Sigma^-1 + M)^-1. `weights` (omega) broadcasts against
    `residuals`. `design` is the whitened H `in_units_of` the prior, so that Sigma is never inverted.
    """
    if solved := solve_normal(prior_root, design, residuals, weights, _MOST_INFORMATION):
        return solved
    # The prior would be lost to rounding beside so much information; QR finds the same factor without squaring.
    size = len(prior_root)
    rows = (np.concatenate([design, residuals[None]]) * np.sqrt(weights)).reshape(size + 1, -1).T
    stacked = np.vstack([rows, np.eye(size, size + 1)])
    triangle = np.asarray(np.linalg.qr(stacked[np.argsort(-np.abs(stacked[:, :size]).max(axis=1))], mode="r"))
    root = prior_root @ np.linalg.inv(triangle[:size, :size])
    return root @ triangle[:size, size], root


def solve_normal(
    prior_root: Floats, design: Floats, residuals: Floats, weights: Floats, most: float
) -> tuple[Floats, Floats] | None:
    """`correct` by the normal equations, unless their trace is over the `most`."""
    size = len(prior_root)
    weighted = (design * weights).reshape(size, -1)
    return solve_with_prior(prior_root, weighted.dot(design.reshape(size, -1).T), weighted.dot(residuals.ravel()), most)


@compiled
def solve_with_prior(prior_root: AnyMatrix, normal: Matrix, pull: Vector, most: float) -> tuple[Floats, Floats] | None:
    """`solve_normal`, given both sides without the prior. They are changed."""
    size, trace = normal.shape[0], 0.0
    for i in range(size):
        trace, normal[i, i] = trace + normal[i, i], normal[i, i] + 1
    lower = cholesky(normal) if trace < most else None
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

"""The weighted least-squares correction that every estimator shares."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.compiled import compiled

_MOST_INFORMATION = 1e10


def square_root(covariance: Floats) -> Floats:
    """L with L L' = covariance: the Cholesky factor, or an eigenvector one where rounding has made it singular."""
    if (root := cholesky(covariance)) is None:
        values, vectors = np.linalg.eigh(covariance)
        return np.asarray(vectors * np.sqrt(np.maximum(values, max(values[-1], 1e-100) * 1e-15)))
    return root


@compiled
def cholesky(covariance: Floats) -> Floats | None:
    """The lower factor, if there is one."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=float)
    except np.linalg.LinAlgError:
        return None


@compiled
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


@compiled
def solve_normal(
    prior_root: Floats, design: Floats, residuals: Floats, weights: Floats, most: float
) -> tuple[Floats, Floats] | None:
    """`correct` by the normal equations, unless their trace is over the `most`."""
    size = len(prior_root)
    weighted = (design * weights).reshape(size, -1)
    normal = weighted.dot(design.reshape(size, -1).T)
    if not normal.trace() < most:
        return None
    inverse = np.linalg.inv(np.linalg.cholesky(normal + np.eye(size)).T)
    root = prior_root @ inverse
    return root @ (weighted.dot(residuals.ravel()) @ inverse), root

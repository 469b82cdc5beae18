"""The weighted least-squares correction that every estimator shares."""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from srwo_ros.core.arrays import Floats


def square_root(covariance: Floats) -> Floats:
    """L with L L' = covariance: the Cholesky factor, or an eigenvector one where rounding has made it singular."""
    root: Floats
    root, failed = dpotrf(covariance, 1)
    if failed:
        values, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(np.maximum(values, max(values[-1], 1e-100) * 1e-15))
    return root


def in_units_of(root: Floats, jacobians: Floats) -> Floats:
    """H L for every source: the Jacobians in units in which the covariance L L' is the identity."""
    design: Floats = root.T.dot(jacobians.reshape(len(root), -1)).reshape(jacobians.shape)
    return design


def correct(prior_root: Floats, design: Floats, residuals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Minimise |step|^2 over the prior covariance, plus the weighted squares of the whitened residuals.

    Returns the step, K (y - H x), and a square root of S^-1 = (Sigma^-1 + M)^-1. `weights` (omega) broadcasts against
    `residuals`. `design` is the whitened H `in_units_of` the prior, so that Sigma is never inverted.
    """
    size = len(prior_root)
    weighted = (design * weights).reshape(size, -1)
    normal = weighted.dot(design.reshape(size, -1).T)
    if sum(normal.diagonal().tolist()) < 1e10:
        factor = dpotrf(normal + _identity(size))[0]
        projected = dtrtrs(factor, weighted.dot(residuals.ravel()), 0, 1)[0]
    else:
        # The prior would be lost to rounding beside so much information; QR finds the same factor without squaring.
        rows = (np.concatenate([design, residuals[None]]) * np.sqrt(weights)).reshape(size + 1, -1).T
        stacked = np.vstack([rows, np.eye(size, size + 1)])
        triangle = np.asarray(np.linalg.qr(stacked[np.argsort(-np.abs(stacked[:, :size]).max(axis=1))], mode="r"))
        factor, projected = triangle[:size, :size], triangle[:size, size]
    root = dtrtrs(factor, prior_root.T, 0, 1)[0]
    return projected.dot(root), root.T


@cache
def _identity(size: int) -> Floats:
    return np.eye(size)

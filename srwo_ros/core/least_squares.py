"""The weighted least-squares correction that every estimator shares."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from srwo_ros.core.arrays import Floats


def square_root(covariance: Floats) -> Floats:
    """L with L L' = covariance: the Cholesky factor, or an eigenvector one where rounding has made it singular."""
    root: Floats
    root, failed = dpotrf(covariance, lower=1)
    if failed:
        values, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(np.maximum(values, max(values[-1], 1e-100) * 1e-15))
    return root


def correct(prior_root: Floats, jacobians: Floats, residuals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Minimise |step|^2 over the prior covariance, plus the weighted squares of the whitened residuals.

    Returns the step, K (y - H x), and a square root of S^-1 = (Sigma^-1 + M)^-1. `weights` (omega) broadcasts against
    `residuals`. The normal equations are formed in the prior's own units, so Sigma is never inverted.
    """
    size = len(prior_root)
    scale = np.sqrt(weights)
    design = (jacobians * scale[..., None]).reshape(-1, size) @ prior_root
    target = (residuals * scale).ravel()
    normal = design.T @ design
    if normal.trace() < 1e10:
        normal.flat[:: size + 1] += 1
        factor = dpotrf(normal)[0]
        projected = dtrtrs(factor, design.T @ target, trans=1)[0]
    else:
        # The prior would be lost to rounding beside so much information; QR finds the same factor without squaring.
        stacked = np.block([[design, target[:, None]], [np.eye(size), np.zeros((size, 1))]])
        triangle = np.asarray(np.linalg.qr(stacked[np.argsort(-np.abs(stacked[:, :size]).max(axis=1))], mode="r"))
        factor, projected = triangle[:size, :size], triangle[:size, size]
    root = dtrtrs(factor, prior_root.T, trans=1)[0]
    return projected @ root, root.T

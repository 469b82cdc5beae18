"""The paper's analysis. docs/paper.md maps each of its equations to a function here.

An argument that is a stack has one entry per tick, oldest first.
"""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.errors import ModelError

__all__ = [
    "all_active_bias",
    "error_matrix",
    "expected_score_gap",
    "fit_decay",
    "forcing",
    "nuisance_leakage",
    "observability_gramian",
    "product_norms",
    "separation_time",
    "tracking_bound",
    "transition_product",
    "ultimate_bound",
]


def separation_time(valid_weights: Floats, nuisance_weights: Floats, high: float = 0.8, low: float = 0.2) -> int | None:
    """T_sep: the first tick from which the two classes' mean weights stay above `high` and below `low`, if any."""
    mixed = np.flatnonzero(~((np.asarray(valid_weights) > high) & (np.asarray(nuisance_weights) < low)))
    first = int(mixed[-1]) + 1 if len(mixed) else 0
    return first if first < len(valid_weights) else None


def observability_gramian(transition: Floats, information: Floats) -> Floats:
    """G over a window, from A and the stack of the valid sources' information, the sum of omega H' R^-1 H."""
    gramian, power = np.zeros(np.shape(transition)), np.eye(len(transition))
    for tick in information:
        gramian += power.T @ tick @ power
        power = transition @ power
    return gramian


def error_matrix(transition: Floats, prior_covariance: Floats, information: Floats) -> Floats:
    """F = (I + Sigma M)^-1 A, for one M or a stack."""
    damping = np.eye(len(transition)) + prior_covariance @ information
    return np.linalg.solve(damping, np.broadcast_to(transition, damping.shape)).astype(float)


def transition_product(error_matrices: Floats) -> Floats:
    """Phi(t, s) = F_t ... F_s, for the stack from s to t. An empty stack gives the identity."""
    product = np.eye(np.shape(error_matrices)[-1])
    for matrix in error_matrices:
        product = matrix @ product
    return product


def product_norms(error_matrices: Floats) -> Floats:
    """The largest 2-norm of Phi over all windows of 1, 2, ... ticks."""
    products, norms = np.asarray(error_matrices), []
    for length in range(1, len(error_matrices) + 1):
        norms.append(np.linalg.norm(products, 2, axis=(1, 2)).max())
        products = error_matrices[length:] @ products[:-1]
    return np.array(norms)


def fit_decay(error_matrices: Floats) -> tuple[float, float]:
    """c and rho with |Phi(t, s)| <= c rho^(t - s + 1) in every window. Of such pairs, the least ultimate bound's."""
    logs = np.log(np.maximum(product_norms(error_matrices), 1e-300))
    if not len(logs) or logs[-1] >= 0:
        raise ModelError("the product of these error matrices does not decay; give more ticks, or observe every state")
    lengths = np.arange(1, len(logs) + 1)
    log_rates = np.linspace(logs[-1] / len(logs), 0, 200, endpoint=False)
    gains = np.exp(np.clip((logs - np.outer(log_rates, lengths)).max(axis=1), 0, 700))
    best = (gains / -np.expm1(log_rates)).argmin()
    return float(gains[best]), float(np.exp(log_rates[best]))


def forcing(prior_covariance: Floats, information: Floats, disturbance: Floats, weighted_mismatch: Floats) -> Floats:
    """eta = -(I - K H) w + K d, for one tick or stacks. `weighted_mismatch` is H' W d, over all active sources."""
    damping = np.eye(len(prior_covariance)) + prior_covariance @ information
    return np.linalg.solve(damping, (weighted_mismatch @ prior_covariance.T - disturbance)[..., None])[..., 0].astype(
        float
    )


def nuisance_leakage(prior_covariance: Floats, information: Floats, weighted_mismatch: Floats) -> Floats:
    """The nuisance sources' part of eta. `weighted_mismatch` is H' W d over them alone, and M is still everyone's."""
    return forcing(prior_covariance, information, np.zeros_like(weighted_mismatch), weighted_mismatch)


def tracking_bound(gain: float, decay: float, initial_error: float, forcing_norms: Floats) -> Floats:
    """Theorem 1's bound at each tick from s on, given c, rho, the error's norm at s - 1, and each |eta|."""
    bounds, running = np.empty(len(forcing_norms)), initial_error
    for tick, norm in enumerate(forcing_norms):
        bounds[tick] = running = decay * running + norm
    return gain * bounds


def ultimate_bound(gain: float, decay: float, largest_forcing: float) -> float:
    """c eta_max / (1 - rho)."""
    if not 0 <= decay < 1:
        raise ModelError(f"decay must be from 0 to below 1 for the error to be bounded; got {decay}")
    return gain * largest_forcing / (1 - decay)


def expected_score_gap(appearances: Floats, memory_gain: float, valid_mean: float, nuisance_mean: float) -> Floats:
    """(1 - (1 - beta)^n) (mu_c - mu_s): how far apart the two classes' scores are after n appearances."""
    return np.asarray((1 - (1 - memory_gain) ** np.asarray(appearances, dtype=float)) * (valid_mean - nuisance_mean))


def all_active_bias(valid_count: float, nuisance_count: float, nuisance_mean: float, state: float) -> float:
    """n_s / (n_c + n_s) (mu_s - x): the bias of the plain average, in the scalar static case."""
    return nuisance_count / (valid_count + nuisance_count) * (nuisance_mean - state)

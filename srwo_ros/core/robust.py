"""A Kalman correction that no single reading can wreck."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.batch import Batch
from srwo_ros.core.least_squares import correct, square_root
from srwo_ros.core.limits import MAX_VALUES

_MAX_PASSES = 30
_LINEAR_ENOUGH = 0.5
_CURVATURE = 0.1


def chi_square_quantile(deviations: float) -> Floats:
    """By dimension, the quantile as far out as this many standard deviations of a normal (Wilson and Hilferty)."""
    sizes = np.maximum(np.arange(MAX_VALUES + 1), 1)
    quantiles: Floats = sizes * (1 - 2 / (9 * sizes) + deviations * np.sqrt(2 / (9 * sizes))) ** 3
    return quantiles


GATES = chi_square_quantile(3.09)
"""The squared residual that one valid reading in a thousand exceeds."""


class Belief(NamedTuple):
    """A state and its covariance. `motion` is how far the state moved in this tick, if it moves smoothly."""

    state: Floats
    covariance: Floats
    motion: Floats | None = None


class Innovation:
    """A tick's readings against a prediction, in units of each source's declared noise.

    `spreads` and `redundancies` come from the records. `lags` is how far back in the tick each reading was taken.
    """

    def __init__(self, prior: Belief, batch: Batch, spreads: Floats, redundancies: Floats, lags: Floats | None) -> None:
        self.prior, self.batch, self.spreads, self.redundancies, self._lags = prior, batch, spreads, redundancies, lags
        self.shifts = None if lags is None or prior.motion is None else lags[:, None] * -prior.motion
        self.residuals, self.jacobians = batch.whitened(prior.state, self.shifts)
        self.root = square_root(prior.covariance)
        self.gates = GATES.take(batch.dimensions)
        self.doubts = _doubts(self.jacobians, self.root)
        self.variances = self.doubts + spreads[:, None]
        self.surprises = np.einsum("nm,nm->n", self.residuals, self.residuals / self.variances)
        # Flat while a reading is plausible, so clean data loses little; never zero, so nothing is locked out.
        self.tails = np.maximum(self.gates / np.maximum(self.surprises, self.gates), batch.trusted)
        # Real noise has heavier shoulders than a normal's; that is the reading's doing, and not its source's.
        self.shoulders = np.maximum(self.gates / np.clip(2 * self.surprises, self.gates, 2 * self.gates), batch.trusted)

    def against(self, prior: Belief) -> "Innovation":
        """The same readings against another prediction."""
        return Innovation(prior, self.batch, self.spreads, self.redundancies, self._lags)

    def reads(self) -> Floats:
        """For each source, 1 for the states that its reading depends on, and 0 for the others."""
        marks: Floats = np.sign(np.einsum("nmd,nmd->nd", self.jacobians, self.jacobians))
        return marks


class Correction(NamedTuple):
    """The result, the weight (omega) that each source had, and what is left of its residual."""

    state: Floats
    covariance: Floats
    weights: Floats
    residuals: Floats
    doubts: Floats


def squared_norms(rows: Floats) -> Floats:
    """The squared length of each row."""
    norms: Floats = np.einsum("nm,nm->n", rows, rows)
    return norms


def _doubts(jacobians: Floats, root: Floats) -> Floats:
    """The diagonal of each H P H': how unsure the state leaves each value."""
    return squared_norms(jacobians.reshape(-1, len(root)) @ root).reshape(jacobians.shape[:2])


def fuse(seen: Innovation, shares: Floats, welcome: Floats | float = 1.0) -> Correction:
    """Correct the prediction, with each source's gain cut to its share, and its information to its `welcome`.

    Cutting the gain, and not just scaling R, makes distrust hold against a tiny declared covariance, and after a gap.
    """
    batch, spreads = seen.batch, seen.spreads
    doubt = np.einsum("nm->n", seen.doubts) / batch.dimensions
    variances = spreads + (1 - shares) * doubt
    weights = welcome * shares / variances
    precisions = (seen.shoulders * variances / (spreads + (1 - shares * seen.shoulders) * doubt))[
        :, None
    ] / seen.redundancies
    step, root = correct(seen.root, seen.jacobians, seen.residuals, weights[:, None] * precisions)
    left = seen.residuals - (seen.jacobians.reshape(-1, len(step)) @ step).reshape(seen.residuals.shape)
    settled = not np.count_nonzero(weights * squared_norms(left) > 2 * seen.gates)
    if settled and np.count_nonzero(batch.nonlinear):
        actual = batch.whitened(seen.prior.state + step, seen.shifts)[0]
        settled = weights @ squared_norms(actual - left) < _LINEAR_ENOUGH
    if not settled:
        return _iterate(seen, weights, precisions)
    return Correction(seen.prior.state + step, root @ root.T, weights, left, _doubts(seen.jacobians, root))


def _iterate(seen: Innovation, base: Floats, precisions: Floats) -> Correction:
    """Relinearise and reweight, for a prediction so loose that it let in readings that disagree, or a long step."""
    batch, start, limits = seen.batch, seen.prior.state, np.where(seen.batch.trusted, 1e300, 2 * seen.gates)
    inverse_root = np.linalg.pinv(seen.root)

    def cost(offset: Floats, residuals: Floats) -> float:
        squares = base * squared_norms(residuals)
        tamed = np.minimum(squares, limits) + limits * np.log(np.maximum(squares / limits, 1))
        return float(tamed.sum() + np.square(inverse_root @ offset).sum())

    offset, residuals, jacobians, weights = np.zeros_like(start), seen.residuals, seen.jacobians, base
    best = cost(offset, residuals)
    for passes in range(_MAX_PASSES):
        goal, root = correct(seen.root, jacobians, residuals + jacobians @ offset, weights[:, None] * precisions)
        for fraction in (1, 1 / 2, 1 / 4, 1 / 16):
            trial = offset + fraction * (goal - offset)
            linearised = batch.whitened(start + trial, seen.shifts)
            # The first pass weighs all alike, and only has to land among them.
            if (value := cost(trial, linearised[0])) < best or not (passes or np.count_nonzero(batch.nonlinear)):
                break
        else:
            if passes:
                break
        gain, best, offset, (residuals, jacobians) = best - value, value, trial, linearised
        weights = base * (limits / np.maximum(base * squared_norms(residuals), limits))
        if passes and gain < 0.01:
            break
    root = correct(seen.root, jacobians, residuals, weights[:, None] * precisions)[1]
    covariance = root @ root.T
    if np.count_nonzero(batch.nonlinear):
        # What earlier readings taught was linearised somewhere else.
        covariance += np.diag(np.square(_CURVATURE * offset))
    return Correction(start + offset, covariance, weights, residuals, _doubts(jacobians, root))

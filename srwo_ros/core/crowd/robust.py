"""A Kalman correction that no single reading can wreck."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srwo_ros.core.algebra.chi_square import GATES
from srwo_ros.core.algebra.least_squares import correct, dependences, doubts_of, square_root
from srwo_ros.core.arrays import Floats
from srwo_ros.core.crowd.loops import cut_gains, left_over, plausibility
from srwo_ros.core.readings.batch import Batch, squared_lengths, through

_MAX_PASSES = 30
_NEGLIGIBLE = 0.01
_LINEAR_ENOUGH = 0.5
"""Variances of a reading. A linearisation that errs by more is iterated."""


class Belief(NamedTuple):
    """A state and its covariance. `motion` is how far the state moved in this tick, if it moves smoothly.

    `plus` moves a state by a step.
    """

    state: Floats
    covariance: Floats
    motion: Floats | None = None
    plus: Callable[[Floats, Floats], Floats] = np.add


class Innovation:
    """A tick's readings against a prediction, in units of each source's declared noise.

    `spreads` and `persistences` come from the records. `lags` is how far back in the tick each reading was taken.
    `doubts` is the diagonal of each H P H', and `surprises` each e' (H P H' + R)^-1 e by that diagonal.
    """

    def __init__(self, prior: Belief, batch: Batch, spreads: Floats, persistences: Floats, lags: Floats | None) -> None:
        self.prior, self.batch, self.spreads, self.persistences, self._lags = prior, batch, spreads, persistences, lags
        self.residuals, self.jacobians = self.at(prior.state)
        self.root = square_root(prior.covariance)
        self.marks = batch.marks(self.jacobians)
        self.gates = GATES.take(batch.dimensions)
        self.doubts = doubts_of(self.root, self.jacobians, self.marks)
        self.variances, self.surprises, self.tails, self.fits = plausibility(
            self.residuals, self.doubts, spreads, self.gates, batch.trusted
        )

    def at(self, state: Floats) -> tuple[Floats, Floats]:
        """The whitened residuals and Jacobians at any state."""
        return self.batch.whitened(state, self.prior.motion, self._lags)

    def against(self, prior: Belief) -> "Innovation":
        """The same readings against another prediction."""
        return Innovation(prior, self.batch, self.spreads, self.persistences, self._lags)


class Correction(NamedTuple):
    """The result, the weight (omega) that each source had, and what is left of its residual and doubt.

    `jacobians` and `precisions` are those that it came from, and `slack` the variance that was added for curvature.
    """

    state: Floats
    covariance: Floats
    weights: Floats
    residuals: Floats
    doubts: Floats
    jacobians: Floats
    precisions: Floats
    slack: Floats | float = 0.0


def fuse(seen: Innovation, scores: Floats, admission: Floats | float = 1.0) -> Correction:
    """Correct the prediction. A source's gain is cut by its score and its fit, and its information by `admission`.

    Cutting the gain, and not just scaling R, makes distrust hold against a tiny declared covariance, and after a gap.
    """
    weights, precisions, doubt = cut_gains(
        scores,
        seen.tails,
        seen.fits,
        np.array(admission, ndmin=1),
        seen.doubts,
        seen.batch.dimensions,
        seen.spreads,
        seen.persistences,
    )
    step, root = correct(seen.root, seen.jacobians, seen.marks, seen.residuals, precisions)
    state = seen.prior.plus(seen.prior.state, step)
    left, settled = left_over(seen.residuals, seen.jacobians, seen.marks, step, weights, seen.gates)
    if settled and np.count_nonzero(seen.batch.nonlinear):
        settled = weights.dot(squared_lengths(seen.at(state)[0] - left)) < _LINEAR_ENOUGH
    if not settled:
        return _iterate(seen, weights, precisions)
    # The correction only lessens the doubts, which a large crowd has made negligible already.
    doubts = seen.doubts if doubt < _NEGLIGIBLE else doubts_of(root, seen.jacobians, seen.marks)
    return Correction(state, root.dot(root.T), weights, left, doubts, seen.jacobians, precisions)


def _iterate(seen: Innovation, weights: Floats, precisions: Floats) -> Correction:
    """Relinearise and reweight, for a prediction so loose that it let in readings that disagree, or a long step."""
    batch, start, limits = seen.batch, seen.prior.state, np.where(seen.batch.trusted, 1e300, 2 * seen.gates)
    inverse_root = np.linalg.pinv(seen.root)

    def cost(offset: Floats, residuals: Floats) -> float:
        squares = weights * squared_lengths(residuals)
        tamed = np.minimum(squares, limits) + limits * np.log(np.maximum(squares / limits, 1))
        return float(tamed.sum() + np.square(inverse_root @ offset).sum())

    offset, residuals, jacobians, cuts = np.zeros_like(start), seen.residuals, seen.jacobians, np.ones(len(batch))
    best = cost(offset, residuals)
    for passes in range(_MAX_PASSES):
        goal = correct(
            seen.root, jacobians, dependences(jacobians), residuals + through(offset, jacobians), precisions * cuts
        )[0]
        for fraction in (1, 1 / 2, 1 / 4, 1 / 16):
            trial = offset + fraction * (goal - offset)
            linearised = seen.at(seen.prior.plus(start, trial))
            # The first pass weighs all alike, and only has to land among them.
            if (value := cost(trial, linearised[0])) < best or not (passes or np.count_nonzero(batch.nonlinear)):
                break
        else:
            if passes:
                break
        gain, best, offset, (residuals, jacobians) = best - value, value, trial, linearised
        cuts = limits / np.maximum(weights * squared_lengths(residuals), limits)
        if passes and gain < 0.01:
            break
    marks = dependences(jacobians)
    root = correct(seen.root, jacobians, marks, residuals, precisions * cuts)[1]
    # What earlier readings taught was linearised somewhere else.
    slack = np.square(offset / 10) * batch.nonlinear.any()
    covariance, doubts = root @ root.T + np.diag(slack), doubts_of(root, jacobians, marks)
    return Correction(
        seen.prior.plus(start, offset),
        covariance,
        weights * cuts,
        residuals,
        doubts,
        jacobians,
        precisions * cuts,
        slack,
    )

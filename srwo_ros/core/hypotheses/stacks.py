"""The algebra of a bank's means and covariances. The hypotheses are the first axis, and changes are in place."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.compiled import compiled
from srwo_ros.core.hypotheses.layout import Mode

Scaled = Sequence[tuple[int, int, int, float]]
"""For each rate that is read with a scale: the channel, the state, the scale's slot, and its share of the state."""


def probabilities_of(weights: Floats) -> Floats:
    """The weights, normalised."""
    odds: Floats = np.exp(weights - weights.max())
    return odds / float(odds.sum())


@compiled
def loosen(covariances: Floats, slots: list[int], factors: list[float], variance: float) -> None:
    """`Bank.loosen`."""
    for row, first in zip(slots, factors, strict=True):
        for column, second in zip(slots, factors, strict=True):
            covariances[:, row, column] += variance * first * second


@compiled
def transform(covariances: Floats, row: int, column: int, jacobians: Floats) -> None:
    """`Bank.transform`, given the first of the rows and of the columns."""
    rows, columns = slice(row, row + jacobians.shape[-2]), slice(column, column + jacobians.shape[-1])
    covariances[:, rows] = jacobians @ covariances[:, columns]
    covariances[:, :, rows] = covariances[:, :, columns] @ jacobians.swapaxes(-1, -2)


@compiled
def shear(means: Floats, covariances: Floats, modes: Ints, moves: Floats, scaled: Scaled) -> None:
    """Keep the error of each rate in proportion to the rate, as its scale has it, after the states have moved."""
    for channel, state, slot, share in scaled:
        factors = -share * moves[:, state] * (modes[:, channel] != Mode.DETACHED) / np.maximum(1 + means[:, slot], 0.1)
        covariances[:, state] += factors[:, None] * covariances[:, slot]
        covariances[:, :, state] += factors[:, None] * covariances[:, :, slot]


@compiled
def negative(covariances: Floats) -> list[int]:
    """Those that have a variance below zero."""
    return list(np.flatnonzero((covariances.diagonal(axis1=1, axis2=2) < 0).any(axis=1)).tolist())


@compiled
def blend(weights: Floats, contested: Flags, differences: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The step from the first one's state to the mean of all, and the covariance about that."""
    count, size = differences.shape
    probabilities = probabilities_of(weights)
    probabilities[1:] *= probabilities[1:] > tuning.NEGLIGIBLE_CHANCE
    # A relocation that has not won widens the covariance, and must not move the state.
    shares = probabilities * ~contested
    shares /= shares.sum()
    # Halfway between accounts that lie far apart is a place that neither allows.
    most = tuning.MOST_BLEND * np.sqrt(np.abs(covariances[0].diagonal()[:size]))
    shift = np.clip(shares.dot(differences), -most, most)
    gaps = differences - shift
    within = shares.dot(covariances[:, :size, :size].reshape(count, -1)).reshape(size, size)
    spread = within + (gaps.T * probabilities).dot(gaps)
    return shift, (spread + spread.T) * 0.5

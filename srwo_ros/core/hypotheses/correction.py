"""Corrects every hypothesis with the same readings, and weighs it by how well it foresaw them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.compiled import compiled
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.layout import Mode
from srwo_ros.core.hypotheses.rows import Rows
from srwo_ros.core.models.motion import MotionModel

_CONDITION = 1e-11
_OUTLIER_PASSES = 3
_VOID = 1e6


class Outcome(NamedTuple):
    """By hypothesis and row: the residual against all the other rows, its squared size, and the share that was used."""

    bank: Bank
    residuals: Floats
    surprises: Floats
    shares: Floats


def correct(bank: Bank, rows: Rows) -> Outcome:
    """A channel that fits neither the prediction nor the other channels is an outlier, at a cost."""
    residuals, jacobians = rows.linearise(bank)
    gains, crossed, noises, likelihoods, *fits = weigh(
        bank.covariances, bank.modes, residuals, jacobians, rows.noise, rows.channels, rows.gates, rows.at_rest
    )
    gains = rows.confine(bank, gains, jacobians)
    corrected = _shifted(
        bank, rows.model, likelihoods, *update(bank.covariances, residuals, jacobians, gains, crossed, noises)
    )
    rows.keep_scales_unobserved(bank, corrected)
    corrected.mend()
    return Outcome(corrected, *fits)


def absorb(bank: Bank, model: MotionModel, design: Floats, residuals: Floats) -> Bank:
    """Correct with readings of the model's state that have unit noise, and whose weights are settled."""
    count = len(design)
    jacobians = np.zeros((len(bank), count, bank.means.shape[1]))
    jacobians[..., : design.shape[1]] = design
    gains, crossed, noises, likelihoods, *_ = weigh(
        bank.covariances, bank.modes, residuals, jacobians, np.eye(count), [0] * count, [math.inf] * count, []
    )
    corrected = _shifted(
        bank, model, likelihoods, *update(bank.covariances, residuals, jacobians, gains, crossed, noises)
    )
    corrected.mend()
    return corrected


@compiled
def weigh(
    covariances: Floats,
    modes: Ints,
    residuals: Floats,
    jacobians: Floats,
    noise: Floats,
    channels: list[int],
    gates: list[float],
    at_rest: Sequence[tuple[int, int]],
) -> tuple[Floats, ...]:
    """By hypothesis: the gain K', H P, the noise R with outliers tamed, the log likelihood, and `Outcome`'s figures."""
    crossed, same = jacobians @ covariances, np.equal.outer(channels, channels) * 1.0
    spreads = crossed @ jacobians.swapaxes(1, 2)
    diagonal = np.arange(len(noise))
    noises = np.repeat(noise[None], len(modes), 0)
    noises[:, diagonal, diagonal] += _CONDITION * np.abs(spreads[:, diagonal, diagonal])
    usual = noises[:, diagonal, diagonal]
    inverses: Any = np.linalg.inv(spreads + noises)
    costs = np.zeros(len(modes))
    for row, speed in at_rest:
        # Wheels that are dead say nothing of turning. Their zero is as well foreseen as that of wheels at rest.
        if (dead := modes[:, speed] != Mode.SOUND).any():
            noises[dead, row, row] += _VOID
            precisions = np.abs(inverses[:, row, row])
            misfits = np.square((inverses[:, row] * residuals).sum(axis=1)) / precisions
            costs += dead * 0.5 * (misfits * (misfits < tuning.SURPRISE) - np.log(_VOID * precisions))
            inverses = np.linalg.inv(spreads + noises)
    first = _left_out(inverses, residuals, same)
    surprises = first[1]
    for passes in range(_OUTLIER_PASSES):
        excess = surprises / gates
        worst = excess.max(axis=1, keepdims=True)
        if not worst.max() > 1:
            break
        # One wild channel makes the others look wrong too, so the worst goes first.
        wild = (excess > 1) & (excess >= worst * (passes < _OUTLIER_PASSES - 1) * (1 - 1e-9))
        noises[:, diagonal, diagonal] += wild * surprises / np.abs(inverses[:, diagonal, diagonal])
        costs += tuning.OUTLIER_COST * (wild / same.sum(axis=0)).sum(axis=1)
        inverses = np.linalg.inv(spreads + noises)
        surprises = _left_out(inverses, residuals, same)[1]
    misfits = np.abs(residuals[:, None] @ inverses @ residuals[..., None])[:, 0, 0]
    likelihoods = 0.5 * (np.linalg.slogdet(inverses)[1] - misfits) - costs
    return inverses @ crossed, crossed, noises, likelihoods, *first, usual / noises[:, diagonal, diagonal]


@compiled
def update(
    covariances: Floats, residuals: Floats, jacobians: Floats, gains: Floats, crossed: Floats, noises: Floats
) -> tuple[Floats, Floats]:
    """The covariances in Joseph's form, which holds for any `gains` K', and the steps. `crossed` is H P."""
    shrunk = covariances - gains.swapaxes(1, 2) @ crossed
    left = shrunk @ jacobians.swapaxes(1, 2) - gains.swapaxes(1, 2) @ noises
    return shrunk - left @ gains, (residuals[:, None] @ gains)[:, 0]


@compiled
def surprised(
    surprises: Floats, channels: list[int], modes: Ints, graces: Ints, contested: Flags, stamp: int
) -> tuple[list[int], list[int], list[int]]:
    """The channels that surprised the likeliest. Then the others past their grace that a faulty one did, and which."""
    owners = np.array(channels)
    marks = (surprises[: len(modes)] > tuning.SURPRISE + 2 * ((owners[:, None] == owners).sum(axis=0) - 1)) & (
        owners >= 0
    )
    ending = marks & (modes[:, owners] != Mode.SOUND)
    ending[(graces > stamp) | contested] = ending[0] = False
    parents = ending.any(axis=1).nonzero()[0]
    return owners[marks[0]].tolist(), parents.tolist(), owners[ending[parents].argmax(axis=1)].tolist()


def _left_out(inverses: Floats, residuals: Floats, same: Floats) -> tuple[Floats, Floats]:
    """Each row's residual against what all the others say, and its channel's sum of their squared sizes."""
    weighted = (inverses @ residuals[..., None])[..., 0]
    misses = weighted / np.abs(inverses.diagonal(axis1=1, axis2=2))
    return misses, (weighted * misses) @ same


def _shifted(bank: Bank, model: MotionModel, likelihoods: Floats, covariances: Floats, steps: Floats) -> Bank:
    updated = bank.with_filters(bank.means, covariances, bank.motions, bank.weights + likelihoods)
    updated.shift(steps, model)
    return updated

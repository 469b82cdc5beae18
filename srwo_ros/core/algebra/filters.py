"""The steps of many Kalman filters at once. The filters are the first axis, and changes are in place."""

import math
from collections.abc import Mapping

import numpy as np

from srwo_ros.core.arrays import Floats

_CONDITION = 1e-11


def extent(covariances: Floats, each: int) -> int:
    """How many figures are left without the last ones that are certain, as the faults of sound sources are."""
    size: int = covariances.shape[1]
    while size > 1 and covariances[each, size - 1, size - 1] == 0:
        size -= 1
    return size


def transform(covariances: Floats, row: int, column: int, jacobians: Floats) -> None:
    """Let the errors from `row` on be these functions of those from `column` on. One Jacobian may serve for all."""
    size, rows, columns = covariances.shape[1], jacobians.shape[1], jacobians.shape[2]
    mixed: Floats = np.empty((rows + 1, size))
    for each in range(covariances.shape[0]):
        own = min(each, jacobians.shape[0] - 1)
        for i in range(rows):
            for j in range(size):
                mixed[i, j] = 0.0
            for k in range(columns):
                factor = jacobians[own, i, k]
                if factor != 0:
                    for j in range(size):
                        mixed[i, j] += factor * covariances[each, column + k, j]
        for i in range(rows):
            for j in range(size):
                covariances[each, row + i, j] = covariances[each, j, row + i] = mixed[i, j]
        for i in range(rows):
            for j in range(i + 1):
                total = 0.0
                for k in range(columns):
                    total += mixed[i, column + k] * jacobians[own, j, k]
                covariances[each, row + i, row + j] = covariances[each, row + j, row + i] = total


def scale_error(covariances: Floats, each: int, slot: int, factor: float) -> None:
    """Multiply one figure's error."""
    for other in range(covariances.shape[1]):
        covariances[each, slot, other] *= factor
        covariances[each, other, slot] *= factor


def add_error(covariances: Floats, each: int, slot: int, source: int, factor: float) -> None:
    """Add to one figure's error a multiple of another's."""
    for other in range(covariances.shape[1]):
        covariances[each, slot, other] += factor * covariances[each, source, other]
    covariances[each, slot, slot] += factor * covariances[each, slot, source]
    for other in range(covariances.shape[1]):
        covariances[each, other, slot] = covariances[each, slot, other]


def forget(covariances: Floats, slot: int, variance: float) -> None:
    """Give one figure an error of its own."""
    for each in range(covariances.shape[0]):
        for other in range(covariances.shape[1]):
            covariances[each, slot, other] = covariances[each, other, slot] = 0.0
        covariances[each, slot, slot] = variance


def loosen(covariances: Floats, direction: Mapping[int, float], variance: float) -> None:
    """Add one error of this variance to some figures, to each by its factor."""
    for first, factor in direction.items():
        for second, other in direction.items():
            row: int = first
            column: int = second
            added: float = factor * other
            for each in range(covariances.shape[0]):
                covariances[each, row, column] += variance * added


def project(covariances: Floats, each: int, rows: Floats, count: int, crossed: Floats, spread: Floats) -> None:
    """For the first `count` rows H, put H P in `crossed` and H P H' in `spread`."""
    size = extent(covariances, each)
    for i in range(count):
        for j in range(covariances.shape[1]):
            crossed[i, j] = 0.0
        for k in range(size):
            factor = rows[i, k]
            if factor != 0:
                for j in range(size):
                    crossed[i, j] += factor * covariances[each, k, j]
        for j in range(i + 1):
            total = 0.0
            for k in range(size):
                total += crossed[i, k] * rows[j, k]
            spread[i, j] = spread[j, i] = total
        spread[i, i] = abs(spread[i, i]) * (1 + _CONDITION)


def whiten(spread: Floats, count: int, residuals: Floats, root: Floats, whitened: Floats) -> float:
    """Put the Cholesky factor of S in `root`, and the residuals in its units in `whitened`. Returns their square."""
    square = 0.0
    for i in range(count):
        left = residuals[i]
        for j in range(i + 1):
            total = spread[i, j]
            for k in range(j):
                total -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = total / root[j, j]
                left -= root[i, j] * whitened[j]
            else:
                root[i, i] = math.sqrt(max(abs(total), _CONDITION * spread[i, i]))
        whitened[i] = left / root[i, i]
        square += whitened[i] * whitened[i]
    return square


def absorb(
    covariances: Floats, each: int, crossed: Floats, root: Floats, whitened: Floats, count: int, step: Floats
) -> None:
    """Take K H P from the covariance, and add K e to `step`. `crossed` becomes the gain in whitened units."""
    size, end = extent(covariances, each), 0
    for i in range(count):
        for k in range(i):
            factor = root[i, k]
            for j in range(size):
                crossed[i, j] -= factor * crossed[k, j]
        factor = 1 / root[i, i]
        for j in range(size):
            crossed[i, j] *= factor
            if crossed[i, j] != 0:
                step[j] += crossed[i, j] * whitened[i]
                end = max(end, j + 1)
    # Two at a time, since it is reading and writing the covariance that takes the time.
    for i in range(0, count, 2):
        pair = min(i + 1, count - 1)
        for k in range(end):
            factor, other = crossed[i, k], crossed[pair, k] * (pair - i)
            if factor != 0 or other != 0:
                for j in range(end):
                    covariances[each, k, j] -= factor * crossed[i, j] + other * crossed[pair, j]
    for j in range(size):
        # Readings that span thirty orders of magnitude can round a variance to below zero.
        if covariances[each, j, j] < 0:
            variance = -covariances[each, j, j]
            scale_error(covariances, each, j, 0.0)
            covariances[each, j, j] = variance


def evidence_for(gap: float, variance: float, old: float, new: float) -> float:
    """The log Bayes factor for a constant's prior having had the variance `new`, rather than `old`.

    `gap` and `variance` are its posterior mean, less the prior's, and its posterior variance.
    """
    added = 1 / new - 1 / old
    shrink = max(1 + added * variance, min(old / new, 1.0))
    return 0.5 * (math.log(old / new / shrink) - gap * gap * added / shrink)


def prior_gain(variance: float, old: float, new: float) -> float:
    """1 / S of the reading of the prior's mean that would make that change."""
    added = 1 / new - 1 / old
    return added / max(1 + added * variance, min(old / new, 1.0))


def change_prior(
    means: Floats, covariances: Floats, each: int, slot: int, centre: float, old: float, new: float
) -> None:
    """Make a filter what it would be had that been so from the start. In a linear one, this is exact."""
    size, gain = means.shape[1], prior_gain(covariances[each, slot, slot], old, new)
    gap = means[each, slot] - centre
    column: Floats = np.empty(size)
    for j in range(size):
        column[j] = covariances[each, slot, j]
    for i in range(size):
        means[each, i] -= gain * column[i] * gap
        for j in range(size):
            covariances[each, i, j] -= gain * (column[i] * column[j])

"""Corrects every hypothesis with the same readings, and weighs it by how well it foresaw them."""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.filters import absorb, add_error, project, whiten
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.layout import (
    CHANNEL,
    COUNT,
    FELT,
    GAIN,
    GATE,
    LEVEL,
    LIVE,
    MODES,
    PLACE,
    SHARE,
    SOUND,
    STATE,
    SURPRISE,
    VARIANCE,
    VOIDED_BY,
    WEIGHT,
)
from srwo_ros.core.bank.prediction import shares_of

MISS, PRODUCT = range(2)
"""What the first hypothesis finds of a value: its residual, and that times what is left of it, for one reading."""


def notes_for(means: Floats, channels: int, values: int) -> tuple[Floats, Floats, Floats]:
    """The `found`, `misses` and `taught` of `correct`, as a step begins."""
    return np.zeros((means.shape[0], channels, 2)), np.zeros((values, 2)), np.zeros((2, means.shape[1]))


def correct(
    means: Floats,
    covariances: Floats,
    facts: Floats,
    values: Ints,
    samples: Floats,
    first: int,
    linear: Floats,
    correlation: Floats,
    information: Floats,
    slopes: Ints,
    found: Floats,
    misses: Floats,
    taught: Floats,
) -> None:
    """Take one source's rows from `linearise`, channel by channel. `found` gets what each hypothesis finds of each.

    A channel that fits too badly is an outlier: it has a heavy tail's likelihood, and is all but ignored. A run of
    zeros has no density: it is certain if the wheels are dead, and as likely as standing still if not. `taught` sums
    the first hypothesis' corrections, and the falls of its variances.
    """
    size, count = means.shape[1], linear.shape[1]
    rows: Floats = np.empty((count, size))
    crossed: Floats = np.empty((count, size))
    spread: Floats = np.empty((count, count))
    root: Floats = np.empty((count, count))
    residuals: Floats = np.empty(count)
    whitened: Floats = np.empty(count)
    step: Floats = np.empty(size)
    chosen: Ints = np.empty(count, dtype=np.int64)
    surprising = tuning.SURPRISE
    for each in range(means.shape[0]):
        for slot in range(size):
            step[slot] = 0.0
        used: int = 0
        for index in range(count):
            row, channel = first + index, values[first + index, CHANNEL]
            voider: int = int(samples[row, VOIDED_BY])
            dead = voider >= 0 and facts[each, MODES + voider] + facts[each, MODES + channel] != SOUND
            if samples[row, COUNT] and not (dead and samples[row, LIVE]):
                chosen[used], residuals[used] = row, linear[each, index, size]
                for slot in range(size):
                    rows[used, slot] = linear[each, index, slot]
                    residuals[used] -= rows[used, slot] * step[slot]
                _blind_to_scales(means, covariances, facts, each, values, samples, information, slopes, row, rows, used)
                used += 1
            if not used or (index + 1 < count and values[row + 1, CHANNEL] == channel):
                continue
            project(covariances, each, rows, used, crossed, spread)
            _add_noise(spread, used, chosen, values, samples, correlation)
            square, share, cost = whiten(spread, used, residuals, root, whitened), 1.0, 0.0
            found[each, channel, SURPRISE] = square / (surprising + 2 * (used - 1))
            for own in range(used if each == 0 else 0):
                misses[chosen[own], MISS] = residuals[own]
                misses[chosen[own], PRODUCT] = (
                    whitened[own] * whitened[own] * samples[chosen[own], VARIANCE] * samples[chosen[own], COUNT]
                )

            if square > samples[chosen[0], GATE] + 3 * used:
                share, cost = 1 / (1 + square), samples[chosen[0], GATE] / 2
                for own in range(used):
                    spread[own, own] *= 1 + square
                square = whiten(spread, used, residuals, root, whitened)
            for own in range(used if voider < 0 else 0):
                cost += math.log(root[own, own]) * samples[chosen[own], LIVE]
            facts[each, WEIGHT] -= cost + (square if voider < 0 else max(square - surprising, 0.0)) / 2
            found[each, channel, SHARE] = share
            absorb(covariances, each, crossed, root, whitened, used, step)
            _tell(taught, crossed, whitened, used * (each == 0))
            used = 0
        _take_step(means, covariances, facts, each, step, values, information, slopes, first, count)


def _add_noise(spread: Floats, used: int, chosen: Ints, values: Ints, samples: Floats, correlation: Floats) -> None:
    """Add R."""
    for i in range(used):
        spread[i, i] += samples[chosen[i], VARIANCE]
        for j in range(i if correlation.shape[0] else 0):
            both = samples[chosen[i], VARIANCE] * samples[chosen[j], VARIANCE]
            spread[i, j] += correlation[values[chosen[i], PLACE], values[chosen[j], PLACE]] * math.sqrt(both)


def _blind_to_scales(
    means: Floats,
    covariances: Floats,
    facts: Floats,
    each: int,
    values: Ints,
    samples: Floats,
    information: Floats,
    slopes: Ints,
    row: int,
    rows: Floats,
    own: int,
) -> None:
    """Let a value's Jacobian, which is in `rows`, say nothing of any scale if it is not fit to.

    A rate near zero is mostly noise, which would drag them, and a level accelerometer feels every slope. Such a row
    gets the slopes by the scales that just undo what `_take_step` has put into the covariance.
    """
    read, variance = values[row, STATE], samples[row, VARIANCE]
    if read < 0:
        return
    doubt = covariances[each, read, read]
    near = means[each, read] * means[each, read] < tuning.SURPRISE * doubt and doubt < variance
    if not (near or samples[row, VOIDED_BY] >= 0 or values[row, LEVEL]):
        return
    for other in range(values.shape[0]):
        state, scale = values[other, STATE], values[other, GAIN]
        if scale >= 0 and (state == read or values[row, LEVEL]):
            change = rows[own, state] * means[each, state]
            if slopes[state] >= 0:
                change += rows[own, slopes[state]] * means[each, slopes[state]]
            share = shares_of(facts, each, values, information, other)
            rows[own, scale] = share * change / max(1 + means[each, scale], 0.1)


def _tell(taught: Floats, crossed: Floats, whitened: Floats, used: int) -> None:
    """Add what `absorb` has just done."""
    for own in range(used):
        for slot in range(crossed.shape[1]):
            taught[0, slot] += crossed[own, slot] * whitened[own]
            taught[1, slot] += crossed[own, slot] * crossed[own, slot]


def _take_step(
    means: Floats,
    covariances: Floats,
    facts: Floats,
    each: int,
    step: Floats,
    values: Ints,
    information: Floats,
    slopes: Ints,
    first: int,
    count: int,
) -> None:
    """Add the step that these rows gave to the mean.

    A change in a rate that its own sensor has told of says nothing of that sensor's scale. The filter would think
    that it did, because the point of linearisation moves. Moving the covariance with it keeps the error of the rate,
    and of its slope, in proportion to each. `slopes` has the latter's slot by state, or -1. A speed that an
    accelerometer has foreseen needs none of that.
    """
    for slot in range(step.shape[0]):
        means[each, slot] += step[slot]
    rates = 0.0
    for row in range(first, first + count):
        rates += information[row] + values[row, LEVEL]
    for row in range(values.shape[0] if rates else 0):
        if values[row, GAIN] >= 0 and information[row]:
            state = values[row, STATE]
            if values[row, FELT] and step[state] * step[state] * information[row] < tuning.SURPRISE:
                continue
            factor = -shares_of(facts, each, values, information, row) / max(1 + means[each, values[row, GAIN]], 0.1)
            add_error(covariances, each, state, values[row, GAIN], factor * step[state])
            if slopes[state] >= 0:
                add_error(covariances, each, slopes[state], values[row, GAIN], factor * step[slopes[state]])


def correct_plainly(
    means: Floats, covariances: Floats, facts: Floats, design: Floats, residuals: Floats, are_read: bool
) -> None:
    """Take readings of the first states, with unit noise and settled weights. A mere constraint has no density."""
    size, count = means.shape[1], design.shape[0]
    rows: Floats = np.zeros((count, size))
    crossed: Floats = np.empty((count, size))
    spread: Floats = np.empty((count, count))
    root: Floats = np.empty((count, count))
    whitened: Floats = np.empty(count)
    own: Floats = np.empty(count)
    for i in range(count):
        for j in range(design.shape[1]):
            rows[i, j] = design[i, j]
    for each in range(means.shape[0]):
        project(covariances, each, rows, count, crossed, spread)
        for i in range(count):
            spread[i, i] += 1
            own[i] = residuals[each, i]
        facts[each, WEIGHT] -= whiten(spread, count, own, root, whitened) / 2
        for i in range(count if are_read else 0):
            facts[each, WEIGHT] -= math.log(root[i, i])
        absorb(covariances, each, crossed, root, whitened, count, means[each])


def hold_at_zero(
    means: Floats, covariances: Floats, facts: Floats, values: Ints, information: Floats, zeros: dict[int, float]
) -> None:
    """Take these states to be zero, each with its variance. Any scale gives a zero, so that says nothing of one."""
    design: Floats = np.zeros((len(zeros), means.shape[1]))
    residuals: Floats = np.empty((means.shape[0], len(zeros)))
    states: list[int] = list(zeros)
    for row in range(design.shape[0]):
        slot: int = states[row]
        design[row, slot] = 1 / math.sqrt(zeros[slot])
        for other in range(values.shape[0]):
            if values[other, STATE] == slot and values[other, GAIN] >= 0:
                share = shares_of(facts, 0, values, information, other) / max(1 + means[0, values[other, GAIN]], 0.1)
                design[row, values[other, GAIN]] = share * means[0, slot] * design[row, slot]
        for each in range(means.shape[0]):
            residuals[each, row] = -means[each, slot] * design[row, slot]
    correct_plainly(means, covariances, facts, design, residuals, False)


def is_surprised(found: Floats, count: int) -> bool:
    """Whether any of the first so many hypotheses has been."""
    for each in range(count):
        for channel in range(found.shape[1]):
            if found[each, channel, SURPRISE] > 1:
                return True
    return False

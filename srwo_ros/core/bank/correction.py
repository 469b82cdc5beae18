"""Corrects every hypothesis with the same readings, and weighs it by how well it foresaw them."""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.filters import absorb, add_error, project, whiten
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.layout import (
    CHANNEL,
    COUNT,
    DETACHED,
    DRIFT,
    FAULT,
    FELT,
    GAIN,
    GATE,
    LEVEL,
    LIVE,
    MEAN,
    MODES,
    PLACE,
    SHARE,
    SLOW,
    SOUND,
    STATE,
    STILL,
    SURPRISE,
    VARIANCE,
    VOIDED_BY,
    WEIGHT,
)
from srwo_ros.core.bank.prediction import shares_of
from srwo_ros.core.compiled import AnyMatrix, AnyStack, AnyVector, IndexMatrix, Indices, Matrix, Stack, Vector, compiled
from srwo_ros.core.models.placement import LAG, LEVER, PLACEMENT
from srwo_ros.core.sources.flaws import IRON, OFFSET, SCALE
from srwo_ros.core.sources.noise import IS_ANGLE

MISS, PRODUCT = range(2)
"""What the first hypothesis finds of a value: its residual, and that times what is left of it, for one reading."""


@compiled
def placements_of(means: Matrix, placing: Indices, lag: float, lever: AnyVector) -> Floats:
    """A source's placement in each hypothesis: what is known, and what is learned in these slots."""
    result = np.zeros((means.shape[0], PLACEMENT))
    placements: Matrix = result
    for each in range(means.shape[0]):
        placements[each, LAG] = lag
        for axis in range(3):
            placements[each, LEVER + axis] = lever[axis]
        for figure in range(PLACEMENT):
            if placing[figure] >= 0:
                placements[each, figure] += means[each, placing[figure]]
    return result


@compiled
def linearise(
    means: Matrix,
    facts: Matrix,
    values: IndexMatrix,
    samples: Matrix,
    noise: Matrix,
    first: int,
    count: int,
    terms: IndexMatrix,
    placing: Indices,
    expected: AnyMatrix,
    slopes: AnyStack,
    chains: Stack,
    lag: float,
) -> Floats:
    """By hypothesis, for `count` values from the row `first`: the Jacobian by every figure, and last the residual.

    `expected` is what a perfect sensor would read, and `slopes` its Jacobian by what it sees, for all or for each.
    """
    size, states = means.shape[1], chains.shape[2] - PLACEMENT
    result = np.zeros((means.shape[0], count, size + 1))
    rows: Stack = result
    for each in range(means.shape[0]):
        own = min(each, slopes.shape[0] - 1)
        for index in range(count):
            row = first + index
            place, mode = values[row, PLACE], facts[each, MODES + values[row, CHANNEL]] * samples[row, LIVE]
            if not samples[row, COUNT]:
                continue
            foreseen = 0.0
            if mode != DETACHED:
                foreseen = expected[each, place]
                for seen in range(slopes.shape[2]):
                    slope = slopes[own, place, seen]
                    if slope != 0:
                        for state in range(states):
                            rows[each, index, state] += slope * chains[each, seen, state]
                        for figure in range(PLACEMENT):
                            if placing[figure] >= 0:
                                rows[each, index, placing[figure]] += slope * chains[each, seen, states + figure]
                foreseen += _add_flaws(means, each, rows, index, row, terms, foreseen, samples)
            if samples[row, LIVE] and not samples[row, STILL]:
                foreseen += means[each, values[row, SLOW]]
                rows[each, index, values[row, SLOW]] = 1.0
            if mode != SOUND:
                foreseen += means[each, values[row, FAULT]] - lag * means[each, values[row, DRIFT]]
                rows[each, index, values[row, FAULT]], rows[each, index, values[row, DRIFT]] = 1.0, -lag
            miss = samples[row, MEAN] - foreseen
            rows[each, index, size] = math.remainder(miss, math.tau) if noise[row, IS_ANGLE] else miss
    return result


@compiled
def _add_flaws(
    means: Matrix, each: int, rows: Stack, index: int, row: int, terms: IndexMatrix, true: float, samples: Matrix
) -> float:
    """Enter a value's terms in its Jacobian, and return their sum.

    Iron turns a heading by an amount that depends on what is read, which is found by iteration. The reading itself
    will not do for that, since the terms would come to explain its noise.
    """
    total, gain, bend = 0.0, 1.0, 0.0
    if not samples[row, LIVE]:
        return total
    for _ in range(4 if terms.shape[0] > 2 else 1):
        read, total, gain, bend = true + total, 0.0, 1.0, 0.0
        for term in range(terms.shape[0]):
            kind, slot, factor = terms[term, 1], terms[term, 2], 1.0
            if terms[term, 0] != row or (samples[row, STILL] and kind == OFFSET):
                continue
            if kind == SCALE:
                factor, gain = true, gain + means[each, slot]
            elif kind >= IRON:
                harmonic, phase = 1 + (kind - IRON) // 2, (kind - IRON) % 2 * math.pi / 2
                factor = math.sin(harmonic * read + phase)
                bend += harmonic * math.cos(harmonic * read + phase) * means[each, slot]
            total += factor * means[each, slot]
            rows[each, index, slot] = factor
        if bend == 0:
            break
    for column in range(means.shape[1] if gain != 1 or bend != 0 else 0):
        rows[each, index, column] *= gain / max(1 - bend, 0.3)
    for term in range(terms.shape[0]):
        if terms[term, 0] == row:
            rows[each, index, terms[term, 2]] /= gain if gain != 0 else 1.0
    return total


@compiled
def correct(
    means: Matrix,
    covariances: Stack,
    facts: Matrix,
    values: IndexMatrix,
    samples: Matrix,
    first: int,
    linear: Stack,
    correlation: AnyMatrix,
    information: Vector,
    slopes: Indices,
    found: Stack,
    misses: Matrix,
    taught: Matrix,
) -> None:
    """Take one source's rows from `linearise`, channel by channel. `found` gets what each hypothesis finds of each.

    A channel that fits too badly is an outlier: it has a heavy tail's likelihood, and is all but ignored. A run of
    zeros has no density: it is certain if the wheels are dead, and as likely as standing still if not. `taught` sums
    the first hypothesis' corrections, and the falls of its variances.
    """
    size, count = means.shape[1], linear.shape[1]
    rows: Matrix = np.empty((count, size))
    crossed: Matrix = np.empty((count, size))
    spread: Matrix = np.empty((count, count))
    root: Matrix = np.empty((count, count))
    residuals: Vector = np.empty(count)
    whitened: Vector = np.empty(count)
    step: Vector = np.empty(size)
    chosen: Indices = np.empty(count, dtype=np.int64)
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


@compiled
def _add_noise(
    spread: Matrix, used: int, chosen: Indices, values: IndexMatrix, samples: Matrix, correlation: AnyMatrix
) -> None:
    """Add R."""
    for i in range(used):
        spread[i, i] += samples[chosen[i], VARIANCE]
        for j in range(i if correlation.shape[0] else 0):
            both = samples[chosen[i], VARIANCE] * samples[chosen[j], VARIANCE]
            spread[i, j] += correlation[values[chosen[i], PLACE], values[chosen[j], PLACE]] * math.sqrt(both)


@compiled
def _blind_to_scales(
    means: Matrix,
    covariances: Stack,
    facts: Matrix,
    each: int,
    values: IndexMatrix,
    samples: Matrix,
    information: Vector,
    slopes: Indices,
    row: int,
    rows: Matrix,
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


@compiled
def _tell(taught: Matrix, crossed: Matrix, whitened: Vector, used: int) -> None:
    """Add what `absorb` has just done."""
    for own in range(used):
        for slot in range(crossed.shape[1]):
            taught[0, slot] += crossed[own, slot] * whitened[own]
            taught[1, slot] += crossed[own, slot] * crossed[own, slot]


@compiled
def _take_step(
    means: Matrix,
    covariances: Stack,
    facts: Matrix,
    each: int,
    step: Vector,
    values: IndexMatrix,
    information: Vector,
    slopes: Indices,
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


@compiled
def correct_plainly(
    means: Matrix, covariances: Stack, facts: Matrix, design: AnyMatrix, residuals: AnyMatrix, are_read: bool
) -> None:
    """Take readings of the first states, with unit noise and settled weights. A mere constraint has no density."""
    size, count = means.shape[1], design.shape[0]
    rows: Matrix = np.zeros((count, size))
    crossed: Matrix = np.empty((count, size))
    spread: Matrix = np.empty((count, count))
    root: Matrix = np.empty((count, count))
    whitened: Vector = np.empty(count)
    own: Vector = np.empty(count)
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

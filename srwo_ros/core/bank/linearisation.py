"""What each hypothesis expects a source to read, and how that depends on every figure."""

import math

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.layout import (
    CHANNEL,
    COUNT,
    DETACHED,
    DRIFT,
    FAULT,
    LIVE,
    MEAN,
    MODES,
    PLACE,
    SLOW,
    SOUND,
    STILL,
    UNSIGNED,
)
from srwo_ros.core.models.layout import LAG, LEVER, PLACEMENT
from srwo_ros.core.sources.flaws import IRON, OFFSET, SCALE
from srwo_ros.core.sources.noise import IS_ANGLE


def placements_of(means: Floats, placing: Ints, lag: float, lever: Floats) -> Floats:
    """A source's placement in each hypothesis: what is known, and what is learned in these slots."""
    result = np.zeros((means.shape[0], PLACEMENT))
    placements: Floats = result
    for each in range(means.shape[0]):
        placements[each, LAG] = lag
        for axis in range(3):
            placements[each, LEVER + axis] = lever[axis]
        for figure in range(PLACEMENT):
            if placing[figure] >= 0:
                placements[each, figure] += means[each, placing[figure]]
    return result


def linearise(
    means: Floats,
    facts: Floats,
    values: Ints,
    samples: Floats,
    noise: Floats,
    first: int,
    count: int,
    terms: Ints,
    placing: Ints,
    expected: Floats,
    slopes: Floats,
    chains: Floats,
    lag: float,
) -> Floats:
    """By hypothesis, for `count` values from the row `first`: the Jacobian by every figure, and last the residual.

    `expected` is what a perfect sensor would read, and `slopes` its Jacobian by what it sees, for all or for each.
    """
    size, states = means.shape[1], chains.shape[2] - PLACEMENT
    result = np.zeros((means.shape[0], count, size + 1))
    rows: Floats = result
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
            miss = (-1 if values[row, UNSIGNED] and foreseen < 0 else 1) * samples[row, MEAN] - foreseen
            rows[each, index, size] = math.remainder(miss, math.tau) if noise[row, IS_ANGLE] else miss
    return result


def _add_flaws(
    means: Floats, each: int, rows: Floats, index: int, row: int, terms: Ints, true: float, samples: Floats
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


def read_by(matrices: Floats, seen: Floats) -> Floats:
    """What a linear sensor, with the first of these matrices, reads of each row."""
    readings: Floats = np.zeros((seen.shape[0], matrices.shape[1]))
    for each in range(seen.shape[0]):
        for value in range(matrices.shape[1]):
            for state in range(matrices.shape[2]):
                readings[each, value] += matrices[0, value, state] * seen[each, state]
    return readings

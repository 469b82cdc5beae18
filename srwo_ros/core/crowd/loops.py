"""The crowd's loops over its sources, which are the last axis of every array. This module is compiled."""

import math

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.crowd.layout import (
    ADMISSION,
    BIAS,
    CHECK,
    DECLARED,
    DIFFERENCE,
    JITTER,
    LAST,
    LAST_RESIDUAL,
    LAST_VALUE,
    LIMIT,
    MEAN,
    MEMORY_USED,
    MISSES,
    NOISE,
    POWER,
    RECENT,
    REPEATS,
    SCORE,
    VARIANCE,
)
from srwo_ros.core.sources.table import RECORD_TICKS
from srwo_ros.core.sources.verdict import Verdict
from srwo_ros.core.tuning import (
    BIAS_TOLERANCE,
    EXCUSED_RATIO,
    LEAST_CHECK,
    MAX_PERSISTENCE,
    RECENT_MEMORY,
    RECORD_MEMORY,
)

_NEW, _TRUSTED, _UNCHECKED, _OUTLIER, _BIASED, _NOISY, _STUCK = (each.value for each in list(Verdict)[:7])
_RECENT_GAIN = 0.05


def learn_residuals(
    tallies: Floats,
    moments: Floats,
    residuals: Floats,
    gates: Floats,
    checks: Floats,
    values: Floats,
    dimensions: Ints,
    spreads: Floats,
    persistences: Floats,
    changes: Floats,
) -> None:
    """Change the records. `changes` has, by dimension, the squared change in a bias that chance does not explain."""
    width, longest, brief = residuals.shape[0], RECORD_MEMORY, RECENT_MEMORY
    for each in range(residuals.shape[1]):
        size, change, steps, summed = 0.0, 0.0, 0.0, 0.0
        for row in range(width):
            size += residuals[row, each] * residuals[row, each]
        fit, news = gates[each] / max(size, gates[each]), checks[each]
        tallies[MEMORY_USED, each] = min(tallies[MEMORY_USED, each] + news, longest)
        gain, clipped = news / max(tallies[MEMORY_USED, each], 1.0), math.sqrt(fit)
        early = min(gain, 0.2)
        for row in range(width):
            residual = residuals[row, each] * clipped
            moments[BIAS, row, each] += gain * (residual - moments[BIAS, row, each])
            moments[RECENT, row, each] += max(gain, news * 2 / (brief + 1)) * (residual - moments[RECENT, row, each])
            gap = moments[RECENT, row, each] - moments[BIAS, row, each]
            # Differences of successive residuals show noise, and are blind to bias.
            step = (residual - moments[LAST_RESIDUAL, row, each]) ** 2 / 2
            change += gap * gap / persistences[row, each]
            steps += step
            summed += values[row, each]
            if fit == 1:
                moments[POWER, row, each] += early * (residual * residual - moments[POWER, row, each])
                moments[JITTER, row, each] += early * (step - moments[JITTER, row, each])
            moments[LAST_RESIDUAL, row, each] = residual
        # A source that has turned, or reformed, is judged by what it does now.
        if change > changes[dimensions[each]]:
            tallies[MEMORY_USED, each] = brief
            for row in range(width):
                moments[BIAS, row, each] = moments[RECENT, row, each]
        tallies[MISSES, each] += max(early, news / (3 * brief)) * (1 - fit - tallies[MISSES, each])
        tallies[NOISE, each] += news / longest * (steps * spreads[each] / dimensions[each] - tallies[NOISE, each])
        tallies[REPEATS, each] = (tallies[REPEATS, each] + 1) * (summed == tallies[LAST_VALUE, each])
        tallies[LAST_VALUE, each] = summed


def score_records(
    tallies: Floats, biases: Floats, persistences: Floats, chances: Floats, nonlinear: Flags, excused: float
) -> Floats:
    """`chances` is the squared bias that chance allows in one reading. One up to `excused` is tolerated."""
    result = scores = np.empty(biases.shape[1])
    plain, missable = BIAS_TOLERANCE, 1 / RECENT_MEMORY
    for each in range(biases.shape[1]):
        # A landmark's survey and its sensor err alike for as long as it is in view, so all that is declared may last.
        bias, persistence, tolerated = 0.0, 1.0, 1.0 if nonlinear[each] else plain
        for row in range(biases.shape[0]):
            bias += biases[row, each] * biases[row, each]
            persistence = max(persistence, persistences[row, each])
        allowed = chances[each] * persistence / max(tallies[MEMORY_USED, each], 1.0) + max(
            tolerated * tolerated, excused
        )
        # A source that misses more often than once of late is wrong, even if the direction of its error turns.
        hits, share = min((1 - tallies[MISSES, each]) / (1 - missable), 1.0), allowed / max(bias, allowed)
        scores[each] = share * share * hits * hits * hits
    return result


def judge_records(tallies: Floats, spreads: Floats, steps: Ints, weights: Floats, rows: Ints) -> Ints:
    """`records.verdicts`, from the table's columns."""
    result = found = np.empty(rows.shape[0], np.int64)
    repeats, least = RECENT_MEMORY, LEAST_CHECK
    for place in range(rows.shape[0]):
        row = rows[place]
        if tallies[SCORE, row] < 0.5 * spreads[place] and steps[row] >= RECORD_TICKS:
            biased = _BIASED if tallies[SCORE, row] * spreads[place] < 1 else _NOISY
            found[place] = _STUCK if tallies[REPEATS, row] >= repeats else biased
        elif tallies[ADMISSION, row] < 0.5:
            found[place] = _NEW
        else:
            found[place] = _UNCHECKED if tallies[CHECK, row] < least else _OUTLIER if weights[row] < 0.5 else _TRUSTED
    return result


def spreads_of(noise: Floats) -> Floats:
    """How many times its declared variance each noise is taken to be."""
    result = spreads = np.empty(noise.shape[0])
    for each in range(noise.shape[0]):
        spreads[each] = max(min(noise[each], 4 * (noise[each] - EXCUSED_RATIO) + 1), 1.0)
    return result


def persistences_of(power: Floats, jitter: Floats) -> Floats:
    """The long-run variance of errors whose lag-one correlation is 1 - jitter / power."""
    result = persistences = np.empty((power.shape[0], power.shape[1]))
    for row in range(power.shape[0]):
        for each in range(power.shape[1]):
            own = min(power[row, each], 1.0)
            persistences[row, each] = min(max(own * (2 * own / (jitter[row, each] + 0.01) - 1), 1.0), MAX_PERSISTENCE)
    return result


def learn_moments(
    moments: Floats, earlier: Floats, scales: Floats, before: Floats, after: Floats, limits: Floats
) -> Floats:
    """Change the moments, which rest on so many `earlier` samples. Returns the gains."""
    gains = own = np.empty(earlier.shape[0])
    for each in range(earlier.shape[0]):
        # The first reading may have met an unknown state.
        gain, recent = 0.0, 0.0
        if earlier[each] > 0:
            gain = 1 / max(earlier[each], 1.0)
            recent = max(gain, _RECENT_GAIN)
        own[each] = gain
        limit, reach = limits[each], math.sqrt(limits[each])
        for row in range(after.shape[0]):
            miss, scale = min(max(after[row, each], -LIMIT), LIMIT), scales[row, each]
            moments[DECLARED, row, each] = 1 / (scale * scale) if scale else 1.0
            moments[VARIANCE, row, each] += gain * (
                min(max(before[row, each] * miss, -limit), limit) - moments[VARIANCE, row, each]
            )
            moments[MEAN, row, each] += gain * (min(max(miss, -reach), reach) - moments[MEAN, row, each])
            change = math.log((miss - moments[LAST, row, each]) ** 2 / 2 + 1 / LIMIT)
            moments[DIFFERENCE, row, each] += recent * (change - moments[DIFFERENCE, row, each])
            moments[LAST, row, each] = miss
    return gains


def plausibility(
    residuals: Floats, doubts: Floats, spreads: Floats, gates: Floats, trusted: Flags
) -> tuple[Floats, ...]:
    """An innovation's `variances` and `surprises`, and its `tails` and `fits`: two shares that fall with surprise."""
    width = residuals.shape[0]
    result = found = np.empty((width + 3, residuals.shape[1]))
    for each in range(residuals.shape[1]):
        surprise = 0.0
        for row in range(width):
            found[row, each] = doubts[row, each] + spreads[each]
            surprise += residuals[row, each] * residuals[row, each] / found[row, each]
        excess = 0.0 if trusted[each] else surprise / gates[each]
        # Flat while a reading is plausible, so clean data loses little; never zero, so nothing is locked out.
        # Real noise has heavier shoulders than a normal's, so a reading's gain starts to fall at half the gate.
        found[width, each] = surprise
        found[width + 1, each] = 1 / max(excess, 1.0)
        found[width + 2, each] = 0.5 / max(excess, 0.5)
    return result[:width], result[width], result[width + 1], result[width + 2]


def cut_gains(
    scores: Floats,
    tails: Floats,
    fits: Floats,
    admission: Floats,
    doubts: Floats,
    dimensions: Ints,
    spreads: Floats,
    persistences: Floats,
) -> tuple[Floats, Floats, float]:
    """Each source's weight, the precision of each of its values, and the largest of the sources' mean doubts.

    One `admission` may serve for all.
    """
    width, largest = doubts.shape[0], 0.0
    result = found = np.empty((width + 1, doubts.shape[1]))
    for each in range(doubts.shape[1]):
        doubt, admitted = 0.0, admission[min(each, admission.shape[0] - 1)]
        for row in range(width):
            doubt += doubts[row, each] / dimensions[each]
        share, used, largest = scores[each] * tails[each], scores[each] * fits[each], max(largest, doubt)
        # The shoulders are the reading's doing, and not its source's, so the published weight leaves them out.
        found[width, each] = admitted * share / (spreads[each] + (1 - share) * doubt)
        for row in range(width):
            found[row, each] = admitted * used / (spreads[each] + (1 - used) * doubt) / persistences[row, each]
    return result[width], result[:width], largest


def by_others(reads: Floats, support: Floats, rows: Ints) -> Floats:
    """For each of these sources, the support of the others on the state of its that has most, up to 1."""
    result = shares = np.zeros(rows.shape[0])
    for state in range(reads.shape[0]):
        total = 0.0
        for row in range(reads.shape[1]):
            total += reads[state, row] * support[row]
        if total == 0:
            continue
        for place in range(rows.shape[0]):
            shares[place] = min(max(shares[place], reads[state, rows[place]] * total - support[rows[place]]), 1.0)
    return result

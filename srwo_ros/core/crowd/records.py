"""Each source's record of residuals: is it biased, noisy or stuck, and how far is it to be trusted?

This module is compiled. Sources are the last axis of every array.
"""

import math

import numpy as np

from srwo_ros.core.algebra.chi_square import chi_square_quantile
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.crowd.layout import (
    ADMISSION,
    BIAS,
    CHECK,
    JITTER,
    LAST_RESIDUAL,
    LAST_VALUE,
    MEMORY_USED,
    MISSES,
    MOMENTS,
    NOISE,
    POWER,
    RECENT,
    REPEATS,
    SCORE,
    TALLIES,
)
from srwo_ros.core.readings.batch import Batch, squared_lengths
from srwo_ros.core.sources.table import RECORD_TICKS, Column, SourceTable
from srwo_ros.core.sources.verdict import Verdict
from srwo_ros.core.tuning import (
    BIAS_TOLERANCE,
    EXCUSED_RATIO,
    LEAST_CHECK,
    MAX_PERSISTENCE,
    RECENT_MEMORY,
    RECORD_MEMORY,
    SURPRISE,
)

_NEW, _TRUSTED, _UNCHECKED, _OUTLIER, _BIASED, _NOISY, _STUCK = (each.value for each in list(Verdict)[:7])
_CHANCE = chi_square_quantile(2)
"""By dimension, the squared bias that chance allows in one reading. A sound record strays so far now and then."""
_CHANGE = chi_square_quantile(math.sqrt(SURPRISE) + 0.5) / RECENT_MEMORY
"""By dimension, the squared change in a bias that chance does not explain."""

COLUMNS = {name: Column(fresh, block="tallies") for name, fresh in TALLIES.items()} | {
    name: Column(fresh, per_value=True, block="moments") for name, fresh in MOMENTS.items()
}


class Records:
    """The records of the sources heard in one tick.

    `spreads` is how many times its declared variance a source's noise is. `persistences` is, for each of its values,
    how many readings it takes to get one with a fresh error. Chance alone leaves both near 1.
    """

    def __init__(self, table: SourceTable, rows: Ints, batch: Batch) -> None:
        self._table, self._rows, self._batch = table, rows, batch
        tallies, moments = table.take_block("tallies", rows), table.take_block("moments", rows)
        if np.count_nonzero(batch.trusted):
            tallies[:, batch.trusted] = np.array([*TALLIES.values()])[:, None]
            moments[..., batch.trusted] = np.array([*MOMENTS.values()])[:, None, None]
        self._tallies, self._moments, self._blocks = tallies, moments, (tallies, moments)
        self._dimensions, self._trusted = batch.dimensions, batch.trusted
        self._read()

    def _read(self) -> None:
        count, width = self._dimensions.shape[0], len(self._batch.values)
        self.scores = scores = np.empty(count)
        self.spreads = self._spreads = np.empty(count)
        self.persistences = self._persistences = np.empty((width, count))
        for source in range(count):
            scores[source], self._spreads[source] = self._tallies[SCORE, source], _spread(self._tallies[NOISE, source])
            for value in range(width):
                power, jitter = self._moments[POWER, value, source], self._moments[JITTER, value, source]
                self._persistences[value, source] = _persistence(power, jitter)

    def learn(
        self, residuals: Floats, doubts: Floats, gates: Floats, checks: Floats, admission: Floats, usual: float
    ) -> Floats:
        """Add whitened residuals, each as far as others could check it, and score the sources anew.

        Returns the scores that they would have if a squared bias were not excused by being as large as is `usual`.
        """
        values, normalised = self._batch.values, np.empty(residuals.shape[0])
        for source in range(residuals.shape[1]):
            summed = 0.0
            for value in range(residuals.shape[0]):
                normalised[value] = residuals[value, source] / math.sqrt(doubts[value, source] + self._spreads[source])
                summed += values[value, source]
            self._learn_source(source, normalised, gates[source], 0.0 if self._trusted[source] else checks[source])
            self._tallies[CHECK, source] = 1.0 if self._trusted[source] else checks[source]
            self._tallies[ADMISSION, source] = admission[source]
            is_repeat = summed == self._tallies[LAST_VALUE, source]
            self._tallies[REPEATS, source] = self._tallies[REPEATS, source] + 1 if is_repeat else 0.0
            self._tallies[LAST_VALUE, source] = summed
        self.scores = strict = self._scored(0.0)
        if EXCUSED_RATIO * usual > BIAS_TOLERANCE**2:
            self.scores = self._scored(EXCUSED_RATIO * usual)
        self._table.put_block("tallies", self._rows, self._blocks[0])
        self._table.put_block("moments", self._rows, self._blocks[1])
        return strict

    def _learn_source(self, source: int, residuals: Floats, gate: float, news: float) -> None:
        """`news` is the share of a reading that this counts as."""
        size, change, steps = 0.0, 0.0, 0.0
        for value in range(residuals.shape[0]):
            size += residuals[value] * residuals[value]
        fit = gate / max(size, gate)
        memory = self._tallies[MEMORY_USED, source] = min(self._tallies[MEMORY_USED, source] + news, RECORD_MEMORY)
        gain, clipped = news / max(memory, 1.0), math.sqrt(fit)
        early, recent = min(gain, 0.2), max(gain, news * 2 / (RECENT_MEMORY + 1))
        for value in range(residuals.shape[0]):
            residual = residuals[value] * clipped
            self._moments[BIAS, value, source] += gain * (residual - self._moments[BIAS, value, source])
            self._moments[RECENT, value, source] += recent * (residual - self._moments[RECENT, value, source])
            gap = self._moments[RECENT, value, source] - self._moments[BIAS, value, source]
            # Differences of successive residuals show noise, and are blind to bias.
            step = (residual - self._moments[LAST_RESIDUAL, value, source]) ** 2 / 2
            change += gap * gap / self._persistences[value, source]
            steps += step
            if fit == 1:
                self._moments[POWER, value, source] += early * (residual**2 - self._moments[POWER, value, source])
                self._moments[JITTER, value, source] += early * (step - self._moments[JITTER, value, source])
            self._moments[LAST_RESIDUAL, value, source] = residual
        # A source that has turned, or reformed, is judged by what it does now.
        if change > _CHANGE[self._dimensions[source]]:
            self._tallies[MEMORY_USED, source] = RECENT_MEMORY
            for value in range(residuals.shape[0]):
                self._moments[BIAS, value, source] = self._moments[RECENT, value, source]
        misses, noise = self._tallies[MISSES, source], steps * self._spreads[source] / self._dimensions[source]
        self._tallies[MISSES, source] += max(early, news / (3 * RECENT_MEMORY)) * (1 - fit - misses)
        self._tallies[NOISE, source] += news / RECORD_MEMORY * (noise - self._tallies[NOISE, source])

    def _scored(self, excused: float) -> Floats:
        """Enter the scores, and return them. A squared bias up to `excused` is tolerated."""
        result = scores = np.empty(self._dimensions.shape[0])
        nonlinear = self._batch.nonlinear
        for source in range(scores.shape[0]):
            # A landmark's survey and its sensor err alike while it is in view, so all that is declared may last.
            bias, persistence, tolerated = 0.0, 1.0, 1.0 if nonlinear[source] else BIAS_TOLERANCE
            for value in range(self._persistences.shape[0]):
                bias += self._moments[BIAS, value, source] ** 2
                persistence = max(persistence, self._persistences[value, source])
            allowed = _CHANCE[self._dimensions[source]] * persistence / max(self._tallies[MEMORY_USED, source], 1.0)
            allowed += max(tolerated * tolerated, excused)
            # A source that misses more often than once of late is wrong, even if the direction of its error turns.
            hits = min((1 - self._tallies[MISSES, source]) / (1 - 1 / RECENT_MEMORY), 1.0)
            share = allowed / max(bias, allowed)
            scores[source] = self._tallies[SCORE, source] = share * share * hits * hits * hits
        return result


def _spread(noise: float) -> float:
    """How many times its declared variance a noise is taken to be."""
    return max(min(noise, 4 * (noise - EXCUSED_RATIO) + 1), 1.0)


def _persistence(power: float, jitter: float) -> float:
    """The long-run variance of errors whose lag-one correlation is 1 - jitter / power."""
    own = min(power, 1.0)
    return min(max(own * (2 * own / (jitter + 0.01) - 1), 1.0), MAX_PERSISTENCE)


def beliefs(table: SourceTable, rows: Ints) -> Floats:
    """The belief that each of these sources is sound now: not biased, and not noisy."""
    tallies = table.blocks["tallies"]
    result = found = np.empty(rows.shape[0])
    for place in range(rows.shape[0]):
        row = rows[place]
        found[place] = tallies[SCORE, row] / _spread(tallies[NOISE, row])
    return result


def verdicts(table: SourceTable, rows: Ints) -> Ints:
    """What the records say of these sources."""
    tallies, steps, weights = table.blocks["tallies"], table["steps"], table["weight"]
    result = found = np.empty(rows.shape[0], np.int64)
    for place in range(rows.shape[0]):
        row = rows[place]
        spread = _spread(tallies[NOISE, row])
        if tallies[SCORE, row] < 0.5 * spread and steps[row] >= RECORD_TICKS:
            biased = _BIASED if tallies[SCORE, row] * spread < 1 else _NOISY
            found[place] = _STUCK if tallies[REPEATS, row] >= RECENT_MEMORY else biased
        elif tallies[ADMISSION, row] < 0.5:
            found[place] = _NEW
        elif tallies[CHECK, row] < LEAST_CHECK:
            found[place] = _UNCHECKED
        else:
            found[place] = _OUTLIER if weights[row] < 0.5 else _TRUSTED
    return result


def usual_bias(table: SourceTable, voting: Floats) -> float:
    """The median squared bias of those with a vote, less what chance gives."""
    biases = squared_lengths(table["bias"]) - table["dimension"] / np.maximum(table["memory"], 1)
    order = biases.argsort()
    running = (voting * (table["memory"] > 0)).take(order).cumsum()
    return float(biases[order[running.searchsorted(running[len(running) - 1] / 2)]])


def usual_persistence(table: SourceTable, support: Floats) -> float:
    """The geometric mean of the persistences of the sources that the estimate rests on."""
    tallies, moments, dimensions = table.blocks["tallies"], table.blocks["moments"], table["dimension"]
    weights = total = 0.0
    for row in range(support.shape[0]):
        weight, logs = support[row] * tallies[MEMORY_USED, row], 0.0
        for value in range(moments.shape[1]):
            logs += math.log(_persistence(moments[POWER, value, row], moments[JITTER, value, row]))
        weights += weight
        total += weight * logs / max(dimensions[row], 1)
    return math.exp(total / max(weights, 1e-100))


def rewrite(table: SourceTable, cleared: Flags, blamed: Flags, biases: Floats) -> None:
    """Rewrite records that were kept against a wrong estimate. `biases` are those of the `blamed`."""
    table.clear(cleared, ["score", "misses", "bias", "recent_bias", "last_residual"])
    table["bias"][:, blamed] = table["recent_bias"][:, blamed] = biases
    table["memory"][cleared | blamed], table["score"][blamed] = RECORD_MEMORY / 2, 0.01

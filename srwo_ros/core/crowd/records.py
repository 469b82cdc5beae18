"""Each source's record of residuals: is it biased, noisy or stuck, and how far is it to be trusted?"""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.chi_square import chi_square_quantile
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.compiled import (
    AnyMatrix,
    AnyVector,
    Indices,
    Marks,
    Matrix,
    Table,
    Tables,
    Vector,
    compiled,
)
from srwo_ros.core.readings.batch import Batch, squared_lengths, total
from srwo_ros.core.sources.table import RECORD_TICKS, Column, SourceTable
from srwo_ros.core.sources.verdict import Verdict

_CHANCE = chi_square_quantile(2)
"""A record is tested all the time, and a sound one strays so far now and then."""
_CHANGE = chi_square_quantile(math.sqrt(tuning.SURPRISE) + 0.5) / tuning.RECENT_MEMORY

_NEW, _TRUSTED, _UNCHECKED, _OUTLIER, _BIASED, _NOISY, _STUCK = (each.value for each in list(Verdict)[:7])
_TALLIES = {
    "score": 1.0,
    "memory": 0.0,
    "misses": 0.0,
    "noise": 1.0,
    "last_value": 0.0,
    "repeats": 0.0,
    "check": 0.0,
    "admission": 1.0,
}
_SCORE, _MEMORY_USED, _MISSES, _NOISE, _LAST_VALUE, _REPEATS, _CHECK, _ADMISSION = range(len(_TALLIES))
_MOMENTS = {"bias": 0.0, "recent_bias": 0.0, "power": 0.3, "jitter": 0.3, "last_residual": 0.0}
_BIAS, _RECENT, _POWER, _JITTER, _LAST_RESIDUAL = range(len(_MOMENTS))
COLUMNS = {name: Column(fresh, block="tallies") for name, fresh in _TALLIES.items()} | {
    name: Column(fresh, per_value=True, block="moments") for name, fresh in _MOMENTS.items()
}


class Records:
    """The records of the sources heard in one tick.

    `spreads` is how many times its declared variance a source's noise is. `persistences` is, for each of its values,
    how many readings it takes to get one with a fresh error. Chance alone leaves both near 1.
    """

    def __init__(self, table: SourceTable, rows: Ints, batch: Batch) -> None:
        self._table, self._rows, self._batch = table, rows, batch
        self._tallies, self._moments = table.take_block("tallies", rows), table.take_block("moments", rows)
        self._any_trusted = np.count_nonzero(batch.trusted)
        if self._any_trusted:
            self._tallies[:, batch.trusted] = np.array([*_TALLIES.values()])[:, None]
            self._moments[..., batch.trusted] = np.array([*_MOMENTS.values()])[:, None, None]
        self._own = self._moments[:, : len(batch.values)]
        self.scores, self.spreads = self._tallies[_SCORE].copy(), spreads_of(self._tallies[_NOISE])
        self.persistences = persistences_of(self._own[_POWER], self._own[_JITTER])

    def learn(
        self,
        residuals: Floats,
        gates: Floats,
        checks: Floats,
        admission: Floats | float,
        usual: float,
    ) -> Floats:
        """Add normalised residuals, each as far as others could check it, and score the sources anew.

        Returns the scores that they would have if a squared bias were not excused by being as large as is `usual`.
        """
        batch, tallies = self._batch, self._tallies
        tallies[_CHECK], tallies[_ADMISSION] = checks, admission
        if self._any_trusted:
            tallies[_CHECK, batch.trusted], checks = 1, checks * ~batch.trusted
        known = batch.values, batch.dimensions, self.spreads, self.persistences
        learn_residuals(tallies, self._moments, residuals, gates, checks, *known, _CHANGE)
        figures = tallies, self._own[_BIAS], self.persistences, _CHANCE.take(batch.dimensions), batch.nonlinear
        self.scores = strict = score_records(*figures, 0.0)
        if (excused := tuning.EXCUSED_RATIO * usual) > tuning.BIAS_TOLERANCE**2:
            self.scores = score_records(*figures, excused)
        tallies[_SCORE] = self.scores
        self._table.put_block("tallies", self._rows, tallies)
        self._table.put_block("moments", self._rows, self._moments)
        return strict


@compiled
def learn_residuals(
    tallies: Table,
    moments: Tables,
    residuals: AnyMatrix,
    gates: AnyVector,
    checks: AnyVector,
    values: AnyMatrix,
    dimensions: Indices,
    spreads: AnyVector,
    persistences: AnyMatrix,
    changes: AnyVector,
) -> None:
    """Change the records. `changes` has, by dimension, the squared change in a bias that chance does not explain."""
    width, longest, brief = residuals.shape[0], tuning.RECORD_MEMORY, tuning.RECENT_MEMORY
    for each in range(residuals.shape[1]):
        size, change, steps, summed = 0.0, 0.0, 0.0, 0.0
        for row in range(width):
            size += residuals[row, each] * residuals[row, each]
        fit, news = gates[each] / max(size, gates[each]), checks[each]
        tallies[_MEMORY_USED, each] = min(tallies[_MEMORY_USED, each] + news, longest)
        gain, clipped = news / max(tallies[_MEMORY_USED, each], 1.0), math.sqrt(fit)
        early = min(gain, 0.2)
        for row in range(width):
            residual = residuals[row, each] * clipped
            moments[_BIAS, row, each] += gain * (residual - moments[_BIAS, row, each])
            moments[_RECENT, row, each] += max(gain, news * 2 / (brief + 1)) * (residual - moments[_RECENT, row, each])
            gap = moments[_RECENT, row, each] - moments[_BIAS, row, each]
            # Differences of successive residuals show noise, and are blind to bias.
            step = (residual - moments[_LAST_RESIDUAL, row, each]) ** 2 / 2
            change, steps, summed = (
                change + gap * gap / persistences[row, each],
                steps + step,
                summed + values[row, each],
            )
            if fit == 1:
                moments[_POWER, row, each] += early * (residual * residual - moments[_POWER, row, each])
                moments[_JITTER, row, each] += early * (step - moments[_JITTER, row, each])
            moments[_LAST_RESIDUAL, row, each] = residual
        # A source that has turned, or reformed, is judged by what it does now.
        if change > changes[dimensions[each]]:
            tallies[_MEMORY_USED, each] = brief
            for row in range(width):
                moments[_BIAS, row, each] = moments[_RECENT, row, each]
        tallies[_MISSES, each] += max(early, news / (3 * brief)) * (1 - fit - tallies[_MISSES, each])
        tallies[_NOISE, each] += news / longest * (steps * spreads[each] / dimensions[each] - tallies[_NOISE, each])
        tallies[_REPEATS, each] = (tallies[_REPEATS, each] + 1) * (summed == tallies[_LAST_VALUE, each])
        tallies[_LAST_VALUE, each] = summed


@compiled
def score_records(
    tallies: AnyMatrix, biases: AnyMatrix, persistences: AnyMatrix, chances: AnyVector, nonlinear: Marks, excused: float
) -> Floats:
    """`chances` is the squared bias that chance allows in one reading. One up to `excused` is tolerated."""
    result = np.empty(biases.shape[1])
    scores: Vector = result
    plain, missable = tuning.BIAS_TOLERANCE, 1 / tuning.RECENT_MEMORY
    for each in range(biases.shape[1]):
        # A landmark's survey and its sensor err alike for as long as it is in view, so all that is declared may last.
        bias, persistence, tolerated = 0.0, 1.0, 1.0 if nonlinear[each] else plain
        for row in range(biases.shape[0]):
            bias, persistence = bias + biases[row, each] * biases[row, each], max(persistence, persistences[row, each])
        allowed = chances[each] * persistence / max(tallies[_MEMORY_USED, each], 1.0) + max(
            tolerated * tolerated, excused
        )
        # A source that misses more often than once of late is wrong, even if the direction of its error turns.
        hits, share = min((1 - tallies[_MISSES, each]) / (1 - missable), 1.0), allowed / max(bias, allowed)
        scores[each] = share * share * hits * hits * hits
    return result


def beliefs(table: SourceTable, rows: Ints) -> Floats:
    """The belief that each of these sources is sound now: not biased, and not noisy."""
    scores: Floats = table["score"].take(rows) / spreads_of(table["noise"].take(rows))
    return scores


def verdicts(table: SourceTable, rows: Ints) -> Ints:
    """What the records say of these sources."""
    return judge_records(
        table.blocks["tallies"], spreads_of(table["noise"].take(rows)), table["steps"], table["weight"], rows
    )


@compiled
def judge_records(tallies: AnyMatrix, spreads: AnyVector, steps: Indices, weights: AnyVector, rows: Indices) -> Ints:
    """`verdicts`, from the table's columns."""
    result = np.empty(rows.shape[0], dtype=np.int64)
    found: Indices = result
    repeats, least = tuning.RECENT_MEMORY, tuning.LEAST_CHECK
    for place in range(rows.shape[0]):
        row = rows[place]
        if tallies[_SCORE, row] < 0.5 * spreads[place] and steps[row] >= RECORD_TICKS:
            biased = _BIASED if tallies[_SCORE, row] * spreads[place] < 1 else _NOISY
            found[place] = _STUCK if tallies[_REPEATS, row] >= repeats else biased
        elif tallies[_ADMISSION, row] < 0.5:
            found[place] = _NEW
        else:
            found[place] = _UNCHECKED if tallies[_CHECK, row] < least else _OUTLIER if weights[row] < 0.5 else _TRUSTED
    return result


def usual_bias(table: SourceTable, voting: Floats) -> float:
    """The median squared bias of those with a vote, less what chance gives."""
    biases = squared_lengths(table["bias"]) - table["dimension"] / np.maximum(table["memory"], 1)
    order = biases.argsort()
    running = (voting * (table["memory"] > 0)).take(order).cumsum()
    return float(biases[order[running.searchsorted(running[-1] / 2)]])


def usual_persistence(table: SourceTable, support: Floats) -> float:
    """The geometric mean of the persistences of the sources that the estimate rests on."""
    weights = support * table["memory"]
    logs = total(np.log(persistences_of(table["power"], table["jitter"]))) / np.maximum(table["dimension"], 1)
    return float(np.exp(weights.dot(logs) / max(float(weights.sum()), 1e-100)))


def rewrite(table: SourceTable, cleared: Flags, blamed: Flags, biases: Floats) -> None:
    """Rewrite records that were kept against a wrong estimate. `biases` are those of the `blamed`."""
    table.clear(cleared, ["score", "misses", "bias", "recent_bias", "last_residual"])
    table["bias"][:, blamed] = table["recent_bias"][:, blamed] = biases
    table["memory"][cleared | blamed], table["score"][blamed] = tuning.RECORD_MEMORY / 2, 0.01


@compiled
def spreads_of(noise: AnyVector) -> Floats:
    """How many times its declared variance each noise is taken to be."""
    result, allowed = np.empty(noise.shape[0]), tuning.EXCUSED_RATIO
    spreads: Vector = result
    for each in range(noise.shape[0]):
        spreads[each] = max(min(noise[each], 4 * (noise[each] - allowed) + 1), 1.0)
    return result


@compiled
def persistences_of(power: AnyMatrix, jitter: AnyMatrix) -> Floats:
    """The long-run variance of errors whose lag-one correlation is 1 - jitter / power."""
    result, most = np.empty((power.shape[0], power.shape[1])), tuning.MAX_PERSISTENCE
    persistences: Matrix = result
    for row in range(power.shape[0]):
        for each in range(power.shape[1]):
            own = min(power[row, each], 1.0)
            persistences[row, each] = min(max(own * (2 * own / (jitter[row, each] + 0.01) - 1), 1.0), most)
    return result

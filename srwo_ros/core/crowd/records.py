"""Each source's record of residuals: is it biased, noisy or stuck, and how far is it to be trusted?"""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.chi_square import chi_square_quantile
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.crowd.layout import (
    ADMISSION,
    BIAS,
    CHECK,
    JITTER,
    MOMENTS,
    NOISE,
    POWER,
    SCORE,
    TALLIES,
)
from srwo_ros.core.crowd.loops import judge_records, learn_residuals, persistences_of, score_records, spreads_of
from srwo_ros.core.readings.batch import Batch, squared_lengths, total
from srwo_ros.core.sources.table import Column, SourceTable

_CHANCE = chi_square_quantile(2)
"""A record is tested all the time, and a sound one strays so far now and then."""
_CHANGE = chi_square_quantile(math.sqrt(tuning.SURPRISE) + 0.5) / tuning.RECENT_MEMORY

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
        self._tallies, self._moments = table.take_block("tallies", rows), table.take_block("moments", rows)
        self._any_trusted = np.count_nonzero(batch.trusted)
        if self._any_trusted:
            self._tallies[:, batch.trusted] = np.array([*TALLIES.values()])[:, None]
            self._moments[..., batch.trusted] = np.array([*MOMENTS.values()])[:, None, None]
        self._own = self._moments[:, : len(batch.values)]
        self.scores, self.spreads = self._tallies[SCORE].copy(), spreads_of(self._tallies[NOISE])
        self.persistences = persistences_of(self._own[POWER], self._own[JITTER])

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
        tallies[CHECK], tallies[ADMISSION] = checks, admission
        if self._any_trusted:
            tallies[CHECK, batch.trusted], checks = 1, checks * ~batch.trusted
        known = batch.values, batch.dimensions, self.spreads, self.persistences
        learn_residuals(tallies, self._moments, residuals, gates, checks, *known, _CHANGE)
        figures = tallies, self._own[BIAS], self.persistences, _CHANCE.take(batch.dimensions), batch.nonlinear
        self.scores = strict = score_records(*figures, 0.0)
        if (excused := tuning.EXCUSED_RATIO * usual) > tuning.BIAS_TOLERANCE**2:
            self.scores = score_records(*figures, excused)
        tallies[SCORE] = self.scores
        self._table.put_block("tallies", self._rows, tallies)
        self._table.put_block("moments", self._rows, self._moments)
        return strict


def beliefs(table: SourceTable, rows: Ints) -> Floats:
    """The belief that each of these sources is sound now: not biased, and not noisy."""
    scores: Floats = table["score"].take(rows) / spreads_of(table["noise"].take(rows))
    return scores


def verdicts(table: SourceTable, rows: Ints) -> Ints:
    """What the records say of these sources."""
    return judge_records(
        table.blocks["tallies"], spreads_of(table["noise"].take(rows)), table["steps"], table["weight"], rows
    )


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

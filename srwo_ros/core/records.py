"""Each source's record of residuals: is it biased, noisy or stuck, and how far is it to be trusted?"""

from typing import Any

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.batch import Batch
from srwo_ros.core.estimate import Verdict
from srwo_ros.core.robust import GATES, chi_square_quantile, squared_norms
from srwo_ros.core.table import Column, SourceTable

TOLERANCE = 0.3
"""The bias, in standard deviations, that every real sensor is allowed."""
MEMORY = 50.0
"""How many readings a record spans."""

_RECENT_MEMORY = 7.0
_MISS_MEMORY = 20.0
_NOISE_MEMORY = 40.0
_NOISE_ALLOWED = 1.8
_CHANCE = chi_square_quantile(2.0)
_CHANGE = chi_square_quantile(3.5)
_USUAL_MARGIN = 1.5
_MISSES_ALLOWED = 0.15
_MAX_REDUNDANCY = 4.0
_LEAST_JITTER = 0.01
_STUCK_REPEATS = 5

COLUMNS = {
    "score": Column(1.0),
    "memory": Column(0.0),
    "bias": Column(0.0, per_value=True),
    "recent_bias": Column(0.0, per_value=True),
    "misses": Column(0.0),
    "noise": Column(1.0),
    "power": Column(0.3, per_value=True),
    "jitter": Column(0.3, per_value=True),
    "log_redundancy": Column(0.0),
    "last_residual": Column(0.0, per_value=True),
    "last_value": Column(0.0),
    "repeats": Column(0),
}


class Records:
    """The records of the sources heard in one tick.

    `spreads` is how many times its declared variance a source's noise is. `redundancies` is, for each of its values,
    how many readings it takes to get one with a fresh error. Chance alone leaves both near 1.
    """

    def __init__(self, table: SourceTable, rows: Ints, batch: Batch) -> None:
        self._table, self._rows, self._batch = table, rows, batch
        self._width = batch.values.shape[1]
        self._noise, self._power, self._jitter = self._get("noise"), self._get("power"), self._get("jitter")
        self.scores = self._get("score")
        self.spreads = np.maximum(np.minimum(self._noise, 1 + 4 * (self._noise - _NOISE_ALLOWED)), 1)
        # The long-run variance of errors whose lag-one correlation is 1 - jitter / power.
        power, jitter = np.minimum(self._power, 1), self._jitter + _LEAST_JITTER
        self.redundancies = np.minimum(np.maximum(power * (2 * power - jitter) / jitter, 1), _MAX_REDUNDANCY)
        if np.count_nonzero(batch.trusted):
            self.scores[batch.trusted] = self.spreads[batch.trusted] = self.redundancies[batch.trusted] = 1

    def learn(self, residuals: Floats, checks: Floats, say: Floats) -> Floats:
        """Add normalised residuals, each as far as others could check it, and score the sources anew.

        Returns the scores that they would have if a bias were not excused by being usual among those with a `say`.
        """
        batch = self._batch
        gates = GATES.take(batch.dimensions)
        fits = gates / np.maximum(squared_norms(residuals), gates)
        residuals = residuals * np.sqrt(fits)[:, None]
        checks = checks * ~batch.trusted
        memory = np.minimum(self._get("memory") + checks, MEMORY)
        gain = checks / np.maximum(memory, 1)
        biases, memory = self._learn_bias(residuals, gain, checks, memory)
        misses = self._learn_noise(residuals, fits, np.minimum(gain, 0.2), checks)

        # A source that keeps missing is wrong, even if the direction of its error turns.
        hits = np.minimum((1 - misses) / (1 - _MISSES_ALLOWED), 1)
        hits *= hits * hits
        chance = _CHANCE.take(batch.dimensions) * self.redundancies.T.max(axis=0) / np.maximum(memory, 1)
        strict: Floats = _trust(biases, TOLERANCE**2 + chance) * hits
        self.scores = strict
        if np.count_nonzero(strict < 1) and (usual := _USUAL_MARGIN * self._usual_bias(say)) > TOLERANCE**2:
            self.scores = _trust(biases, usual + chance) * hits
        if np.count_nonzero(batch.trusted):
            self.scores[batch.trusted] = strict[batch.trusted] = 1
        self._set(score=self.scores, log_redundancy=np.einsum("nm->n", np.log(self.redundancies)) / batch.dimensions)
        return strict

    def faults(self) -> Ints:
        """What is most wrong with each source."""
        fault = np.where(self.scores * self.spreads < 1, int(Verdict.BIASED), int(Verdict.NOISY))
        fault[self._get("repeats") >= _STUCK_REPEATS] = Verdict.STUCK
        return fault

    def _learn_bias(self, residuals: Floats, gain: Floats, checks: Floats, memory: Floats) -> tuple[Floats, Floats]:
        bias, recent = self._get("bias"), self._get("recent_bias")
        bias += gain[:, None] * (residuals - bias)
        recent += np.maximum(gain, checks * (2 / (_RECENT_MEMORY + 1)))[:, None] * (residuals - recent)
        # A source that has turned, or reformed, is judged by what it does now.
        change = np.einsum("nm,nm->n", np.square(recent - bias), _RECENT_MEMORY / self.redundancies)
        changed = change > _CHANGE.take(self._batch.dimensions)
        if np.count_nonzero(changed):
            bias[changed], memory[changed] = recent[changed], _RECENT_MEMORY
        self._set(bias=bias, recent_bias=recent, memory=memory)
        return squared_norms(bias), memory

    def _learn_noise(self, residuals: Floats, fits: Floats, early_gain: Floats, checks: Floats) -> Floats:
        # Differences of successive residuals show noise, and are blind to bias.
        jitter = np.square(residuals - self._get("last_residual")) / 2
        noise = np.einsum("nm->n", jitter) * self.spreads / self._batch.dimensions
        slow = (np.maximum(early_gain, checks / MEMORY) * (fits == 1))[:, None]
        misses: Floats = self._get("misses")
        misses += np.maximum(early_gain, checks / _MISS_MEMORY) * (1 - fits - misses)
        value = np.einsum("nm->n", self._batch.values)
        self._set(
            misses=misses,
            noise=self._noise + checks / _NOISE_MEMORY * (noise - self._noise),
            power=self._power + slow * (np.square(residuals) - self._power),
            jitter=self._jitter + slow * (jitter - self._jitter),
            last_residual=residuals,
            repeats=(self._get("repeats") + 1) * (value == self._get("last_value")),
            last_value=value,
        )
        return misses

    def _usual_bias(self, say: Floats) -> float:
        """The median squared bias, less what chance gives."""
        table = self._table
        biases = squared_norms(table["bias"]) - table["dimension"] / np.maximum(table["memory"], 1)
        order = biases.argsort()
        running = (say * (table["memory"] > 0)).take(order).cumsum()
        return float(biases[order[running.searchsorted(running[-1] / 2)]])

    def _get(self, name: str) -> Any:
        column = self._table[name].take(self._rows, axis=0)
        return column if column.ndim == 1 else column[:, : self._width]

    def _set(self, **columns: Any) -> None:
        for name, values in columns.items():
            self._table.put(name, self._rows, values)


def usual_redundancy(table: SourceTable, consent: Floats) -> float:
    """The geometric mean of the redundancies of the sources that the estimate rests on."""
    weights = consent * table["memory"]
    return float(np.exp(weights @ table["log_redundancy"] / max(float(weights.sum()), 1e-100)))


def retry(table: SourceTable, cleared: Flags, blamed: Flags, biases: Floats) -> None:
    """Rewrite records that were kept against a wrong estimate. `biases` are those of the `blamed`."""
    table.clear(cleared, ["score", "misses", "bias", "recent_bias", "last_residual"])
    table["bias"][blamed] = table["recent_bias"][blamed] = biases
    table["memory"][cleared | blamed], table["score"][blamed] = MEMORY / 2, 0.01


def _trust(biases: Floats, allowed: Floats) -> Floats:
    scores: Floats = np.square(allowed / np.maximum(biases, allowed))
    return scores

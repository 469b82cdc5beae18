"""Each source's record of residuals: is it biased, noisy or stuck, and how far is it to be trusted?"""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.chi_square import chi_square_quantile
from srwo_ros.core.readings.batch import Batch, total
from srwo_ros.core.trust import relapse
from srwo_ros.core.trust.table import RECORD_TICKS, Column, SourceTable
from srwo_ros.core.trust.verdict import Verdict

_CHANCE = chi_square_quantile(tuning.CHANCE_DEVIATIONS)
_CHANGE = chi_square_quantile(tuning.CHANGE_DEVIATIONS) / tuning.RECENT_MEMORY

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
        self.scores, self.spreads = self._tallies[_SCORE].copy(), _spreads(self._tallies[_NOISE])
        self.persistences = _persistences(self._own[_POWER], self._own[_JITTER])

    def learn(
        self,
        residuals: Floats,
        gates: Floats,
        checks: Floats,
        admission: Floats | float,
        usual: float,
        unmoved: Flags | None,
    ) -> Floats:
        """Add normalised residuals, each as far as others could check it, and score the sources anew.

        `unmoved` marks landmarks that are seen again from the same place, and so repeat the error that they have there.
        Returns the scores that they would have if a squared bias were not excused by being as large as is `usual`.
        """
        batch, tallies = self._batch, self._tallies
        tallies[_CHECK], tallies[_ADMISSION] = checks, admission
        if self._any_trusted:
            tallies[_CHECK, batch.trusted], checks = 1, checks * ~batch.trusted
        fits = gates / np.maximum(total(np.square(residuals)), gates)
        residuals = residuals * np.sqrt(fits)
        news = checks
        if unmoved is not None:
            worse = total(np.square(residuals)) > total(np.square(self._own[_BIAS]))
            news = np.where(unmoved & worse & (fits == 1), tuning.LEAST_NOVELTY * checks, checks)
        memory = np.minimum(tallies[_MEMORY_USED] + news, tuning.RECORD_MEMORY, out=tallies[_MEMORY_USED])
        gain = news / np.maximum(memory, 1.0)
        self._learn_bias(residuals, gain, news)
        self._learn_noise(residuals, fits, np.minimum(gain, 0.2), checks)

        biases = total(np.square(self._own[_BIAS]))
        allowed = _CHANCE.take(batch.dimensions) * np.maximum.reduce(self.persistences) / np.maximum(memory, 1.0)
        # A source that keeps missing is wrong, even if the direction of its error turns.
        hits = np.minimum((1.0 - tallies[_MISSES]) / (1 - tuning.MISSES_ALLOWED), 1.0)
        hits *= np.square(hits)
        tolerated: Floats | float = tuning.BIAS_TOLERANCE**2
        if np.count_nonzero(batch.nonlinear):
            tolerated = np.where(batch.nonlinear, tuning.LANDMARK_TOLERANCE**2, tolerated)
        strict: Floats = _trust(biases, allowed + tolerated) * hits
        self.scores[:] = strict
        if tuning.USUAL_BIAS_MARGIN * usual > tuning.BIAS_TOLERANCE**2:
            self.scores[:] = _trust(biases, allowed + np.maximum(tuning.USUAL_BIAS_MARGIN * usual, tolerated)) * hits
        tallies[_SCORE] = self.scores
        self._table.put_block("tallies", self._rows, tallies)
        self._table.put_block("moments", self._rows, self._moments)
        return strict

    def _learn_bias(self, residuals: Floats, gain: Floats, checks: Floats) -> None:
        bias, recent = self._own[_BIAS], self._own[_RECENT]
        bias += gain * (residuals - bias)
        recent += np.maximum(gain, checks * (2 / (tuning.RECENT_MEMORY + 1))) * (residuals - recent)
        # A source that has turned, or reformed, is judged by what it does now.
        changed = total(np.square(recent - bias) / self.persistences) > _CHANGE.take(self._batch.dimensions)
        if np.count_nonzero(changed):
            ended = changed & ~self._batch.nonlinear & (self._tallies[_MEMORY_USED] > tuning.RECENT_MEMORY)
            relapse.watch(self._table, self._rows[ended], bias[:, ended])
            np.copyto(bias, recent, where=changed)
            self._tallies[_MEMORY_USED, changed] = tuning.RECENT_MEMORY

    def _learn_noise(self, residuals: Floats, fits: Floats, early_gain: Floats, checks: Floats) -> None:
        tallies, own = self._tallies, self._own
        misses, noise, repeats = tallies[_MISSES], tallies[_NOISE], tallies[_REPEATS]
        # Differences of successive residuals show noise, and are blind to bias.
        squares = np.square((residuals, (residuals - own[_LAST_RESIDUAL]) * 0.5**0.5))
        misses += np.maximum(early_gain, checks / tuning.MISS_MEMORY) * (1.0 - fits - misses)
        noise += checks / tuning.SPREAD_MEMORY * (total(squares[1]) * self.spreads / self._batch.dimensions - noise)
        power_and_jitter = own[_POWER : _JITTER + 1]
        power_and_jitter += early_gain * np.floor(fits) * (squares - power_and_jitter)
        own[_LAST_RESIDUAL] = residuals
        value = total(self._batch.values)
        repeats += 1.0
        repeats *= value == tallies[_LAST_VALUE]
        tallies[_LAST_VALUE] = value


def beliefs(table: SourceTable, rows: Ints) -> Floats:
    """The belief that each of these sources is sound now: not biased, not relapsed, and not noisy."""
    scores: Floats = table["score"].take(rows)
    if table["relapse"].max(initial=0) > 0:
        scores *= 1.0 - table["relapse"].take(rows)
    if table["noise"].max(initial=0) > tuning.SPREAD_ALLOWED:
        scores /= _spreads(table["noise"].take(rows))
    return scores


def verdicts(table: SourceTable, rows: Ints) -> Ints:
    """What the records say of these sources."""
    scores, spreads = table["score"][rows] * (1 - table["relapse"][rows]), _spreads(table["noise"][rows])
    faulty = (scores < 0.5 * spreads) & (table["count"][rows] >= RECORD_TICKS)
    cases = {
        Verdict.STUCK: faulty & (table["repeats"][rows] >= tuning.STUCK_REPEATS),
        Verdict.BIASED: faulty & (scores * spreads < 1),
        Verdict.NOISY: faulty,
        Verdict.NEW: table["admission"][rows] < 0.5,
        Verdict.UNCHECKED: table["check"][rows] < tuning.LEAST_CHECK,
        Verdict.OUTLIER: table["weight"][rows] < 0.5,
    }
    return np.select(list(cases.values()), list(map(int, cases)), int(Verdict.TRUSTED))


def usual_bias(table: SourceTable, voting: Floats) -> float:
    """The median squared bias of those with a vote, less what chance gives."""
    biases = total(np.square(table["bias"])) - table["dimension"] / np.maximum(table["memory"], 1)
    order = biases.argsort()
    running = (voting * (table["memory"] > 0)).take(order).cumsum()
    return float(biases[order[running.searchsorted(running[-1] / 2)]])


def usual_persistence(table: SourceTable, support: Floats) -> float:
    """The geometric mean of the persistences of the sources that the estimate rests on."""
    weights = support * table["memory"]
    logs = total(np.log(_persistences(table["power"], table["jitter"]))) / np.maximum(table["dimension"], 1)
    return float(np.exp(weights.dot(logs) / max(float(weights.sum()), 1e-100)))


def rewrite(table: SourceTable, cleared: Flags, blamed: Flags, biases: Floats) -> None:
    """Rewrite records that were kept against a wrong estimate. `biases` are those of the `blamed`."""
    table.clear(cleared, ["score", "misses", "bias", "recent_bias", "last_residual"])
    table.clear(cleared | blamed, list(relapse.COLUMNS))
    table["bias"][:, blamed] = table["recent_bias"][:, blamed] = biases
    table["memory"][cleared | blamed], table["score"][blamed] = tuning.RECORD_MEMORY / 2, 0.01


def _spreads(noise: Floats) -> Floats:
    return np.maximum(np.minimum(noise, 4.0 * noise - (4 * tuning.SPREAD_ALLOWED - 1)), 1.0)


def _persistences(power: Floats, jitter: Floats) -> Floats:
    """The long-run variance of errors whose lag-one correlation is 1 - jitter / power."""
    power = np.minimum(power, 1.0)
    return np.minimum(
        np.maximum(power * ((power + power) / (jitter + tuning.LEAST_JITTER) - 1.0), 1.0), tuning.MAX_PERSISTENCE
    )


def _trust(biases: Floats, allowed: Floats) -> Floats:
    scores: Floats = np.square(allowed / np.maximum(biases, allowed))
    return scores

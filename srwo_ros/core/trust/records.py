"""Each source's record of residuals: is it biased, noisy or stuck, and how far is it to be trusted?"""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.chi_square import chi_square_quantile
from srwo_ros.core.compiled import compiled
from srwo_ros.core.readings.batch import Batch, squared_lengths, total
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
        self.scores, self.spreads = self._tallies[_SCORE].copy(), spreads_of(self._tallies[_NOISE])
        self.persistences = persistences_of(self._own[_POWER], self._own[_JITTER])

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
        still = np.zeros(len(gates), dtype=bool) if unmoved is None else unmoved
        known = batch.values, batch.dimensions, self.spreads, self.persistences
        ended, biases = learn_residuals(tallies, self._moments, residuals, gates, checks, still, *known, _CHANGE)
        if ended := [index for index in ended if not batch.nonlinear[index]]:
            relapse.watch(self._table, self._rows[ended], biases[:, ended])
        figures = tallies, self._own[_BIAS], self.persistences, _CHANCE.take(batch.dimensions), batch.nonlinear
        self.scores = strict = score_records(*figures, 0.0)
        if (excused := tuning.USUAL_BIAS_MARGIN * usual) > tuning.BIAS_TOLERANCE**2:
            self.scores = score_records(*figures, excused)
        tallies[_SCORE] = self.scores
        self._table.put_block("tallies", self._rows, tallies)
        self._table.put_block("moments", self._rows, self._moments)
        return strict


@compiled
def learn_residuals(
    tallies: Floats,
    moments: Floats,
    residuals: Floats,
    gates: Floats,
    checks: Floats,
    unmoved: Flags,
    values: Floats,
    dimensions: Ints,
    spreads: Floats,
    persistences: Floats,
    changes: Floats,
) -> tuple[list[int], Floats]:
    """Change the records. Returns the sources that have left a bias of long standing, and every bias before that.

    `changes` has, by dimension, the squared change in a bias that chance does not explain.
    """
    bias, recent, power, jitter, last = moments[:, : len(residuals)]
    memory, misses, noise, repeats = tallies[_MEMORY_USED], tallies[_MISSES], tallies[_NOISE], tallies[_REPEATS]
    sizes = squared_lengths(residuals)
    fits = gates / np.maximum(sizes, gates)
    news = np.where(unmoved & (sizes > squared_lengths(bias)) & (fits == 1), tuning.LEAST_NOVELTY * checks, checks)
    memory[:] = np.minimum(memory + news, tuning.RECORD_MEMORY)
    gain, residuals = news / np.maximum(memory, 1.0), residuals * np.sqrt(fits)

    bias += gain * (residuals - bias)
    recent += np.maximum(gain, news * (2 / (tuning.RECENT_MEMORY + 1))) * (residuals - recent)
    # A source that has turned, or reformed, is judged by what it does now.
    changed = total(np.square(recent - bias) / persistences) > changes.take(dimensions)
    ended, former = (changed & (memory > tuning.RECENT_MEMORY)).nonzero()[0].tolist(), bias.copy()
    np.copyto(bias, recent, where=changed)
    memory[changed] = tuning.RECENT_MEMORY

    # Differences of successive residuals show noise, and are blind to bias.
    steps, early_gain = np.square((residuals - last) * 0.5**0.5), np.minimum(gain, 0.2)
    misses += np.maximum(early_gain, checks / tuning.MISS_MEMORY) * (1.0 - fits - misses)
    noise += checks / tuning.SPREAD_MEMORY * (total(steps) * spreads / dimensions - noise)
    power += early_gain * np.floor(fits) * (np.square(residuals) - power)
    jitter += early_gain * np.floor(fits) * (steps - jitter)
    repeats[:] = (repeats + 1.0) * (total(values) == tallies[_LAST_VALUE])
    last[:], tallies[_LAST_VALUE] = residuals, total(values)
    return ended, former


@compiled
def score_records(
    tallies: Floats, biases: Floats, persistences: Floats, chances: Floats, nonlinear: Flags, excused: float
) -> Floats:
    """`chances` is the squared bias that chance allows in one reading. One up to `excused` is tolerated."""
    tolerated = np.where(nonlinear, tuning.LANDMARK_TOLERANCE**2, tuning.BIAS_TOLERANCE**2)
    allowed = chances * persistences.max(axis=0) / np.maximum(tallies[_MEMORY_USED], 1.0)
    allowed += np.maximum(tolerated, excused)
    # A source that keeps missing is wrong, even if the direction of its error turns.
    hits = np.minimum((1.0 - tallies[_MISSES]) / (1 - tuning.MISSES_ALLOWED), 1.0)
    scores: Floats = np.square(allowed / np.maximum(squared_lengths(biases), allowed)) * hits**3
    return scores


def beliefs(table: SourceTable, rows: Ints) -> Floats:
    """The belief that each of these sources is sound now: not biased, not relapsed, and not noisy."""
    return sound_now(table["score"], table["relapse"], table["noise"], rows)


@compiled
def sound_now(scores: Floats, relapses: Floats, noise: Floats, rows: Ints) -> Floats:
    """`beliefs`, from the table's columns."""
    return scores[rows] * (1.0 - relapses[rows]) / spreads_of(noise[rows])


def verdicts(table: SourceTable, rows: Ints) -> Ints:
    """What the records say of these sources."""
    scores, spreads = table["score"][rows] * (1 - table["relapse"][rows]), spreads_of(table["noise"][rows])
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
    table.clear(cleared | blamed, list(relapse.COLUMNS))
    table["bias"][:, blamed] = table["recent_bias"][:, blamed] = biases
    table["memory"][cleared | blamed], table["score"][blamed] = tuning.RECORD_MEMORY / 2, 0.01


@compiled
def spreads_of(noise: Floats) -> Floats:
    """How many times its declared variance each noise is taken to be."""
    return np.maximum(np.minimum(noise, 4.0 * noise - (4 * tuning.SPREAD_ALLOWED - 1)), 1.0)


@compiled
def persistences_of(power: Floats, jitter: Floats) -> Floats:
    """The long-run variance of errors whose lag-one correlation is 1 - jitter / power."""
    power = np.minimum(power, 1.0)
    return np.minimum(
        np.maximum(power * ((power + power) / (jitter + tuning.LEAST_JITTER) - 1.0), 1.0), tuning.MAX_PERSISTENCE
    )

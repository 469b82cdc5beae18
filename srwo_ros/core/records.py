"""Each source's record of residuals: is it biased, noisy or stuck, and how far is it to be trusted?"""

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.batch import Batch
from srwo_ros.core.estimate import Verdict
from srwo_ros.core.robust import GATES, chi_square_quantile, squared_norms
from srwo_ros.core.table import Column, SourceTable

TOLERANCE = 0.3
"""The bias, in standard deviations, that every real sensor is allowed."""
MEMORY = 50.0
RECENT_GAIN = 0.25
NOISE_GAIN = 0.05
POWER = 2
POP = 2.0
CHANCE = chi_square_quantile(2.0)
CHANGE = chi_square_quantile(3.5)
_STUCK_REPEATS = 5

COLUMNS = {
    "score": Column(1.0),
    "bias": Column(0.0, per_value=True),
    "memory": Column(0.0),
    "recent": Column(0.0, per_value=True),
    "last_residual": Column(0.0, per_value=True),
    "noise": Column(1.0),
    "last_value": Column(0.0),
    "repeats": Column(0),
}


def spreads(table: SourceTable, rows: Ints) -> Floats:
    """How many times its declared variance each source's noise is taken to be. Chance alone leaves it at 1."""
    noise = table["noise"].take(rows)
    return np.maximum(np.minimum(noise, 3 * noise - 4), 1)


def learn(table: SourceTable, rows: Ints, batch: Batch, residuals: Floats, checked: Floats, spread: Floats) -> Floats:
    """Add normalised residuals to the records, each as far as it was `checked`. Returns each squared bias."""
    width, gates = residuals.shape[1], GATES.take(batch.dimensions)
    residuals = residuals * np.sqrt(gates / np.maximum(squared_norms(residuals), gates))[:, None]
    bias, recent, last = (table[name].take(rows, axis=0)[:, :width] for name in ("bias", "recent", "last_residual"))
    memory = np.minimum(table["memory"].take(rows) + checked, MEMORY)
    gain = checked / np.maximum(memory, 1)
    bias += gain[:, None] * (residuals - bias)
    recent += np.maximum(gain, RECENT_GAIN * checked)[:, None] * (residuals - recent)

    # A source that has turned, or reformed, is judged by what it does now.
    recent_memory = 2 / RECENT_GAIN - 1
    changed = squared_norms(recent - bias) * recent_memory > CHANGE.take(batch.dimensions)
    if np.count_nonzero(changed):
        bias[changed], memory[changed] = recent[changed], recent_memory

    # Differences of successive residuals show noise, and are blind to bias.
    noise = table["noise"].take(rows)
    scatter = squared_norms(residuals - last) / (2 * batch.dimensions) * spread
    table["noise"][rows] = noise + np.maximum(np.minimum(gain, 0.2), NOISE_GAIN * checked) * (scatter - noise)
    table["bias"][rows, :width], table["recent"][rows, :width] = bias, recent
    table["last_residual"][rows, :width], table["memory"][rows] = residuals, memory

    value = batch.values.sum(axis=1)
    table["repeats"][rows] = (table["repeats"].take(rows) + 1) * (value == table["last_value"].take(rows))
    table["last_value"][rows] = value
    return squared_norms(bias)


def trust(table: SourceTable, rows: Ints, batch: Batch, biases: Floats, tolerance: float) -> Floats:
    """1 for a squared bias within the squared `tolerance` and chance, and falling steeply beyond."""
    allowed = tolerance + CHANCE.take(batch.dimensions) / np.maximum(table["memory"].take(rows), 1)
    scores: Floats = (allowed / np.maximum(biases, allowed)) ** POWER
    return scores


def faults(table: SourceTable, rows: Ints, scores: Floats, spread: Floats) -> Ints:
    """What would be wrong with each source, were it distrusted."""
    fault = np.where(scores * spread < 1, int(Verdict.BIASED), int(Verdict.NOISY))
    fault[table["repeats"].take(rows) >= _STUCK_REPEATS] = Verdict.STUCK
    return fault

"""The variance of each source in a crowd, as the others show it. It replaces a declared one that is far off."""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.crowd import records
from srwo_ros.core.crowd.layout import DIFFERENCE, LIMIT, MEAN, VARIANCE, VARIANCE_MOMENTS
from srwo_ros.core.crowd.loops import learn_moments
from srwo_ros.core.limits import MAX_MEASURED_CROWD, REVIEW_STEPS
from srwo_ros.core.readings.batch import Batch, total
from srwo_ros.core.sources.table import Column, SourceTable

_LEAST_SOURCES = 3
_LEAST_SAMPLES = 5
_KNOWN_SAMPLES = 10
_RARE_REPEATS = 0.1
_LOG_BIAS = 1.27
"""How far the mean logarithm of a squared normal falls short of zero."""

COLUMNS = {name: Column(0.0, per_value=True, block="variances") for name in VARIANCE_MOMENTS} | {
    "samples": Column(0.0),
    "repeating": Column(0.0),
    "baseline": Column(1.0),
}
"""`baseline` multiplies the declared variance. The moments after `declared` are in units of that product.

`difference` is the mean logarithm of half the squared change in the residual, which one jump hardly moves.
"""


def rescaled(table: SourceTable, batch: Batch, rows: Ints) -> Batch:
    """With each source's baseline in its covariance."""
    batch = batch.take(np.arange(len(batch)))
    batch.whiteners /= np.sqrt(table["baseline"].take(rows))
    return batch


def is_due(table: SourceTable, rows: Ints, step: int) -> bool:
    """A large crowd is measured only at reviews, and at few of those once it is known."""
    if len(rows) <= MAX_MEASURED_CROWD or step % REVIEW_STEPS**2 == 0:
        return True
    return step % REVIEW_STEPS == 0 and table["samples"].take(rows).min() < _KNOWN_SAMPLES


def learn(table: SourceTable, batch: Batch, rows: Ints, before: Floats, after: Floats, limits: Floats) -> None:
    """Residuals before a correction overstate the noise, and those after it understate it. Their product does not.

    This is the diagnostic of Desroziers et al. (2005), with wild readings cut to `limits`.
    """
    block, earlier = table.take_block("variances", rows), table["samples"].take(rows)
    table["samples"][rows] = np.minimum(earlier + 1, tuning.NOISE_MEMORY)
    gain = learn_moments(block, earlier, batch.scales(), before, after, limits)
    table.put_block("variances", rows, block)
    table["repeating"][rows] += gain * ((table["repeats"].take(rows) > 0) - table["repeating"].take(rows))


def revise_baselines(table: SourceTable, batch: Batch, rows: Ints) -> bool:
    """Replace the declared variances that are plainly placeholders. Returns whether any was."""
    samples, baselines = table["samples"].take(rows), table["baseline"].take(rows)
    moments = table.take_block("variances", rows)
    own = np.arange(moments.shape[1])[:, None] < batch.dimensions
    white = total(np.exp(np.minimum(moments[DIFFERENCE], 100) + _LOG_BIAS) * own) / batch.dimensions
    centred = total(moments[VARIANCE] - np.square(moments[MEAN])) / batch.dimensions
    # A source that is smooth, or repeats itself, is not thereby accurate.
    quiet = (samples >= tuning.NOISE_EVIDENCE) & (centred < tuning.PLACEHOLDER_RATIOS[0]) & (white > centred / 2)
    quiet &= (centred > 0) & (table["repeating"].take(rows) < _RARE_REPEATS) & ~batch.nonlinear
    # Nor is one that is so far off that its residuals are all cut to the same limit.
    quiet &= table["score"].take(rows) > 0.5
    factors = np.where(quiet, np.maximum(centred, white), 1.0)
    factors = np.where(
        (baselines < 1) & (samples >= _LEAST_SAMPLES) & (white > 6), np.minimum(white, 1 / baselines), factors
    )
    loud = (samples >= _LEAST_SAMPLES) & (white > tuning.PLACEHOLDER_RATIOS[1])
    # One source that is far noisier than it says is faulty. If most are, it is what they say that is wrong.
    if (
        loud.any()
        and len(rows) >= _LEAST_SOURCES
        and (usual := np.median(white * baselines)) > tuning.PLACEHOLDER_RATIOS[1]
    ):
        factors = np.where(loud, np.clip(usual / baselines, 1.0, np.maximum(white, 1.0)), factors)
    factors = np.clip(factors, 1 / (LIMIT * baselines), LIMIT / baselines)
    changed = ((factors < 0.5) | (factors > 2)) & ~batch.trusted
    if changed.any():
        table["baseline"][rows[changed]] *= factors[changed]
        table.clear(rows[changed], [*records.COLUMNS, "samples"])
    return bool(changed.any())


def learned(table: SourceTable, row: int) -> list[tuple[float, float]]:
    """The variance of each of a source's values, slow error included, and the standard deviation of that estimate.

    Empty if too little has been seen.
    """
    size = table["dimension"].item(row)
    variances: list[float] = (table["variance"][:size, row] * table["declared"][:size, row]).tolist()
    samples = table["samples"].item(row)
    if samples < tuning.NOISE_EVIDENCE or min(variances, default=0) <= 0:
        return []
    return [(each, each * math.sqrt(2 / samples)) for each in variances]

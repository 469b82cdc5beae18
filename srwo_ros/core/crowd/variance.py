"""The variance of each source in a crowd, as the others show it. It replaces a declared one that is far off.

This module is compiled.
"""

import math

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.crowd import records
from srwo_ros.core.crowd.layout import DECLARED, DIFFERENCE, LAST, MEAN, VARIANCE, VARIANCE_MOMENTS
from srwo_ros.core.limits import MAX_MEASURED_CROWD, REVIEW_STEPS
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.sources.table import Column, SourceTable
from srwo_ros.core.tuning import NOISE_EVIDENCE, NOISE_MEMORY, PLACEHOLDER_RATIOS

_QUIET, _LOUD = PLACEHOLDER_RATIOS
_LIMIT = 1e12
"""The largest residual, and the largest factor on a declared variance, that the variances are learned with."""
_RECENT_GAIN = 0.05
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
    moments, scales = table.blocks["variances"], batch.scales()
    samples, repeating, repeats = table["samples"], table["repeating"], table["repeats"]
    for place in range(rows.shape[0]):
        row = rows[place]
        # The first reading may have met an unknown state.
        gain, recent = 0.0, 0.0
        if samples[row] > 0:
            gain = 1 / max(samples[row], 1.0)
            recent = max(gain, _RECENT_GAIN)
        samples[row] = min(samples[row] + 1, NOISE_MEMORY)
        repeating[row] += gain * ((1.0 if repeats[row] > 0 else 0.0) - repeating[row])
        limit, reach = limits[place], math.sqrt(limits[place])
        for value in range(after.shape[0]):
            miss, scale = min(max(after[value, place], -_LIMIT), _LIMIT), scales[value, place]
            product = min(max(before[value, place] * miss, -limit), limit)
            change = math.log((miss - moments[LAST, value, row]) ** 2 / 2 + 1 / _LIMIT)
            moments[DECLARED, value, row] = 1 / (scale * scale) if scale else 1.0
            moments[VARIANCE, value, row] += gain * (product - moments[VARIANCE, value, row])
            moments[MEAN, value, row] += gain * (min(max(miss, -reach), reach) - moments[MEAN, value, row])
            moments[DIFFERENCE, value, row] += recent * (change - moments[DIFFERENCE, value, row])
            moments[LAST, value, row] = miss


def revise_baselines(table: SourceTable, batch: Batch, rows: Ints) -> bool:
    """Replace the declared variances that are plainly placeholders. Returns whether any was."""
    samples, baselines, repeating, scores = table["samples"], table["baseline"], table["repeating"], table["score"]
    nonlinear, trusted = batch.nonlinear, batch.trusted
    scatter_array = scatter = _scatter(table, rows, batch.dimensions)
    # One source that is far noisier than it says is faulty. If most are, it is what they say that is wrong.
    usual = 0.0
    if rows.shape[0] >= _LEAST_SOURCES and scatter_array[0].max() > _LOUD:
        usual = float(np.median(scatter_array[0] * table["baseline"].take(rows)))
    changed = []
    for place in range(rows.shape[0]):
        row, factor = rows[place], 1.0
        white, centred, baseline = scatter[0, place], scatter[1, place], baselines[row]
        is_quiet = samples[row] >= NOISE_EVIDENCE and 0 < centred < _QUIET and not nonlinear[place]
        # A source that is smooth, or repeats itself, is not thereby accurate. Nor is one that is so far off that its
        # residuals are all cut to the same limit.
        if is_quiet and white > centred / 2 and repeating[row] < _RARE_REPEATS and scores[row] > 0.5:
            factor = max(centred, white)
        if samples[row] >= _LEAST_SAMPLES:
            if white > _LOUD and usual > _LOUD:
                factor = min(max(usual / baseline, 1.0), white)
            elif baseline < 1 and white > 6:
                factor = min(white, 1 / baseline)
        factor = min(max(factor, 1 / (_LIMIT * baseline)), _LIMIT / baseline)
        if (factor < 0.5 or factor > 2) and not trusted[place]:
            baselines[row] *= factor
            changed.append(row)
    if changed:
        table.clear(changed, [*records.COLUMNS, "samples"])
    return bool(changed)


def _scatter(table: SourceTable, rows: Ints, dimensions: Ints) -> Floats:
    """Two rows of each source's mean variance: by its successive differences, and about its mean."""
    moments = table.blocks["variances"]
    result = found = np.empty((2, rows.shape[0]))
    for place in range(rows.shape[0]):
        row, size = rows[place], dimensions[place]
        white = centred = 0.0
        for value in range(size):
            white += math.exp(min(moments[DIFFERENCE, value, row], 100.0) + _LOG_BIAS)
        for value in range(moments.shape[1]):
            centred += moments[VARIANCE, value, row] - moments[MEAN, value, row] ** 2
        found[0, place], found[1, place] = white / size, centred / size
    return result


def learned(table: SourceTable, row: int) -> list[tuple[float, float]]:
    """The variance of each of a source's values, slow error included, and the standard deviation of that estimate.

    Empty if too little has been seen.
    """
    length = table["dimension"].item(row)
    variances: list[float] = (table["variance"][:length, row] * table["declared"][:length, row]).tolist()
    samples = table["samples"].item(row)
    if samples < NOISE_EVIDENCE or min(variances, default=0) <= 0:
        return []
    return [(each, each * math.sqrt(2 / samples)) for each in variances]

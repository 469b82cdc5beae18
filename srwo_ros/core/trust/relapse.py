"""A source that has had an offset and lost it is watched for the same offset, reading by reading."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.readings.batch import squared_lengths, total
from srwo_ros.core.trust.table import Column, SourceTable

COLUMNS = {"watch": Column(0.0), "relapse": Column(0.0), "old_offset": Column(0.0, per_value=True)}
"""The readings for which it is still watched, the probability that it has relapsed, and the offset."""


def watch(table: SourceTable, rows: Ints, offsets: Floats) -> None:
    """Start to watch those of these sources whose offsets, which they have just left, were plain."""
    plain = (squared_lengths(offsets) > tuning.RELAPSE_SIZE**2) & (table["watch"][rows] <= 0)
    table["watch"][rows[plain]], table["relapse"][rows[plain]] = tuning.RELAPSE_WATCH, 0.0
    table["old_offset"][: len(offsets), rows[plain]] = offsets[:, plain]


def weigh(table: SourceTable, rows: Ints, residuals: Floats) -> tuple[Floats, Floats]:
    """Take normalised residuals, as a two-state Markov filter does.

    Returns the probability that each source has relapsed, and the part of its residual which that explains.
    """
    watched = table["watch"].take(rows)
    offsets, chances = table["old_offset"][: len(residuals), rows], table["relapse"].take(rows)
    chances += tuning.RELAPSE_CHANCE * (1 - 2 * chances)
    evidence = np.clip(total(offsets * (residuals - offsets / 2)), -tuning.OUTLIER_COST, tuning.OUTLIER_COST)
    odds = chances / (1 - chances) * np.exp(evidence)
    chances = odds / (1 + odds) * (watched > 0)
    offsets += chances / tuning.MISS_MEMORY * np.clip(residuals - offsets, -3, 3)
    plain = squared_lengths(offsets) > tuning.RELAPSE_SIZE**2 / 2
    table["watch"][rows] = np.where(chances > 0.99, tuning.RELAPSE_WATCH, np.maximum(watched - 1, 0)) * plain
    table["relapse"][rows] = chances = chances * (table["watch"].take(rows) > 0)
    table["old_offset"][: len(residuals), rows] = offsets
    return chances, chances * offsets

"""The loops that look a tick's sources up in the table, and enter them. This module is compiled."""

import numpy as np

from srwo_ros.core.arrays import Ints
from srwo_ros.core.readings.readings import Readings


def rows_of(ids: list[str], rows: dict[str, int]) -> tuple[Ints, int]:
    """Each ID's row, or -1. And how many have none."""
    result = found = np.empty(len(ids), np.int64)
    missing = 0
    for at in range(len(ids)):
        found[at] = rows.get(ids[at], -1)
        missing += found[at] < 0
    return result, missing


def count_heard(
    counts: Ints, first_seen: Ints, last_seen: Ints, dimensions: Ints, readings: Readings, rows: Ints, now: int
) -> None:
    """Enter in these columns that the sources in `rows` have been heard in the tick at `now`."""
    stamps = readings.stamps
    for at in range(rows.shape[0]):
        row, form = rows[at], readings.forms[at]
        if counts[row] == 0:
            first_seen[row] = now
        counts[row] += 1
        last_seen[row], dimensions[row] = stamps[at], form.dimension

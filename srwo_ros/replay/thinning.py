"""Keeps a long series short, and every spike in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats


def thinned(rows: Floats, count: int, columns: Sequence[int]) -> Floats:
    """At most about so many. The first column is cut into equal spans, and each keeps these columns' extremes."""
    if len(rows) <= count:
        return rows
    ways = np.abs(np.diff(rows[:, 0], prepend=rows[0, 0])).cumsum()
    spans = (ways * (max(count // (2 * len(columns)), 1) / (ways[-1] * (1 + 1e-9) or 1.0))).astype(int)
    starts = np.flatnonzero(np.diff(spans, prepend=-1))
    kept, owners = np.zeros(len(rows), dtype=bool), np.searchsorted(starts, np.arange(len(rows)), "right") - 1
    for column in columns:
        for extreme in (np.fmin, np.fmax):
            found = np.flatnonzero(rows[:, column] == extreme.reduceat(rows[:, column], starts)[owners])
            kept[found[np.diff(owners[found], prepend=-1) > 0]] = True
    kept[[0, -1]] = True
    return rows[kept]


def plottable(columns: Sequence[Any], count: int, kept: Sequence[int]) -> Floats:
    """Their finite rows, in the order of the first, and `thinned` by the extremes of those that are `kept`."""
    rows = np.column_stack(columns)[np.argsort(columns[0], kind="stable")]
    return thinned(rows[np.isfinite(rows).all(axis=1)], count, kept)


class Trace:
    """Rows that start with a time. Beyond `most` of them it is thinned, by the extremes of all columns or of some."""

    def __init__(self, most: float, columns: Sequence[int] = ()) -> None:
        self.most, self._columns, self._pieces = most, columns, list[Floats]()

    def extend(self, rows: Floats) -> None:
        """Add some."""
        self._pieces.append(rows)
        if sum(map(len, self._pieces)) > self.most:
            self._pieces = [thinned(self.rows(), int(self.most) // 2, self._columns or range(1, rows.shape[1]))]

    def rows(self) -> Floats:
        """Those that it has kept."""
        self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0]

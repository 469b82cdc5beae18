"""What is remembered of each source, as columns of arrays."""

import copy
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.drops import Drop
from srwo_ros.core.limits import MAX_ID_LENGTH, MAX_SOURCES
from srwo_ros.core.ticks import NANOSECONDS

RECORD_TICKS = 3
"""A source heard in this many ticks has a record, which no newcomer can push out."""
_ABANDONED = 3600 * NANOSECONDS
_SILENT_INTERVALS = 10
_SILENT_SECONDS = 2

LEARNED, TRUSTED, BANNED = 0, 1, 2


class Column(NamedTuple):
    """A column's value for a fresh source. With `per_value` it holds one for each of the source's values."""

    fresh: Any
    per_value: bool = False


_COMMON = {
    "count": Column(0),
    "first_seen": Column(0),
    "last_seen": Column(0),
    "dimension": Column(0),
    "weight": Column(0.0),
    "verdict": Column(0),
    "override": Column(LEARNED),
}


class SourceTable:
    """A row per source. `table[name]` is a column."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.layout = {**_COMMON, **columns}
        self.rows: dict[str, int] = {}
        self.ids: list[str] = []
        self.width = 1
        self.columns = {name: self._blank(column, 0) for name, column in self.layout.items()}
        self._free: list[int] = []
        self._shares_names = False

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def put(self, name: str, rows: Ints, values: NDArray[Any]) -> None:
        """Set some rows of a column. Rows of values may be narrower than the table."""
        column = self.columns[name]
        if values.ndim == 1:
            column[rows] = values
        else:
            column[rows, : values.shape[1]] = values

    def copy(self) -> "SourceTable":
        """An independent copy. The names rarely change, so they are copied only when they do."""
        self._shares_names = True
        twin = copy.copy(self)
        twin.columns = {name: column.copy() for name, column in self.columns.items()}
        return twin

    def admit(self, ids: Sequence[str], stamp: int, drops: list[Drop]) -> Ints:
        """Each ID's row, made if it is new; -1, with a drop, where none can be had."""
        try:
            return np.fromiter(map(self.rows.__getitem__, ids), np.int64, len(ids))
        except KeyError:
            pass
        # Sorted, so that rows do not depend on arrival order.
        fresh = sorted(name for name in set(ids).difference(self.rows) if is_valid_id(name))
        self._own_names()
        if (short := len(fresh) - len(self._free)) > 0:
            self._grow(min(len(self.ids) + max(short, len(self.ids) // 4), MAX_SOURCES))
        if (short := len(fresh) - len(self._free)) > 0:
            self._evict(short, ids, stamp)
        for name in fresh[: len(self._free)]:
            self.rows[name] = row = self._free.pop()
            self.ids[row] = name
        rows = np.fromiter(map(self.rows.get, ids, repeat(-1)), np.int64, len(ids))
        for index in (rows < 0).nonzero()[0].tolist():
            drops.append(("source_limit" if is_valid_id(ids[index]) else "bad_id", str(ids[index])))
        return rows

    def patience(self, period: float) -> Floats:
        """How many nanoseconds each source may go unheard before it counts as silent."""
        interval = (self["last_seen"] - self["first_seen"]) / np.maximum(self["count"] - 1, 1)
        patience: Floats = np.maximum(
            _SILENT_INTERVALS * interval, max(_SILENT_INTERVALS * period, _SILENT_SECONDS) * 1e9
        )
        return patience

    def widen(self, width: int) -> None:
        """Make room for sources with this many values."""
        if width > self.width:
            before, self.width = self.width, width
            for name, column in self.layout.items():
                if column.per_value:
                    wider = self._blank(column, len(self.ids))
                    wider[:, :before] = self.columns[name]
                    self.columns[name] = wider

    def clear(self, rows: Any, names: Sequence[str]) -> None:
        """Set some columns of these rows back to a fresh source's."""
        for name in names:
            self.columns[name][rows] = self.layout[name].fresh

    def remove(self, rows: list[int]) -> None:
        """Forget these sources."""
        self._own_names()
        self.clear(rows, list(self.layout))
        for row in rows:
            del self.rows[self.ids[row]]
            self.ids[row] = ""
        self._free.extend(reversed(rows))

    def _evict(self, count: int, present: Sequence[str], stamp: int) -> None:
        """Free rows: the shortest records first, and a real record only after an hour of silence."""
        spare = (self["count"] < RECORD_TICKS) | (stamp - self["last_seen"] > _ABANDONED)
        spare &= self["override"] == LEARNED
        spare[self._free] = False
        spare[[self.rows[name] for name in present if name in self.rows]] = False
        candidates = spare.nonzero()[0]
        order = np.lexsort((self["last_seen"][candidates], self["count"][candidates]))
        self.remove(candidates[order[:count]].tolist())

    def _grow(self, capacity: int) -> None:
        before = len(self.ids)
        if capacity > before:
            for name, column in self.layout.items():
                self.columns[name] = np.concatenate([self.columns[name], self._blank(column, capacity - before)])
            self.ids += [""] * (capacity - before)
            self._free[:0] = range(capacity - 1, before - 1, -1)

    def _blank(self, column: Column, count: int) -> NDArray[Any]:
        shape = (count, self.width) if column.per_value else (count,)
        return np.full((*shape, *np.shape(column.fresh)), column.fresh)

    def _own_names(self) -> None:
        if self._shares_names:
            self.rows, self.ids, self._free = dict(self.rows), list(self.ids), list(self._free)
            self._shares_names = False


def is_valid_id(name: object) -> bool:
    """Whether this can name a source."""
    return isinstance(name, str) and 0 < len(name) <= MAX_ID_LENGTH

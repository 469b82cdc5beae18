"""What is remembered of each source, as columns of arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_ID_LENGTH, MAX_SOURCES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.measurement import is_valid_id
from srwo_ros.core.readings.readings import Readings
from srwo_ros.core.sources.loops import count_heard, rows_of

RECORD_TICKS = 3
"""A source heard in this many ticks has a record, which no newcomer can push out."""
_ABANDONED = 3600 * NANOSECONDS

LEARNED, TRUSTED, BANNED = 0, 1, 2

Heard = tuple[Readings, Ints]
"""Readings, and their sources' rows in the table."""


class Column(NamedTuple):
    """A column's value for a fresh source. With `per_value` it holds one for each of the source's values.

    Columns that name the same `block` share an array, so that a tick reads and writes them in one go.
    """

    fresh: Any
    per_value: bool = False
    block: str = ""


_COMMON = {
    **dict.fromkeys(("count", "first_seen", "last_seen", "dimension", "onset"), Column(0)),
    "override": Column(LEARNED),
    "weight": Column(0.0),
}


class SourceTable:
    """Each source has a row, which is its place along the last axis of every column. `table[name]` is a column."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.layout = {**_COMMON, **columns}
        self.rows: dict[str, int] = {}
        self.ids: list[str] = []
        self.width = 1
        self._members: dict[str, list[str]] = {}
        for name, column in self.layout.items():
            self._members.setdefault(_block_of(name, column), []).append(name)
        self._places = {name: (block, at) for block, own in self._members.items() for at, name in enumerate(own)}
        self._adopt({block: self._blank(block, 0) for block in self._members})
        self._free: list[int] = []
        self._shares_names = False
        self._last_ids: list[str] = []
        self._last_rows = np.zeros(0, dtype=np.int64)

    def __getitem__(self, name: str) -> NDArray[Any]:
        try:
            return self._columns[name]
        except KeyError:
            # The views are made on first use, since most snapshots are never looked at.
            block, at = self._places[name]
            return self._columns.setdefault(name, self.blocks[block][at])

    def take_block(self, block: str, rows: Ints) -> NDArray[Any]:
        """These rows of a block, to be changed and put back. If they are all of it, nothing is copied."""
        return self.blocks[block] if len(rows) == len(self.ids) else self.blocks[block].take(rows, -1)

    def put_block(self, block: str, rows: Ints, values: NDArray[Any]) -> None:
        """Set these rows of a block. They must be in ascending order."""
        if values is self.blocks[block]:
            return
        first, last = rows.item(0), rows.item(-1)
        self.blocks[block][..., slice(first, last + 1) if last - first < len(rows) else rows] = values

    def copy(self) -> "SourceTable":
        """An independent copy. The names rarely change, so they are copied only when they do."""
        self._shares_names = True
        twin = shallow_copy(self)
        twin._adopt(dict(zip(self.blocks, map(np.ndarray.copy, self.blocks.values()), strict=True)))
        return twin

    def admit(self, ids: list[str], stamp: int, drops: list[Drop]) -> Ints:
        """Each ID's row, made if it is new; -1, with a drop, where none can be had."""
        # A fleet often reports in the same order, and comparing names is quicker than looking them up.
        if ids == self._last_ids:
            return self._last_rows
        rows, missing = rows_of(ids, self.rows)
        if missing:
            return self._admit_new(ids, stamp, drops)
        self._last_ids, self._last_rows = ids, rows
        return rows

    def _admit_new(self, ids: list[str], stamp: int, drops: list[Drop]) -> Ints:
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
        rows = rows_of(ids, self.rows)[0]
        for index in (rows < 0).nonzero()[0].tolist():
            drops.append(("source_limit" if is_valid_id(ids[index]) else "bad_id", str(ids[index])))
        return rows

    def override(self, source_id: str, override: int, stamp: int) -> None:
        """Enter the operator's word on a source: `TRUSTED` or `BANNED`."""
        (row,) = self.admit([source_id], stamp, [])
        if row < 0:
            raise ModelError(
                f"cannot remember {source_id!r:.200}: an ID has 1 to {MAX_ID_LENGTH} characters, "
                f"and at most {MAX_SOURCES} are kept"
            )
        self["override"][row], self["weight"][row] = override, float(override == TRUSTED)

    def count(self, readings: Readings, rows: Ints, now: int) -> None:
        """Enter that these sources, each listed once, have been heard in the tick at `now`."""
        count_heard(self["count"], self["first_seen"], self["last_seen"], self["dimension"], readings, rows, now)

    def patience(self, period: float) -> Floats:
        """How many nanoseconds each source may go unheard before it counts as silent."""
        interval = (self["last_seen"] - self["first_seen"]) / np.maximum(self["count"] - 1, 1)
        patience: Floats = np.maximum(tuning.SILENT_INTERVALS * interval, least_patience(period))
        return patience

    def widen(self, width: int) -> None:
        """Make room for sources with this many values."""
        if width > self.width:
            before, self.width = self.width, width
            blocks = dict(self.blocks)
            for block, (first, *_) in self._members.items():
                if self.layout[first].per_value:
                    blocks[block] = self._blank(block, len(self.ids))
                    blocks[block][:, :before] = self.blocks[block]
            self._adopt(blocks)

    def clear(self, rows: Any, names: Sequence[str]) -> None:
        """Set some columns of these rows back to a fresh source's."""
        for name in names:
            self[name][..., rows] = np.asarray(self.layout[name].fresh)[..., None]

    def remove(self, rows: list[int]) -> None:
        """Forget these sources."""
        self._own_names()
        self._last_ids, self._last_rows = [], self._last_rows[:0]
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
            added = capacity - before
            self._adopt(
                {name: np.concatenate([old, self._blank(name, added)], -1) for name, old in self.blocks.items()}
            )
            self.ids += [""] * (capacity - before)
            self._free[:0] = range(capacity - 1, before - 1, -1)

    def _blank(self, block: str, count: int) -> NDArray[Any]:
        columns = [self.layout[name] for name in self._members[block]]
        fresh = np.array([[column.fresh] * self.width if column.per_value else column.fresh for column in columns])
        return fresh[..., None].repeat(count, -1)

    def _adopt(self, blocks: dict[str, NDArray[Any]]) -> None:
        self.blocks = blocks
        self._columns: dict[str, NDArray[Any]] = {}

    def _own_names(self) -> None:
        if self._shares_names:
            self.rows, self.ids, self._free = dict(self.rows), list(self.ids), list(self._free)
            self._shares_names = False


def least_patience(period: float) -> float:
    """The nanoseconds for which any source may go unheard."""
    return max(tuning.SILENT_INTERVALS * period, tuning.SILENT_SECONDS) * 1e9


def _block_of(name: str, column: Column) -> str:
    """Plain columns of one type share a block too, so that a snapshot has few arrays to copy."""
    plain = not column.per_value and np.ndim(column.fresh) == 0
    return column.block or (type(column.fresh).__name__ if plain else name)

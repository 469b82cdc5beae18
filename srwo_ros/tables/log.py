"""Measurements from a table: a row per reading, or a column per source, as in a CSV file."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain, repeat
from operator import getitem

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.logs.csv.table import find_stamps
from srwo_ros.logs.log import Log, LogError, Warn
from srwo_ros.logs.survey import Survey
from srwo_ros.tables.columns import Column, Table, as_names, as_numbers, find_ids
from srwo_ros.tables.stamps import MISSING, Stamps

_NUMBERED = re.compile(r"(?:(?P<source>.+)\.)?y(?P<number>\d{1,3})")
_CHUNK = 8192
_FEW_ROWS = 10
_MOST_TICKS_APART = 100
"""Milliseconds that are taken for seconds put a source of 100 Hz this many ticks apart, at the default rate."""


class TableLog(Log):
    """Its measurements come in stamp order. `sizes` has the number of values that each source should give."""

    def __init__(self, table: Table, rate: float, warn: Warn, sizes: Mapping[str, int | None]) -> None:
        super().__init__()
        columns = dict(table.columns)
        if not (found := find_stamps(list(columns))):
            raise LogError(f"no column holds the time; name one `stamp`, or index by time. Got {list(columns)!r:.300}")
        name = list(columns)[found[0]]
        self.stamps, self.zone = Stamps(name, columns.pop(name), found[1]), table.zones.get(name)
        stamps = self.stamps.nanoseconds
        is_timed = stamps != MISSING
        if not is_timed.any():
            raise LogError(
                f"the column {name!r} holds no time that can be read, up to the year 2262; "
                "give dates or seconds, or name it stamp_ms, stamp_us or stamp_ns"
            )
        self._targets: list[Target | None] = [None]
        if id_column := find_ids(columns):
            self._read_long(id_column, columns, warn)
            owners: Iterator[str | None] = map(self._ids.__getitem__, self._sources[is_timed].tolist())
        else:
            self._read_wide(columns)
            owners = repeat(None)
        survey = Survey(zip(stamps[is_timed].tolist(), owners, repeat(1), strict=False), rate)
        self._times = stamps[self._rows]
        self.read = len(self._rows)
        kept = np.flatnonzero(self._screen(sizes, survey))
        self._order = kept[np.argsort(self._times[kept], kind="stable")]
        self._given = 0
        if self.stamps.is_guessed:
            self._check_unit(name, rate)

    def arrivals(self) -> Iterator[tuple[int, Measurement]]:
        return chain.from_iterable(map(self._chunk, range(0, len(self._order), _CHUNK)))

    def progress(self) -> float:
        return self._given / max(len(self._order), 1)

    def _chunk(self, start: int) -> Iterator[tuple[int, Measurement]]:
        """Column by column, since a loop over the rows would take as long as the estimator does."""
        chosen = self._order[start : start + _CHUNK]
        self._given += len(chosen)
        stamps = self._times[chosen].tolist()
        source_ids = map(self._ids.__getitem__, self._sources[chosen].tolist())
        padded = zip(*self._values[chosen].T.tolist(), strict=True)
        values = map(getitem, padded, map(slice, self._widths[chosen].tolist()))
        targets = map(self._targets.__getitem__, self._sighted[chosen].tolist())
        fields = zip(stamps, source_ids, values, repeat(None), targets, strict=False)
        return zip(stamps, map(tuple.__new__, repeat(Measurement), fields), strict=True)

    def _read_long(self, id_column: str, columns: dict[str, Column], warn: Warn) -> None:
        self._ids, self._sources = as_names(id_column, columns.pop(id_column))
        if id_column.lower() == "id" and len(self._ids) == len(self._sources) > _FEW_ROWS:
            raise LogError(f"the column {id_column!r} may only number the rows; drop it if so, else name it source_id")
        self._rows, self._sighted = np.arange(len(self._sources)), np.zeros_like(self._sources)
        if "target" in columns:
            names, self._sighted = as_names("target", columns.pop("target"))
            self._targets = [Target(name) if name else None for name in names]
        names = _groups(columns).get("") or list(columns)
        if not names:
            raise LogError("there is no column of values; add y0, y1 and so on")
        if unused := [name for name in columns if name not in names]:
            warn(f"the columns {unused} are not used")
        elif len(names) > 1 and not _NUMBERED.fullmatch(names[0]):
            warn(f"no column is named y0, so the values are {names}")
        self._values = _stacked(columns, names)

    def _read_wide(self, columns: dict[str, Column]) -> None:
        groups = _groups(columns)
        if "" in groups or not groups:
            raise LogError("there is no source_id column; name the column of IDs so, or give one column per source")
        self._ids = list(groups)
        blocks = [_stacked(columns, names) for names in groups.values()]
        width = max(block.shape[1] for block in blocks)
        # A source with no value in a row did not report then.
        rows = [np.flatnonzero(~np.isnan(block).all(axis=1)) for block in blocks]
        values = [
            np.pad(block[own], ((0, 0), (0, width - block.shape[1])), constant_values=np.nan)
            for block, own in zip(blocks, rows, strict=True)
        ]
        order = np.argsort(np.concatenate(rows), kind="stable")
        self._rows, self._values = np.concatenate(rows)[order], np.concatenate(values)[order]
        self._sources = np.repeat(np.arange(len(rows)), [len(own) for own in rows])[order]
        self._sighted = np.zeros_like(self._sources)

    def _screen(self, sizes: Mapping[str, int | None], survey: Survey) -> Flags:
        """Which readings can be used. The others are counted under the first reason that applies."""
        is_given = ~np.isnan(self._values)
        self._widths: Ints = (is_given * np.arange(1, is_given.shape[1] + 1)).max(axis=1, initial=0)
        expected = np.array([sizes.get(name, sizes.get(DEFAULT)) or 0 for name in self._ids])[self._sources]
        is_stray = np.zeros(len(self._times), dtype=bool)
        if survey.strays:
            is_stray[:] = [survey.is_stray(stamp) for stamp in self._times.tolist()]
        checks = [
            ("bad_row", "its time is missing or cannot be read", self._times == MISSING),
            ("bad_row", "it has no source ID", np.array([not name for name in self._ids])[self._sources]),
            ("bad_row", "it has no value", self._widths == 0),
            ("bad_row", "a value is NaN or infinite", np.isfinite(self._values).sum(axis=1) < self._widths),
            ("wrong_length", "its model has another number of values", (expected > 0) & (expected != self._widths)),
            ("stray_stamp", "its stamp is far from the others", is_stray),
        ]
        is_kept = np.ones(len(self._times), dtype=bool)
        for reason, cause, is_refused in checks:
            refused = np.flatnonzero(is_refused & is_kept)
            is_kept[refused] = False
            sources, firsts, counts = np.unique(self._sources[refused], return_index=True, return_counts=True)
            for source, row, count in zip(sources, self._rows[refused[firsts]], counts.tolist(), strict=True):
                self.drops.add(reason, self._ids[source], count, f"row {row}: {cause}")
        return is_kept

    def _check_unit(self, name: str, rate: float) -> None:
        """Stamps in too small a unit would give a slow run and a wrong track, with nothing to show why."""
        by_source = self._order[np.argsort(self._sources[self._order], kind="stable")]
        gaps = np.diff(self._times[by_source].astype(float))[np.diff(self._sources[by_source]) == 0] / NANOSECONDS
        if (gaps > 0).any() and (usual := np.median(gaps[gaps > 0])) * rate >= _MOST_TICKS_APART:
            raise LogError(
                f"by the column {name!r}, a source's readings are {usual:g} s apart, and the ticks {1 / rate:g} s; "
                "name it by its unit: stamp_s, stamp_ms, stamp_us or stamp_ns"
            )


def _groups(columns: Mapping[str, Column]) -> dict[str, list[str]]:
    """By source, its columns in order: `gps.y0` and `gps.y1`, or just `gps`. Those of `y0` and `y1` have no source."""
    numbered: dict[str, list[tuple[int, str]]] = {}
    for name in columns:
        match = _NUMBERED.fullmatch(name)
        source, number = (match["source"] or "", int(match["number"])) if match else (name, 0)
        numbered.setdefault(source, []).append((number, name))
    groups = {}
    for source, own in numbered.items():
        numbers, names = zip(*sorted(own), strict=True)
        if numbers[0] > 1 or numbers != tuple(range(numbers[0], numbers[0] + len(numbers))):
            raise LogError(f"the columns of values must be numbered y0, y1 and so on, each once; got {list(names)}")
        groups[source] = list(names)
    return groups


def _stacked(columns: Mapping[str, Column], names: list[str]) -> Floats:
    return np.hstack([as_numbers(name, columns[name]) for name in names])

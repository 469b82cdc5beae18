"""What each source said, what the estimate implied, and the weight that it got, in bounded memory."""

from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.estimators.estimate import Sighted
from srwo_ros.core.models.linear_sensor import row_names
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sighting import Sighting
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.readings import Readings
from srwo_ros.core.sources.table import RECORD_TICKS
from srwo_ros.replay.thinning import Trace
from srwo_ros.report.backlog import Backlog, stacked

MAX_SOURCES, OPEN_PLACES = 2000, 200
_MAX_BINS = 512
_MOST_READINGS, _LEAST_EACH = 240_000, 160
_MOST_WAITING, _MOST_TICKS_WAITING = 40_000, 2000
_LONGEST_GAP, _PAUSE_TICKS = 2.0, 8


class Page(NamedTuple):
    """One source's readings. All but `stamps` have a column for each of `names`. `totals` are the integrals."""

    names: Sequence[str]
    stamps: Ints
    misses: Floats
    said: Floats
    totals: Floats


class Journal:
    """Time is cut into bins of `bin_ticks`, which doubles when they run out. Arrays have a row for each of `ids`."""

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}
        self.ticks, self.bin_ticks, self.unlisted = 0, 1, 0
        self._least, self._sums = np.zeros((0, _MAX_BINS), dtype=np.float32), np.zeros((0, 2))
        self._names: dict[int, Sequence[str]] = {}
        self._traces: dict[int, Trace] = {}
        self._weights: list[tuple[int, Ints, Floats]] = []
        self._readings: list[tuple[Ints, Ints, Floats, Floats]] = []
        self._waiting = self._start = 0
        self.sighting_values: dict[str, Sequence[str]] = {}
        """By each source of sightings, and by each target that it was the first to sight, the names of its values."""

    def next_tick(self, stamp: int) -> None:
        """Before all else of a tick."""
        is_full = self.ticks == _MAX_BINS * self.bin_ticks
        if is_full or self._waiting > _MOST_WAITING or len(self._weights) > _MOST_TICKS_WAITING:
            self._settle()
        if is_full:
            self._least[:, : _MAX_BINS // 2] = np.fmin(self._least[:, ::2], self._least[:, 1::2])
            self._least[:, _MAX_BINS // 2 :], self.bin_ticks = np.nan, 2 * self.bin_ticks
        self._start, self.ticks = self._start if self.ticks else stamp, self.ticks + 1

    def rows_of(self, names: Sequence[str], counts: Ints | None = None) -> Ints:
        """Each source's row, or -1. Once a few places are taken, the rest go to those that are heard in many ticks."""
        ids = self.ids
        if not all(map(ids.__contains__, names)):
            for name, count in zip(names, repeat(RECORD_TICKS) if counts is None else counts.tolist(), strict=False):
                if name not in ids and len(ids) < (MAX_SOURCES if count >= RECORD_TICKS else OPEN_PLACES):
                    ids[name] = len(ids)
        return np.array([ids.get(name, -1) for name in names], np.int64)

    def weigh(self, rows: Ints, weights: Floats) -> None:
        """Take these sources' weights in this tick."""
        self._weights.append((self.ticks - 1, rows, weights))
        self._waiting += len(rows)

    def note(
        self, rows: Ints, stamps: Ints, said: Floats, misses: Floats, names: Callable[[int], Sequence[str]]
    ) -> None:
        """Take a reading for each row, padded to one width. `names` gives those of the values at a place."""
        if len(self._names) < len(self.ids):
            self._names |= {
                row: names(at) for at, row in enumerate(rows.tolist()) if row >= 0 and row not in self._names
            }
        self._readings.append((rows, stamps, said, misses))

    def add_backlog(self, backlog: Backlog, model: MotionModel) -> None:
        """All but its sightings, whose misses are only known once their targets have answered."""
        batch, rows = backlog.batch, backlog.rows.copy()

        def names(at: int) -> Sequence[str]:
            if sensor := batch.sensors[at]:
                return tuple(sensor.value_names)
            return row_names(batch.observations[: batch.visible, : batch.dimensions[at], at].T, model)

        if self.sighting_values:
            rows[[isinstance(sensor, Sighting) for sensor in batch.sensors]] = -1
        self.note(rows, batch.stamps, batch.values.T, backlog.misses, names)

    def expect_sightings(self, readings: Readings) -> None:
        """Note which of a tick's sources sight something, before `add_sightings`."""
        for name, form in zip(readings.source_ids, readings.forms, strict=True):
            if form.nonlinear and isinstance(form.sensor, Sighting) and name in self.ids:
                self.sighting_values[name] = form.sensor.value_names

    def add_sightings(self, sighted: Sequence[Sighted]) -> None:
        """Each goes under its source, and under its target too, which has the weight 1 while they are used."""
        names, stamps, reads = list[str](), list[int](), list[tuple[Floats, Floats]]()
        for each in sighted:
            if each.read is None or not (values := self.sighting_values.get(each.source_id)):
                continue
            self.weigh(row := self.rows_of([each.target]), np.array([float(each.is_used)]))
            is_alike = row[0] >= 0 and self.sighting_values.setdefault(each.target, values) == values
            for name in (each.source_id, each.target) if is_alike else (each.source_id,):
                names.append(name)
                stamps.append(each.stamp)
                reads.append(each.read)
        if names:
            said, misses = (stacked([each[part][None] for each in reads]) for part in range(2))
            self.note(self.rows_of(names), np.array(stamps), said, misses, lambda at: self.sighting_values[names[at]])

    def least_weights(self, names: Sequence[str], rate: float) -> Floats:
        """For each source and bin. NaN where it was not heard, but for short pauses."""
        self._settle()
        least = self._least[[self.ids[name] for name in names], : -(-self.ticks // self.bin_ticks)]
        bins = np.arange(least.shape[1])
        heard = np.maximum.accumulate(np.where(np.isnan(least), -(10**9), bins), axis=1)
        lasting = (bins - heard) * self.bin_ticks <= max(_PAUSE_TICKS, _LONGEST_GAP * rate)
        return np.where(lasting, np.take_along_axis(least, np.maximum(heard, 0), axis=1), np.nan)

    def mean_weight(self, name: str) -> float:
        """Over the ticks in which it was heard."""
        self._settle()
        count, total = self._sums[self.ids[name]]
        return float(total / max(count, 1))

    def value_names(self, name: str) -> Sequence[str]:
        """Those of a source's first reading."""
        return self.sighting_values.get(name) or self._names.get(self.ids[name], ())

    def page(self, name: str) -> Page | None:
        """Thinned if there are many, but never of its largest misses."""
        self._settle()
        if (row := self.ids.get(name, -1)) not in self._traces:
            return None
        rows = self._traces[row].rows()
        return Page(self._names[row], self._start + rows[:, 0].astype(np.int64), *np.hsplit(rows[:, 1:], 3))

    def _settle(self) -> None:
        """Ticks are worked off together, which is many times quicker."""
        self._least, self._sums = grown(self._least, len(self.ids), fill=np.nan), grown(self._sums, len(self.ids))
        if self._weights:
            ticks, parts, shares = zip(*self._weights, strict=True)
            rows, weights = np.concatenate(parts), np.concatenate(shares)
            bins, kept = np.repeat(ticks, list(map(len, parts))) // self.bin_ticks, rows >= 0
            np.fmin.at(self._least, (rows[kept], bins[kept]), weights[kept].astype(np.float32))
            np.add.at(self._sums, rows[kept], np.column_stack([kept, weights])[kept])
            self.unlisted += int(np.count_nonzero(~kept))
        if self._readings:
            parts, times, said, misses = zip(*self._readings, strict=True)
            rows, stamps, values = np.concatenate(parts), np.concatenate(times), (stacked(misses), stacked(said))
            order = np.argsort(rows, kind="stable")
            for own in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
                if len(own) and (names := self._names.get(row := rows.item(own[0]))):
                    self._extend(row, stamps[own] - self._start, *(each[own, : len(names)] for each in values))
        self._weights, self._readings, self._waiting = [], [], 0

    def _extend(self, row: int, times: Ints, misses: Floats, said: Floats) -> None:
        width = len(self._names[row])
        misses, said = grown(misses, width, axis=1), grown(said, width, axis=1)
        last = self._traces[row].rows()[-1] if row in self._traces else np.append(times[0], np.zeros(3 * width))
        seconds = (np.diff(times, prepend=last[0]) / NANOSECONDS).clip(0, _LONGEST_GAP)
        totals = last[-width:] + (said * seconds[:, None]).cumsum(axis=0)
        trace = self._traces.setdefault(row, Trace(0, range(1, 1 + width)))
        trace.most = max(_MOST_READINGS / len(self.ids), _LEAST_EACH)
        trace.extend(np.column_stack([times, misses, said, totals]))


def grown(array: NDArray[Any], size: int, axis: int = 0, fill: float = 0) -> NDArray[Any]:
    """Padded to at least this size along an axis."""
    if array.shape[axis] >= size:
        return array
    widths = [(0, (size - length) * (index == axis)) for index, length in enumerate(array.shape)]
    return np.pad(array, widths, constant_values=fill)

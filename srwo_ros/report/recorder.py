"""Keeps what the report needs of a run, in bounded memory however long the run is."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.arrays import Ints
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate, Workings
from srwo_ros.core.estimators.observability import ObservabilityWatch
from srwo_ros.core.estimators.places import places
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.sources.table import RECORD_TICKS
from srwo_ros.core.sources.verdict import Verdict
from srwo_ros.outputs.spatial import is_spatial
from srwo_ros.replay.history import FaultHistory

MAX_SOURCES = 2000
_OPEN_PLACES = 200
_PLACE_TICKS = 5
_MAX_BINS = 400
_MAX_TRACK = 3000
_SAMPLES = 400


class Recorder:
    """Time is cut into bins of `bin_ticks`, which doubles when they run out. Arrays have a row for each of `ids`.

    `samples` holds a uniform sample of each source's readings: the residual after the correction, and the
    declared variance, for each of its values.
    """

    def __init__(self, estimator: Estimator, history: FaultHistory) -> None:
        self.estimator, self.model, self.history = estimator, estimator.model, history
        self.ids: dict[str, int] = {}
        self.ticks, self.bin_ticks, self.unlisted = 0, 1, 0
        self.track: list[Estimate] = []
        self.bin_stamps: list[int] = []
        self.bins = np.zeros((0, _MAX_BINS, 2), dtype=np.float32)
        """For each bin: readings, and the sum of their weights."""
        self.verdicts = np.zeros((0, len(Verdict)), dtype=np.int64)
        self.spans = np.zeros((0, 3), dtype=np.int64)
        """The first and last stamp, and the number of values."""
        self.samples = np.zeros((0, _SAMPLES, 2, 1), dtype=np.float32)
        self.delays: dict[str, list[float]] = {}
        self.places: dict[str, Sequence[float]] = {}
        self.lost: list[tuple[int, tuple[str, ...]]] = []
        """The unobserved states, each time that they change."""
        self.watch = ObservabilityWatch(self.model, estimator.rate)
        self.last: Estimate | None = None
        self._stride, self._random = 1, np.random.default_rng(0)

    def add(self, estimate: Estimate, *, placed: bool = True) -> None:
        """Take the next tick. One that is not `placed` has no position yet."""
        if self.ticks == _MAX_BINS * self.bin_ticks:
            self.bins[:, : _MAX_BINS // 2] = self.bins[:, ::2] + self.bins[:, 1::2]
            self.bins[:, _MAX_BINS // 2 :] = 0
            self.bin_ticks, self.bin_stamps = 2 * self.bin_ticks, self.bin_stamps[::2]
        if self.ticks % self.bin_ticks == 0:
            self.bin_stamps.append(estimate.stamp)
        if self.ticks % self._stride == 0:
            state = (
                estimate.state
                if placed
                else np.where(np.isin(self.model.state_names, ["x", "y"]), np.nan, estimate.state)
            )
            self.track.append(Estimate(estimate.stamp, state, estimate.covariance, [], np.empty(0), np.empty(0), []))
            if len(self.track) > _MAX_TRACK:
                self.track, self._stride = self.track[::2], 2 * self._stride
        if estimate.workings:
            self._add_sources(estimate, estimate.workings)
        self.watch.add(estimate)
        self.ticks, self.last = self.ticks + 1, estimate
        window = self.watch.window * self.estimator.rate
        if self.ticks >= window and self.ticks % max(round(window / 10), 1) == 0:
            self.check_observability(estimate.stamp)

    def check_observability(self, stamp: int) -> None:
        """Note which states are unobserved now."""
        if (lost := tuple(self.watch.lost())) != (self.lost[-1][1] if self.lost else ()):
            self.lost.append((stamp, lost))

    def note_arrival(self, now: int, measurement: Measurement) -> None:
        """Take a measurement's delay."""
        if len(self.delays) < MAX_SOURCES or measurement.source_id in self.ids or measurement.source_id in self.delays:
            delays = self.delays.setdefault(measurement.source_id, [])
            delays.append((now - measurement.stamp) / 1e9)
            if len(delays) > _SAMPLES:
                del delays[::2]

    def _add_sources(self, estimate: Estimate, workings: Workings) -> None:
        rows, batch = self._rows(estimate, workings.counts), workings.batch
        kept = (rows >= 0).nonzero()[0]
        self.unlisted += len(rows) - len(kept)
        rows, verdicts, width = rows[kept], workings.verdicts()[kept], len(batch.values)
        self.bins[rows, len(self.bin_stamps) - 1] += np.column_stack([rows >= 0, estimate.weights[kept]])
        self.verdicts[rows, verdicts] += 1
        counts = self.verdicts[rows].sum(axis=1)
        self.spans[rows[counts == 1], 0] = estimate.stamp
        self.spans[rows, 1], self.spans[rows, 2] = estimate.stamp, batch.dimensions[kept]
        # For a large crowd, now and then is enough.
        if is_spatial(self.model.state_names) and (len(rows) <= _OPEN_PLACES or self.ticks % _PLACE_TICKS == 0):
            self.places |= {
                name: place for name, place in places(estimate, self.model.state_names).items() if name in self.ids
            }

        slots = np.where(counts <= _SAMPLES, counts - 1, self._random.integers(counts))
        chosen = slots < _SAMPLES
        if not chosen.any():
            return
        motion, lags = None, (estimate.stamp - batch.stamps).astype(float) * (self.estimator.rate / 1e9)
        if self.model.continuous and self.last:
            size, motion = len(self.last.state), np.zeros_like(workings.state)
            motion[:size] = self.model.minus(workings.prediction[:size], self.last.state)
        padding = np.eye(width) * (np.arange(width) >= batch.dimensions[:, None])[:, None]
        declared = np.square(np.linalg.inv(batch.whiteners.transpose(2, 0, 1) + padding)).sum(axis=2)
        sample = np.stack([batch.residuals(workings.state, motion, lags)[0].T, declared], 1)
        self.samples = _grown(self.samples, width, axis=3)
        self.samples[rows[chosen], slots[chosen], :, :width] = np.clip(sample[kept[chosen]], -1e30, 1e30)

    def _rows(self, estimate: Estimate, counts: Ints) -> Ints:
        """Each source's row, or -1. Once a few places are taken, the rest go to sources that keep their ID."""
        for name, count in zip(estimate.source_ids, counts.tolist(), strict=True):
            if name in self.ids or len(self.ids) >= MAX_SOURCES:
                continue
            if len(self.ids) < _OPEN_PLACES or count >= RECORD_TICKS:
                self.ids[name] = len(self.ids)
        if len(self.ids) > len(self.bins):
            size = min(2 * len(self.ids), MAX_SOURCES)
            self.bins, self.verdicts, self.spans, self.samples = (
                _grown(array, size, axis=0) for array in (self.bins, self.verdicts, self.spans, self.samples)
            )
        return np.fromiter(map(self.ids.get, estimate.source_ids, repeat(-1)), np.int64, len(estimate.source_ids))


def _grown(array: NDArray[Any], size: int, axis: int) -> NDArray[Any]:
    if array.shape[axis] >= size:
        return array
    return np.pad(array, [(0, (size - length) * (index == axis)) for index, length in enumerate(array.shape)])

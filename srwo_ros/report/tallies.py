"""How often and when each source was heard, what was thought of it, and a sample of its readings."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.arrays import Ints
from srwo_ros.core.sources.verdict import Verdict
from srwo_ros.report.backlog import Backlog, stacked
from srwo_ros.report.journal import MAX_SOURCES, grown

_SAMPLES = 200


class Tally(NamedTuple):
    """Of one source. `verdicts` counts its readings by verdict, and `first` and `last` are the stamps of their ticks.

    `samples` is a uniform sample of them, each with the residual and the declared variance of each value.
    """

    verdicts: Ints
    first: int
    last: int
    samples: NDArray[np.float32]


class Tallies:
    """By the journal's rows."""

    def __init__(self) -> None:
        self._verdicts = np.zeros((0, len(Verdict)), dtype=np.int64)
        self._spans = np.zeros((0, 3), dtype=np.int64)
        """The first and last stamp, and the number of values."""
        self._samples = np.zeros((0, _SAMPLES, 2, 1), dtype=np.float32)

    @cached_property
    def _random(self) -> "np.random.Generator":
        """A run with no report need not import numpy.random."""
        return np.random.default_rng(0)

    def of(self, row: int) -> Tally | None:
        """None if it has no readings of its own, like a target."""
        if not self._verdicts[row : row + 1].any():
            return None
        verdicts, (first, last, width) = self._verdicts[row], self._spans[row].tolist()
        return Tally(verdicts, first, last, self._samples[row, : verdicts.sum(), :, :width])

    def add(self, backlogs: Sequence[Backlog]) -> None:
        """Take the next ticks, of all the estimators."""
        ticks, stamps, rows, verdicts = (np.concatenate([each[part] for each in backlogs]) for part in range(4))
        order = np.argsort(ticks, kind="stable")
        listed = order[rows[order] >= 0]
        rows, stamps = rows[listed], stamps[listed]
        dimensions = np.concatenate([each.batch.dimensions for each in backlogs])[listed]
        self._make_room(rows.max(initial=-1) + 1)

        # Each reading's number among all of its source's, from one.
        numbers = self._verdicts.sum(axis=1)[rows] + _places_among_equals(rows) + 1
        np.add.at(self._verdicts, (rows, verdicts[listed]), 1)
        self._spans[rows[numbers == 1], 0] = stamps[numbers == 1]
        # Where an index is repeated, numpy keeps the last value.
        self._spans[rows, 1], self._spans[rows, 2] = stamps, dimensions

        # Reservoir sampling.
        slots = np.where(numbers <= _SAMPLES, numbers - 1, (self._random.random(len(rows)) * numbers).astype(int))
        chosen = slots < _SAMPLES
        misses = stacked([each.misses for each in backlogs])
        declared = stacked([each.batch.covariances().diagonal(axis1=1, axis2=2) for each in backlogs])
        samples = np.stack([misses, declared], 1)[listed[chosen]]
        self._samples = grown(self._samples, width := samples.shape[2], axis=3)
        self._samples[rows[chosen], slots[chosen], :, :width] = np.clip(samples, -1e30, 1e30)

    def _make_room(self, count: int) -> None:
        if count > len(self._verdicts):
            size = min(2 * count, MAX_SOURCES)
            self._verdicts, self._spans = grown(self._verdicts, size), grown(self._spans, size)
            self._samples = grown(self._samples, size)


def _places_among_equals(numbers: Ints) -> Ints:
    """For each, how many of those before it are the same."""
    order, places = np.argsort(numbers, kind="stable"), np.empty_like(numbers)
    places[order] = np.arange(len(numbers)) - np.searchsorted(numbers[order], numbers[order])
    return places

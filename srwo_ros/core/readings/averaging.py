"""Reduces a tick to one measurement per source, in an order that does not depend on arrival."""

from itertools import compress

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints, wrap_angle
from srwo_ros.core.compiled import compiled
from srwo_ros.core.readings.batch import Averaged, Batch
from srwo_ros.core.readings.drops import Drop


def one_per_source(batch: Batch, rows: Ints, drops: list[Drop], *, average: bool) -> tuple[Batch, Ints]:
    """Keep each source's newest measurement or, with `average`, the mean of those that are alike."""
    order, bounds, ends, tied = group(rows, batch.stamps)
    if len(ends) == len(rows):
        return (batch.take(order), rows.take(order)) if np.count_nonzero(rows[1:] < rows[:-1]) else (batch, rows)
    if average and batch.uniform and not tied:
        kept = batch.take(ends)
        _average(kept, batch.stamps.take(order), batch.values.take(order, 1), bounds)
        return kept, rows.take(ends)

    # Equal stamps are ordered by content, since arrival order must not matter.
    content = [*batch.observations.sum(axis=1), *batch.whiteners.sum(axis=1), *batch.values]
    batch = batch.take(np.lexsort([*content, batch.stamps, rows]))
    owners, kept = np.arange(len(ends)).repeat(np.diff(bounds)), batch.take(bounds[1:] - 1)
    newest = np.append(owners[1:] != owners[:-1], True)
    copies = np.zeros(len(rows), dtype=bool)
    copies[:-1] = (
        ~newest[:-1]
        & (batch.stamps[1:] == batch.stamps[:-1])
        & (batch.values[:, 1:] == batch.values[:, :-1]).all(axis=0)
        & (batch.observations[..., 1:] == batch.observations[..., :-1]).all(axis=(0, 1))
    )
    used = _alike(batch, kept.take(owners)) & ~copies if average else newest
    drops.extend(("duplicate", name) for name in compress(batch.source_ids, copies))
    drops.extend(("superseded", name) for name in compress(batch.source_ids, ~used & ~copies))
    if average:
        _average(kept, batch.stamps[used], batch.values[:, used], np.append(0, used.cumsum())[bounds])
    return kept, rows.take(ends)


def in_steps(batch: Batch, end: int, length: float, steps: int) -> dict[int, tuple[Batch, Ints]]:
    """A tick's readings, averaged by steps of `length` nanoseconds instead.

    By how many steps before the last each is: its batch, and where that batch's sources are in the tick's.
    """
    stamps, values, bounds = batch.averaged or (batch.stamps, batch.values, np.arange(len(batch) + 1))
    owners = np.arange(len(batch)).repeat(np.diff(bounds))
    backs = np.clip((end - stamps) // length, 0, steps - 1).astype(np.int64)
    parts = {}
    for back in set(backs.tolist()):
        own = backs == back
        index, counts = np.unique(owners[own], return_counts=True)
        parts[back] = batch.take(index), index
        _average(parts[back][0], stamps[own], values[:, own], np.append(0, counts.cumsum()))
    return parts


@compiled
def group(rows: Ints, stamps: Ints) -> tuple[Ints, Ints, Ints, bool]:
    """The order by row and stamp, each row's bounds in it, each row's newest, and whether any row repeats a stamp."""
    order = np.lexsort((stamps, rows))
    changes, times = np.diff(rows[order]) != 0, stamps[order]
    bounds = np.concatenate([[0], changes.nonzero()[0] + 1, [len(rows)]])
    return order, bounds, order[bounds[1:] - 1], bool(((times[1:] == times[:-1]) & ~changes).any())


@compiled
def group_means(stamps: Ints, values: Floats, bounds: Ints, angles: Flags) -> tuple[Ints, Floats]:
    """Of the stamps and of the values between each two bounds. Angles are averaged about the last."""
    starts, lasts, counts = bounds[:-1], bounds[1:] - 1, np.diff(bounds)
    newest, latest = values.take(lasts, 1), stamps.take(lasts)
    offsets = values - newest.repeat(counts, 1)
    offsets = np.where(angles.repeat(counts, 1), wrap_angle(offsets), offsets)
    times = latest + np.add.reduceat(stamps - latest.repeat(counts), starts) // counts
    return times, newest + np.add.reduceat(offsets, starts, axis=1) / counts


def _average(batch: Batch, stamps: Ints, values: Floats, bounds: Ints) -> None:
    """Give each source of the batch the mean of its single readings."""
    batch.stamps, batch.values = group_means(stamps, values, bounds, batch.angles)
    batch.averaged = Averaged(stamps, values, bounds)
    for index in batch.nonlinear.nonzero()[0].tolist():
        if batch.sensors[index].oriented and batch.count(index) > 1:
            own = values[: batch.length(index), bounds[index] : bounds[index + 1]]
            batch.values[: len(own), index] = batch.sensors[index].mean(own.T, batch.values[: len(own), index])


def _alike(batch: Batch, newest: Batch) -> Flags:
    """Which measurements read the same thing as their source's newest, about as precisely."""
    own, last = batch.scales(), newest.scales()
    alike: Flags = (batch.observations == newest.observations).all(axis=(0, 1))
    alike &= (batch.sensors == newest.sensors) | ~(batch.nonlinear | newest.nonlinear)
    alike &= ((own <= 2 * last) & (last <= 2 * own)).all(axis=0)
    return alike

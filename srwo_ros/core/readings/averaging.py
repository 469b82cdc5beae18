"""Reduces a tick to one measurement per source, in an order that does not depend on arrival."""

from itertools import compress

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints, wrap_angle
from srwo_ros.core.readings.batch import Averaged, Batch
from srwo_ros.core.readings.drops import Drop


def one_per_source(batch: Batch, rows: Ints, drops: list[Drop], *, average: bool) -> tuple[Batch, Ints]:
    """Keep each source's newest measurement or, with `average`, the mean of those that are alike."""
    if not np.count_nonzero(rows[1:] <= rows[:-1]):
        return batch, rows
    order = np.lexsort((batch.stamps, rows))
    ordered = rows.take(order)
    newest = np.ones(len(rows), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=newest[:-1])
    if np.count_nonzero(newest) == len(rows):
        return batch.take(order), ordered

    stamps = batch.stamps.take(order)
    if average and batch.uniform and not np.count_nonzero((stamps[1:] == stamps[:-1]) > newest[:-1]):
        ends = newest.nonzero()[0]
        kept = batch.take(order.take(ends))
        _average(kept, stamps, batch.values.take(order, 1), ends.searchsorted(np.arange(len(rows))))
        return kept, ordered.take(ends)

    # Equal stamps are ordered by content, since arrival order must not matter.
    content = [*batch.observations.sum(axis=1), *batch.whiteners.sum(axis=1), *batch.values]
    batch = batch.take(np.lexsort([*content, batch.stamps, rows]))
    ends = newest.nonzero()[0]
    group = np.searchsorted(ends, np.arange(len(rows)))
    kept = batch.take(ends)
    copies = np.zeros(len(rows), dtype=bool)
    copies[:-1] = (
        ~newest[:-1]
        & (batch.stamps[1:] == batch.stamps[:-1])
        & (batch.values[:, 1:] == batch.values[:, :-1]).all(axis=0)
        & (batch.observations[..., 1:] == batch.observations[..., :-1]).all(axis=(0, 1))
    )
    used = _alike(batch, kept.take(group)) & ~copies if average else newest
    drops.extend(("duplicate", name) for name in compress(batch.source_ids, copies))
    drops.extend(("superseded", name) for name in compress(batch.source_ids, ~used & ~copies))
    if average:
        _average(kept, batch.stamps[used], batch.values[:, used], group[used])
    return kept, ordered[ends]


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
        index, group = np.unique(owners[own], return_inverse=True)
        parts[back] = batch.take(index), index
        _average(parts[back][0], stamps[own], values[:, own], group)
    return parts


def _average(batch: Batch, stamps: Ints, values: Floats, group: Ints) -> None:
    """Give each source of the batch the mean of its single readings, which are in order of `group`."""
    bounds = group.searchsorted(np.arange(len(batch) + 1))
    starts, lasts = bounds[:-1], bounds[1:] - 1
    counts, newest, latest = bounds[1:] - starts, values.take(lasts, 1), stamps.take(lasts)
    offsets = values - newest.take(group, 1)
    if np.count_nonzero(batch.angles):
        offsets = np.where(batch.angles.take(group, 1), wrap_angle(offsets), offsets)
    batch.values = newest + np.add.reduceat(offsets, starts, axis=1) / counts
    batch.stamps = latest + np.add.reduceat(stamps - latest.take(group), starts) // counts
    batch.averaged = Averaged(stamps, values, bounds)
    for index in (batch.nonlinear & (counts > 1)).nonzero()[0].tolist():
        if batch.sensors[index].oriented:
            own = values[: batch.length(index), bounds[index] : bounds[index + 1]]
            batch.values[: len(own), index] = batch.sensors[index].mean(own.T, batch.values[: len(own), index])


def _alike(batch: Batch, newest: Batch) -> Flags:
    """Which measurements read the same thing as their source's newest, about as precisely."""
    own, last = batch.scales(), newest.scales()
    alike: Flags = (batch.observations == newest.observations).all(axis=(0, 1)) & (batch.sensors == newest.sensors)
    alike &= ((own <= 2 * last) & (last <= 2 * own)).all(axis=0)
    return alike

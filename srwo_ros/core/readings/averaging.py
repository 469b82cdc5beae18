"""Reduces a tick to one measurement per source, in an order that does not depend on arrival."""

from itertools import compress

import numpy as np

from srwo_ros.core.arrays import Flags, Ints, wrap_angle
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.drops import Drop


def one_per_source(batch: Batch, rows: Ints, drops: list[Drop], *, average: bool) -> tuple[Batch, Ints]:
    """Keep each source's newest measurement or, with `average`, the mean of those that are alike."""
    if not np.count_nonzero(rows[1:] <= rows[:-1]):
        return batch, rows
    order = rows.argsort()
    ordered = rows.take(order)
    newest = np.ones(len(rows), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=newest[:-1])
    if np.count_nonzero(newest) == len(rows):
        return batch.take(order), ordered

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
        starts = np.concatenate([[0], ends[:-1] + 1])
        counts = np.add.reduceat(used.astype(np.int64), starts)
        offsets = batch.values - kept.values[:, group]
        offsets = np.where(batch.angles, wrap_angle(offsets), offsets)
        kept.values += np.add.reduceat(offsets * used, starts, axis=1) / counts
        kept.stamps += np.add.reduceat((batch.stamps - kept.stamps[group]) * used, starts) // counts
    return kept, ordered[ends]


def _alike(batch: Batch, newest: Batch) -> Flags:
    """Which measurements read the same thing as their source's newest, about as precisely."""
    own, last = batch.scales(), newest.scales()
    alike: Flags = (batch.observations == newest.observations).all(axis=(0, 1)) & (batch.sensors == newest.sensors)
    alike &= ((own <= 2 * last) & (last <= 2 * own)).all(axis=0)
    return alike

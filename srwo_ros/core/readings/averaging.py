"""Reduces a tick to one measurement per source, in an order that does not depend on arrival."""

from itertools import compress

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.loops import ascending, group, group_means


def one_per_source(batch: Batch, rows: Ints, drops: list[Drop], *, average: bool) -> tuple[Batch, Ints]:
    """Keep each source's newest measurement or, with `average`, the mean of those that are alike."""
    if ascending(rows):
        return batch, rows
    order = np.lexsort((batch.stamps, rows))
    bounds, ends, tied = group(order, rows, batch.stamps)
    if len(ends) == len(rows):
        return batch.part(order), rows.take(order)
    if average and batch.uniform and not tied:
        kept = batch.part(ends)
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


def _average(batch: Batch, stamps: Ints, values: Floats, bounds: Ints) -> None:
    """Give each source of the batch the mean of its single readings."""
    batch.stamps, batch.values = group_means(stamps, values, bounds, batch.angles)
    for index in batch.nonlinear.nonzero()[0].tolist():
        if batch.sensors[index].oriented and bounds[index + 1] - bounds[index] > 1:
            own = values[: batch.length(index), bounds[index] : bounds[index + 1]]
            batch.values[: len(own), index] = batch.sensors[index].mean(own.T, batch.values[: len(own), index])


def _alike(batch: Batch, newest: Batch) -> Flags:
    """Which measurements read the same thing as their source's newest, about as precisely."""
    own, last = batch.scales(), newest.scales()
    alike: Flags = (batch.observations == newest.observations).all(axis=(0, 1))
    alike &= (batch.sensors == newest.sensors) | ~(batch.nonlinear | newest.nonlinear)
    alike &= ((own <= 2 * last) & (last <= 2 * own)).all(axis=0)
    return alike

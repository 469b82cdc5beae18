"""The readings of many ticks and their residuals, which are many times quicker to work out together."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints, wrap_angle
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel, minus
from srwo_ros.core.models.sighting import Sighting
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.readings import Readings


class Entry(NamedTuple):
    """One estimator's tick. `rows` are its sources' in the journal, or -1 for one that is not listed.

    `whole_state` has the hidden states too, and `last_state` is of the tick before.
    """

    tick: int
    stamp: int
    readings: Readings
    rows: Ints
    verdicts: Ints
    whole_state: Floats
    state: Floats
    last_state: Floats


class Backlog(NamedTuple):
    """Each reading of some entries. `misses` has a row for each: its residual after the correction."""

    ticks: Ints
    tick_stamps: Ints
    rows: Ints
    verdicts: Ints
    batch: Batch
    misses: Floats


def backlog_of(entries: Sequence[Entry], model: MotionModel, rate: float) -> Backlog:
    """They must be of one estimator."""
    ticks, stamps, readings, rows, verdicts, whole_states, states, last_states = zip(*entries, strict=True)
    owners = np.repeat(np.arange(len(entries)), list(map(len, rows)))
    batch, tick_stamps = _joined(readings), np.array(stamps)[owners]
    residuals, jacobians = _residuals(batch, np.array(whole_states)[owners])
    if model.continuous:
        # A reading is of its own stamp, which is a part of the tick's motion further back.
        motions = minus(model, np.array(states), np.array(last_states))[owners]
        lags = (tick_stamps - batch.stamps) * (rate / NANOSECONDS)
        residuals += np.einsum("ns,svn->vn", motions, jacobians[: motions.shape[1]]) * lags
    misses = np.where(batch.angles, wrap_angle(residuals), residuals).T
    return Backlog(np.array(ticks)[owners], tick_stamps, np.concatenate(rows), np.concatenate(verdicts), batch, misses)


def stacked(parts: Sequence[Floats]) -> Floats:
    """Their rows in one array, padded with zeros to the widest."""
    lengths, widths = zip(*(each.shape for each in parts), strict=True)
    whole, row_widths = np.zeros((sum(lengths), max(widths))), np.repeat(widths, lengths)
    for width in set(widths):
        whole[row_widths == width, :width] = np.concatenate([each for each in parts if each.shape[1] == width])
    return whole


def _joined(parts: Sequence[Readings]) -> Batch:
    source_ids = list(chain.from_iterable(each.source_ids for each in parts))
    forms = list(chain.from_iterable(each.forms for each in parts))
    stamps, values = np.concatenate([each.stamps for each in parts]), stacked([each.values.T for each in parts]).T
    places = {form: place for place, form in enumerate(dict.fromkeys(forms))}
    distinct = parts[0].stacker.stacked(list(places), len(values))
    return distinct.take(np.array([places[form] for form in forms])).with_readings(source_ids, stamps, values)


def _residuals(batch: Batch, states: Floats) -> tuple[Floats, Floats]:
    """y - h(x) and H, where each reading has a state of its own. What a sighting misses by is not known here."""
    residuals, jacobians = batch.values - np.einsum("ns,svn->vn", states, batch.observations), batch.observations.copy()
    by_sensor: dict[int, list[int]] = {}
    for at in np.flatnonzero(batch.nonlinear).tolist():
        by_sensor.setdefault(id(batch.sensors[at]), []).append(at)
    for own in by_sensor.values():
        if not isinstance(sensor := batch.sensors[own[0]], Sighting):
            size, length = sensor.dimension, sensor.dimension + (sensor.context if sensor.oriented else 0)
            misses, slopes = sensor.compare(states[own, : batch.visible], residuals[:length, own].T)
            residuals[:size, own], jacobians[: batch.visible, :size, own] = misses.T, slopes.T
    # A model that is singular at a state says nothing about it.
    singular = ~(np.abs(jacobians).max(axis=(0, 1)) + np.abs(residuals).max(axis=0) <= MAX_MAGNITUDE**2)
    residuals[:, singular], jacobians[..., singular] = 0, 0
    return residuals, jacobians

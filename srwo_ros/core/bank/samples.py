"""Turns a step's readings of the monitored sources into samples: a mean and a variance for each value."""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.layout import COUNT, GATE, LIVE, MEAN, PLACE, SAMPLE, STATE, STILL, VARIANCE, VOIDED_BY
from srwo_ros.core.bank.roster import Entry
from srwo_ros.core.bank.state import State
from srwo_ros.core.copying import without
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.readings.batch import Batch, Description
from srwo_ros.core.sources.noise import (
    DECLARED,
    IS_RATE,
    VARIES,
    WHITE,
    WHITENESS,
    declare,
    is_measured,
    is_stale,
    scatter_odds,
    take_channel,
)

_ZERO = 1e-4


class Heard(NamedTuple):
    """One monitored source in one step.

    `lag` is the seconds from its mean stamp to the step's end. `reading` has its values, and any context.
    """

    entry: Entry
    description: Description
    lag: float
    reading: Floats


def no_samples(state: State) -> Floats:
    """A row for each monitored value, none of which is to be used."""
    return np.zeros((len(state.noise), SAMPLE))


def hear(state: State, samples: Floats, batch: Batch, index: int, stamp: int) -> Heard:
    """Learn from a source's single readings, and enter its samples."""
    source_id, description = batch.source_ids[index], batch.description(index)
    entry, roster, noise = state.roster.entries[source_id], state.roster, state.noise
    first, is_odometry = entry.rows.start, entry.monitor.is_odometry
    stamps, series = batch.readings(index)
    resting = bool(state.zero_since) and any(map(state.is_resting, state.zero_since))
    # Encoders at rest do read exactly zero, as does a gyro that zeroes itself.
    zero, voider = _ZERO if is_odometry or resting else -1.0, -1
    declared, clock = description.variances, state.clock
    moves = take_source(
        noise, roster.places, roster.bounds, first, declared, series, stamps, stamp, clock, zero, resting
    )
    if source_id in state.zero_since:
        if moves:
            state.zero_since = without(state.zero_since, source_id)
        else:
            voider = next(each.number for each in entry.channels if each.quantity is Quantity.SPEED)
    elif is_odometry and not moves:
        state.zero_since = state.zero_since | {source_id: clock + (stamps.item(0) - stamp) * 1e-9}
    still = source_id in state.zero_since and state.is_resting(source_id)
    reading, trusted = batch.values[: len(series), index], batch.trusted.item(index)
    if trusted != (source_id in state.trusted):
        state.trusted ^= {source_id}
    for channel in entry.channels:
        # A smooth output that repeats may be holding its last value. A smooth rate may well be steady.
        holds, own = (False, voider) if channel.is_rate else (state.checks.checked[channel.number], -1)
        first, end = channel.rows.start, channel.rows.stop
        sample(
            samples,
            noise,
            roster.values,
            state.information,
            first,
            end,
            reading,
            len(stamps),
            trusted,
            still,
            holds,
            own,
        )
    lag = (stamp - batch.stamps.item(index)) * 1e-9 * state.motion.model.continuous
    return Heard(entry, description, lag, reading)


def take_source(
    noise: Floats,
    places: Ints,
    bounds: Ints,
    first: int,
    declared: Floats,
    series: Floats,
    stamps: Ints,
    now: int,
    clock: float,
    zero: float,
    resting: bool,
) -> bool:
    """`take_channel`, for a source whose values are the rows from `first` on. Returns whether a rate is not zero."""
    moves: bool = False
    for channel in range(bounds.shape[0] - 1):
        start, end = bounds[channel], bounds[channel + 1]
        if first <= start < first + declared.shape[0]:
            for row in range(start, end):
                declare(noise, row, declared[places[row]])
                largest = max(abs(series[places[row], 0]), abs(series[places[row], stamps.shape[0] - 1]))
                moves = moves or (noise[row, IS_RATE] > 0 and largest > _ZERO)
            own = zero if noise[start, IS_RATE] else -1.0
            take_channel(noise, start, places[start:end], series, stamps, now, clock, own, resting)
    return moves


def gate_for(trusted: bool) -> float:
    """The surprise beyond which a reading is an outlier."""
    return math.inf if trusted else -2 * math.log(tuning.OUTLIER_CHANCE)


def sample(
    samples: Floats,
    noise: Floats,
    values: Ints,
    information: Floats,
    first: int,
    end: int,
    means: Floats,
    count: int,
    trusted: bool,
    still: bool,
    holds: bool,
    voider: int,
) -> None:
    """Enter the samples of one channel. Repeats are left out, if it seldom repeats and is white or `holds`."""
    lively: int = -1
    odds = 0.0
    for row in range(first, end):
        if noise[row, VARIES] and lively < 0:
            lively = row
        odds = max(odds, scatter_odds(noise, row))
    # Wild readings come in runs. Else a run of them would be explained away before the alarm sounds.
    gate = max(gate_for(trusted) - 2 * odds, 2.0)
    stale: bool = is_stale(noise, first) and not trusted and (holds or noise[max(lively, first), WHITENESS] > 0.5)
    for row in range(first, end):
        variance = noise[row, WHITE]
        # A zero beside a live value is a constraint, such as no sideslip. Its driver is as wrong about both.
        samples[row, LIVE] = noise[row, VARIES] or lively < 0
        if not samples[row, LIVE]:
            variance = noise[row, DECLARED] * noise[lively, WHITE] / noise[lively, DECLARED]
        samples[row, COUNT] = count * (is_measured(noise, row) and not stale)
        if noise[row, IS_RATE] and values[row, STATE] >= 0:
            information[row] = samples[row, COUNT] * samples[row, LIVE] / variance
        variance /= count
        samples[row, STILL] = still and noise[row, IS_RATE] > 0
        samples[row, VARIANCE] = min(variance, tuning.STANDSTILL_VARIANCE) if samples[row, STILL] else variance
        samples[row, MEAN], samples[row, GATE], samples[row, VOIDED_BY] = means[values[row, PLACE]], gate, voider

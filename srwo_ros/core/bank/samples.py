"""Turns a step's readings of the monitored sources into samples: a mean and a variance for each value."""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.layout import COUNT, GATE, LIVE, MEAN, PLACE, SAMPLE, STATE, STILL, VARIANCE, VOIDED_BY
from srwo_ros.core.bank.roster import Entry
from srwo_ros.core.bank.state import State
from srwo_ros.core.compiled import AnyVector, IndexMatrix, Matrix, Vector, compiled
from srwo_ros.core.copying import without
from srwo_ros.core.models.linear_sensor import LinearSensor
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.readings.batch import Batch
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

NO_CORRELATION, NO_LEVER = np.zeros((0, 0)), np.zeros(3)
_ZERO = 1e-4


class Heard(NamedTuple):
    """One monitored source in one step. `sensor` is its model, or None if `matrix` is all of that.

    `lag` is the seconds from its mean stamp to the step's end. `reading` has its values, and any context.
    """

    entry: Entry
    sensor: SensorModel | None
    matrix: Floats
    lever: Floats
    correlation: Floats
    lag: float
    reading: Floats


def no_samples(state: State) -> Floats:
    """A row for each monitored value, none of which is to be used."""
    return np.zeros((len(state.noise), SAMPLE))


def hear(state: State, samples: Floats, batch: Batch, index: int, stamp: int) -> Heard:
    """Learn from a source's single readings, and enter its samples."""
    entry, noise = state.roster.entries[batch.source_ids[index]], state.noise
    source_id, size = entry.monitor.source_id, len(entry.rows)
    stamps, series = batch.readings(index)
    declare_values(noise, state.roster.values, entry.rows.start, batch.variances(index))
    resting, was_zero = any(map(state.is_resting, state.zero_since)), source_id in state.zero_since
    for channel in entry.channels:
        # Encoders at rest do read exactly zero, as does a gyro that zeroes itself.
        zero = _ZERO if channel.is_rate and (entry.monitor.is_odometry or resting) else -1.0
        take_channel(noise, channel.rows.start, channel.places, series, stamps, stamp, state.clock, zero, resting)
    if entry.monitor.is_odometry:
        _note_rest(state, entry, series, state.clock + (stamps.item(0) - stamp) * 1e-9)
    reading, trusted, still = batch.values[:, index], batch.trusted.item(index), state.is_resting(source_id)
    if trusted != (source_id in state.trusted):
        state.trusted ^= {source_id}
    gate = math.inf if trusted else -2 * math.log(tuning.OUTLIER_CHANCE)
    voider = (
        next((each.number for each in entry.channels if each.quantity is Quantity.SPEED), -1)
        if was_zero and source_id in state.zero_since
        else -1
    )
    for channel in entry.channels:
        # A smooth output that repeats may be holding its last value. A smooth rate may well be steady.
        holds = state.checks.checked[channel.number] and not channel.is_rate
        rows, own = channel.rows, voider if channel.is_rate else -1
        sample(
            samples,
            noise,
            state.roster.values,
            state.information,
            rows.start,
            rows.stop,
            reading,
            len(stamps),
            gate,
            still,
            holds,
            own,
        )
    sensor, lever, matrix = None, NO_LEVER, batch.observations[:, :size, index].T[None]
    if batch.nonlinear[index]:
        sensor, lever = unmounted(batch.sensors[index])
        if type(sensor) is LinearSensor:
            matrix, sensor = sensor.observation[None], None
    correlation = NO_CORRELATION
    if batch.correlated and size > 1:
        declared = batch.covariance(index)
        correlation = declared / np.sqrt(np.outer(declared.diagonal(), declared.diagonal()))
    lag = (stamp - batch.stamps.item(index)) * 1e-9 * state.motion.model.continuous
    return Heard(entry, sensor, matrix, lever, correlation, lag, reading[: len(series)])


def _note_rest(state: State, entry: Entry, series: Floats, time: float) -> None:
    source_id = entry.monitor.source_id
    if any(
        abs(series[place, -1]) > _ZERO or abs(series[place, 0]) > _ZERO
        for each in entry.channels
        if each.is_rate
        for place in each.places
    ):
        if source_id in state.zero_since:
            state.zero_since = without(state.zero_since, source_id)
    elif source_id not in state.zero_since:
        state.zero_since = state.zero_since | {source_id: time}


@compiled
def declare_values(noise: Matrix, values: IndexMatrix, first: int, variances: AnyVector) -> None:
    """`declare` for a source whose values are the rows from `first` on."""
    for row in range(first, first + variances.shape[0]):
        declare(noise, row, variances[values[row, PLACE]])


@compiled
def sample(
    samples: Matrix,
    noise: Matrix,
    values: IndexMatrix,
    information: Vector,
    first: int,
    end: int,
    means: AnyVector,
    count: int,
    gate: float,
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
    gate = max(gate - 2 * odds, 2.0)
    stale: bool = is_stale(noise, first) and gate < math.inf and (holds or noise[max(lively, first), WHITENESS] > 0.5)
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

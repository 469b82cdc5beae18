"""A step's samples as one measurement, and what each hypothesis expects of it."""

import math
from collections.abc import Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints, wrap_angle
from srwo_ros.core.compiled import compiled
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.layout import CALIBRATION, ERROR, Mode
from srwo_ros.core.hypotheses.stacks import shear
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.strapdown import Strapdown
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import OFFSET, SCALE, Sample

_Fact = tuple[float, float, bool, bool, bool, bool, float, bool, bool, int, int]
"""Of one row, as `linearise` names them."""
_Part = tuple[Floats | None, Floats, list[int]]
"""What each hypothesis expects of a source, unless that is H x. Then H, for all or for each, and its rows in use."""
_identity, _VARIANCE = cache(np.eye), attrgetter("variance")


class Heard(NamedTuple):
    """One monitored source in one step. `sensor` is its model, or H. `lag` is how far back in the step it was read.

    `reading` has all of its values, and any context, where the sensor reads an attitude.
    """

    samples: list[Sample]
    sensor: SensorModel | Floats
    correlation: Floats | None
    lag: float
    resting: bool
    reading: Floats = np.zeros(0)


class Rows:
    """After the samples come the states that are taken to be zero, which share the channel -1.

    `gates` has, for each row, the surprise at which its channel is an outlier.
    """

    def __init__(
        self, heard: Sequence[Heard], zeros: dict[int, float], model: MotionModel, period: float, *, inertial: bool
    ) -> None:
        self.model, self._period, self._inertial, self._size = model, period, inertial, len(model.state_names)
        self._spatial = isinstance(model, Strapdown)
        self.samples = samples = [sample for each in heard for sample in each.samples]
        self.channels = channels = [sample.channel.index for sample in samples] + [-1] * len(zeros)
        self.noise = _identity(len(channels)) * [*map(_VARIANCE, samples), *zeros.values()]
        self.gates = [2 * tuning.OUTLIER_COST + 3 * channels.count(index) for index in channels]
        self.at_rest: list[tuple[int, int]] = []
        """For wheels that read zero: the row of their turn rate, and the channel of their speed."""
        self._facts: list[_Fact] = []
        self._sources = [(each, self._add(each)) for each in heard if each.samples]
        self._facts += [(0.0, 0.0, False, False, False, False, 0.0, False, False, self._size + 1, -1)] * len(zeros)
        self._zeros: list[_Part] = [(None, _identity(self._size), list(zeros))] if zeros else []

    def _add(self, source: Heard) -> list[int]:
        """Enter a source's rows, and return their positions among its values."""
        facts, positions, start, (samples, _, correlation, lag, resting, _) = self._facts, [], len(self._facts), source
        for channel, value, mean, variance, _ in samples:
            kind, least = value.calibration if value.calibrating else "", 0.0
            # Else the quantity is mostly its own word, and `keep_scales_unobserved` counts on the whole Jacobian.
            if value.share < 0.5:
                least = tuning.LEAST_REGRESSOR * math.sqrt(variance) if mean else math.inf
            if channel.trusted:
                self.gates[len(facts)] = math.inf
            fallible, always = value.varies or value in channel.fallible(), not (resting and channel.quantity.is_rate)
            calibration = kind == OFFSET, kind == SCALE, value.shares_offset and value.calibrating
            facts.append(
                (mean, lag, value.noise.is_angle, *calibration, least, fallible, always, value.slot, channel.index)
            )
            positions.append(value.position)
        if resting:
            rows = {sample.channel.quantity: row for row, sample in enumerate(samples, start)}
            if {Quantity.SPEED, Quantity.TURN_RATE} <= rows.keys():
                self.at_rest.append((rows[Quantity.TURN_RATE], self.channels[rows[Quantity.SPEED]]))
        if correlation is not None:
            own = slice(start, len(facts))
            deviations = np.sqrt(self.noise.diagonal()[own])
            self.noise[own, own] = correlation[np.ix_(positions, positions)] * np.outer(deviations, deviations)
        return positions

    def linearise(self, bank: Bank) -> tuple[Floats, Floats]:
        """Each hypothesis' residuals, and their Jacobians."""
        parts = [(*self._observe(source, bank), positions) for source, positions in self._sources]
        return linearise(bank.means, bank.motions, bank.modes, self._facts, parts + self._zeros, self._spatial)

    def _observe(self, source: Heard, bank: Bank) -> tuple[Floats | None, Floats]:
        """What each hypothesis expects of a source. A body that turns in space is first taken back to the stamp."""
        sensor, back = source.sensor, None
        if isinstance(sensor, np.ndarray) and not (source.lag and self._spatial):
            return None, sensor
        states = bank.means[:, : self._size]
        if source.lag and isinstance(self.model, Strapdown):
            states, back = self.model.earlier(states, bank.motions, source.lag, self._period)
        visible = states[:, : self._size - len(self.model.hidden_names)]
        if not isinstance(sensor, SensorModel):
            values, derivatives = states @ sensor.T, sensor[None]
        elif sensor.oriented:
            residuals, derivatives = sensor.compare(visible, source.reading[None])
            values = source.reading[: sensor.dimension] - residuals
        else:
            values, derivatives = sensor.observe_each(visible)
        return values, derivatives if back is None else derivatives @ back[:, : derivatives.shape[2]]

    def confine(self, bank: Bank, gains: Floats, jacobians: Floats) -> Floats:
        """Where there is an accelerometer, all that a faulty speed would correct is put down to its own error.

        Else a tilt would be found to explain how that error changes, and the speed would never be seen to recover.
        """
        if not self._inertial:
            return gains
        speeds = [(row, each) for row, each in enumerate(self.samples) if each.channel.quantity is Quantity.SPEED]
        for index in {each.channel.index for _, each in speeds}:
            if len(faulty := bank.modes[:, index].nonzero()[0]):
                errors = {
                    row: each.value.slot + ERROR
                    for row, each in speeds
                    if each.channel.index == index and each.value in each.channel.fallible()
                }
                rows, slots = np.array([*errors.items()], dtype=int).reshape(-1, 2).T
                own = np.ix_(faulty, rows)
                effects = gains[own] @ jacobians[own].swapaxes(1, 2)
                gains[own], gains[np.ix_(faulty, rows, slots)] = 0, effects
        return gains

    def keep_scales_unobserved(self, before: Bank, after: Bank) -> None:
        """A change in a rate that its own sensor has told of says nothing of that sensor's scale.

        The filter would think it did, because the point of linearisation moves. Moving the covariance with it keeps
        the error in the rate in proportion to the rate.
        """
        driven = self.model.sensing.driven if isinstance(self.model, Strapdown) else ()
        scaled = []
        for channel, value, _, variance, _ in self.samples:
            if (state := value.state) is None:
                continue
            if driven and driven[state]:
                value.share = 0.0
            elif value.calibrating and value.calibration == SCALE:
                value.share = 1 / sum([variance / each.variance for each in self.samples if each.value.state == state])
                scaled.append((channel.index, state, value.slot + CALIBRATION, value.share))
        if scaled:
            shear(after.means, after.covariances, after.modes, after.means - before.means, scaled)


@compiled
def linearise(
    means: Floats, motions: Floats, modes: Ints, facts: list[_Fact], parts: list[_Part], taken_back: bool
) -> tuple[Floats, Floats]:
    """`Rows.linearise`. `taken_back` says that the parts are of the states at their stamps already."""
    readings, lags, is_angle, has_offset, has_scale, shares, least, fallible, always, *places = np.array(facts).T
    (slots, channels), size, rows = np.array(places, dtype=int), motions.shape[1], np.arange(len(facts))
    expected, jacobians = np.empty((len(means), len(rows))), np.zeros((len(means), len(rows), means.shape[1]))
    slopes, start = jacobians[..., :size], 0
    for values, derivatives, positions in parts:
        own, start = slice(start, start + len(positions)), start + len(positions)
        expected[:, own] = (means[:, :size] @ derivatives.T if values is None else values)[:, positions]
        slopes[:, own, : derivatives.shape[-1]] = derivatives[..., positions, :]
    since = (slopes @ motions[..., None])[..., 0] * lags
    if not taken_back:
        expected -= since

    own_modes = modes[:, channels] * fallible
    attached, erring = own_modes != Mode.DETACHED, np.maximum(always, own_modes != Mode.SOUND)
    calibrations = means[:, slots + CALIBRATION]
    gains = attached * (1 + calibrations * has_scale)
    offsets = attached * (calibrations * has_offset + means[:, size, None] * shares)
    residuals = readings - expected * gains - offsets - erring * means[:, slots + ERROR]
    slopes *= gains[..., None]
    # Near zero a quantity is mostly noise, which would drag its scale. So would the vibration since its stamp.
    regressors = has_scale * (expected + since) * (np.abs(expected) > least)
    jacobians[:, rows, slots + CALIBRATION] = attached * (has_offset + regressors)
    jacobians[:, rows, slots + ERROR] = erring
    jacobians[..., size] = attached * shares
    return np.where(is_angle, wrap_angle(residuals), residuals), jacobians

"""Corrects every hypothesis with the same readings, and weighs it by how well it foresaw them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.hypotheses.bank import CALIBRATION, ERROR, Bank, Mode
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.strapdown import Strapdown
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import OFFSET, SCALE, Sample

_CONDITION = 1e-11
_OUTLIER_PASSES = 3
_VOID = 1e6
_FALLIBLE = 7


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


class Outcome(NamedTuple):
    """By hypothesis and row: the residual against all the other rows, its squared size, and the share that was used."""

    bank: Bank
    residuals: Floats
    surprises: Floats
    shares: Floats


class Rows:
    """A step's samples as the rows of one measurement. After them come the states that are taken to be zero."""

    def __init__(
        self, heard: Sequence[Heard], zeros: dict[int, float], model: MotionModel, period: float, *, inertial: bool
    ) -> None:
        self.model, self._period, self._inertial, size = model, period, inertial, len(model.state_names)
        self.samples = [sample for each in heard for sample in each.samples]
        self._size, count = size, len(self.samples) + len(zeros)
        self.noise = np.diag([sample.variance for sample in self.samples] + list(zeros.values()))
        self._linear = np.zeros((count, size))
        self._linear[range(len(self.samples), count), list(zeros)] = 1
        self._nonlinear: list[tuple[slice, Heard, list[int]]] = []
        facts: list[tuple[float, ...]] = []
        places: list[tuple[int, int]] = []
        self.at_rest: list[tuple[int, int]] = []
        """For wheels that read zero: the row of their turn rate, and the channel of their speed."""
        for each in heard:
            by_quantity = {
                sample.channel.quantity: (row, sample) for row, sample in enumerate(each.samples, len(facts))
            }
            if each.resting and {Quantity.SPEED, Quantity.TURN_RATE} <= by_quantity.keys():
                self.at_rest.append((by_quantity[Quantity.TURN_RATE][0], by_quantity[Quantity.SPEED][1].channel.index))
            own = slice(len(facts), len(facts) + len(each.samples))
            positions = [sample.value.position for sample in each.samples]
            if isinstance(each.sensor, SensorModel) or (each.lag and isinstance(model, Strapdown)):
                self._nonlinear.append((own, each, positions))
            else:
                self._linear[own] = each.sensor[positions]
            if each.correlation is not None:
                deviations = np.sqrt(self.noise.diagonal()[own])
                self.noise[own, own] = each.correlation[np.ix_(positions, positions)] * np.outer(deviations, deviations)
            facts += [_facts(sample, each) for sample in each.samples]
            places += [(sample.value.slot, sample.channel.index) for sample in each.samples]
        self._facts = np.array(facts + [(0.0,) * 10] * len(zeros)).T
        self._slots, self.channels = np.array(places + [(size + 1, -1)] * len(zeros)).T
        self.same = (self.channels[:, None] == self.channels) * 1.0
        """Which rows belong to one channel."""
        self.gates = np.where(self._facts[-1], np.inf, 2 * tuning.OUTLIER_COST + 3 * self.same.sum(axis=0))

    def linearise(self, bank: Bank) -> tuple[Floats, Floats]:
        """Each hypothesis' residuals, and their Jacobians."""
        readings, lags, is_angle, has_offset, has_scale, shares, least, fallible, always, _ = self._facts
        size, rows = self._size, np.arange(len(readings))
        states = bank.means[:, :size]
        jacobians = np.zeros((len(bank), len(rows), bank.means.shape[1]))
        expected, slopes = states @ self._linear.T, jacobians[..., :size]
        slopes[:] = self._linear
        for own, source, positions in self._nonlinear:
            values, derivatives = self._observe(source, bank)
            expected[:, own], slopes[:, own, : derivatives.shape[2]] = values[:, positions], derivatives[:, positions]
        since = (slopes @ bank.motions[..., None])[..., 0] * lags
        if not isinstance(self.model, Strapdown):
            expected -= since

        modes = bank.modes[:, self.channels] * fallible
        attached, erring = modes != Mode.DETACHED, np.maximum(always, modes != Mode.SOUND)
        calibrations = bank.means[:, self._slots + CALIBRATION]
        gains = attached * (1 + calibrations * has_scale)
        offsets = attached * (calibrations * has_offset + bank.means[:, size, None] * shares)
        residuals = readings - expected * gains - offsets - erring * bank.means[:, self._slots + ERROR]
        slopes *= gains[..., None]
        # Near zero a quantity is mostly noise, which would drag its scale. So would the vibration since its stamp.
        regressors = has_scale * (expected + since) * (np.abs(expected) > least)
        jacobians[:, rows, self._slots + CALIBRATION] = attached * (has_offset + regressors)
        jacobians[:, rows, self._slots + ERROR] = erring
        jacobians[..., size] = attached * shares
        return np.where(is_angle, wrap_angle(residuals), residuals), jacobians

    def _observe(self, source: Heard, bank: Bank) -> tuple[Floats, Floats]:
        """What each hypothesis expects of a source. A body that turns in space is first taken back to the stamp."""
        states, sensor, back = bank.means[:, : self._size], source.sensor, None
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
        for channel in {each.channel.index for each in self.samples if each.channel.quantity is Quantity.SPEED}:
            faulty = np.flatnonzero(bank.modes[:, channel] != Mode.SOUND)
            if self._inertial and len(faulty):
                rows = np.flatnonzero((self.channels == channel) & (self._facts[_FALLIBLE] > 0))
                own = np.ix_(faulty, rows)
                effects = gains[own] @ jacobians[own].swapaxes(1, 2)
                gains[own], gains[np.ix_(faulty, rows, self._slots[rows] + ERROR)] = 0, effects
        return gains

    def keep_scales_unobserved(self, before: Bank, after: Bank) -> None:
        """A change in a rate that its own sensor has told of says nothing of that sensor's scale.

        The filter would think it did, because the point of linearisation moves. Moving the covariance with it keeps
        the error in the rate in proportion to the rate.
        """
        driven = self.model.sensing.driven if isinstance(self.model, Strapdown) else ()
        changes = before.means - after.means
        for sample in self.samples:
            state, slot = sample.value.state, sample.value.slot + CALIBRATION
            if state is not None and driven and driven[state]:
                sample.value.share = 0.0
            elif state is not None and sample.value.calibrating and sample.value.calibration == SCALE:
                sample.value.share = share = 1 / sum(
                    sample.variance / each.variance for each in self.samples if each.value.state == state
                )
                after.shear(state, slot, sample.channel.index, share * changes[:, state])


def correct(bank: Bank, rows: Rows) -> Outcome:
    """A channel that fits neither the prediction nor the other channels is an outlier, at a cost."""
    residuals, jacobians = rows.linearise(bank)
    crossed = jacobians @ bank.covariances
    spreads = crossed @ jacobians.swapaxes(1, 2)
    diagonal = np.arange(len(rows.noise))
    noises = np.repeat(rows.noise[None], len(bank), 0)
    noises[:, diagonal, diagonal] += _CONDITION * np.abs(spreads[:, diagonal, diagonal])
    usual = noises[:, diagonal, diagonal]
    inverses = np.linalg.inv(spreads + noises)
    costs = np.zeros(len(bank))
    for row, speed in rows.at_rest:
        # Wheels that are dead say nothing of turning. Their zero is as well foreseen as that of wheels at rest.
        if (dead := bank.modes[:, speed] != Mode.SOUND).any():
            noises[dead, row, row] += _VOID
            precisions = np.abs(inverses[:, row, row])
            misfits = np.square((inverses[:, row] * residuals).sum(axis=1)) / precisions
            costs += dead * 0.5 * (misfits * (misfits < tuning.SURPRISE) - np.log(_VOID * precisions))
            inverses = np.linalg.inv(spreads + noises)
    first = _left_out(inverses, residuals, rows.same)
    surprises = first[1]
    for passes in range(_OUTLIER_PASSES):
        excess = surprises / rows.gates
        worst = excess.max(axis=1, keepdims=True)
        if not worst.max() > 1:
            break
        # One wild channel makes the others look wrong too, so the worst goes first.
        wild = (excess > 1) & (excess >= worst * (passes < _OUTLIER_PASSES - 1) * (1 - 1e-9))
        noises[:, diagonal, diagonal] += wild * surprises / np.abs(inverses[:, diagonal, diagonal])
        costs += tuning.OUTLIER_COST * (wild / rows.same.sum(axis=0)).sum(axis=1)
        inverses = np.linalg.inv(spreads + noises)
        surprises = _left_out(inverses, residuals, rows.same)[1]
    gains = rows.confine(bank, inverses @ crossed, jacobians)
    corrected = _updated(bank, rows.model, residuals, jacobians, crossed, inverses, noises, gains)
    corrected.weights -= costs
    rows.keep_scales_unobserved(bank, corrected)
    corrected.mend()
    return Outcome(corrected, *first, usual / noises[:, diagonal, diagonal])


def absorb(bank: Bank, model: MotionModel, design: Floats, residuals: Floats) -> Bank:
    """Correct with readings of the model's state that have unit noise, and whose weights are settled."""
    jacobians = np.zeros((len(bank), len(design), bank.means.shape[1]))
    jacobians[..., : design.shape[1]] = design
    crossed = jacobians @ bank.covariances
    spreads = crossed @ jacobians.swapaxes(1, 2)
    noises = np.eye(len(design)) * (1 + _CONDITION * np.abs(spreads))
    inverses = np.asarray(np.linalg.inv(spreads + noises), dtype=float)
    corrected = _updated(bank, model, residuals, jacobians, crossed, inverses, noises, inverses @ crossed)
    corrected.mend()
    return corrected


def _facts(sample: Sample, source: Heard) -> tuple[float, ...]:
    channel, value = sample.channel, sample.value
    kind = value.calibration if value.calibrating else ""
    return (
        sample.mean,
        source.lag,
        value.noise.is_angle,
        kind == OFFSET,
        kind == SCALE,
        value.shares_offset and value.calibrating,
        _least_regressor(sample),
        value in channel.fallible(),
        not (source.resting and channel.quantity.is_rate),
        channel.trusted,
    )


def _least_regressor(sample: Sample) -> float:
    """How far from zero its quantity must be to teach a scale."""
    if sample.value.share >= 0.5:
        # The quantity is mostly its own word, and `keep_scales_unobserved` counts on the whole Jacobian.
        return 0.0
    return tuning.LEAST_REGRESSOR * math.sqrt(sample.variance) if sample.mean else math.inf


def _left_out(inverses: Floats, residuals: Floats, same: Floats) -> tuple[Floats, Floats]:
    """Each row's residual against what all the others say, and its channel's sum of their squared sizes."""
    weighted = (inverses @ residuals[..., None])[..., 0]
    misses = weighted / np.abs(inverses.diagonal(axis1=1, axis2=2))
    return misses, (weighted * misses) @ same


def _updated(
    bank: Bank,
    model: MotionModel,
    residuals: Floats,
    jacobians: Floats,
    crossed: Floats,
    inverses: Floats,
    noises: Floats,
    gains: Floats,
) -> Bank:
    """The update in Joseph's form, for any `gains` K'. `crossed` is H P, and `inverses` the inverse of H P H' + R."""
    shrunk = bank.covariances - gains.swapaxes(1, 2) @ crossed
    covariances = shrunk - (shrunk @ jacobians.swapaxes(1, 2) - gains.swapaxes(1, 2) @ noises) @ gains
    misfits = np.abs(residuals[:, None] @ inverses @ residuals[..., None])[:, 0, 0]
    weights = bank.weights + 0.5 * (np.linalg.slogdet(inverses)[1] - misfits)
    updated = bank.with_filters(bank.means, covariances, bank.motions, weights)
    updated.shift((residuals[:, None] @ gains)[:, 0], model)
    return updated

"""Moves every hypothesis one step on."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.compiled import compiled
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.layout import DRIFT, ERROR, MODES, SLOTS, Mode
from srwo_ros.core.hypotheses.stacks import Scaled, shear
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import Channel, Value

Predicted = tuple[Floats, Floats, Floats]
"""What the model gives for each hypothesis: the state, the Jacobian and the noise."""


class Dynamics:
    """How the monitored figures move in one step. It holds until more is learned of their sources."""

    def __init__(self, model: MotionModel, channels: Sequence[Channel], period: float) -> None:
        self._continuous, self._period, self._size = model.continuous, period, len(model.state_names)
        owners = [channel.index for channel in channels for _ in range(SLOTS * len(channel.values))]
        self._owners = np.array([0] * (self._size + 1) + owners)
        self._costs = [period * tuning.HABITS[channel.quantity].cost_rate for channel in channels]
        self._table = _error_dynamics(channels, self._size, period)
        values = [
            (each, value, value.state) for each in channels for value in each.fallible() if value.state is not None
        ]
        self._speeds = [state for each, _, state in values if each.quantity is Quantity.SPEED]
        inertial = isinstance(model, Spatial) and any(channel.quantity is Quantity.FORCE for channel in channels)
        counts = Counter(channel.quantity for channel in channels)
        self._needed = [
            each.index
            for each in channels
            if (
                not inertial
                if each.quantity is Quantity.SPEED
                else each.quantity.is_rate and counts[each.quantity] == 1
            )
        ]
        """The channels without which there is no dead reckoning."""
        # An IMU takes the place of the process noise, and a detached reading must still wander.
        least = dict(enumerate(model.process_noise.diagonal().tolist())) if isinstance(model, Spatial) else {}
        self._rates = [
            (value.slot + ERROR, state, period * least.get(state, 0.0))
            for each, value, state in values
            if each.quantity.is_rate
        ]

    def predict(self, bank: Bank, stamp: int, predicted: Predicted, scaled: Scaled) -> Bank:
        """The bank at `stamp`, in new arrays."""
        states, jacobians, noises = predicted
        motions = states - bank.means[:, : self._size] if self._continuous else np.zeros(states.shape)
        if not self._costs:
            covariances = _symmetric(jacobians @ bank.covariances @ jacobians.swapaxes(1, 2) + noises)
            return bank.with_filters(states, covariances, motions, bank.weights.copy())
        figures = self._table, self._owners, self._rates, scaled, self._period
        means, covariances = carry(bank.means, bank.covariances, bank.modes, predicted, *figures)
        # While the robot stands, nothing new is being checked.
        standing = (
            bool(self._speeds) and max([abs(states.item(0, index)) for index in self._speeds]) < tuning.STANDING_SPEED
        )
        moved = bank.with_filters(means, covariances, motions, bank.weights)
        moved.weights, moved.steadiness, moved.foundings = age(
            bank.modes,
            bank.weights,
            bank.steadiness,
            bank.foundings,
            self._costs,
            self._needed,
            standing,
            self._period,
            stamp,
        )
        moved.mend()
        return moved

    def keep_scales_unobserved(self, bank: Bank, scaled: Scaled) -> None:
        """A change of speed that an accelerometer gives teaches no scale. Its vibration would drag the scale."""
        if scaled := [each for each in scaled if each[1] in self._speeds]:
            shear(bank.means, bank.covariances, bank.modes, bank.motions, scaled)


@compiled
def carry(
    means: Floats,
    covariances: Floats,
    modes: Ints,
    predicted: Predicted,
    table: Floats,
    owners: Ints,
    rates: Sequence[tuple[int, int, float]],
    scaled: Scaled,
    period: float,
) -> tuple[Floats, Floats]:
    """The means and covariances one step on. `table` is from `_error_dynamics`, and `owners` has each slot's channel.

    `rates` has the slot of each rate's error, its state, and the least by which it wanders once detached.
    """
    states, jacobians, noises = predicted
    size, slots = states.shape[1], np.arange(len(owners))
    kept, added = table[:, modes[:, owners], slots]
    for slot, state, least in rates:
        # A detached reading wanders as freely as the state would, so being alone on a state is no evidence either way.
        added[:, slot] += (modes[:, owners[slot]] == Mode.DETACHED) * max(noises[0, state, state], least)
    # Process noise is in the units of the sensor that reads the state. Else a smaller scale would seem likelier.
    factors = np.ones(states.shape)
    for channel, state, slot, share in scaled:
        factors[:, state] /= np.maximum(1 + means[:, slot], 0.1) ** (share * (modes[:, channel] != Mode.DETACHED))

    def carried(matrices: Floats) -> Floats:
        """The transition times each matrix. Beside the model's block, it is diagonal but for the drifts."""
        products: Floats = matrices * kept[..., None]
        products[:, :size] = jacobians @ matrices[:, :size]
        products[:, size + 1 + ERROR :: SLOTS] += period * matrices[:, size + 1 + DRIFT :: SLOTS]
        return products

    moved, spreads = carried(means[..., None])[..., 0], carried(carried(covariances).swapaxes(1, 2).copy())
    moved[:, :size] = states
    spreads[:, :size, :size] += noises * factors[:, None] * factors[:, :, None]
    spreads[:, slots, slots] += added
    return moved, _symmetric(spreads)


@compiled
def age(
    modes: Ints,
    weights: Floats,
    steadiness: Floats,
    foundings: Ints,
    costs: list[float],
    needed: list[int],
    standing: bool,
    period: float,
    stamp: int,
) -> tuple[Floats, Floats, Ints]:
    """A bank's weights, steadiness and foundings once its faults have lasted one more step."""
    faulty = modes != Mode.SOUND
    paces = np.where((modes == Mode.DRIFTING) | standing, tuning.IDLE_PACE, 1.0)
    # Without the needed channels, the estimate has only followed the other sources, and cannot hold out against them.
    founded = np.where(faulty[:, needed].any(axis=1), stamp, foundings)
    return weights - faulty @ np.array(costs), (steadiness + period * paces) * faulty, founded


def fault_size(value: Value) -> float:
    """The standard deviation of a fault that begins unnoticed."""
    noise = value.noise
    return max(tuning.HABITS[noise.quantity].fault, tuning.LEAST_FAULT * math.sqrt(noise.white + noise.slow))


def drift_rate(value: Value) -> float:
    """The standard deviation of a drift's rate."""
    noise = value.noise
    return max(
        tuning.HABITS[noise.quantity].drift,
        tuning.LEAST_DRIFT * math.sqrt(noise.white + min(noise.slow, noise.slow_prior)),
    )


def _symmetric(covariances: Floats) -> Floats:
    return (covariances + covariances.swapaxes(1, 2)) * 0.5


def _error_dynamics(channels: Sequence[Channel], size: int, period: float) -> Floats:
    """By mode and slot, the share of a figure that is kept in a step, and the variance that is added."""
    keep = math.exp(-period / tuning.CALIBRATION_SECONDS)
    steady = math.exp(-period / tuning.DRIFT_SECONDS)
    table = [0.0] * (2 * MODES * size) + [keep, (1 - keep * keep) * tuning.SHARED_RANGE_OFFSET**2] * MODES
    returning = math.exp(-period / tuning.DRIFT_RETURN)
    for channel in channels:
        wander, fallible = tuning.HABITS[channel.quantity].wander ** 2 * period, channel.fallible()
        for value in channel.values:
            decay = math.exp(-period / value.noise.slow_seconds)
            slow = (1 - decay * decay) * value.noise.slow
            prior = min(value.prior, tuning.WEATHER) if channel.quantity is Quantity.HEIGHT else value.prior
            table += [keep, (1 - keep * keep) * prior**2 * value.calibrating] * MODES
            if value in fallible:
                drift = (1 - steady * steady) * drift_rate(value) ** 2
                table += [decay, slow, 1, slow + wander, returning, slow + wander, 1, slow + wander]
                table += [0, 0, 0, 0, steady, drift, 0, 0]
            else:
                table += [decay, slow] * MODES + [0, 0] * MODES
    return np.array(table, dtype=float).reshape(-1, MODES, 2).T.copy()

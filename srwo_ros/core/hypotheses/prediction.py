"""Moves every hypothesis one step on."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.hypotheses.bank import CALIBRATION, DRIFT, ERROR, MODES, SLOTS, Bank, Mode
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import Channel, Value


class Dynamics:
    """How the monitored figures move in one step. It holds until more is learned of their sources."""

    def __init__(self, model: MotionModel, channels: Sequence[Channel], period: float) -> None:
        self._continuous, self._period, self._size = model.continuous, period, len(model.state_names)
        self._slots = np.arange(self._size + 1 + SLOTS * sum(len(channel.values) for channel in channels))
        owners = [channel.index for channel in channels for _ in range(SLOTS * len(channel.values))]
        self._owners = np.array([0] * (self._size + 1) + owners)
        self._costs = np.array([period * tuning.HABITS[channel.quantity].cost_rate for channel in channels])
        self._table = _error_dynamics(channels, self._size, period)
        values = [(channel, value) for channel in channels for value in channel.fallible()]
        self._scaled = [
            (channel.index, value.state, value.slot, value.share) for channel, value in values if value.share
        ]
        self._speeds = [value.state for channel, value in values if channel.quantity is Quantity.SPEED]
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
        rates = [(value.slot + ERROR, value.state) for channel, value in values if channel.quantity.is_rate]
        self._rate_errors, self._rates = (
            np.array([each for each in rates if each[1] is not None], dtype=int).reshape(-1, 2).T
        )
        # An IMU takes the place of the process noise, and a detached reading must still wander.
        spatial = np.append(model.process_noise.diagonal(), [0, 0, 0]) if isinstance(model, Spatial) else None
        self._least_wander = 0.0 if spatial is None else period * spatial[self._rates]

    def predict(self, bank: Bank, stamp: int, states: Floats, jacobians: Floats, noises: Floats) -> Bank:
        """The bank at `stamp`, in new arrays, given what the model predicts for each hypothesis."""
        size, slots, count = self._size, self._slots, len(bank)
        motions = (states - bank.means[:, :size]) * self._continuous
        if not len(self._costs):
            covariances = jacobians @ bank.covariances @ jacobians.swapaxes(1, 2) + noises
            return _moved(bank, states, covariances, motions, bank.weights.copy())

        modes = bank.modes[:, self._owners]
        kept, added = self._table[:, modes, slots]
        # A detached reading wanders as freely as the state would, so being alone on a state is no evidence either way.
        wander = np.maximum(noises[0].diagonal()[self._rates], self._least_wander)
        added[:, self._rate_errors] += (modes[:, self._rate_errors] == Mode.DETACHED) * wander
        means = self._carried(bank.means[..., None], kept, jacobians)[..., 0]
        means[:, :size] = states
        covariances = self._carried(
            self._carried(bank.covariances, kept, jacobians).swapaxes(1, 2).copy(), kept, jacobians
        )
        covariances[:, :size, :size] += self._as_read(noises, bank)
        covariances.reshape(count, -1)[:, :: len(slots) + 1] += added
        faulty = bank.modes != Mode.SOUND
        moved = _moved(bank, means, covariances, motions, bank.weights - faulty @ self._costs)
        moved.mend()
        # While the robot stands, nothing new is being checked.
        standing = bool(self._speeds) and max(abs(states[0, index]) for index in self._speeds) < tuning.STANDING_SPEED
        paces = np.where((bank.modes == Mode.DRIFTING) | standing, tuning.IDLE_PACE, 1.0)
        moved.steadiness = (bank.steadiness + self._period * paces) * faulty
        # Without those, the estimate has only followed the other sources, and cannot hold out against them.
        moved.foundings = np.where(faulty[:, self._needed].any(axis=1), stamp, bank.foundings)
        return moved

    def keep_scales_unobserved(self, bank: Bank) -> None:
        """A change of speed that an accelerometer gives teaches no scale. Its vibration would drag the scale."""
        for channel, state, slot, share in self._scaled:
            if state is not None and state in self._speeds:
                bank.shear(state, slot, channel, -share * bank.motions[:, state])

    def _carried(self, matrices: Floats, kept: Floats, jacobians: Floats) -> Floats:
        """The transition times each matrix. Beside the model's block, it is diagonal but for the drifts."""
        size, carried = self._size, matrices * kept[..., None]
        carried[:, :size] = jacobians @ matrices[:, :size]
        carried[:, size + 1 + ERROR :: SLOTS] += self._period * matrices[:, size + 1 + DRIFT :: SLOTS]
        return carried

    def _as_read(self, noises: Floats, bank: Bank) -> Floats:
        """Process noise in the units of the sensor that reads the state. Else a smaller scale would seem likelier."""
        factors = np.ones(noises.shape[:2])
        for channel, state, slot, share in self._scaled:
            scales = np.maximum(1 + bank.means[:, slot + CALIBRATION], 0.1)
            factors[:, state] /= scales ** (share * (bank.modes[:, channel] != Mode.DETACHED))
        scaled: Floats = noises * factors[:, None] * factors[:, :, None]
        return scaled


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


def _moved(bank: Bank, means: Floats, covariances: Floats, motions: Floats, weights: Floats) -> Bank:
    symmetric = (covariances + covariances.swapaxes(1, 2)) * 0.5
    return bank.with_filters(means, symmetric, motions, weights)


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
    return np.array(table, dtype=float).reshape(-1, MODES, 2).T

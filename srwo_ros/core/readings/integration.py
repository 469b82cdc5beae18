"""Integrates an IMU's samples, each at its own stamp, into the mean rate and force of a step."""

from dataclasses import dataclass, field

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.rotations import cross
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import MIN_VARIANCE
from srwo_ros.core.periods import NANOSECONDS

GYRO, FORCE = slice(0, 3), slice(3, 6)
_MOST_BLOCK = 200
_INTERVAL_GAIN = 0.2


def _zeros() -> Floats:
    return np.zeros(6)


@dataclass
class Integrator:
    """Samples are three rates and then three forces, zero where the IMU has none. No array is changed in place.

    A constant rate and force of the sizes in `means` would move the base as the samples do. So biases add to the
    means as they do to a sample.
    """

    stamp: int = 0
    """That of the last sample."""
    tail: Floats = field(default_factory=lambda: np.zeros((0, 6)))
    """The last few samples."""
    interval: float = 0.0
    """The usual seconds between them."""
    end: int | None = None
    """The stamp up to which they have been integrated."""
    means: Floats = field(default_factory=_zeros)
    changes: Floats = field(default_factory=_zeros)
    """From the means of the step before."""
    strays: Floats = field(default_factory=_zeros)
    """The variance of the errors in `means` that the next step takes back."""
    scatters: Floats = field(default_factory=lambda: np.zeros((2, 6)))
    """The variance of a sample, as neighbouring samples show it and as neighbouring blocks of them do."""
    scatter: Floats = field(default_factory=_zeros)
    """What is believed of it in this step."""
    age: float = 0.0
    lever: Floats = field(default_factory=lambda: np.zeros(3))
    gravity_removed: bool = False

    def is_holding(self, end: int) -> bool:
        """Whether the last sample still stands for a step that has none."""
        most = min(tuning.HOLD_INTERVALS * self.interval, tuning.LONGEST_HOLD)
        return self.end is not None and 0 <= end - self.stamp <= most * NANOSECONDS

    def lasting_share(self) -> float:
        """The share of `scatter` that adds up: all of it, unless the IMU is plainly being shaken."""
        low, high = tuning.VIBRATION_RATIOS
        singles, blocks = self.scatters.tolist()
        ratio = (sum(singles[FORCE]) + MIN_VARIANCE) / (sum(blocks[FORCE]) + MIN_VARIANCE)
        shaken = min(max((ratio - low) / (high - low), 0.0), 1.0) * min(self.age / tuning.VIBRATION_MEMORY, 1.0)
        return float(tuning.LASTING_VIBRATION**shaken)

    def advance(self, stamps: Ints, samples: Floats, end: int, period: float, lever: Floats, spin: Floats) -> None:
        """Take the samples of the step that ends at `end`. `spin` plus the IMU's own rates is how the body turns."""
        joined = self.end is not None and abs((end - self.end) / NANOSECONDS - period) < period / 2
        if not joined:
            self.tail = self.tail[:0]
        if len(stamps):
            self._learn_interval(stamps)
        known = np.concatenate([self.tail[-1:] if joined else samples[:1], samples])
        start = (self.stamp - end) / NANOSECONDS if joined else -period
        means, strays, longest = integrate(known, stamps, end, start, period, lever, spin)
        if reach := lever.dot(lever):
            strays[FORCE] += max(self.scatter.tolist()[GYRO]) * reach / period**2
        self.changes, self.means, self.end = (means - self.means) * (self.end is not None), means, end
        gain = min(period / tuning.VIBRATION_MEMORY, 1.0)
        self.strays = np.maximum(self.strays + gain * (strays - self.strays), strays)
        if len(stamps):
            self._learn_scatter(samples, period)
            # Across lost samples, the line between the others is only a guess.
            if (lost := (longest - 2 * self.interval) / period) > 0:
                self.scatter = self.scatter + np.square(self.changes * lost * lost) * period / self.interval
            self.stamp = stamps.item(-1)

    def _learn_interval(self, stamps: Ints) -> None:
        first, count = (self.stamp, len(stamps)) if self.end is not None else (stamps.item(0), len(stamps) - 1)
        seen = (stamps.item(-1) - first) / NANOSECONDS / count if count else tuning.STEP_SECONDS
        seen = min(max(seen, 1e-6), 2 * self.interval if self.age else tuning.LONGEST_HOLD)
        self.interval += (seen - self.interval) * (_INTERVAL_GAIN if self.age else 1.0)

    def _learn_scatter(self, samples: Floats, period: float) -> None:
        """Vibration scatters single samples far more than their sum. Motion does the opposite. The lesser is noise."""
        block = min(max(round(tuning.VIBRATION_SECONDS / self.interval), 1), _MOST_BLOCK)
        series = np.concatenate([self.tail, samples])
        self.tail = series[-3 * block :]
        if len(series) <= 3 * block:
            return
        seen = bends(series, block, len(samples))
        seconds = max(period, self.interval)
        memory = max(tuning.VIBRATION_MEMORY, tuning.NOISE_EVIDENCE * self.interval)
        self.age = min(self.age + seconds, memory)
        self.scatters = self.scatters + (seen - self.scatters) * min(seconds / self.age, 1.0)
        # A shock counts at once.
        self.scatter = np.maximum(np.minimum(self.scatters[0], self.scatters[1]), np.minimum(seen[0], seen[1]) / 4)


def integrate(
    known: Floats, stamps: Ints, end: int, start: float, period: float, lever: Floats, spin: Floats
) -> tuple[Floats, Floats, float]:
    """The means of a step, their squared strays, and the longest seconds between samples.

    `known` has the sample from `start`, in seconds from the step's `end`, and then one for each stamp.
    """
    times, values = np.concatenate([[start], (stamps - end) / 1e9, [0]]), np.concatenate([known, known[-1:]])
    rates, lengths = values[:, GYRO] + spin, np.diff(times)[:, None]
    values[:, FORCE] -= cross(rates, cross(rates, lever))
    increments = (values[1:] + values[:-1]) * (lengths / 2)
    # The last sample was held to the end of the last step. The line to the next one now takes its place.
    increments[0] += values[0] * (start + period)
    strays = np.square(increments.sum(axis=0) / period - values[1:].mean(axis=0))
    increments[:, FORCE] -= cross(np.diff(values[:, GYRO], axis=0), lever)
    return _equivalent(increments) / period, strays, float(lengths.max())


def bends(series: Floats, block: int, fresh: int) -> Floats:
    """`Integrator.scatters`, as the last `fresh` samples show it."""
    sums = np.cumsum(series - series[0], axis=0)
    coarse = sums[3 * block :] - sums[: -3 * block] - 3 * (sums[2 * block : -block] - sums[block : -2 * block])
    squares = np.square(np.diff(series, 2, axis=0)[-fresh:]), np.square(coarse[-fresh:]) / block
    scatters: Floats = np.array([each.mean(axis=0) for each in squares]) / 6
    return scatters


def _equivalent(increments: Floats) -> Floats:
    """The sums of the turns and of the pushes, with what comes of their order: coning and sculling."""
    turns, pushes = increments[:, GYRO], increments[:, FORCE]
    sums, total = increments.cumsum(axis=0), increments.sum(axis=0)
    turn, push = total[GYRO], total[FORCE]
    # The model turns the whole push by half the turn, which overstates what lies across the axis.
    shortfall = (turn * turn.dot(push) - push * turn.dot(turn)) / 24
    total[FORCE] += shortfall + (cross(sums[:, GYRO], pushes) + cross(sums[:, FORCE], turns)).sum(axis=0) / 2
    total[GYRO] += cross(sums[:, GYRO], turns).sum(axis=0) / 2
    equivalent: Floats = total
    return equivalent

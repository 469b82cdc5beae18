"""Integrates an IMU's samples, each at its own stamp, into the mean rate and force of a step."""

from dataclasses import dataclass, field

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.rotations import add_cross
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import MIN_VARIANCE
from srwo_ros.core.periods import NANOSECONDS

GYRO, FORCE = slice(0, 3), slice(3, 6)
_MOST_BLOCK = 200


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
        most = min(tuning.OVERDUE_INTERVALS * self.interval, tuning.ACCELERATION_SECONDS)
        return self.end is not None and 0 <= end - self.stamp <= most * NANOSECONDS

    def lasting_share(self) -> float:
        """The share of `scatter` that adds up: all of it, unless the IMU is plainly being shaken."""
        singles, blocks = self.scatters.tolist()
        ratio = (sum(singles[FORCE]) + MIN_VARIANCE) / (sum(blocks[FORCE]) + MIN_VARIANCE)
        shaken = min(max(ratio / tuning.EXCUSED_RATIO - 1, 0.0), 1.0) * min(self.age / tuning.VIBRATION_MEMORY, 1.0)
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
        seen = min(max(seen, 1e-6), 2 * self.interval if self.age else tuning.ACCELERATION_SECONDS)
        self.interval += (seen - self.interval) / (tuning.RECENT_MEMORY if self.age else 1.0)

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
    count, time, longest, columns = stamps.shape[0], start, 0.0, np.zeros((6, 11))
    work: Floats = columns
    earlier: Floats = work[:, 0:1]
    later: Floats = work[:, 1:2]
    increment: Floats = work[:, 2:3]
    sums: Floats = work[:, 3:4]
    ordered: Floats = work[:, 4:5]
    arm: Floats = work[:3, 5:6]
    for axis in range(3):
        arm[axis, 0] = lever[axis]
    for index in range(-1, count + 1):
        for axis in range(6):
            earlier[axis, 0], later[axis, 0] = later[axis, 0], known[min(index + 1, count), axis]
            work[axis, 6] = later[axis, 0] + spin[axis] if axis < 3 else 0.0
        # What the lever arm feels of the turn.
        add_cross(work[3:, 6:7], work[:3, 6:7], arm, 1.0)
        add_cross(later[3:], work[:3, 6:7], work[3:, 6:7], -1.0)
        if index < 0:
            continue
        length = ((stamps[index] - end) / 1e9 if index < count else 0.0) - time
        time, longest = time + length, max(longest, length)
        for axis in range(6):
            # The last sample was held to the end of the last step. The line to the next one now takes its place.
            held = 0.0 if index else earlier[axis, 0] * (start + period)
            increment[axis, 0] = (earlier[axis, 0] + later[axis, 0]) * length / 2 + held
            work[axis, 7] += increment[axis, 0] / period - later[axis, 0] / (count + 1)
            work[axis, 8] = later[axis, 0] - earlier[axis, 0]
        add_cross(increment[3:], work[:3, 8:9], arm, -1.0)
        for axis in range(6):
            sums[axis, 0] += increment[axis, 0]
        # What comes of their order: coning and sculling.
        add_cross(ordered[:3], sums[:3], increment[:3], 0.5)
        add_cross(ordered[3:], sums[:3], increment[3:], 0.5)
        add_cross(ordered[3:], sums[3:], increment[:3], 0.5)
    # The model turns the whole push by half the turn, which overstates what lies across the axis.
    add_cross(work[:3, 9:10], sums[:3], sums[3:], 1.0)
    add_cross(ordered[3:], sums[:3], work[:3, 9:10], 1 / 24)
    return (columns[:, 3] + columns[:, 4]) / period, np.square(columns[:, 7]), longest


def bends(series: Floats, block: int, fresh: int) -> Floats:
    """`Integrator.scatters`, as the last `fresh` samples show it."""
    result, count = np.zeros((2, 6)), series.shape[0]
    scatters: Floats = result
    for row in range(2):
        size: int = block if row else 1
        first: int = max(count - fresh, 3 * block if row else 2)
        for last in range(first, count):
            for axis in range(6):
                bend = 0.0
                for at in range(last - size + 1, last + 1):
                    bend += series[at, axis] - 2 * series[at - size, axis] + series[at - 2 * size, axis]
                scatters[row, axis] += bend * bend / (6 * size * (count - first))
    return result

"""Whether an accelerometer can be believed against a source of the speed."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import Sample


class Vouching(NamedTuple):
    """One that is sampled too slowly misses sharp changes of speed again and again. Wheels slip more rarely."""

    misses: float = 0.0
    """How many it has missed lately."""
    stamp: int = 0
    """When it missed the last."""

    def holds(self, stamp: int) -> bool:
        """Whether it is to be believed."""
        return self._faded(stamp) < tuning.MOST_MISSED_CHANGES

    def after(self, samples: Sequence[Sample], residuals: Sequence[float], stamp: int) -> "Vouching":
        """With a step's samples, and what the likeliest hypothesis had not foreseen of them."""
        missed = any(residuals[row] ** 2 > change / 4 for row, _, change in _sharp_changes(samples))
        if missed and abs(stamp - self.stamp) > tuning.MISSED_CHANGE_SECONDS[0] * NANOSECONDS:
            return Vouching(self._faded(stamp) + 1, stamp)
        return self

    def _faded(self, stamp: int) -> float:
        return self.misses * math.exp(-abs(stamp - self.stamp) / NANOSECONDS / tuning.MISSED_CHANGE_SECONDS[1])


def allow_changes(bank: Bank, samples: Sequence[Sample]) -> None:
    """Let each speed change by as much as its source says that it has."""
    for _, state, change in _changes(samples):
        bank.loosen({state: 1}, min(change, tuning.UNKNOWN_VARIANCE))


def _changes(samples: Sequence[Sample]) -> Iterator[tuple[int, int, float]]:
    """The row, the state and the squared change of each speed."""
    for row, (channel, value, mean, _, _) in enumerate(samples):
        if channel.quantity is Quantity.SPEED and value.state is not None:
            yield row, value.state, (mean - value.previous_mean) ** 2


def _sharp_changes(samples: Sequence[Sample]) -> Iterator[tuple[int, int, float]]:
    for row, state, change in _changes(samples):
        if change > max(tuning.SHARP_CHANGE**2, tuning.JUMP * samples[row].value.noise.usual):
            yield row, state, change

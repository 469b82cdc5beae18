"""The process noise that is learned, and when each rate was last read. All hypotheses share both."""

import math

import numpy as np

from srwo_ros.core.tuning import HELD_INTERVALS, LONGEST_HOLD

_INTERVAL_GAIN = 0.1
_NEVER = math.inf


class ProcessNoise:
    """By element of the motion's state. `scales` multiplies the noise that the model gives.

    A reading of a rate stands for the time since the last one, as an encoder's does. So the rate is taken to change
    just after each reading, by all that it will until the next is due, and dead reckoning is the exact sum of the
    readings whatever else happens between them.
    """

    def __init__(self, size: int) -> None:
        self.scales, self.read_at, self.intervals = np.ones(size), np.full(size, -_NEVER), np.zeros(size)

    def copy(self) -> "ProcessNoise":
        twin = ProcessNoise.__new__(ProcessNoise)
        twin.scales, twin.read_at = np.array(self.scales), np.array(self.read_at)
        twin.intervals = np.array(self.intervals)
        return twin

    def note_reading(self, element: int, time: float) -> None:
        """A source has read this rate."""
        seen, usual = time - self.read_at[element], self.intervals[element]
        if 0 < seen < _NEVER:
            step = _INTERVAL_GAIN * (min(seen, HELD_INTERVALS * usual) - usual) if usual > 0 else seen
            self.intervals[element] = min(usual + step, LONGEST_HOLD)
        self.read_at[element] = time

    def is_read(self, element: int, time: float) -> bool:
        """Whether the last reading of this rate still stands."""
        if element < 0:
            return False
        usual = self.intervals[element] if self.intervals[element] > 0 else LONGEST_HOLD / HELD_INTERVALS
        return bool(time - self.read_at[element] <= max(HELD_INTERVALS * usual, LONGEST_HOLD / HELD_INTERVALS))

    def seconds_of_noise(self, element: int, start: float, end: float) -> float:
        """How many seconds' worth of its noise an element gets in a prediction from one time to another."""
        due = self.read_at[element] + self.intervals[element]
        covered = start if start <= self.read_at[element] else max(start, due)
        return float(max(end, due) - covered)

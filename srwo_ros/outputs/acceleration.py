"""The acceleration, which follows from the estimate's velocities."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS

_LONGEST_STEP = 2.0
"""Seconds. Ticks that are further apart are not differenced."""
_SMOOTHING_SECONDS = 0.2


class Acceleration:
    """How fast the twist changes, smoothed."""

    def __init__(self) -> None:
        self.values, self.covariance = np.zeros(6), np.zeros((6, 6))
        self._last: tuple[int, Floats] | None = None

    def add(self, stamp: int, twist: Floats, covariance: Floats) -> None:
        """Take a tick's twist, and its covariance."""
        if self._last and 0 < (seconds := (stamp - self._last[0]) / NANOSECONDS) <= _LONGEST_STEP:
            span = max(seconds, _SMOOTHING_SECONDS)
            self.values = self.values + (twist - self._last[1] - seconds * self.values) / span
        self._last, self.covariance = (stamp, twist), 2 * covariance / _SMOOTHING_SECONDS**2

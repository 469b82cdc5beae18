"""What follows from the estimate's velocities alone: a pose that never jumps, and the acceleration."""

import numpy as np

from srwo_ros.core.algebra.rotations import exp, levelling, skew
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.spatial import RATES, VELOCITY
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.transform import IDENTITY, Transform

_LONGEST_STEP = 2.0
_LEVELLING_RATE = 0.2
"""Radians per second at which the smooth pose's tilt follows a correction of the estimate's."""
_ERROR_SECONDS = 1.0
"""For which an error of the velocity is taken to last."""
_SMOOTHING_SECONDS = 0.2


class SmoothOdometry:
    """Dead reckoning on the estimate's twist, so that a revised calibration or blame changes only what comes next."""

    def __init__(self, start: Transform = IDENTITY) -> None:
        self.pose, self.covariance = start, np.zeros((6, 6))
        self._stamp: int | None = None

    def hold(self, stamp: int) -> None:
        """Take a tick in which the motion is not known."""
        self._stamp = stamp

    def add(self, stamp: int, values: Floats, covariance: Floats, attitude: Floats) -> None:
        """Take a tick's twelve axes, their covariance, and the estimate's attitude."""
        first = self._stamp is None
        seconds = 0.0 if self._stamp is None else min(max((stamp - self._stamp) / NANOSECONDS, 0.0), _LONGEST_STEP)
        half = exp(values[RATES] * (seconds / 2))
        midway = self.pose.rotation @ half
        rotation, step = midway @ half, midway @ values[VELOCITY] * seconds
        tilt = levelling(rotation @ attitude[2])
        if size := float(np.linalg.norm(tilt)):
            rotation = exp(tilt * (1.0 if first else min(_LEVELLING_RATE * seconds / size, 1.0))) @ rotation
        self.pose, self._stamp = Transform(rotation, self.pose.translation + step), stamp
        swing, turn = np.eye(6), np.zeros((6, 6))
        swing[:3, 3:], turn[:3, :3], turn[3:, 3:] = -skew(step), midway, midway
        added = turn @ covariance[6:, 6:] @ turn.T * (seconds * _ERROR_SECONDS)
        self.covariance = swing @ self.covariance @ swing.T + added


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

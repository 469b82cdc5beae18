"""What follows from the estimate's velocities alone: a pose that never jumps, and the acceleration."""

import numpy as np

from srwo_ros.core.algebra.rotations import exp, levelling, skew
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.transform import IDENTITY, Transform

_LONGEST_STEP = 2.0
_LEVELLING_RATE = 0.2
"""Radians per second at which the smooth pose's tilt follows a correction of the estimate's."""
_ERROR_SECONDS = 1.0
"""For which an error of the velocity is taken to last."""
_CATCH_UP_SECONDS = 0.1
"""Over which motion that the ticks' twists have missed is made up, so that a late reading causes no step."""
_MOST_MISSED = 0.05
"""Metres or radians in one tick. More than this is a revision of the past, which a continuous pose does not follow."""
_SMOOTHING_SECONDS = 0.2


class SmoothOdometry:
    """Dead reckoning on the estimate's twist, so that a revised calibration or blame changes only what comes next.

    A tick's twist is one sample, and may be stale. Where the estimator has integrated its twist reading by reading, as
    `Estimate.travel`, the difference is made up.
    """

    def __init__(self, start: Transform = IDENTITY) -> None:
        self.pose, self.covariance = start, np.zeros((6, 6))
        self._stamp: int | None = None
        self._travel: Floats | None = None
        self._missed: Floats = np.zeros(6)

    def hold(self, stamp: int) -> None:
        """Take a tick in which the motion is not known."""
        self._stamp = stamp
        self.forget_travel()

    def forget_travel(self) -> None:
        """The next tick's travel does not follow on from the last one's, as after a reset."""
        self._travel, self._missed = None, np.zeros(6)

    def add(self, stamp: int, values: Floats, covariance: Floats, attitude: Floats, travel: Floats | None) -> None:
        """Take a tick's twelve axes, their covariance, and the estimate's attitude and travel."""
        first = self._stamp is None
        seconds = 0.0 if self._stamp is None else min(max((stamp - self._stamp) / NANOSECONDS, 0.0), _LONGEST_STEP)
        motion = self._motion(values[6:], travel, seconds)
        half = exp(motion[3:] / 2)
        midway = self.pose.rotation @ half
        rotation, step = midway @ half, midway @ motion[:3]
        tilt = levelling(rotation @ attitude[2])
        if size := float(np.linalg.norm(tilt)):
            rotation = exp(tilt * (1.0 if first else min(_LEVELLING_RATE * seconds / size, 1.0))) @ rotation
        self.pose, self._stamp = Transform(rotation, self.pose.translation + step), stamp
        swing, turn = np.eye(6), np.zeros((6, 6))
        swing[:3, 3:], turn[:3, :3], turn[3:, 3:] = -skew(step), midway, midway
        added = turn @ covariance[6:, 6:] @ turn.T * (seconds * _ERROR_SECONDS)
        self.covariance = swing @ self.covariance @ swing.T + added

    def _motion(self, twist: Floats, travel: Floats | None, seconds: float) -> Floats:
        """How far to move along the body's axes in this tick, and to turn about them."""
        motion, before, self._travel = twist * seconds, self._travel, travel
        if travel is not None and before is not None:
            missed = travel - before - motion
            if abs(missed).max() <= _MOST_MISSED:
                self._missed = self._missed + missed
        made_up = self._missed * min(seconds / _CATCH_UP_SECONDS, 1.0)
        self._missed = self._missed - made_up
        return motion + made_up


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

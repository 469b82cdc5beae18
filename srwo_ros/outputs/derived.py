"""What follows from the estimate's velocities alone: a pose that never jumps, and the acceleration."""

import math
from collections.abc import Sequence
from operator import add, sub

import numpy as np

from srwo_ros.core.algebra.rotations import skew
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.pose import ORIGIN, Pose
from srwo_ros.frames.transform import transform_of
from srwo_ros.outputs.spatial import Covariance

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

    def __init__(self, start: Pose = ORIGIN) -> None:
        self.pose = start
        self._stamp: int | None = None
        self._travel: list[float] | None = None
        self._missed = [0.0] * 6

    def hold(self, stamp: int) -> None:
        """Take a tick in which the motion is not known."""
        self._stamp = stamp
        self.forget_travel()

    def forget_travel(self) -> None:
        """The next tick's travel does not follow on from the last one's, as after a reset."""
        self._travel, self._missed = None, [0.0] * 6

    def add(self, stamp: int, estimated: Pose, twist: Sequence[float], travel: Floats | None) -> float:
        """Take a tick's pose, twist and travel. Returns the seconds that were integrated."""
        if self._stamp is None:
            seconds, most_tilt = 0.0, math.inf
        else:
            seconds = min(max((stamp - self._stamp) / NANOSECONDS, 0.0), _LONGEST_STEP)
            most_tilt = _LEVELLING_RATE * seconds
        x, y, z, roll, pitch, yaw = self._motion(twist, None if travel is None else travel.tolist(), seconds)
        self.pose = self.pose.moved((x, y, z), (roll, pitch, yaw)).tilted_towards(estimated, most_tilt)
        self._stamp = stamp
        return seconds

    def _motion(self, twist: Sequence[float], travel: list[float] | None, seconds: float) -> list[float]:
        """How far to move along the body's axes in this tick, and to turn about them."""
        motion, before, self._travel = [rate * seconds for rate in twist], self._travel, travel
        if travel and before:
            missed = list(map(sub, map(sub, travel, before), motion))
            if max(map(abs, missed)) <= _MOST_MISSED:
                self._missed = list(map(add, self._missed, missed))
        share = min(seconds / _CATCH_UP_SECONDS, 1.0)
        made_up = [each * share for each in self._missed]
        self._missed = list(map(sub, self._missed, made_up))
        return list(map(add, motion, made_up))


class Drift:
    """The covariance of a pose that is dead-reckoned."""

    def __init__(self) -> None:
        self.covariance = np.zeros((6, 6))

    def add(self, before: Pose, after: Pose, twist_covariance: Covariance, seconds: float) -> None:
        """Take a step that lasted so long."""
        midway = transform_of(before.towards(after, 0.5)).rotation
        swing, turn = np.eye(6), np.zeros((6, 6))
        swing[:3, 3:] = skew(np.subtract(before.translation, after.translation))
        turn[:3, :3] = turn[3:, 3:] = midway
        added = turn @ np.reshape(twist_covariance, (6, 6)) @ turn.T * (seconds * _ERROR_SECONDS)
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

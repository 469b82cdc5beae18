"""A pose that never jumps, which follows from the estimate's velocities alone.

This module is compiled.
"""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.vectors import Quaternion, Vector
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.pose import ORIGIN, Pose

_LONGEST_STEP = 2.0
_LEVELLING_RATE = 0.2
"""Radians per second at which the smooth pose's tilt follows a correction of the estimate's."""
_ERROR_SECONDS = 1.0
"""For which an error of the velocity is taken to last."""
_CATCH_UP_SECONDS = 0.1
"""Over which motion that the ticks' twists have missed is made up, so that a late reading causes no step."""
_MOST_MISSED = 0.05
"""Metres or radians in one tick. More than this is a revision of the past, which a continuous pose does not follow."""


class SmoothOdometry:
    """Dead reckoning on the estimate's twist, so that a revised calibration or blame changes only what comes next.

    A tick's twist is one sample, and may be stale. Where the estimator has integrated its twist reading by reading, as
    `Estimate.travel`, the difference is made up.
    """

    def __init__(self, start: Pose = ORIGIN) -> None:
        self.pose = start
        self._stamp: int | None = None
        self._travel: list[float] | None = None
        self._missed, self._motion = np.zeros(6), np.zeros(6)

    def hold(self, stamp: int) -> None:
        """Take a tick in which the motion is not known."""
        self._stamp = stamp
        self.forget_travel()

    def forget_travel(self) -> None:
        """The next tick's travel does not follow on from the last one's, as after a reset."""
        self._travel = None
        self._missed[:] = 0.0

    def add(self, stamp: int, estimated: Pose, twist: Sequence[float], travel: Floats | None) -> float:
        """Take a tick's pose, twist and travel. Returns the seconds that were integrated."""
        if self._stamp is None:
            seconds, most_tilt = 0.0, math.pi
        else:
            seconds = min(max((stamp - self._stamp) / NANOSECONDS, 0.0), _LONGEST_STEP)
            most_tilt = _LEVELLING_RATE * seconds
        self._integrate(twist, None if travel is None else travel.tolist(), seconds)
        motion = self._motion
        moved = self.pose.moved((motion[0], motion[1], motion[2]), (motion[3], motion[4], motion[5]))
        self.pose, self._stamp = moved.tilted_towards(estimated, most_tilt), stamp
        return seconds

    def _integrate(self, twist: Sequence[float], travel: list[float] | None, seconds: float) -> None:
        """Set how far to move along the body's axes in this tick, and to turn about them."""
        before, self._travel = self._travel, travel
        for axis in range(6):
            self._motion[axis] = twist[axis] * seconds
        if travel is not None and before is not None:
            largest = 0.0
            for axis in range(6):
                largest = max(largest, abs(travel[axis] - before[axis] - self._motion[axis]))
            if largest <= _MOST_MISSED:
                for axis in range(6):
                    self._missed[axis] += travel[axis] - before[axis] - self._motion[axis]
        for axis in range(6):
            made_up = self._missed[axis] * min(seconds / _CATCH_UP_SECONDS, 1.0)
            self._missed[axis] -= made_up
            self._motion[axis] += made_up


class Drift:
    """The covariance of a pose that is dead-reckoned."""

    def __init__(self) -> None:
        self.covariance = np.zeros((6, 6))
        self._total, self._added = self.covariance, np.zeros((6, 6))

    def add(self, before: Pose, after: Pose, twist_covariance: Sequence[float], seconds: float) -> None:
        """Take a step that lasted so long. The twist's covariance is given row after row."""
        total, added = self._total, self._added
        for row in range(6):
            for column in range(6):
                added[row, column] = twist_covariance[6 * row + column]
        midway, step = before.towards(after, 0.5).rotation, vec.minus(after.translation, before.translation)
        _turn_rows(added, midway)
        _turn_rows(added.T, midway)
        _swing_rows(total, step)
        _swing_rows(total.T, step)
        for row in range(6):
            for column in range(6):
                total[row, column] += added[row, column] * seconds * _ERROR_SECONDS


def _turn_rows(matrix: Floats, rotation: Quaternion) -> None:
    """From the body's axes to the world's."""
    for row in range(6):
        for start in range(0, 6, 3):
            _put(matrix, row, start, vec.rotate(rotation, _vector(matrix, row, start)))


def _swing_rows(matrix: Floats, step: Vector) -> None:
    """An error of the attitude swings the step about its start."""
    for row in range(6):
        _put(matrix, row, 0, vec.plus(_vector(matrix, row, 0), vec.cross(_vector(matrix, row, 3), step)))


def _vector(matrix: Floats, row: int, start: int) -> Vector:
    return matrix[row, start], matrix[row, start + 1], matrix[row, start + 2]


def _put(matrix: Floats, row: int, start: int, vector: Vector) -> None:
    matrix[row, start], matrix[row, start + 1], matrix[row, start + 2] = vector

"""An estimate with x and y as a pose and a twist."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.spatial import STATE_NAMES
from srwo_ros.frames.pose import Pose, pose_at
from srwo_ros.messages.axes import AXES, SPATIAL_ONLY

# Axes that the model lacks are held at zero, which is what a planar robot's consumers expect.
_HELD_VARIANCE = 1e-6
_ZERO, _HELD = -2, -1
"""Where those two numbers are, after the estimate's own."""

Covariance = Sequence[float]
"""Of six axes, row after row."""
UNKNOWN_TWIST = (0.0,) * 6, tuple((UNKNOWN_VARIANCE * np.eye(6)).ravel().tolist())


def is_spatial(names: Sequence[str]) -> bool:
    """Whether these states place something in the plane or in space."""
    return "x" in names and "y" in names


class TwelveAxes:
    """A model's states among a pose's six axes and a twist's six."""

    def __init__(self, names: Sequence[str]) -> None:
        whole = tuple(names) == STATE_NAMES
        state_of = {
            AXES[name]: index
            for index, name in enumerate(names)
            if whole or (name in AXES and name not in SPATIAL_ONLY)
        }

        def place(row: int, column: int) -> int:
            if row in state_of and column in state_of:
                return state_of[row] * len(names) + state_of[column]
            return _HELD if row == column else _ZERO

        self._values = itemgetter(*(state_of.get(axis, _ZERO) for axis in range(12)))
        self._of_pose, self._of_twist = (
            itemgetter(*(place(row, column) for row in axes for column in axes)) for axes in (range(6), range(6, 12))
        )

    def pose_and_twist(self, estimate: Estimate) -> tuple[Pose, Sequence[float]]:
        """Zero where the model has no such state."""
        values = self._values([*estimate.state.tolist(), 0.0, _HELD_VARIANCE])
        return pose_at(values[:3], values[3:6]), values[6:]

    def covariances(self, estimate: Estimate) -> tuple[Covariance, Covariance]:
        """Of those."""
        entries = [*estimate.covariance.ravel().tolist(), 0.0, _HELD_VARIANCE]
        return self._of_pose(entries), self._of_twist(entries)

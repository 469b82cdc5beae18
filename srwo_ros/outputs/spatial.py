"""An estimate with x and y as a pose and a twist."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.algebra.rotations import matrix_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.models.spatial import ATTITUDE, POSITION, STATE_NAMES
from srwo_ros.frames.transform import Transform
from srwo_ros.messages.axes import AXES, SPATIAL_ONLY

# Axes that the model lacks are held at zero, which is what a planar robot's consumers expect.
_HELD_VARIANCE = 1e-6


def is_spatial(names: Sequence[str]) -> bool:
    """Whether these states place something in the plane or in space."""
    return "x" in names and "y" in names


class TwelveAxes:
    """A model's states among a pose's six axes and a twist's six."""

    def __init__(self, names: Sequence[str]) -> None:
        whole = tuple(names) == STATE_NAMES
        states = [index for index, name in enumerate(names) if whole or (name in AXES and name not in SPATIAL_ONLY)]
        self._embedding = np.zeros((12, len(names)))
        self._embedding[[AXES[names[index]] for index in states], states] = 1
        self._held = np.diag(_HELD_VARIANCE * (1 - self._embedding.sum(axis=1)))

    def values(self, estimate: Estimate) -> Floats:
        """Zero where the model has no such state."""
        values: Floats = self._embedding.dot(estimate.state)
        return values

    def covariance(self, estimate: Estimate) -> Floats:
        """Of those."""
        covariance: Floats = self._embedding.dot(estimate.covariance).dot(self._embedding.T) + self._held
        return covariance


def pose_of(values: Floats) -> Transform:
    """From the base to the world, given the twelve axes."""
    return Transform(matrix_of(values[ATTITUDE]), values[POSITION])

"""Where the bodies around a robot are, so that one can be told from another."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.sighting import Landmark

_NEAR, _VAGUEST = 0.3, 2.0
"""Metres. Within the first, a reading is of a body that is known exactly. One vaguer than the second tells nothing."""


class Place(NamedTuple):
    """A body's x and y, and the variance of each."""

    x: float
    y: float
    variance: float


class Neighbours(NamedTuple):
    """Of the robot `name`. `places` has the other robots and targets, as far as it knows of them."""

    name: str = ""
    landmarks: Mapping[str, Landmark] = {}
    places: Mapping[str, Place] = {}

    def has_other_at(self, position: Floats, variance: float, but: str) -> bool:
        """Whether there is another landmark there, if `but` is one; or else another body than that and this robot."""
        if but in self.landmarks:
            others = [(*each.position[:2], 0.0) for name, each in self.landmarks.items() if name != but]
        else:
            others = [each for name, each in self.places.items() if name not in (but, self.name)]
        x, y, variances = np.array(others).reshape(-1, 3).T
        reach = _NEAR**2 + tuning.GATE * (variances + variance)
        return bool(((np.square(x - position[0]) + np.square(y - position[1]) < reach) & (reach < _VAGUEST**2)).any())

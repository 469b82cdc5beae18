"""What a robot's sensor reads of a target: a landmark, another robot, or a moving target."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.sensor import Geometry, SensorModel

KINDS = {
    "range": ("range",),
    "bearing": ("bearing",),
    "range_bearing": ("range", "bearing"),
    "relative_pose": ("x", "y", "yaw"),
}
_POSE_IN_SPACE = "x", "y", "z", "yaw"


class Target(NamedTuple):
    """It stands in a measurement's `observation`, and says what was sighted, and by what unless that is configured."""

    name: str
    sensor: SensorModel | None = None


class Landmark(NamedTuple):
    """`position` is x y, or x y z. Without a `yaw`, the way that it is seen to face is not used."""

    position: tuple[float, ...]
    yaw: float | None = None


class Sighting(SensorModel):
    """One of `KINDS`, in the axes of a sensor that is turned by `yaw` on its robot.

    If it `is_foreign`, it is on another robot, and the target is this one. The estimator puts the number of each
    reading's target after its values.
    """

    context = 1

    def __init__(self, kind: str, yaw: float = 0.0, *, in_space: bool = False, is_foreign: bool = False) -> None:
        names = _POSE_IN_SPACE if in_space and kind == "relative_pose" else KINDS[kind]
        super().__init__(len(names), [place for place, name in enumerate(names) if name in ("bearing", "yaw")])
        self.kind, self.yaw, self.value_names, self.is_foreign = kind, yaw, names, is_foreign

    @property
    def geometry(self) -> Geometry:
        return Geometry.SIGHTING

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        """Nothing follows from one robot's state alone. The filter's `SightingChannel` has the geometry."""
        return np.zeros(self.dimension), np.zeros((self.dimension, len(state)))


class Marker(SensorModel):
    """What a target is sighted by. It has no readings, and only stands for how far it may be out of place."""

    def __init__(self, *, in_space: bool, is_fixed: bool) -> None:
        super().__init__(2 + in_space)
        self.value_names, self.is_fixed = ("x", "y", "z")[: self.dimension], is_fixed

    @property
    def geometry(self) -> Geometry:
        return Geometry.MARKER

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        return np.zeros(self.dimension), np.zeros((self.dimension, len(state)))

"""The distance and direction of a landmark."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_vector
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import NEAREST, VectorisedSensor


class RangeBearingSensor(VectorisedSensor):
    """The distance to a landmark at `position` (x y), then its bearing from the robot's heading."""

    def __init__(self, model: MotionModel, position: ArrayLike) -> None:
        super().__init__(2, angles=[1])
        self.value_names, self.state_size = ("distance", "bearing"), len(model.state_names)
        self.position = as_vector(position, 2, "position")
        self.given_axes = 2
        self._pose = model.indices(["x", "y", "yaw"])

    @staticmethod
    def _observe_all(sensors: Sequence["RangeBearingSensor"], states: Floats) -> tuple[Floats, Floats]:
        x, y, yaw = sensors[0]._pose
        dx, dy = (np.array([sensor.position for sensor in sensors]) - states[:, [x, y]]).T
        distance = np.maximum(np.hypot(dx, dy), NEAREST)
        cos, sin = dx / distance, dy / distance
        jacobian = np.zeros((len(distance), 2, states.shape[1]))
        jacobian[:, 0, x], jacobian[:, 0, y] = -cos, -sin
        jacobian[:, 1, x], jacobian[:, 1, y], jacobian[:, 1, yaw] = sin / distance, -cos / distance, -1
        return np.array([distance, np.arctan2(dy, dx) - states[:, yaw]]).T, jacobian


SENSOR_TYPES = {"range_bearing": RangeBearingSensor}

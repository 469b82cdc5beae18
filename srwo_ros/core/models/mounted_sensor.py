"""A sensor away from the robot's origin."""

import math

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_vector
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel


class MountedSensor(SensorModel):
    """Another sensor, mounted `lever` (x y z, in the body frame) away from the robot's origin.

    It sees the position and the body velocity of that point instead of the origin's.
    """

    def __init__(self, model: MotionModel, sensor: SensorModel, lever: ArrayLike) -> None:
        super().__init__(sensor.dimension, sensor.angles)
        self.inner = sensor
        self._lever = as_vector(lever, 3, "lever").tolist()
        self._index = {name: index for index, name in enumerate(model.state_names)}

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        forward, left, up = self._lever
        at, moved, jacobian = self._index, state.copy(), np.eye(len(state))
        if at.keys() >= {"x", "y", "yaw"}:
            cos, sin = math.cos(state[at["yaw"]]), math.sin(state[at["yaw"]])
            dx, dy = cos * forward - sin * left, sin * forward + cos * left
            moved[[at["x"], at["y"]]] += dx, dy
            jacobian[[at["x"], at["y"]], at["yaw"]] = -dy, dx
        if "z" in at:
            moved[at["z"]] += up
        for name, arm in (("vx", -left), ("vy", forward)):
            if name in at and "yaw_rate" in at:
                moved[at[name]] += arm * state[at["yaw_rate"]]
                jacobian[at[name], at["yaw_rate"]] = arm
        expected, inner = self.inner.observe(moved)
        return expected, inner @ jacobian

"""A sensor away from the robot's origin."""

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
        self.inner, self.value_names = sensor, sensor.value_names
        self._lever = as_vector(lever, 3, "lever").tolist()
        self._index = {name: index for index, name in enumerate(model.state_names)}

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, jacobians = self.observe_each(state[None])
        return expected[0], jacobians[0]

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        forward, left, up = self._lever
        at, moved = self._index, np.array(states, dtype=float)
        jacobians = np.eye(len(at))[None].repeat(len(states), 0)
        if at.keys() >= {"x", "y", "yaw"}:
            turned = complex(forward, left) * np.exp(1j * states[:, at["yaw"]])
            moved[:, at["x"]] += turned.real
            moved[:, at["y"]] += turned.imag
            jacobians[:, at["x"], at["yaw"]], jacobians[:, at["y"], at["yaw"]] = -turned.imag, turned.real
        if "z" in at:
            moved[:, at["z"]] += up
        for name, arm in (("vx", -left), ("vy", forward)):
            if name in at and "yaw_rate" in at:
                moved[:, at[name]] += arm * states[:, at["yaw_rate"]]
                jacobians[:, at[name], at["yaw_rate"]] = arm
        expected, inner = self.inner.observe_each(moved)
        return expected, inner @ jacobians

"""A sensor away from the robot's origin."""

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_vector
from srwo_ros.core.models.attitude_sensor import fit_for
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.spatial import ATTITUDE, POSITION, RATES, VELOCITY, Spatial
from srwo_ros.core.rotations import matrix_of, skew


class MountedSensor(SensorModel):
    """Another sensor, mounted `lever` (x y z, in the body frame) away from the robot's origin.

    It sees the position and the body velocity of that point instead of the origin's.
    """

    def __init__(self, model: MotionModel, sensor: SensorModel, lever: ArrayLike) -> None:
        super().__init__(sensor.dimension, sensor.angles)
        self.inner = inner = fit_for(model, sensor)
        self.value_names, self.forces = inner.value_names, inner.forces
        self.oriented, self.context = inner.oriented, inner.context
        self.lever = as_vector(lever, 3, "lever")
        self._index = {name: index for index, name in enumerate(model.state_names)}
        self._carry = self._carry_in_space if isinstance(model, Spatial) else self._carry_in_plane

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, jacobians = self.observe_each(state[None])
        return expected[0], jacobians[0]

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        moved, jacobians = self._carried(states)
        expected, inner = self.inner.observe_each(moved)
        return expected, inner @ jacobians

    def compare(self, states: Floats, readings: Floats) -> tuple[Floats, Floats]:
        moved, jacobians = self._carried(states)
        residuals, inner = self.inner.compare(moved, readings)
        return residuals, inner @ jacobians

    def mean(self, readings: Floats, plain: Floats) -> Floats:
        return self.inner.mean(readings, plain)

    def _carried(self, states: Floats) -> tuple[Floats, Floats]:
        moved, jacobians = np.array(states, dtype=float), np.eye(len(self._index))[None].repeat(len(states), 0)
        self._carry(moved, jacobians)
        return moved, jacobians

    def _carry_in_space(self, states: Floats, jacobians: Floats) -> None:
        arms, swing = matrix_of(states[:, ATTITUDE]) @ self.lever, -skew(self.lever)
        states[:, POSITION] += arms
        states[:, VELOCITY] += states[:, RATES] @ swing.T
        jacobians[:, POSITION, ATTITUDE], jacobians[:, VELOCITY, RATES] = -skew(arms), swing

    def _carry_in_plane(self, states: Floats, jacobians: Floats) -> None:
        (forward, left, up), at = self.lever.tolist(), self._index
        if at.keys() >= {"x", "y", "yaw"}:
            turned = complex(forward, left) * np.exp(1j * states[:, at["yaw"]])
            states[:, at["x"]] += turned.real
            states[:, at["y"]] += turned.imag
            jacobians[:, at["x"], at["yaw"]], jacobians[:, at["y"], at["yaw"]] = -turned.imag, turned.real
        if "z" in at:
            states[:, at["z"]] += up
        for name, arm in (("vx", -left), ("vy", forward)):
            if name in at and "yaw_rate" in at:
                states[:, at[name]] += arm * states[:, at["yaw_rate"]]
                jacobians[:, at[name], at["yaw_rate"]] = arm


def unmounted(sensor: SensorModel) -> tuple[SensorModel, Floats]:
    """The sensor itself, and where it is."""
    return (sensor.inner, sensor.lever) if isinstance(sensor, MountedSensor) else (sensor, np.zeros(3))

"""Readings of a spatial model's angles, which are compared as rotations."""

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of, exp, inverse, levelling, matrix_of, turned
from srwo_ros.core.arrays import Floats, as_states, wrap_angle
from srwo_ros.core.models.linear_sensor import LinearSensor, angular_rows, row_names
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.sensor import Geometry, SensorModel
from srwo_ros.core.models.spatial import ATTITUDE, STATE_NAMES

# The cosine of the pitch under which a roll or a yaw by itself begins to mean nothing.
_STEEP = 0.3


class AttitudeSensor(SensorModel):
    """y = H x, where H reads angles.

    With roll and pitch, the residual is the tilt that separates reading and state, about the level axes that point
    ahead and to the left. With yaw too, it is then the turn about the vertical that is left.
    """

    def __init__(self, model: MotionModel, observation: Floats) -> None:
        super().__init__(len(observation), np.flatnonzero(angular_rows(observation, model)).tolist())
        self.observation, self.value_names = observation, row_names(observation, model)
        self.oriented = reads_attitude(model, observation)
        rows = [self.value_names.index(name) if name in self.value_names else -1 for name in STATE_NAMES[ATTITUDE]]
        self._rows = [row for row in rows if row >= 0] if min(rows[:2]) >= 0 else []
        """Those of roll and pitch, and perhaps yaw, if it reads both."""

    @property
    def geometry(self) -> Geometry:
        return Geometry.LINEAR

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, jacobians = self.observe_each(as_states(state, self.observation.shape[1], 1)[None])
        return expected[0], jacobians[0]

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        states = as_states(states, self.observation.shape[1], 2)
        jacobians = self.observation[None].repeat(len(states), 0)
        if self.oriented:
            _, pitch, yaw = states[:, ATTITUDE].T
            slopes = _heading_axes(yaw)
            slopes[:, 0] /= np.cos(pitch)[:, None]
            slopes[:, 2] += np.sin(pitch)[:, None] * slopes[:, 0]
            jacobians[..., ATTITUDE] = self.observation[:, ATTITUDE] @ slopes
        return states @ self.observation.T, jacobians

    def compare(self, states: Floats, readings: Floats) -> tuple[Floats, Floats]:
        residuals, jacobians = super().compare(states, readings)
        if not self.oriented:
            return residuals, jacobians
        singular = self.observation[:, [ATTITUDE.start, ATTITUDE.start + 2]].any(axis=1)
        fades = np.minimum(np.abs(np.cos(states[:, ATTITUDE.start + 1, None])) / _STEEP, 1.0) ** singular
        residuals[:, self.angles] = wrap_angle(residuals[:, self.angles])
        residuals, jacobians = residuals * fades, jacobians * fades[..., None]
        if rows := self._rows:
            attitudes, read = matrix_of(states[:, ATTITUDE]), self._rotations(readings)
            tilts, axes = levelling(turned(attitudes, read[:, 2])), _heading_axes(states[:, ATTITUDE.stop - 1])
            misses, left = turned(axes, tilts), read @ inverse(exp(tilts) @ attitudes)
            misses[:, 2] = np.arctan2(left[:, 1, 0], left[:, 0, 0])
            residuals[:, rows], jacobians[:, rows, ATTITUDE] = misses[:, : len(rows)], axes[:, : len(rows)]
        return residuals, jacobians

    def mean(self, readings: Floats, plain: Floats) -> Floats:
        if rows := self._rows:
            matrices = self._rotations(readings)
            if len(rows) == 3:
                left, _, right = np.linalg.svd(matrices.sum(axis=0))
                plain[rows] = angles_of(left @ right)
            else:
                x, y, z = matrices[:, 2].sum(axis=0)
                plain[rows] = np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z))
        return plain

    def _rotations(self, readings: Floats) -> Floats:
        angles = np.zeros((len(readings), 3))
        angles[:, : len(self._rows)] = readings[:, self._rows]
        return matrix_of(angles)


def reads_attitude(model: MotionModel, observation: Floats) -> bool:
    """Whether this H is not linear in the model's errors."""
    return Quantity.TILT in model.quantities and bool(observation[..., ATTITUDE].any())


def fit_for(model: MotionModel, sensor: SensorModel) -> SensorModel:
    """The sensor itself, unless it is a linear one that reads an attitude."""
    if type(sensor) is LinearSensor and reads_attitude(model, sensor.observation):
        return AttitudeSensor(model, sensor.observation)
    return sensor


def _heading_axes(yaws: Floats) -> Floats:
    """From the world's axes to level ones that point ahead, to the left and up."""
    return inverse(matrix_of(np.outer(yaws, [0.0, 0.0, 1.0]))).copy()

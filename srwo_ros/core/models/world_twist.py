"""Velocities and turn rates that are given in the world's axes."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.algebra.rotations import matrix_of, skew, turned
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import Geometry, SensorModel
from srwo_ros.core.models.spatial import ATTITUDE, RATES, STATE_NAMES, VELOCITY


class WorldTwistSensor(SensorModel):
    """Reads the named velocities and rates about the world's axes, as a GNSS receiver's Doppler velocity is."""

    def __init__(self, model: MotionModel, names: Sequence[str]) -> None:
        super().__init__(len(names))
        model.indices(names)
        self.value_names = tuple(f"world_{name}" for name in names)
        self._rows = [STATE_NAMES.index(name) for name in names]
        self._embedding = np.equal.outer(np.array(STATE_NAMES, object), np.array(model.state_names, object)) * 1.0

    @property
    def geometry(self) -> Geometry:
        return Geometry.WORLD_TWIST

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, jacobians = self.observe_each(state[None])
        return expected[0], jacobians[0]

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        whole = states @ self._embedding.T
        attitudes, jacobians = matrix_of(whole[:, ATTITUDE]), np.zeros((len(states), 12, 12))
        for part in (VELOCITY, RATES):
            whole[:, part] = turned(attitudes, whole[:, part])
            jacobians[:, part, part], jacobians[:, part, ATTITUDE] = attitudes, -skew(whole[:, part])
        return whole[:, self._rows], jacobians[:, self._rows] @ self._embedding

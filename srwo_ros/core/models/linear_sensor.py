"""A sensor that reads states, or sums of them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_matrix, as_states
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import Geometry, SensorModel


class LinearSensor(SensorModel):
    """y = H x."""

    def __init__(self, model: MotionModel, observation: ArrayLike) -> None:
        self.observation = as_matrix(observation, len(model.state_names), "observation")
        super().__init__(len(self.observation), np.flatnonzero(angular_rows(self.observation, model)).tolist())
        self.value_names = row_names(self.observation, model)

    @classmethod
    def measuring(cls, model: MotionModel, names: Sequence[str]) -> "LinearSensor":
        """A sensor that reads the named states directly."""
        return cls(model, np.eye(len(model.state_names))[model.indices(names)])

    @property
    def geometry(self) -> Geometry:
        return Geometry.LINEAR if type(self).observe is LinearSensor.observe else Geometry.OWN

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        return self.observation @ as_states(state, self.observation.shape[1], 1), self.observation

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        states = as_states(states, self.observation.shape[1], 2)
        if type(self).observe is not LinearSensor.observe:
            return super().observe_each(states)
        return states @ self.observation.T, self.observation[None].repeat(len(states), 0)


def angular_rows(observation: Floats, model: MotionModel) -> Any:
    """Which rows of H read one angle and nothing else."""
    reads_angle = (np.abs(observation[..., model.angle_indices]) == 1).any(axis=-1)
    return reads_angle & (np.count_nonzero(observation, axis=-1) == 1)


def row_names(observation: Floats, model: MotionModel) -> tuple[str, ...]:
    """A name for each row of H: the state's, if it is the only row that reads just that, else y0, y1 and so on."""
    return _row_names(observation.astype(float, copy=False).tobytes(), model.state_names)


@lru_cache(1024)
def _row_names(observation: bytes, state_names: tuple[str, ...]) -> tuple[str, ...]:
    rows = np.frombuffer(observation).reshape(-1, len(state_names)).tolist()
    states = [row.index(1) if row.count(0) == len(row) - 1 and 1 in row else None for row in rows]
    return tuple(
        f"y{index}" if state is None or states.count(state) > 1 else state_names[state]
        for index, state in enumerate(states)
    )

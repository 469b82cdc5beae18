"""A point that keeps its velocity."""

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_covariance, as_states
from srwo_ros.core.errors import ModelError
from srwo_ros.core.models.motion import MotionModel


class ConstantVelocity(MotionModel):
    """Positions (x y z), then their velocities (vx vy vz), with process noise per second."""

    any_period = True

    def __init__(self, dimensions: int, process_noise: ArrayLike) -> None:
        if dimensions not in (1, 2, 3):
            raise ModelError(f"dimensions must be 1, 2 or 3; got {dimensions}")
        axes = "xyz"[:dimensions]
        super().__init__([*axes, *(f"v{axis}" for axis in axes)])
        self._noise = as_covariance(process_noise, 2 * dimensions, "process_noise", definite=False)
        self._per_period: dict[float, tuple[Floats, Floats]] = {}

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        state = as_states(state, len(self.state_names), 1)
        if period not in self._per_period:
            coupling = period * np.eye(len(state), k=len(state) // 2)
            self._per_period = {period: (np.eye(len(state)) + coupling, _integrate(self._noise, coupling, period))}
        transition, noise = self._per_period[period]
        return transition.dot(state), transition, noise


def _integrate(density: Floats, coupling: Floats, period: float) -> Floats:
    """The covariance that white noise adds over a tick whose transition is I + coupling."""
    cross = coupling @ density
    return period * (density + (cross + cross.T) / 2 + cross @ coupling.T / 3)


MOTION_TYPES = {"constant_velocity": ConstantVelocity}

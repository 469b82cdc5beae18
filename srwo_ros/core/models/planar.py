"""A ground robot."""

import math

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_covariance
from srwo_ros.core.models.motion import MotionModel, integrate_noise


class Planar(MotionModel):
    """A ground robot: x y yaw in the world, vx vy yaw_rate in its own frame, with process noise per second."""

    def __init__(self, process_noise: ArrayLike) -> None:
        super().__init__(["x", "y", "yaw", "vx", "vy", "yaw_rate"], ["yaw"])
        self._identity = np.eye(6)
        self._noise = as_covariance(process_noise, 6, "process_noise", definite=False)

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        x, y, yaw, vx, vy, yaw_rate = state.tolist()
        heading = yaw + yaw_rate * period / 2
        cos, sin = period * math.cos(heading), period * math.sin(heading)
        dx, dy = cos * vx - sin * vy, sin * vx + cos * vy
        coupling = np.zeros((6, 6))
        coupling[0, 2:] = -dy, cos, -sin, -dy * period / 2
        coupling[1, 2:] = dx, sin, cos, dx * period / 2
        coupling[2, 5] = period
        moved = np.array([x + dx, y + dy, yaw + yaw_rate * period, vx, vy, yaw_rate])
        return moved, self._identity + coupling, integrate_noise(self._noise, coupling, period)


MOTION_TYPES = {"planar": Planar}

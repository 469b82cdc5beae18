"""A ground robot."""

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, as_covariance, as_states
from srwo_ros.core.models.motion import MotionModel


class Planar(MotionModel):
    """A ground robot: x y yaw in the world, vx vy yaw_rate in its own frame, with process noise per second.

    The default noise suits anything from a small indoor robot to a car. It comes with the assumption that a robot whose
    wheels give no `vy` does not move sideways.
    """

    any_period = True

    def __init__(self, process_noise: ArrayLike | None = None) -> None:
        super().__init__(["x", "y", "yaw", "vx", "vy", "yaw_rate"], ["yaw"])
        # A user's subclass may have changed `predict`.
        self.rolls, self.rigid = process_noise is None, type(self).predict is Planar.predict
        drift, rate = tuning.PROCESS_NOISE
        given = (drift, drift, 0.0, rate, rate, rate) if process_noise is None else process_noise
        self.process_noise = as_covariance(given, 6, "process_noise", definite=False)

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        moved, jacobians, noises = planar_coast(as_states(state, 6, 1)[None], period, self.process_noise)
        return moved[0], jacobians[0], noises[0]

    def predict_each(self, states: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        if not self.rigid:
            return super().predict_each(states, period, stamp)
        return planar_coast(as_states(states, 6, 2), period, self.process_noise)


def planar_coast(states: Floats, period: float, process_noise: Floats) -> tuple[Floats, Floats, Floats]:
    """Each state after `period` seconds at its own velocities and rate, the Jacobians, and the noise that is added."""
    turn = states[:, 5] * period
    forward = period * np.exp(1j * (states[:, 2] + turn / 2))
    step = forward * (states[:, 3] + 1j * states[:, 4])
    slopes = np.array([1j * step, forward, 1j * forward, 0.5j * period * step]).T
    jacobians = np.eye(6)[None].repeat(len(states), 0)
    jacobians[:, 0, 2:], jacobians[:, 1, 2:], jacobians[:, 2, 5] = slopes.real, slopes.imag, period
    moved = np.array(states, dtype=float)
    moved[:, :3] += np.array([step.real, step.imag, turn]).T
    # The noise acts at the start of the tick, so the velocities are the tick's means, as averaged readings are.
    return moved, jacobians, jacobians @ (period * process_noise) @ jacobians.swapaxes(1, 2)


MOTION_TYPES = {"planar": Planar}

"""The planar model as the default estimator runs it when an accelerometer is read."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.planar import Planar

_VELOCITY, _TURN, _FORCE, SLOPE = slice(3, 5), 5, slice(6, 8), slice(8, 10)
_LEFT = np.array([[0.0, -1.0], [1.0, 0.0]])


class Accelerating(MotionModel):
    """With the specific force, and the part of it that is gravity along a slope, both in the robot's own axes.

    What is process noise on the speeds in `Planar` is the acceleration here, so without readings the two move alike.
    The Jacobians of both leave out the turn rate, since uneven ground would otherwise be taken for a gyro's bias.
    """

    hidden_names = ("ax", "ay", "slope_x", "slope_y")
    hidden_variances = (tuning.SLOPE_VARIANCE,) * 4

    def __init__(self, model: Planar) -> None:
        super().__init__(model.state_names + self.hidden_names, ["yaw"])
        self._planar, self.rolls, self.longest_step = model, model.rolls, model.longest_step

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        moved, jacobians, noises = self.predict_each(state[None], period, stamp)
        return moved[0], jacobians[0], noises[0]

    def predict_each(self, states: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        count, size = states.shape
        # The speeds are means over a step, so half of the last step's acceleration is still to come.
        begun, first = states.copy(), np.eye(size)[None].repeat(count, 0)
        steady, slopes = _steady_force(states)
        begun[:, _VELOCITY] += (states[:, _FORCE] - steady) * (period / 2)
        first[:, _VELOCITY] += (first[:, _FORCE] - slopes) * (period / 2)

        moved, second = begun.copy(), np.eye(size)[None].repeat(count, 0)
        moved[:, :6], second[:, :6, :6], _ = self._planar.predict_each(begun[:, :6], period, stamp)
        turns = (states[:, _TURN] * period)[:, None, None]
        second[:, SLOPE, SLOPE] = back = np.cos(turns) * np.eye(2) - np.sin(turns) * _LEFT
        moved[:, SLOPE] = (back @ states[:, SLOPE, None])[..., 0]
        moved[:, _FORCE], slopes = _steady_force(moved)
        second[:, _FORCE] = slopes @ second

        effects, noises = second.copy(), np.zeros((count, size, size))
        effects[..., _VELOCITY] /= 2
        effects[:, _FORCE, _VELOCITY] += np.eye(2) / period
        per_second, per_metre = tuning.SLOPE_NOISE
        noises[:, :6, :6] = self._planar.process_noise
        noises[:, SLOPE, SLOPE] = (
            np.eye(2) * (per_second + per_metre * np.hypot(*states[:, _VELOCITY].T))[:, None, None]
        )
        return moved, second @ first, effects @ (period * noises) @ effects.swapaxes(1, 2)


def _steady_force(states: Floats) -> tuple[Floats, Floats]:
    """What an accelerometer reads at constant speeds, and its Jacobian."""
    across, jacobians = states[:, _VELOCITY] @ _LEFT.T, np.zeros((len(states), 2, states.shape[1]))
    jacobians[..., _VELOCITY], jacobians[..., SLOPE] = states[:, _TURN, None, None] * _LEFT, np.eye(2)
    return states[:, SLOPE] + states[:, _TURN, None] * across, jacobians

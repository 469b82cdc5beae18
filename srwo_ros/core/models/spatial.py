"""A rigid body in three dimensions."""

import math

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.algebra.rotations import angles_of, exp, exp_and_jacobian, inverse, log, matrix_of, skew, turned
from srwo_ros.core.arrays import Floats, as_covariance, as_states
from srwo_ros.core.errors import ModelError
from srwo_ros.core.models.body import Body
from srwo_ros.core.models.motion import MotionModel, paired_states

GRAVITY = 9.80665
"""Standard gravity, in metres per second squared."""
STATE_NAMES = ("x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "roll_rate", "pitch_rate", "yaw_rate")
POSITION, ATTITUDE, VELOCITY, RATES = (slice(start, start + 3) for start in range(0, 12, 3))


class Spatial(MotionModel):
    """x y z roll pitch yaw in the world, and velocities and turn rates in its own frame, with process noise per second.

    The three angles only store a rotation. Its errors, and so its Jacobians and covariances, are small rotations about
    the world's axes, which hold at any pitch. `gravity` is in metres per second squared.
    """

    any_period = rigid = True

    def __init__(self, process_noise: ArrayLike | None = None, gravity: float = GRAVITY) -> None:
        body = Body(*(STATE_NAMES[block] for block in (POSITION, ATTITUDE, VELOCITY, RATES)))
        super().__init__(STATE_NAMES, body.attitude, bodies=[body])
        if not 0 <= gravity < math.inf:
            raise ModelError(f"gravity must be zero or more, in metres per second squared; got {gravity}")
        self.gravity, self.rolls = gravity, process_noise is None
        drift, rate = tuning.PROCESS_NOISE
        given = (drift,) * 3 + (0.0,) * 3 + (rate,) * 6 if process_noise is None else process_noise
        self.process_noise = as_covariance(given, len(STATE_NAMES), "process_noise", definite=False)

    def plus(self, states: Floats, steps: Floats) -> Floats:
        return spatial_plus(*paired_states(self, states, steps))

    def minus(self, states: Floats, origins: Floats) -> Floats:
        return spatial_minus(*paired_states(self, states, origins))

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        moved, jacobians, noises = self.predict_each(as_states(state, len(self.state_names), 1)[None], period, stamp)
        return moved[0], jacobians[0], noises[0]

    def predict_each(self, states: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        moved, jacobians = coast(as_states(states, len(self.state_names), 2), period)
        # The noise acts at the start of the tick, so the velocities are the tick's means, as averaged readings are.
        return moved, jacobians, jacobians @ (period * self.process_noise) @ jacobians.swapaxes(1, 2)


def spatial_plus(states: Floats, steps: Floats) -> Floats:
    """`Spatial.plus`."""
    moved = states + steps
    moved[..., ATTITUDE] = angles_of(exp(steps[..., ATTITUDE]) @ matrix_of(states[..., ATTITUDE]))
    return moved


def spatial_minus(states: Floats, origins: Floats) -> Floats:
    """`Spatial.minus`."""
    steps = states - origins
    steps[..., ATTITUDE] = log(matrix_of(states[..., ATTITUDE]) @ inverse(matrix_of(origins[..., ATTITUDE])))
    return steps


def coast(states: Floats, period: float) -> tuple[Floats, Floats]:
    """Each state after `period` seconds at its own velocities and rates, and the Jacobians."""
    attitudes, velocities = matrix_of(states[:, ATTITUDE]), states[:, VELOCITY]
    halves, slopes = exp_and_jacobian(states[:, RATES] * (period / 2))
    midway, early = attitudes @ halves, attitudes @ slopes * (period / 2)
    steps = turned(midway, velocities) * period
    moved, jacobians = states.copy(), np.eye(states.shape[1])[None].repeat(len(states), 0)
    moved[:, POSITION] += steps
    moved[:, ATTITUDE] = angles_of(midway @ halves)
    jacobians[:, POSITION, ATTITUDE] = swing = -skew(steps)
    jacobians[:, POSITION, VELOCITY], jacobians[:, POSITION, RATES] = midway * period, swing @ early
    jacobians[:, ATTITUDE, RATES] = early + midway @ slopes * (period / 2)
    return moved, jacobians


MOTION_TYPES = {"spatial": Spatial}

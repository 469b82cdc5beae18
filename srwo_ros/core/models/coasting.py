"""How a ground robot moves on at its own velocities. This module is compiled."""

import math

import numpy as np

from srwo_ros.core.arrays import Floats


def planar_coast(states: Floats, period: float, process_noise: Floats) -> tuple[Floats, Floats, Floats]:
    """Each state after `period` seconds at its own velocities and rate, the Jacobians, and the noise that is added."""
    moved_array = moved = np.empty((states.shape[0], 6))
    jacobians_array = jacobians = np.zeros((states.shape[0], 6, 6))
    for at in range(states.shape[0]):
        turn = states[at, 5] * period
        # The chord of the arc points along the heading at half time.
        cosine, sine = period * math.cos(states[at, 2] + turn / 2), period * math.sin(states[at, 2] + turn / 2)
        east, north = cosine * states[at, 3] - sine * states[at, 4], sine * states[at, 3] + cosine * states[at, 4]
        for state in range(6):
            moved[at, state], jacobians[at, state, state] = states[at, state], 1.0
        moved[at, 0] += east
        moved[at, 1] += north
        moved[at, 2] += turn
        jacobians[at, 0, 2], jacobians[at, 0, 3], jacobians[at, 0, 4] = -north, cosine, -sine
        jacobians[at, 1, 2], jacobians[at, 1, 3], jacobians[at, 1, 4] = east, sine, cosine
        jacobians[at, 0, 5], jacobians[at, 1, 5], jacobians[at, 2, 5] = -period / 2 * north, period / 2 * east, period
    # The noise acts at the start of the tick, so the velocities are the tick's means, as averaged readings are.
    return moved_array, jacobians_array, jacobians_array @ (period * process_noise) @ jacobians_array.swapaxes(1, 2)

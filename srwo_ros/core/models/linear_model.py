"""Any linear motion, given by its matrices."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_covariance, as_matrix, as_states, as_vector
from srwo_ros.core.models.motion import MotionModel


class LinearModel(MotionModel):
    """x' = A x + u, with A, u and the process noise all per tick.

    `known_input` (u) is a vector, or a function from the stamp of the tick being predicted to a vector.
    """

    discrete = True

    def __init__(
        self,
        state_names: Sequence[str],
        transition: ArrayLike,
        process_noise: ArrayLike,
        known_input: ArrayLike | Callable[[int], ArrayLike] | None = None,
    ) -> None:
        super().__init__(state_names, continuous=False)
        size = len(self.state_names)
        self.transition = as_matrix(transition, size, "transition", size)
        self.process_noise = as_covariance(process_noise, size, "process_noise", definite=False)
        self._input: Floats | Callable[[int], ArrayLike] = (
            known_input
            if callable(known_input)
            else as_vector(np.zeros(size) if known_input is None else known_input, size, "known_input")
        )

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        state = as_states(state, len(self.state_names), 1)
        push = as_vector(self._input(stamp), len(state), "known_input") if callable(self._input) else self._input
        return self.transition @ state + push, self.transition, self.process_noise


MOTION_TYPES = {"linear": LinearModel}

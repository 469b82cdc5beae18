"""A state that only diffuses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_covariance, as_states
from srwo_ros.core.models.motion import MotionModel


class RandomWalk(MotionModel):
    """The state stays put but for process noise, given per second. A state named `yaw` wraps."""

    any_period = True

    def __init__(self, state_names: Sequence[str], process_noise: ArrayLike) -> None:
        super().__init__(state_names, ["yaw"] if "yaw" in state_names else [], continuous=False)
        self._identity = np.eye(len(self.state_names))
        self._noise = as_covariance(process_noise, len(self.state_names), "process_noise", definite=False)

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        return as_states(state, len(self.state_names), 1).copy(), self._identity, self._noise * period


MOTION_TYPES = {"random_walk": RandomWalk}

"""Spreads the error that shows at the end of an outage back over it.

Where the filter was further off than it believed, it searched for its pose again or widened its covariance. Either cuts
the backward pass off from the outage, which would leave a jump at its end.
"""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.motion import MotionModel, minus, predicted
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.periods import NANOSECONDS


class OutageCloser:
    """Give it each smoothed tick, the last first."""

    def __init__(self, model: MotionModel) -> None:
        self._model = model
        self._is_position = np.array([each is Quantity.POSITION for each in model.quantities])
        self._later: tuple[int, Floats] | None = None
        self._start: int | None = None
        self._end, self._jump = 0, np.zeros(len(model.state_names))

    def closed(self, stamp: int, state: Floats, covariance: Floats, last_fix: int | None) -> tuple[Floats, Floats]:
        """The state and its covariance, with their share of the jump. `last_fix` is the stamp of the last before it."""
        if last_fix != self._start:
            self._start, self._end = last_fix, 0
            if self._later and last_fix is not None and stamp - last_fix > tuning.WINDOW_SECONDS * NANOSECONDS:
                later_stamp, later_state = self._later
                ahead = predicted(self._model, state, (later_stamp - stamp) / NANOSECONDS, later_stamp)[0]
                self._end, self._jump = stamp, np.where(self._is_position, minus(self._model, later_state, ahead), 0.0)
        if self._end and self._start is not None:
            # The cubic that leaves the velocity at both ends as it is.
            part = max((stamp - self._start) / (self._end - self._start), 0.0)
            share = part * part * (3 - 2 * part)
            state = state + share * self._jump
            covariance = covariance + share * (1 - share) * np.outer(self._jump, self._jump)
        self._later = stamp, state
        return state, covariance

"""Whether the trusted sources still observe every state."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.models.motion import MotionModel, predicted
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.periods import NANOSECONDS

_WINDOW_SECONDS = 10
_WINDOW_TICKS = 20
_SLICES = 10
_FOUND_ANGLE_VARIANCE = 0.05


def unobserved_states(information: Floats, transition: Floats) -> list[int]:
    """The states that have a part in some direction which this information never sees, however long it is given."""
    size = len(transition)
    coupling = transition - np.eye(size)
    coupling /= max(np.abs(coupling).max(), 1e-300)
    seen = _row_space(information)
    for _ in range(size - 1):
        if len(seen) < size:
            seen = _row_space(np.vstack([seen, seen @ coupling]))
    return [state for state in range(size) if np.square(seen[:, state]).sum() < 1 - 1e-4]


def _row_space(matrix: Floats) -> Floats:
    if not matrix.any():
        return np.zeros((0, matrix.shape[1]))
    _, sizes, directions = np.linalg.svd(matrix, full_matrices=False)
    basis: Floats = directions[sizes > 1e-7 * sizes[0]]
    return basis


class ObservabilityWatch:
    """Remembers which directions the sources with a weight of a half or more have read, over a recent window."""

    def __init__(self, model: MotionModel, rate: float) -> None:
        self._model, self._period = model, 1 / rate
        self.window = max(_WINDOW_SECONDS, _WINDOW_TICKS / rate)
        self._slices: dict[int, Floats] = {}
        self._entered: set[int] = set()
        self._last: Estimate | None = None

    def add(self, estimate: Estimate) -> None:
        """Take the next tick."""
        self._last, index = estimate, int(estimate.stamp / (self.window / _SLICES * NANOSECONDS))
        if index not in self._slices:
            self._slices = {old: kept for old, kept in self._slices.items() if index - _SLICES <= old < index}
            self._slices[index] = np.zeros_like(estimate.covariance)
            self._entered.clear()
        if not estimate.workings:
            return
        believed = estimate.weights >= 0.5
        # The same readings once more would show no new direction.
        sensors = [id(form.sensor or form) for form in estimate.workings.readings.forms]
        if (key := hash((believed.tobytes(), *sensors))) not in self._entered:
            self._entered.add(key)
            jacobians = estimate.workings.batch.residuals(estimate.workings.state)[1] * believed
            size, angles = len(estimate.state), self._model.angle_indices
            columns = jacobians[:size].reshape(size, -1)
            self._slices[index] += columns @ columns.T
            if Quantity.TILT in self._model.quantities and jacobians[size:].any():
                # Gravity shows the tilt, and accelerations the heading, as no one linearisation can tell.
                self._slices[index][angles, angles] += estimate.covariance.diagonal()[angles] < _FOUND_ANGLE_VARIANCE

    def lost(self) -> list[str]:
        """The names of the states that were not observed in the window."""
        if self._last is None:
            return []
        transition = predicted(self._model, self._last.state, self._period, self._last.stamp)[1]
        information = np.sum(list(self._slices.values()), axis=0)
        return [self._model.state_names[index] for index in unobserved_states(information, transition)]

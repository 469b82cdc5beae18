"""The distance to an anchor."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_numbers
from srwo_ros.core.errors import ModelError
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import NEAREST, VectorisedSensor


class RangeSensor(VectorisedSensor):
    """The distance to a fixed `position` (x y, or x y z). An axis that the state lacks counts as zero."""

    def __init__(self, model: MotionModel, position: ArrayLike) -> None:
        super().__init__(1)
        self.value_names, self.state_size = ("range",), len(model.state_names)
        given = np.atleast_1d(as_numbers(position, "position"))
        if given.ndim > 1 or not 1 <= given.size <= 3:
            raise ModelError(f"position must be x y or x y z; got {given.tolist()!r:.200}")
        model.indices(["x"])
        self.position = np.pad(given, (0, 3 - given.size))
        self.given_axes = given.size
        self._selector = np.zeros((3, len(model.state_names)))
        for axis, name in enumerate("xyz"[: given.size]):
            if name in model.state_names:
                self._selector[axis, model.state_names.index(name)] = 1

    @staticmethod
    def _observe_all(sensors: Sequence["RangeSensor"], states: Floats) -> tuple[Floats, Floats]:
        selectors = np.array([sensor._selector for sensor in sensors])
        offsets = (selectors @ states[..., None])[..., 0] - np.array([sensor.position for sensor in sensors])
        distances = np.sqrt((offsets * offsets).sum(axis=1, keepdims=True))
        return distances, (offsets / np.maximum(distances, NEAREST))[:, None, :] @ selectors


SENSOR_TYPES = {"range": RangeSensor}

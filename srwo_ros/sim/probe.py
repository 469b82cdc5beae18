"""What a perfect sensor reads."""

import numpy as np

from srwo_ros.core.algebra.rotations import cross, matrix_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.inertial_sensor import InertialSensor
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.core.models.quantity import FORCES
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.spatial import ATTITUDE, RATES, Spatial


class Probe:
    """A sensor's model, with the accelerometer that the model leaves to the estimator."""

    def __init__(self, sensor: SensorModel, model: MotionModel) -> None:
        self.sensor, self._size = sensor, len(model.state_names)
        inner, self._lever = unmounted(sensor)
        weightless = isinstance(inner, InertialSensor) and inner.gravity_removed
        self._removed = model.gravity if weightless and isinstance(model, Spatial) else 0.0
        self._rows = [sensor.value_names.index(name) for name in sensor.forces]
        self._axes = [FORCES.index(name) for name in sensor.forces]

    def read(self, truth: Floats) -> Floats:
        """`truth` is as `World.at` gives it."""
        values = np.asarray(self.sensor.observe(truth[: self._size])[0])
        if self._rows:
            (force, spin_up), rates = truth[self._size :].reshape(2, 3), truth[RATES]
            force = force + cross(spin_up, self._lever) + cross(rates, cross(rates, self._lever))
            if self._removed:
                force -= self._removed * matrix_of(truth[ATTITUDE])[2]
            values[self._rows] = force[self._axes]
        return values

"""A sensor away from the robot's origin."""

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_vector
from srwo_ros.core.models.attitude_sensor import fit_for
from srwo_ros.core.models.layout import LEVER, MOUNT_YAW, PLACEMENT
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.placement import axes_of, mount, unplaced
from srwo_ros.core.models.sensor import Geometry, SensorModel, observed


class MountedSensor(SensorModel):
    """Another sensor, mounted `lever` (x y z, in the body frame) away from the robot's origin.

    It sees the position and the body velocity of that point instead of the origin's.
    """

    def __init__(self, model: MotionModel, sensor: SensorModel, lever: ArrayLike) -> None:
        super().__init__(sensor.dimension, sensor.angles)
        self.inner = inner = fit_for(model, sensor)
        self.value_names, self.forces = inner.value_names, inner.forces
        self.oriented, self.context = inner.oriented, inner.context
        self.lever = as_vector(lever, 3, "lever")
        self._bodies = [axes_of(body, model.state_names) for body in model.bodies]

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, jacobians = self.observe_each(state[None])
        return expected[0], jacobians[0]

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        moved, jacobians = self._carried(states)
        expected, inner = observed(self.inner, moved)
        return expected, inner @ jacobians

    def compare(self, states: Floats, readings: Floats) -> tuple[Floats, Floats]:
        moved, jacobians = self._carried(states)
        residuals, inner = self.inner.compare(moved, readings)
        return residuals, inner @ jacobians

    def mean(self, readings: Floats, plain: Floats) -> Floats:
        return self.inner.mean(readings, plain)

    def _carried(self, states: Floats) -> tuple[Floats, Floats]:
        seen, (count, size) = np.array(states, dtype=float), np.shape(states)
        chains, placements = unplaced(count, size, size), np.zeros((count, PLACEMENT))
        placements[:, LEVER:MOUNT_YAW] = self.lever
        for axes in self._bodies:
            mount(seen, chains, placements, axes)
        return seen, chains[..., :size]


def unmounted(sensor: SensorModel) -> tuple[SensorModel, Floats]:
    """The sensor itself, and where it is."""
    return (sensor.inner, sensor.lever) if isinstance(sensor, MountedSensor) else (sensor, np.zeros(3))


def is_sighting(sensor: SensorModel) -> bool:
    """Whether it sights a target, wherever it is mounted."""
    return (sensor.inner if type(sensor) is MountedSensor else sensor).geometry is Geometry.SIGHTING

"""A heading from the magnetic field, on a body that tilts."""

import numpy as np

from srwo_ros.core.algebra.rotations import matrix_of, turned
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import Geometry, SensorModel
from srwo_ros.core.models.spatial import ATTITUDE


class Magnetometer(SensorModel):
    """Its value is the yaw that it would show if the body were level. The field follows, in the body's axes.

    Each hypothesis levels the field by its own tilt. The field corrects the heading alone, so that a magnet nearby
    cannot tip the estimate over.
    """

    oriented = True
    context = 3

    def __init__(self, model: MotionModel) -> None:
        super().__init__(1, angles=[0])
        self.value_names, self._jacobian = ("yaw",), np.eye(len(model.state_names))[model.indices(["yaw"])]

    @property
    def geometry(self) -> Geometry:
        return Geometry.FIELD

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        return self._jacobian @ state, self._jacobian

    def compare(self, states: Floats, readings: Floats) -> tuple[Floats, Floats]:
        fields = readings[:, 1:]
        known_offset = level_heading(fields) - readings[:, 0]
        misses = level_heading(turned(matrix_of(states[:, ATTITUDE]), fields)) - known_offset
        return wrap_angle(misses)[:, None], self._jacobian[None].repeat(len(misses), 0)

    def mean(self, readings: Floats, plain: Floats) -> Floats:
        plain[0] = level_heading(plain[1:]) + readings[-1, 0] - level_heading(readings[-1, 1:])
        return plain


def level_heading(fields: Floats) -> Floats:
    """The yaw from east of a level body that reads this field, if the field points north."""
    headings: Floats = np.arctan2(fields[..., 0], fields[..., 1])
    return headings

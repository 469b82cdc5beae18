"""sensor_msgs/MagneticField: a heading."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from srwo_ros.core.algebra.rotations import turned
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.magnetometer import Magnetometer, level_heading
from srwo_ros.core.models.motion import MotionModel, tilts
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.messages.base import Proposal, RefusalError, Setting, SingleType, Value
from srwo_ros.wire.reader import Block

# At middle latitudes.
_LEVEL_SHARE = 0.4
_UPRIGHT = 0.99


class _MagneticField(SingleType):
    is_point = False

    def values(self, fields: Any, setting: Setting) -> list[Value]:
        """The heading that a level body would have, and the field's direction."""
        # NaN marks an axis that the sensor lacks. A heading can do without the upright one.
        lacking = np.isnan(fields["field"]) & (np.abs(setting.rotation[..., 2, :]) > _UPRIGHT)
        vectors, declared = (np.where(lacking, 0.0, each) for each in (fields["field"], fields["covariance"][:, ::4]))
        strengths = np.linalg.norm(vectors, axis=1)
        directions = turned(setting.rotation, vectors / strengths[:, None])
        level = strengths * np.where(lacking.any(axis=1), 1.0, _LEVEL_SHARE)
        variances = np.abs(declared.max(axis=1) / level**2)
        values = np.column_stack([level_heading(directions), directions])
        return [
            (tuple(value), variance)
            if 0 < strength <= MAX_MAGNITUDE
            else RefusalError("bad_value" if strength > 0 else "no_reading", f"the field is {vector}")
            for value, variance, strength, vector in zip(
                values.tolist(), variances.tolist(), strengths.tolist(), vectors.tolist(), strict=True
            )
        ]

    def sensor_for(self, model: MotionModel) -> SensorModel | None:
        return Magnetometer(model) if tilts(model) else None

    def proposals(self, blocks: Sequence[Block], *, spatial: bool) -> Iterator[Proposal]:
        yield Proposal("magnetometer", {}, "a heading from the magnetic field")


MAGNETIC_FIELD = _MagneticField(
    "sensor_msgs/msg/MagneticField",
    "std_msgs/Header header; geometry_msgs/Vector3 magnetic_field; float64[9] magnetic_field_covariance",
    ["yaw"],
    field="magnetic_field",
    covariance="magnetic_field_covariance",
)

"""Converters of the messages that give one value: a range, a pressure, or a magnetic field."""

import math
from abc import abstractmethod

import numpy as np

from srwo_ros.config.build import measured_names
from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.algebra.rotations import turned
from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.magnetometer import Magnetometer, level_heading
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.frames.transform import Transform
from srwo_ros.inputs import declared, pressure
from srwo_ros.inputs.converter import Converter, Outcome, RefusalError, Surroundings
from srwo_ros.wire.cdr import Block

# At middle latitudes.
_LEVEL_SHARE_OF_FIELD = 0.4
_UPRIGHT = 0.99
_ONE = np.eye(1)

_Value = tuple[tuple[float, ...], float] | RefusalError
"""A reading, and its variance."""


class _SingleConverter(Converter):
    def __init__(self, source_id: str, config: SourceConfig, around: Surroundings) -> None:
        super().__init__(source_id, config, around)
        self._choose(measured_names(config, self._model))
        self._is_point = True
        self._last: tuple[float, Floats] = math.nan, _ONE

    def _convert(self, block: Block) -> list[Outcome]:
        mount = self._find_mount(block.frame, block.stamps)
        sensors = self._sensors_at(mount.translation, len(block.stamps))
        return [
            value
            if isinstance(value, RefusalError)
            else Measurement(stamp, self.source_id, value[0], self._covariance_of(value[1]), sensor)
            for stamp, value, sensor in zip(block.stamps.tolist(), self._values(block, mount), sensors, strict=True)
        ]

    def _covariance_of(self, variance: float) -> Floats:
        if self._covariance is not None:
            return self._covariance
        if variance != self._last[0]:
            self._last = variance, declared.usable(np.array([[variance]]), _ONE, declared.GUESSED_VARIANCE, self._say)
        return self._last[1]

    @abstractmethod
    def _values(self, block: Block, mount: Transform) -> list[_Value]:
        """One for each message."""


class RangeConverter(_SingleConverter):
    """Of a Range."""

    def _values(self, block: Block, mount: Transform) -> list[_Value]:
        fields = block.fields
        variances = fields["variance"].tolist() if "variance" in fields.dtype.names else [0.0] * len(fields)
        # REP-117 marks a reading that is too near, too far or invalid with an infinity or NaN.
        return [
            ((distance,), variance)
            if math.isfinite(distance) and (least <= distance <= most or not most > least)
            else RefusalError("no_reading", f"the range is {distance:g}")
            for distance, (least, most), variance in zip(
                fields["range"].tolist(), fields["limits"].tolist(), variances, strict=True
            )
        ]


class PressureConverter(_SingleConverter):
    """Of a FluidPressure."""

    def _values(self, block: Block, mount: Transform) -> list[_Value]:
        return list(map(self._height, block.fields["pressure"].tolist(), block.fields["variance"].tolist()))

    def _height(self, pascals: float, variance: float) -> _Value:
        fluid, origin = self.config.fluid, self._origin
        if not (1.0 if fluid == "air" else -pressure.SEA_LEVEL) <= pascals <= MAX_MAGNITUDE:
            return RefusalError("bad_value", f"the pressure is {pascals:g} Pa")
        height, per_pascal = pressure.height(pascals, fluid, origin.gravity)
        if fluid == "air":
            if pascals > pressure.HIGHEST_IN_AIR:
                return RefusalError("bad_value", f"{pascals:g} Pa is no pressure of air; set the source's `fluid`")
            origin.altitude = height if origin.altitude is None else origin.altitude
            height -= origin.altitude
        return (height,), variance * per_pascal**2


class FieldConverter(_SingleConverter):
    """Of a MagneticField."""

    def __init__(self, source_id: str, config: SourceConfig, around: Surroundings) -> None:
        super().__init__(source_id, config, around)
        self._is_point = False
        if isinstance(self._model, Spatial):
            self._choose(self.names, Magnetometer(self._model))

    def _values(self, block: Block, mount: Transform) -> list[_Value]:
        fields = block.fields["field"]
        # NaN marks an axis that the sensor lacks. A heading can do without the upright one.
        lacking = np.isnan(fields) & (np.abs(mount.rotation[..., 2, :]) > _UPRIGHT)
        fields, declared_variances = (
            np.where(lacking, 0.0, each) for each in (fields, block.fields["field_covariance"][:, ::4])
        )
        strengths = np.linalg.norm(fields, axis=1)
        directions = turned(mount.rotation, fields / strengths[:, None])
        level = strengths * np.where(lacking.any(axis=1), 1.0, _LEVEL_SHARE_OF_FIELD)
        variances = np.abs(declared_variances.max(axis=1) / level**2)
        values = np.column_stack([level_heading(directions), directions])[:, : 1 + self._sensor.context]
        return [
            (tuple(value), variance)
            if 0 < strength <= MAX_MAGNITUDE
            else RefusalError("bad_value" if strength > 0 else "no_reading", f"the field is {field}")
            for value, variance, strength, field in zip(
                values.tolist(), variances.tolist(), strengths.tolist(), fields.tolist(), strict=True
            )
        ]

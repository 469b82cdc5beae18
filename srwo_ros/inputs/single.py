"""The converter of the messages that give one value, or the raw values of `paths.values`."""

import math

import numpy as np

from srwo_ros.config.build import measured_names
from srwo_ros.config.schema import SourceConfig
from srwo_ros.config.sources import is_sighting, target_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs import declared
from srwo_ros.inputs.converter import Converter, Outcome, Surroundings
from srwo_ros.messages.base import RefusalError, Setting, SingleType
from srwo_ros.wire.reader import Block

_ONE = np.eye(1)


class SingleConverter(Converter):
    """The type says what each message's value is."""

    def __init__(self, source_id: str, config: SourceConfig, around: Surroundings, kind: SingleType) -> None:
        super().__init__(source_id, config, around)
        self._choose(measured_names(config, self._model), kind.sensor_for(self._model))
        self._target = target_of(config) if is_sighting(config) else ""
        self._values, self._is_point = kind.values, kind.is_point
        self._last: tuple[float, Floats] = math.nan, _ONE

    def _convert(self, block: Block) -> list[Outcome]:
        mount, origin = self._find_mount(block.frame, block.stamps), self._origin
        # Raw values go on whole, so that a wrong number of them is counted as such.
        size = None if self.config.paths.values else 1 + self._sensor.context
        sensors = self._sensors_at(mount.translation, block.stamps)
        values = self._values(block.fields, Setting(mount.rotation, self.config.fluid, origin.gravity, origin.height))
        models = [Target(self._target, sensor) if self._target else sensor for sensor in sensors]
        return [
            value
            if isinstance(value, RefusalError)
            else Measurement(stamp, self.source_id, value[0][:size], self._covariance_of(value[1]), model)
            for stamp, value, model in zip(block.stamps.tolist(), values, models, strict=True)
        ]

    def _covariance_of(self, variance: float) -> Floats:
        if self._covariance is not None:
            return self._covariance
        if variance != self._last[0]:
            size = self._sensor.dimension
            given, axes = np.diag([float(variance)] * size), list(range(size))
            self._last = variance, declared.usable(given, np.eye(size), axes, declared.GUESSED_VARIANCE, self._say)
        return self._last[1]

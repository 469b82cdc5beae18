"""What a source reads, as far as the filter's layout depends on it."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.vectors import Vector
from srwo_ros.core.models.linear_sensor import LinearSensor
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.sensor import Geometry, SensorModel, Source, quantities_of
from srwo_ros.core.models.sighting import Marker, Sighting
from srwo_ros.core.readings.batch import Batch

_AT_ORIGIN = (0.0, 0.0, 0.0)
_LAST_FIRST = Quantity.OTHER, Quantity.RANGE, Quantity.POSITION, Quantity.SPEED, Quantity.HEADING


class Description(NamedTuple):
    """Two readings with one `key` fit the same channels. `sensor` has no mount, unless its geometry is its own.

    Readings with one stamp are taken in the order of their `rank`: gyros, headings, speeds, and then positions.
    """

    key: Any
    sensor: SensorModel
    lever: Vector
    rank: int


class Member(NamedTuple):
    """A source that the filter models, with the variances that it first declared."""

    description: Description
    source: Source
    variances: Floats

    @property
    def is_party(self) -> bool:
        """Whether it is a marker or another robot's sensor, and so none of this robot's own sources."""
        return _is_party(self.description.sensor)


@lru_cache(256)
def _is_party(sensor: SensorModel) -> bool:
    """Cached, since it is asked of every member at each sighting, and `isinstance` is slow on an abstract class."""
    return isinstance(sensor, Marker) or (isinstance(sensor, Sighting) and sensor.is_foreign)


def descriptions_of(batch: Batch, model: MotionModel) -> list[Description]:
    """Of each of a batch's measurements."""
    if "descriptions" not in batch.kept:
        found = []
        for at, sensor in enumerate(batch.sensors.tolist()):
            observation = None if sensor else batch.observations[: batch.visible, : batch.dimensions[at], at]
            found.append(_described(model, sensor if observation is None else _linear(model, observation.T.tobytes())))
        batch.kept["descriptions"] = found
    descriptions: list[Description] = batch.kept["descriptions"]
    return descriptions


@lru_cache(256)
def _linear(model: MotionModel, observation: bytes) -> SensorModel:
    return LinearSensor(model, np.frombuffer(observation))


@lru_cache(256)
def _described(model: MotionModel, mounted: SensorModel) -> Description:
    sensor: Any = unmounted(mounted)[0]
    quantities = {*quantities_of(sensor.value_names, sensor, model)}
    if sensor.geometry is Geometry.SIGHTING:
        quantities = {Quantity.RANGE}
    rank = next((rank for rank, quantity in enumerate(_LAST_FIRST) if quantity in quantities), len(_LAST_FIRST))
    rank = len(_LAST_FIRST) - rank
    if sensor.geometry is Geometry.OWN:
        return Description(id(mounted), mounted, _AT_ORIGIN, rank)
    key: tuple[object, ...] = sensor.geometry, sensor.value_names, sensor.gravity_removed
    if sensor.geometry is Geometry.LINEAR:
        key += (sensor.observation.tobytes(),)
    elif sensor.geometry is Geometry.LANDMARK:
        key += (sensor.position.tobytes(),)
    return Description(key, sensor, tuple(unmounted(mounted)[1].tolist()), rank)

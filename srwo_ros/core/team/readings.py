"""Checks a team's measurements, and says whose each is."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, as_covariance
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.linear_sensor import LinearSensor
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel, Source
from srwo_ros.core.models.sighting import Sighting, Target
from srwo_ros.core.readings.catalogue import DEFAULT, known_calibration
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.sources.table import is_valid_id

EVERY = "*"


class Reading(NamedTuple):
    """A measurement that can be used, with its known offset and scale taken out. `target` is empty for no sighting."""

    stamp: int
    source_id: str
    target: str
    values: Floats
    noise: Floats
    sensor: SensorModel
    source: Source

    @property
    def robot(self) -> str:
        """Whose it is."""
        return robot_of(self.source_id)


def robot_of(source_id: str) -> str:
    """The ID is `<robot>/<name>`."""
    return source_id.partition("/")[0]


def source_for(sources: Mapping[str, Source], source_id: str) -> Source | None:
    """What is known of it by its own ID, else by its name on every robot, else by default."""
    return sources.get(source_id) or sources.get(f"{EVERY}/{source_id.partition('/')[2]}") or sources.get(DEFAULT)


class _UnusableError(Exception):
    """With the reason for the drop."""


def readings_of(
    measurements: Iterable[Measurement], sources: Mapping[str, Source], model: MotionModel, drops: list[Drop]
) -> list[Reading]:
    """In an order that does not depend on theirs."""
    return list(_distinct(sorted(_checked(measurements, sources, model, drops), key=_identity), drops))


def _identity(reading: Reading) -> tuple[int, str, str, bytes]:
    return *reading[:3], reading.values.tobytes()


def _distinct(readings: list[Reading], drops: list[Drop]) -> Iterator[Reading]:
    last = None
    for each in readings:
        if last == (last := _identity(each)):
            drops.append(("duplicate", each.source_id))
        else:
            yield each


def _checked(
    measurements: Iterable[Measurement], sources: Mapping[str, Source], model: MotionModel, drops: list[Drop]
) -> Iterator[Reading]:
    for each in measurements:
        try:
            yield _reading(each, source_for(sources, each.source_id) or Source(), model)
        except _UnusableError as error:
            drops.append((error.args[0], each.source_id))


def _reading(measurement: Measurement, source: Source, model: MotionModel) -> Reading:
    stamp, source_id, value, covariance, observation = measurement
    robot, _, name = source_id.partition("/")
    if not (robot and name and is_valid_id(source_id)) or robot == EVERY:
        raise _UnusableError("no_robot")
    target = observation.name if isinstance(observation, Target) else ""
    sensor = source.sensor or _sensor_of(observation, model)
    if isinstance(sensor, Sighting) != bool(target) or target == robot:
        raise _UnusableError("bad_target")
    values = np.array(value, dtype=float)
    if values.shape != (sensor.dimension + sensor.context,):
        raise _UnusableError("wrong_length")
    if not all(abs(each) <= MAX_MAGNITUDE for each in values.tolist()):
        raise _UnusableError("bad_value")
    if (given := covariance if source.covariance is None else source.covariance) is None:
        raise _UnusableError("no_covariance")
    noise = _noise_of(given if isinstance(given, tuple | float) else tuple(np.ravel(given).tolist()), sensor.dimension)
    if source.offset is not None or source.scale is not None:
        offsets, scales = known_calibration(source)
        if len(offsets) != sensor.dimension:
            raise _UnusableError("wrong_length")
        values[: len(offsets)], noise = (values[: len(offsets)] - offsets) / scales, noise / np.outer(scales, scales)
    return Reading(stamp, source_id, target, values, noise, sensor, source)


def _sensor_of(observation: Any, model: MotionModel) -> SensorModel:
    if observation is None or isinstance(observation, Target):
        raise _UnusableError("no_model")
    try:
        return observation if isinstance(observation, SensorModel) else LinearSensor(model, observation)
    except ModelError:
        raise _UnusableError("bad_observation") from None


@lru_cache(1024)
def _noise_of(given: Any, size: int) -> Floats:
    try:
        return as_covariance(given, size, "covariance")
    except ModelError:
        raise _UnusableError("bad_covariance") from None

"""Joins measurements with what is known of their sources, and refuses those that cannot be used."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints, as_covariance, as_numbers, as_vector, positive_definite, take_each
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_MAGNITUDE, MAX_SCALE, MAX_VALUES
from srwo_ros.core.models.attitude_sensor import AttitudeSensor, fit_for, reads_attitude
from srwo_ros.core.models.linear_sensor import LinearSensor, angular_rows
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.core.models.sensor import SensorModel, Source
from srwo_ros.core.models.sighting import Sighting
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.readings.packing import are_within, as_stamps, flat, pad, unzipped

DEFAULT = "default"
_BEYOND_MENDING = 1e100
_MOST_ATTITUDE_SENSORS = 1000
_LONGEST_PATTERN, _MOST_PATTERNS = 200, 64
_UNDESCRIBED = Measurement(0, "", ())


class _Pattern(NamedTuple):
    batch: Batch
    entries: Ints
    descriptions: list[Any]
    """They are kept so that the identities in the pattern's key stay theirs."""


class Catalogue:
    """The configured sources as arrays, so that a tick's batch is one gather.

    `hidden` names the states that the estimator keeps after the model's.
    """

    def __init__(self, model: MotionModel, sources: Mapping[str, Source], hidden: tuple[str, ...] = ()) -> None:
        self.sources = {DEFAULT: Source(), **sources}
        self.silent_when_still = {name: source for name, source in sources.items() if source.silent_when_still}
        self.has_sightings = any(
            each.sensor and isinstance(unmounted(each.sensor)[0], Sighting) for each in sources.values()
        )
        self._model, self._hidden, self._visible = model, hidden, len(model.state_names)
        self._attitude_sensors: dict[bytes, SensorModel] = {}
        self._entries = list(self.sources.values())
        self._index = {name: row for row, name in enumerate(self.sources)}
        count, states = len(self._entries), self._visible + len(hidden)
        width = max((source.sensor.dimension for source in self._entries if source.sensor), default=1)
        self._dimensions = np.full(count, -1)
        """Negative where the measurement has to complete the description."""
        self._observations = np.zeros((states, width, count))
        self._whiteners = np.zeros((width, width, count))
        self._angles = np.zeros((width, count), dtype=bool)
        self._sensors = np.full(count, None, dtype=object)
        self._nonlinear = np.zeros(count, dtype=bool)
        self._trusted = np.array([source.trusted for source in self._entries], dtype=bool)
        self._known = {
            row: known_calibration(source, f"of {name!r}")
            for row, (name, source) in enumerate(self.sources.items())
            if source.offset is not None or source.scale is not None
        }
        for row, (name, source) in enumerate(self.sources.items()):
            self._enter(row, name, source)
        self._correlated = bool(np.tril(self._whiteners.transpose(2, 0, 1), -1).any())
        self._patterns: dict[object, _Pattern] = {}
        self._last: tuple[object, Ints, dict[Any, Any]] = None, self._dimensions, {}
        self._gathered: tuple[bytes, tuple[Any, ...]] = b"", ()

    def _enter(self, row: int, name: str, source: Source) -> None:
        sensor = source.sensor
        if sensor is None:
            return
        size = sensor.dimension
        self._angles[list(sensor.angles), row] = True
        if type(sensor) is LinearSensor and sensor.observation.shape[1] != self._visible:
            raise ModelError(f"the sensor of {name!r} was made for another model; make it for this one")
        if type(sensor := fit_for(self._model, sensor)) is LinearSensor:
            self._sensors[row], self._observations[: self._visible, :size, row] = sensor, sensor.observation.T
        elif self._add_forces(sensor, self._observations[..., row]):
            self._sensors[row], self._nonlinear[row] = sensor, True
        else:
            raise ModelError(f"{name!r} reads an accelerometer, which takes the adaptive estimator")
        if source.covariance is not None and not sensor.context:
            covariance = as_covariance(source.covariance, size, f"the covariance of {name!r}")
            self._whiteners[:size, :size, row] = _whiteners(covariance)
            self._dimensions[row] = size

    def _add_forces(self, sensor: SensorModel, observation: Floats) -> bool:
        """Enter in H' which hidden states a sensor reads. False if they are not kept."""
        if not set(sensor.forces) <= set(self._hidden):
            return False
        for name in sensor.forces:
            observation[self._visible + self._hidden.index(name), sensor.value_names.index(name)] = 1
        return True

    def batch(self, measurements: Sequence[Measurement], drops: list[Drop]) -> Batch:
        """The usable measurements, in the order given. The others are added to `drops`."""
        stamps, ids, values, covariances, sensors = unzipped(measurements)
        padded, dimensions = pad(values, MAX_VALUES)
        # A robot's ticks fall into a few patterns, which are kept.
        key = None
        if len(ids) <= _LONGEST_PATTERN:
            key = dimensions.tobytes(), *ids, *map(id, covariances + sensors)
        if found := self._patterns.get(key):
            return self._checked(found.batch.with_readings(as_stamps(stamps), padded), found.entries, {}, drops)
        batch, entries, refused = self._joined(ids, as_stamps(stamps), padded, dimensions, measurements)
        if key and not refused and all(map(_is_sealed, measurements)):
            batch.uniform = batch.uniform or len(
                {*zip(ids, dimensions.tolist(), map(id, covariances), map(id, sensors), strict=True)}
            ) == len({*ids})
            if len(self._patterns) >= _MOST_PATTERNS:
                self._patterns.clear()
            self._patterns[key] = _Pattern(replace(batch), entries, covariances + sensors)
        return self._checked(batch, entries, refused, drops)

    def batch_of_arrays(self, ids: list[str], stamps: Ints, values: Floats, drops: list[Drop]) -> Batch:
        """The same for sources that do not describe themselves. `values` has a row for each."""
        dimensions = np.full(len(ids), values.shape[1])
        return self._checked(*self._joined(ids, stamps, values.T.copy(), dimensions, []), drops)

    def _joined(
        self,
        ids: list[str],
        stamps: Ints,
        padded: Floats,
        dimensions: Ints,
        measurements: Sequence[Measurement],
    ) -> tuple[Batch, Ints, dict[int, str]]:
        """With all that is known of the sources. Then their entries, and why any cannot be used."""
        count, refused = len(ids), dict[int, str]()
        # A fleet often reports in the same order.
        if (ids, len(padded)) != self._last[0]:
            self._last = (ids, len(padded)), np.fromiter(map(self._index.get, ids, repeat(0)), np.int64, count), {}
        _, entries, kept = self._last
        expected, *known = self._gather(entries, len(padded))
        batch = Batch(ids, stamps, dimensions, padded, *known)
        batch.kept = kept
        batch.uniform = not np.count_nonzero(unsettled := expected != dimensions)
        if not batch.uniform:
            batch = batch.take(np.arange(count))
            self._describe(batch, unsettled.nonzero()[0].tolist(), entries.tolist(), measurements, refused)
        return batch, entries, refused

    def _checked(self, batch: Batch, entries: Ints, refused: dict[int, str], drops: list[Drop]) -> Batch:
        if self._known:
            batch = self._corrected(batch, entries, refused)
        if not are_within(batch.values, MAX_MAGNITUDE):
            wild = ~(np.abs(batch.values) <= MAX_MAGNITUDE).all(axis=0)
            refused.update(dict.fromkeys(np.flatnonzero(wild).tolist(), "bad_value"))
        if not refused:
            return batch
        drops.extend((reason, str(batch.source_ids[row])) for row, reason in refused.items())
        return batch.take(np.delete(np.arange(len(batch)), list(refused)))

    def source(self, source_id: str) -> Source:
        """What is known of this ID."""
        return self._entries[self._index.get(source_id, 0)]

    def _corrected(self, batch: Batch, entries: Ints, refused: dict[int, str]) -> Batch:
        """With the known offsets and scales taken out, of the covariances too."""
        batch = batch.take(np.arange(len(batch)))
        for entry in self._known.keys() & set(entries.tolist()):
            offset, scale = self._known[entry]
            size, own = len(offset), entries == entry
            refused.update(dict.fromkeys(np.flatnonzero(own & (batch.dimensions != size)).tolist(), "wrong_length"))
            if size <= len(batch.values):
                # What is too large stays so, and is refused by the caller.
                values = np.clip(batch.values[:size, own], -_BEYOND_MENDING, _BEYOND_MENDING)
                batch.values[:size, own] = (values - offset[:, None]) / scale[:, None]
                batch.whiteners[:size, :size, own] *= np.outer(np.sign(scale), scale)[..., None]
        return batch

    def _gather(self, entries: Ints, width: int) -> tuple[Any, ...]:
        """What is known of these entries. Ticks often repeat one another's, so the arrays must not be changed."""
        key = entries.tobytes() + bytes([width])
        if key != self._gathered[0]:
            if (extra := width - len(self._angles)) > 0:
                self._observations = np.pad(self._observations, ((0, 0), (0, extra), (0, 0)))
                self._whiteners = np.pad(self._whiteners, ((0, extra), (0, extra), (0, 0)))
                self._angles = np.pad(self._angles, ((0, extra), (0, 0)))
            matrices = self._observations[:, :width], self._whiteners[:width, :width], self._angles[:width]
            columns = (self._dimensions, *matrices, self._sensors, self._nonlinear, self._trusted)
            self._gathered = key, (*take_each(columns, entries, -1), self._correlated, self._visible)
        return self._gathered[1]

    def _describe(
        self,
        batch: Batch,
        rows: list[int],
        entries: list[int],
        measurements: Sequence[Measurement],
        refused: dict[int, str],
    ) -> None:
        """Complete the rows that the configuration leaves open. Matrices of one shape are checked together."""
        observations: dict[tuple[int, int], dict[int, Any]] = {}
        covariances: dict[tuple[int, int], dict[int, Any]] = {}
        sizes = batch.dimensions.tolist()
        for row in rows:
            source, size = self._entries[entries[row]], sizes[row]
            measurement = measurements[row] if measurements else _UNDESCRIBED
            sensor = source.sensor or measurement.observation
            covariance = measurement.covariance if source.covariance is None else source.covariance
            if not size or (isinstance(sensor, SensorModel) and sensor.dimension + sensor.context != size):
                refused[row] = "wrong_length"
            elif sensor is None:
                refused[row] = "no_model"
            elif covariance is None:
                refused[row] = "no_covariance"
            else:
                if isinstance(sensor, SensorModel) and sensor.context:
                    batch.dimensions[row] = size = sensor.dimension
                covariance = flat(covariance)
                covariances.setdefault((size, len(covariance)), {})[row] = covariance
                if source.sensor is not None:
                    continue
                if isinstance(sensor, SensorModel) and type(sensor) is not LinearSensor:
                    batch.sensors[row], batch.nonlinear[row] = sensor, True
                    batch.angles[list(sensor.angles), row] = True
                    if not self._add_forces(sensor, batch.observations[..., row]):
                        refused[row] = "no_model"
                else:
                    batch.sensors[row] = sensor if isinstance(sensor, LinearSensor) else None
                    matrix = flat(sensor.observation if isinstance(sensor, LinearSensor) else sensor)
                    observations.setdefault((size, len(matrix)), {})[row] = matrix
        for (size, _), group in covariances.items():
            refused.update(dict.fromkeys(_set_covariances(batch, size, group), "bad_covariance"))
        for (size, _), group in observations.items():
            refused.update(dict.fromkeys(self._set_observations(batch, size, group), "bad_observation"))

    def _set_observations(self, batch: Batch, size: int, group: dict[int, Any]) -> list[int]:
        rows, stack = np.array(list(group)), np.array(list(group.values()), dtype=float)
        if stack.shape[1] != size * self._visible:
            return list(group)
        usable = (np.abs(stack) <= MAX_MAGNITUDE).all(axis=1)
        stack = stack.reshape(len(rows), size, -1)[usable]
        batch.observations[: self._visible, :size, rows[usable]] = stack.T
        batch.angles[:size, rows[usable]] = angular_rows(stack, self._model).T
        for row, matrix in zip(rows[usable], stack, strict=True) if reads_attitude(self._model, stack) else ():
            if reads_attitude(self._model, matrix):
                batch.observations[..., row], batch.nonlinear[row] = 0, True
                batch.sensors[row] = self._attitude_sensor(matrix)
        return list(rows[~usable])

    def _attitude_sensor(self, observation: Floats) -> SensorModel:
        """Readings are averaged only if they share their sensor."""
        if (key := observation.tobytes()) not in self._attitude_sensors:
            if len(self._attitude_sensors) >= _MOST_ATTITUDE_SENSORS:
                self._attitude_sensors.clear()
            self._attitude_sensors[key] = AttitudeSensor(self._model, observation)
        return self._attitude_sensors[key]


def known_calibration(source: Source, whose: str = "") -> tuple[Floats, Floats]:
    """The offset and the scale that are given for a source: a figure for each of its values."""
    names = f"offset {whose}".strip(), f"scale {whose}".strip()
    given = next(each for each in (source.offset, source.scale, 0.0) if each is not None)
    size = source.sensor.dimension if source.sensor else as_numbers(given, " or ".join(names)).size
    offset = np.zeros(size) if source.offset is None else as_vector(source.offset, size, names[0])
    scale = np.ones(size) if source.scale is None else as_vector(source.scale, size, names[1])
    if not ((np.abs(scale) >= 1 / MAX_SCALE) & (np.abs(scale) <= MAX_SCALE)).all():
        raise ModelError(f"{names[1]} must be from {1 / MAX_SCALE:g} to {MAX_SCALE:g} in size; got {scale.tolist()}")
    return offset, scale


def _is_sealed(measurement: Measurement) -> bool:
    """Whether what it says of itself cannot be changed in place."""
    _, _, _, covariance, observation = measurement
    fixed = covariance is None or (type(covariance) is np.ndarray and not covariance.flags.writeable)
    return fixed and (observation is None or isinstance(observation, SensorModel))


def _set_covariances(batch: Batch, size: int, group: dict[int, Any]) -> list[int]:
    rows, given = np.array(list(group)), np.array(list(group.values()), dtype=float)
    if given.shape[1] in (1, size):
        stack = np.zeros((len(rows), size, size))
        stack[:, range(size), range(size)] = given
    elif given.shape[1] == size * size:
        stack = given.reshape(-1, size, size)
    else:
        return list(group)
    usable = positive_definite(stack)
    batch.whiteners[:size, :size, rows[usable]] = _whiteners(stack[usable]).transpose(1, 2, 0)
    batch.correlated |= bool(np.count_nonzero(stack[usable]) > size * np.count_nonzero(usable))
    return list(rows[~usable])


def _whiteners(covariances: Floats) -> Any:
    return np.linalg.inv(np.linalg.cholesky(covariances))

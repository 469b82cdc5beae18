"""Joins measurements with what is known of their sources, and refuses those that cannot be used."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats, Ints, as_covariance, as_numbers, as_vector
from srwo_ros.core.covariances import positive_definite, whiteners_of
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_MAGNITUDE, MAX_SCALE, MAX_VALUES
from srwo_ros.core.models.attitude_sensor import AttitudeSensor, fit_for, reads_attitude
from srwo_ros.core.models.linear_sensor import LinearSensor, angular_rows
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.mounted_sensor import is_sighting
from srwo_ros.core.models.sensor import SensorModel, Source, is_sensor
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.form import Form, Stacker, forms_of
from srwo_ros.core.readings.form_index import FormIndex
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.readings.packing import flat, pad, unzipped
from srwo_ros.core.readings.readings import Readings

DEFAULT = "default"
_MOST_ATTITUDE_SENSORS = 1000
_UNDESCRIBED = Measurement(0, "", ())


class Catalogue:
    """Each configured source has an entry. What a measurement says of itself is checked when it is first seen.

    `hidden` names the states that the estimator keeps after the model's.
    """

    def __init__(self, model: MotionModel, sources: Mapping[str, Source], hidden: tuple[str, ...] = ()) -> None:
        self.sources = {DEFAULT: Source(), **sources}
        self.silent_when_still = {name: source for name, source in sources.items() if source.silent_when_still}
        self.has_sightings = any(each.sensor and is_sighting(each.sensor) for each in sources.values())
        self._model, self._hidden, self._visible = model, hidden, len(model.state_names)
        self._attitude_sensors: dict[bytes, SensorModel] = {}
        self._entries = list(self.sources.values())
        self._index = {name: entry for entry, name in enumerate(self.sources)}
        self._known = {
            entry: known_calibration(source, f"of {name!r}")
            for entry, (name, source) in enumerate(self.sources.items())
            if source.offset is not None or source.scale is not None
        }
        states = self._visible + len(hidden)
        width = max((source.sensor.dimension for source in self._entries if source.sensor), default=1)
        self._given = Batch.blank(len(self._entries), states, width, self._visible)
        """By entry. The dimension is zero where the measurement has to complete the description."""
        for entry, (name, source) in enumerate(self.sources.items()):
            self._enter(entry, name, source)
        entries = np.arange(len(self._entries))
        forms = self._forms_of(self._given.take(entries), entries.tolist(), {})
        self._forms = FormIndex(self._index, self._entries, [form if form.dimension else None for form in forms])
        self._stacker = Stacker(states, self._visible)
        self._last: tuple[object, list[Form]] = None, []

    def _enter(self, entry: int, name: str, source: Source) -> None:
        sensor, given = source.sensor, self._given
        given.trusted[entry] = source.trusted
        if sensor is None:
            return
        size = sensor.dimension
        given.angles[list(sensor.angles), entry] = True
        if type(sensor) is LinearSensor and sensor.observation.shape[1] != self._visible:
            raise ModelError(f"the sensor of {name!r} was made for another model; make it for this one")
        if type(sensor := fit_for(self._model, sensor)) is LinearSensor:
            given.sensors[entry], given.observations[: self._visible, :size, entry] = sensor, sensor.observation.T
        elif self._add_forces(sensor, given.observations[..., entry]):
            given.sensors[entry], given.nonlinear[entry] = sensor, True
        else:
            raise ModelError(f"{name!r} reads an accelerometer, which takes the adaptive estimator")
        if source.covariance is not None and not sensor.context:
            covariance = as_covariance(source.covariance, size, f"the covariance of {name!r}")
            given.whiteners[:size, :size, entry] = whiteners_of(covariance[None])[..., 0]
            given.dimensions[entry] = size

    def _add_forces(self, sensor: SensorModel, observation: Floats) -> bool:
        """Enter in H' which hidden states a sensor reads. False if they are not kept."""
        if not set(sensor.forces) <= set(self._hidden):
            return False
        for name in sensor.forces:
            observation[self._visible + self._hidden.index(name), sensor.value_names.index(name)] = 1
        return True

    def source(self, source_id: str) -> Source:
        """What is known of this ID."""
        return self._entries[self._index.get(source_id, 0)]

    def checked(self, measurements: Sequence[Measurement], drops: list[Drop]) -> Readings:
        """The usable measurements, in the order given. The others are added to `drops`."""
        stamps, ids, values = unzipped(measurements)
        padded, lengths = pad(values, MAX_VALUES)
        return Readings(ids, self._find(ids, lengths, measurements), stamps, padded, self._stacker).usable(drops)

    def checked_arrays(self, ids: list[str], stamps: Ints, values: Floats, drops: list[Drop]) -> Readings:
        """The same for sources that do not describe themselves. `values` has a row for each."""
        # A fleet often reports in the same order.
        if (key := (ids, values.shape[1])) != self._last[0]:
            self._last = key, self._find(ids, np.full(len(ids), values.shape[1]), ())
        return Readings(ids, self._last[1], stamps, values.T.copy(), self._stacker).usable(drops)

    def _find(self, ids: list[str], lengths: Ints, measurements: Sequence[Measurement]) -> list[Form]:
        unknown: dict[object, list[int]] = {}
        forms = self._forms.find(ids, lengths, measurements, unknown)
        if unknown:
            firsts = [places[0] for places in unknown.values()]
            samples = [measurements[at] if measurements else _UNDESCRIBED for at in firsts]
            entries = [self._index.get(ids[at], 0) for at in firsts]
            batch = self._begun(entries, lengths.take(firsts))
            fresh = self._forms_of(batch, entries, self._describe(batch, entries, samples))
            self._forms.add(dict(zip(unknown, fresh, strict=True)), [each.observation for each in samples])
            for places, form in zip(unknown.values(), fresh, strict=True):
                for at in places:
                    forms[at] = form
        return forms

    def _begun(self, entries: list[int], lengths: Ints) -> Batch:
        """What the configuration says of readings of these entries, with room for the rest."""
        given = self._given
        if (extra := max(lengths.tolist()) - len(given.values)) > 0:
            given.values = np.pad(given.values, ((0, extra), (0, 0)))
            given.angles = np.pad(given.angles, ((0, extra), (0, 0)))
            given.observations = np.pad(given.observations, ((0, 0), (0, extra), (0, 0)))
            given.whiteners = np.pad(given.whiteners, ((0, extra), (0, extra), (0, 0)))
        batch = given.take(np.array(entries))
        batch.dimensions = lengths
        return batch

    def _forms_of(self, batch: Batch, entries: list[int], refused: dict[int, str]) -> list[Form]:
        """The known scales are taken out of the covariances, as they will be out of the values."""
        known = {row: self._known[entry] for row, entry in enumerate(entries) if entry in self._known}
        for row, (_, scale) in known.items():
            if (size := len(scale)) == batch.dimensions[row]:
                batch.whiteners[:size, :size, row] *= np.outer(np.sign(scale), scale)
            else:
                refused[row] = "wrong_length"
        forms = forms_of(batch, self._model.state_names)
        for row, calibration in known.items():
            forms[row].calibration = calibration
        for row, reason in refused.items():
            forms[row].refusal = reason
        return forms

    def _describe(self, batch: Batch, entries: list[int], measurements: Sequence[Measurement]) -> dict[int, str]:
        """Complete what the configuration leaves open, and return why any row cannot be used.

        Matrices of one shape are checked together.
        """
        refused: dict[int, str] = {}
        observations: dict[tuple[int, int], dict[int, Any]] = {}
        covariances: dict[tuple[int, int], dict[int, Any]] = {}
        sizes = batch.dimensions.tolist()
        for row, measurement in enumerate(measurements):
            source, size = self._entries[entries[row]], sizes[row]
            sensor = source.sensor or measurement.observation
            covariance = measurement.covariance if source.covariance is None else source.covariance
            model = sensor if is_sensor(sensor) else None
            if not size or (model and model.dimension + model.context != size):
                refused[row] = "wrong_length"
            elif sensor is None:
                refused[row] = "no_model"
            elif covariance is None:
                refused[row] = "no_covariance"
            else:
                if model and model.context:
                    batch.dimensions[row] = size = model.dimension
                covariance = flat(covariance)
                covariances.setdefault((size, len(covariance)), {})[row] = covariance
                if source.sensor is not None:
                    continue
                batch.sensors[row] = model
                if model is None or type(model) is LinearSensor:
                    matrix = flat(model.observation if model else sensor)
                    observations.setdefault((size, len(matrix)), {})[row] = matrix
                else:
                    batch.nonlinear[row] = batch.angles[list(model.angles), row] = True
                    if not self._add_forces(model, batch.observations[..., row]):
                        refused[row] = "no_model"
        for (size, _), group in covariances.items():
            refused.update(dict.fromkeys(_set_covariances(batch, size, group), "bad_covariance"))
        for (size, _), group in observations.items():
            refused.update(dict.fromkeys(self._set_observations(batch, size, group), "bad_observation"))
        return refused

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


def _set_covariances(batch: Batch, size: int, group: dict[int, Any]) -> list[int]:
    rows, given = np.array(list(group)), np.array(list(group.values()), dtype=float)
    if given.shape[1] in (1, size):
        entries = np.zeros((len(rows), size * size))
        entries[:, :: size + 1] = given
    elif given.shape[1] == size * size:
        entries = given
    else:
        return list(group)
    stack = entries.reshape(-1, size, size)
    usable = positive_definite(stack)
    batch.whiteners[:size, :size, rows[usable]] = whiteners_of(stack[usable])
    return list(rows[~usable])

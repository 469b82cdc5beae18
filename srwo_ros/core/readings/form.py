"""All that is known of a reading but its stamp and its values. This module is compiled."""

from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.readings.batch import Batch

_LEAST_KEPT = 1_000
"""For how many readings in all the descriptions of batches are kept, or for three of the newest if that is more."""


class Form:
    """Readings that describe themselves alike share one, so that this is checked once. It is never changed.

    `refusal` says why they cannot be used, if so. `length` counts their numbers, and `dimension` those that are values.
    `states` has a bit for each state that they read. `calibration` has any offsets and scales that are given.
    The rest is as in a `Batch`, for one reading and without padding.
    """

    def __init__(self) -> None:
        self.refusal, self.length, self.dimension, self.states = "", 0, 0, 0
        self.nonlinear = self.trusted = False
        self.sensor: Any = None
        self.calibration: tuple[Floats, Floats] | None = None
        self.description: Any = None
        """The filter's, which is kept here once it has been asked for."""
        self._covariance: Floats | None = None
        self._trusted_twin: Form | None = None

    def set_matrices(self, observation: Any, whitener: Any, angles: Any) -> None:
        self.observation, self.whitener, self.angles = observation, whitener, angles
        self.dimension, self.correlated = whitener.shape[0], False
        for row in range(self.dimension):
            for column in range(row):
                self.correlated = self.correlated or whitener[row, column] != 0

    def covariance(self) -> Floats:
        """The declared R, padded with the identity to the reading's length."""
        if self._covariance is None:
            size, whitener = self.dimension, np.asarray(self.whitener)
            self._covariance = np.eye(self.length)
            if self.correlated:
                root = np.linalg.inv(whitener)
                self._covariance[:size, :size] = root @ root.T
            else:
                self._covariance[:size, :size] /= np.square(whitener.diagonal())
        return self._covariance

    def as_trusted(self) -> "Form":
        """The same, of a source that the operator trusts."""
        if self._trusted_twin is None:
            twin = self._trusted_twin = Form()
            twin.set_matrices(self.observation, self.whitener, self.angles)
            twin.length, twin.states, twin.sensor = self.length, self.states, self.sensor
            twin.nonlinear, twin.trusted = self.nonlinear, True
        return self._trusted_twin

    def has_observation_of(self, other: "Form") -> bool:
        """Whether the two have one H, when that is padded with zeros."""
        for state in range(self.observation.shape[0]):
            for value in range(max(self.dimension, other.dimension)):
                own = self.observation[state, value] if value < self.dimension else 0.0
                if own != (other.observation[state, value] if value < other.dimension else 0.0):
                    return False
        return True

    def is_like(self, other: "Form") -> bool:
        """Whether the two read the same thing, about as precisely."""
        if self is other:
            return True
        if self.dimension != other.dimension or not self.has_observation_of(other):
            return False
        if (self.nonlinear or other.nonlinear) and self.sensor != other.sensor:
            return False
        for value in range(self.dimension):
            own, theirs = self.whitener[value, value], other.whitener[value, value]
            if own > 2 * theirs or theirs > 2 * own:
                return False
        return True

    def content(self) -> list[float]:
        """Numbers by which to order readings that nothing else tells apart."""
        sums = [*np.sum(self.observation, axis=1).tolist(), *np.sum(self.whitener, axis=1).tolist()]
        return sums[::-1]


def forms_of(batch: Batch, state_names: tuple[str, ...]) -> list[Form]:
    """One for each of the readings of a batch. They share its arrays."""
    observations, whiteners, angles, sizes = batch.observations, batch.whiteners, batch.angles, batch.dimensions
    sensors, nonlinear, trusted = batch.sensors.tolist(), batch.nonlinear.tolist(), batch.trusted.tolist()
    forms, bit = [], 1
    for at in range(sizes.shape[0]):
        form, size = Form(), sizes[at]
        form.set_matrices(observations[:, :size, at], whiteners[:size, :size, at], angles[:size, at])
        form.sensor, form.nonlinear, form.trusted, form.length = sensors[at], nonlinear[at], trusted[at], size
        if form.nonlinear:
            form.length += form.sensor.context
            form.states = _states_named_by(form.sensor, state_names)
        for state in range(len(state_names)):
            for value in range(size):
                if observations[state, value, at] != 0:
                    form.states |= bit << state
        forms.append(form)
    return forms


def _states_named_by(sensor: Any, state_names: tuple[str, ...]) -> int:
    """A value that is not named after a state may be of any."""
    names = {name.removeprefix("world_") for name in sensor.value_names} - {*sensor.forces}
    if not names <= {*state_names}:
        names = {*state_names}
    return sum([1 << state_names.index(name) for name in names])


class Stacker:
    """Lays forms side by side, as a batch has them. Ticks fall into a few patterns, so the result is kept."""

    def __init__(self, states: int, visible: int) -> None:
        self._states, self._visible, self._kept_readings = states, visible, 0
        self._kept: dict[object, Batch] = {}

    def stacked(self, forms: list[Form], width: int) -> Batch:
        """A batch with these forms, and no readings yet. It must not be changed."""
        key = width, tuple(forms)
        found = self._kept.get(key)
        if found is None:
            if self._kept_readings > max(_LEAST_KEPT, 3 * len(forms)):
                self._kept, self._kept_readings = {}, 0
            found = self._kept[key] = self._stack(forms, width)
            self._kept_readings += len(forms) + 4
        return found

    def _stack(self, forms: list[Form], width: int) -> Batch:
        count = len(forms)
        batch = Batch.blank(count, self._states, width, self._visible)
        observations, whiteners, angles, sizes = batch.observations, batch.whiteners, batch.angles, batch.dimensions
        sensors, nonlinear, trusted, correlated = batch.sensors, batch.nonlinear, batch.trusted, False
        for at in range(count):
            form = forms[at]
            sizes[at], nonlinear[at], trusted[at] = form.dimension, form.nonlinear, form.trusted
            sensors[at], correlated = form.sensor, correlated or form.correlated
            for value in range(form.dimension):
                angles[value, at] = form.angles[value]
                for state in range(self._states):
                    observations[state, value, at] = form.observation[state, value]
                for other in range(form.dimension):
                    whiteners[value, other, at] = form.whitener[value, other]
        batch.correlated = bool(correlated)
        return batch

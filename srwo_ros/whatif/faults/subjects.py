"""The sources of a recording that can be given a fault, and what each reads."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from srwo_ros.config.build import build_model, build_sensor
from srwo_ros.config.keys import suggest
from srwo_ros.config.robots import general_name, listed_sources
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.config.sources import is_of_landmarks, kind_of, sources_in_use
from srwo_ros.core.arrays import as_covariance
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.messages.axes import ANGLES
from srwo_ros.report.units import unit_of
from srwo_ros.whatif.faults.spec import Fault, FaultError

_MOST_LISTED = 20
_DEFAULT_SIZES = {"m": 2.0, "m/s": 0.5, "rad": 0.5, "rad/s": 0.2, "m/s²": 1.0, "": 1.0}
_DEFAULT_FOR_A_FIX = 15.0  # m
_DEFAULT_DEVIATIONS = 10
_CALIBRATING = 0.3
"""A scale that is this near to a unit's is a calibration of that unit."""


class Subject(NamedTuple):
    """A source. `names` are those of its values. Its `variances` and `scales` are as configured, or zeros and ones."""

    source_id: str
    names: tuple[str, ...]
    variances: tuple[float, ...]
    scales: tuple[float, ...]
    is_fix: bool = False

    def scale(self, value: str) -> float:
        """How many of the units that it sends make one of ours."""
        return abs(self.scales[self.names.index(value)])

    def unit(self, value: str) -> str:
        """The one that it sends this value in. Empty if that is not known."""
        ours, scale = unit_of(value), self.scale(value)
        if ours.startswith("rad") and math.isclose(scale, math.degrees(1), rel_tol=_CALIBRATING):
            return ours.replace("rad", "deg")
        return ours if math.isclose(scale, 1, rel_tol=_CALIBRATING) else ""

    def default_size(self, value: str) -> float:
        """Of a fault that is plain to see in a usual sensor."""
        usual = (_DEFAULT_FOR_A_FIX if self.is_fix else _DEFAULT_SIZES.get(unit_of(value), 1.0)) * self.scale(value)
        noisy = _DEFAULT_DEVIATIONS * math.sqrt(self.variances[self.names.index(value)])
        return max(float(f"{usual:.2g}"), float(f"{noisy:.1g}"))


class Subjects:
    """With `from_messages`, values are named as the messages have them, before any `fields` swaps them."""

    def __init__(self, config: Config, *, from_messages: bool) -> None:
        self._config, self._model, self._from_messages = config, build_model(config.model), from_messages
        self._listed, self._in_use = listed_sources(config), sources_in_use(config)
        self.heard: dict[str, Subject] = {}

    def hear(self, measurement: Measurement) -> Subject:
        """Get to know a source by one of its readings."""
        if measurement.source_id not in self.heard:
            self.heard[measurement.source_id] = self._described(measurement.source_id, len(measurement.value))
        return self.heard[measurement.source_id]

    def find(self, fault: Fault, unheard: Iterator[tuple[int, Measurement]]) -> tuple[list[Subject], str]:
        """The sources that a fault names, and the value, if it names one. `unheard` is read as far as need be."""
        stem, _, value = fault.source.rpartition(".")
        meanings = [(fault.source, ""), (stem, value)]
        # An ID may hold a dot too, but only reading the whole recording can rule that out.
        for name, chosen in sorted(meanings, key=lambda each: each[0] not in self._in_use):
            if self._listed.get(name, SourceConfig()).ignored:
                raise FaultError(fault, f"{name} is `ignored` in the configuration, so a fault would change nothing")
            if not (ids := self._members(name)):
                continue
            while not self.heard.keys() >= {*ids} and (arrival := next(unheard, None)):
                self.hear(arrival[1])
            if found := [self.heard[each] for each in ids if each in self.heard]:
                if chosen and chosen not in found[0].names:
                    raise FaultError(fault, f"{name} has no value {chosen!r:.60}; it has {', '.join(found[0].names)}")
                return found, chosen
        if fault.source in self._in_use.keys() - {DEFAULT}:
            raise FaultError(fault, f"the recording has no usable reading of {fault.source}")
        known = sorted(self.heard)
        listing = _listing(known) + suggest(fault.source, known)
        raise FaultError(fault, f"there is no source {fault.source!r:.200}; the recording has {listing}")

    def _members(self, name: str) -> list[str]:
        """A source of ranges to several anchors is a source for each."""
        if name in self._listed and is_of_landmarks(self._listed[name]):
            return [each for each in self._in_use if each.startswith(f"{name}/")]
        return [name] if name else []

    def _described(self, source_id: str, size: int) -> Subject:
        entries = (self._in_use.get(name) for name in (source_id, general_name(source_id), DEFAULT))
        source = next(filter(None, entries), SourceConfig())
        sensor = build_sensor(source, self._model)
        if sensor is None:
            return Subject(source_id, tuple(f"y{index}" for index in range(size)), (0.0,) * size, (1.0,) * size)
        names = source.fields if self._from_messages and source.fields and not source.differential else None
        variances = np.zeros(sensor.dimension)
        if source.covariance is not None:
            variances = np.diag(as_covariance(source.covariance, sensor.dimension, "covariance"))
        # An IMU that is not told what to give leaves out its angles until it has shown an orientation.
        own = slice(len(ANGLES) if kind_of(source).is_imu and size < sensor.dimension else 0, None)
        names = names or sensor.value_names
        scales = np.broadcast_to(source.scale or 1.0, sensor.dimension)
        return Subject(
            source_id,
            tuple(names[own]),
            tuple(variances[own].tolist()),
            tuple(scales[own].tolist()),
            kind_of(source).is_fix,
        )


def _listing(names: Iterable[str]) -> str:
    own = list(names)
    more = f" and {len(own) - _MOST_LISTED} more" if len(own) > _MOST_LISTED else ""
    return ", ".join(own[:_MOST_LISTED]) + more or "none"

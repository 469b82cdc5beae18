"""An excerpt of a log, as any configuration reads it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.build import build_model, build_sensor, measured_names
from srwo_ros.config.schema import Config, ModelConfig, SourceConfig
from srwo_ros.config.sources import is_sighting, kind_of, sources_in_use
from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.diagnosis.series import LEAST_READINGS, Series, middle
from srwo_ros.frames.transform import IDENTITY, mount_transform
from srwo_ros.frames.tree import HISTORY
from srwo_ros.inputs.converter import Surroundings
from srwo_ros.inputs.feed import Arrived, Mending, converter_for, reader_of
from srwo_ros.inputs.motion import MotionConverter
from srwo_ros.inputs.topics import Inputs, Message
from srwo_ros.messages.axes import AXES
from srwo_ros.messages.base import RefusalError, SingleType
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.registry import full_name

_ALL_PARTS = set(range(5))
_MOSTLY = 0.5
_NORMAL_MEDIAN = 0.674
"""The median size of a normal error, in standard deviations."""
_PLAIN = SourceConfig()
_APPLIED_AFTERWARDS = (
    *("measures", "fields", "scale", "offset", "covariance", "delay", "differential", "ignored"),
    *("silent_when_still", "gravity_removed", "trusted", "calibrate", "command", "unsigned"),
)


class _Piece(NamedTuple):
    around: Surroundings
    messages: dict[str, list[Message]]


class _Read(NamedTuple):
    """A source's messages, converted. `rows` has a column for each of `names`, with NaN for what is absent."""

    names: tuple[str, ...]
    stamps: Any
    rows: Floats
    lateness: Floats
    deviation: float = 0.0


class Evidence:
    """It takes the excerpt piece by piece, and then gives each source's series under any keys.

    `resolve` gives a topic's full name.
    """

    def __init__(self, config: Config, resolve: Callable[[str], str] = str) -> None:
        self.model, self.resolve = build_model(config.model), resolve
        self.is_spatial, self.gravity = tilts(self.model), config.model.gravity
        self._config = config
        self._whole = build_model(ModelConfig("spatial"))
        self._pieces: list[_Piece] = []
        self._measurements: dict[str, list[tuple[int, Measurement]]] = {}
        self._given_delays: dict[str, float] = {}
        self.start = 0
        """The stamp from which the times count."""
        self._arrivals: dict[object, list[list[Arrived]]] = {}
        self._converted: dict[SourceConfig, _Read | None] = {}
        self._given: dict[tuple[str, SourceConfig], list[Measurement]] = {}
        self._series: dict[tuple[str, SourceConfig], Series] = {}

    @property
    def has_arrivals(self) -> bool:
        """Whether it knows when each reading arrived, as a CSV file does not."""
        return bool(self._pieces)

    def add_messages(self, inputs: Inputs, robot: str, piece: Sequence[Message]) -> None:
        """Take the next piece of a robot's messages. `inputs` is for it alone, and has the static transforms."""
        frames = inputs.frames_of(robot)
        by_topic: dict[str, list[Message]] = {}
        for message in piece:
            by_topic.setdefault(message[1], []).append(message)
        for name in inputs.tf_topics & by_topic.keys():
            if (count := len(by_topic[name])) > HISTORY:
                # At random, since the links take turns.
                by_topic[name] = [by_topic[name][at] for at in sorted(Random(0).sample(range(count), HISTORY))]
        ours = [name for name in by_topic if name in inputs.tf_topics or inputs.topics.get(name) == MEASUREMENT]
        ours += filter(inputs.matches, by_topic)
        self.add_measurements(inputs.take(each for name in dict.fromkeys(ours) for each in by_topic[name]))
        origin = (self._pieces[0].around if self._pieces else inputs.around).origin
        self._given_delays = {name: source.delay for name, source in self._config.sources.items()}
        self._pieces.append(_Piece(inputs.around._replace(origin=origin, frames=frames), by_topic))

    def add_measurements(self, piece: Iterable[tuple[int, Measurement]]) -> None:
        """Take the next piece of a CSV file."""
        for each in piece:
            self._measurements.setdefault(each[1].source_id, []).append(each)

    def all_series(self, config: Config) -> list[Series]:
        """Of each source that sent anything. A witness is one that is ignored, and named after its topic."""
        sources = sources_in_use(config) | {
            name: each for name, each in config.sources.items() if each.ignored and name == each.topic
        }
        found = (
            self.series(name, source) for name, source in sources.items() if name != DEFAULT and not is_sighting(source)
        )
        return [each for each in found if len(each.lateness) or each.arrivals]

    def series(self, name: str, source: SourceConfig) -> Series:
        """It has no times if it gave too little."""
        if (name, source) not in self._series:
            self._series[name, source] = self._series_of(name, source)
        return self._series[name, source]

    def measurements(self, name: str, source: SourceConfig) -> list[Measurement]:
        """What the estimator would be given of a source with these keys. It applies the scale and the offset itself."""
        if (name, source) not in self._given:
            if self._is_standard(source):
                self._given[name, source] = list(self._measurements_of_messages(name, source))
            else:
                delay = round((source.delay - self._given_delays.get(name, 0.0)) * NANOSECONDS)
                own = self._measurements.get(name, ())
                self._given[name, source] = [each._replace(stamp=each.stamp - delay) for _, each in own]
        return self._given[name, source]

    def _is_standard(self, source: SourceConfig) -> bool:
        return bool(self._pieces) and full_name(source.message) != MEASUREMENT

    def _measurements_of_messages(self, name: str, source: SourceConfig) -> Iterator[Measurement]:
        mending = Mending(source)
        for piece, arrivals in zip(self._pieces, self._arrivals_of(source), strict=True):
            converter = converter_for(name, source, piece.around)
            for kept in filter(None, map(mending.apply, arrivals)):
                yield from (each for each in converter.convert(kept.block) if isinstance(each, Measurement))

    def refusal(self, series: Series, source: SourceConfig) -> str:
        """Why no transform places its last message under these keys, if none does."""
        around = next(each.around for each in reversed(self._pieces) if series.topic in each.messages)
        (outcome,) = converter_for("", source, around).convert(series.arrivals[-1].block.rows(slice(-1, None)))
        if isinstance(outcome, RefusalError) and outcome.args[0] == "wrong_frame" and "/tf" not in outcome.args[1]:
            return str(outcome.args[1])
        return ""

    def is_linked(self, series: Series) -> bool:
        """Whether a transform says how it is mounted."""
        frames, frame = self._pieces[-1].around.frames, series.arrivals[-1].block.frame
        return frame not in ("", frames.base) and bool(frames.between(frames.base, frame))

    def mount_of(self, series: Series) -> Floats:
        """The rotation that its values are given."""
        frames = self._pieces[-1].around.frames
        known = mount_transform(series.config.mount) or frames.between(frames.base, series.arrivals[-1].block.frame)
        return (known or IDENTITY).rotation

    def _series_of(self, name: str, source: SourceConfig) -> Series:
        measures = self._measures(source)
        series = Series(name, source, measures)
        if self._is_standard(source):
            series.topic = self.resolve(source.topic)
            series.arrivals = [each for piece in self._arrivals_of(source) for each in piece]
            if frame := source.only_frame.lstrip("/"):
                series.arrivals = [each for each in series.arrivals if frame in each.block[1:3]]
            read, delay = self._read(source), source.delay
        else:
            read, delay = self._read_measurements(name, measures), source.delay - self._given_delays.get(name, 0.0)
        if read:
            series.lateness, series.deviation = read.lateness + delay, read.deviation
            if source.covariance is not None and measures[:1] == ("x",):
                series.deviation = float(np.ravel(source.covariance)[0]) ** 0.5
            series.smooth_error = self._error_of_tilt(series)
            self._fill(series, read, delay)
        return series

    def _error_of_tilt(self, series: Series) -> float:
        """In a magnetometer's heading, which is that of a level body. A tilt shows in the field's upright part."""
        if not self.is_spatial or not len(fields := series.raw("field")):
            return 0.0
        x, y, z = self.mount_of(series) @ fields[np.isfinite(fields).all(axis=1)].T
        level = middle(np.hypot(x, y))
        if not level:
            return 0.0
        tilt = middle(np.abs(z - middle(z))) / _NORMAL_MEDIAN / level
        return tilt * abs(middle(z)) / level

    def _measures(self, source: SourceConfig) -> tuple[str, ...]:
        if names := source.measures or measured_names(source, self.model):
            return names
        return sensor.value_names if (sensor := build_sensor(source, self.model)) else ()

    def _fill(self, series: Series, read: _Read, delay: float) -> None:
        source, there = series.config, np.abs(read.rows) <= MAX_MAGNITUDE
        columns = there.mean(axis=0) > _MOSTLY * there.any(axis=1).mean()
        whole = there[:, columns].all(axis=1)
        if not self.start and whole.any():
            self.start = int(read.stamps[whole][0])
        times, order = np.unique((read.stamps[whole] - self.start) / NANOSECONDS, return_index=True)
        if len(times) < LEAST_READINGS or not columns.any():
            return
        rows, series.times = read.rows[whole][order].T.copy(), times - delay
        series.fields = fields = {name: rows[at] for at, name in enumerate(read.names) if columns[at]}
        if series.topic and not isinstance(series.kind, SingleType):
            series.fields = fields = {name: each for name, each in fields.items() if name in series.kind.measures}
        elif series.topic:
            series.fields = fields = dict(zip(series.measures, fields.values(), strict=False))
        if series.kind.is_imu and self.is_spatial and not (source.measures or source.scale or source.offset):
            series.is_open = True
            series.measures = tuple(each for each in series.measures if each in fields and np.ptp(fields[each]))
        count = len(series.measures)
        keys = source.fields or series.measures, source.scale or [1] * count, source.offset or [0] * count
        series.values = {
            name: (fields[own] - offset) / scale
            for name, own, scale, offset in zip(series.measures, *keys, strict=False)
            if own in fields
        }

    def _read_measurements(self, name: str, measures: tuple[str, ...]) -> _Read | None:
        own = [each for each in self._measurements.get(name, ()) if len(each[1].value) == len(measures)]
        if not own:
            return None
        times, stamps = np.array([(time, each.stamp) for time, each in own]).T
        return _Read(measures, stamps, np.array([each.value for _, each in own], float), (times - stamps) / NANOSECONDS)

    def _arrivals_of(self, source: SourceConfig) -> list[list[Arrived]]:
        if (key := (self.resolve(source.topic), source.paths, source.wheels)) not in self._arrivals:
            self._arrivals[key] = [
                list(_arrived(source, each.around, each.messages.get(key[0], []))) for each in self._pieces
            ]
        return self._arrivals[key]

    def _read(self, source: SourceConfig) -> _Read | None:
        is_single = isinstance(kind_of(source), SingleType)
        # Sources of one topic that differ in nothing else share their conversion.
        plain = replace(source, **{name: getattr(_PLAIN, name) for name in _APPLIED_AFTERWARDS[is_single:]})
        if plain not in self._converted:
            mending, parts = Mending(plain), []
            for piece, arrivals in zip(self._pieces, self._arrivals_of(source), strict=True):
                around = piece.around if is_single else piece.around._replace(model=self._whole)
                converter = converter_for("", plain, around)
                parts += [_converted(converter, kept) for each in arrivals if (kept := mending.apply(each))]
            self._converted[plain] = _joined(parts) if parts else None
        return self._converted[plain]


def _arrived(source: SourceConfig, around: Surroundings, messages: list[Message]) -> Iterator[Arrived]:
    start = 0
    for block in reader_of("", source, around).blocks([raw for _, _, raw in messages]):
        end = start + (len(block.stamps) if block else 1)
        if block:
            yield Arrived(block, [time for time, _, _ in messages[start:end]], list(range(start, end)))
        start = end


def _joined(parts: list[_Read]) -> _Read:
    names, stamps, rows, lateness, deviations = zip(*parts, strict=True)
    return _Read(names[0], np.concatenate(stamps), np.concatenate(rows), np.concatenate(lateness), middle(deviations))


def _converted(converter: Any, arrived: Arrived) -> _Read:
    block = arrived.block
    lateness = (arrived.times - block.stamps) / NANOSECONDS
    if not isinstance(converter, MotionConverter):
        values = [np.nan if isinstance(each, RefusalError) else each.value[0] for each in converter.convert(block)]
        return _Read(("",), block.stamps, np.array(values)[:, None], lateness)
    try:
        with np.errstate(all="ignore"):
            axes = converter.axes(block, _ALL_PARTS, strict=False)
    except RefusalError:
        return _Read(tuple(AXES), block.stamps, np.full((len(lateness), len(AXES)), np.nan), lateness)
    declared = axes.readings.covariances.get(0, np.zeros((1, 1, 1)))[:, 0, 0]
    deviation = middle(np.sqrt(declared[(declared >= 0) & (declared < MAX_MAGNITUDE)]))
    return _Read(tuple(AXES), axes.stamps, np.where(axes.known, axes.values, np.nan), lateness, deviation)

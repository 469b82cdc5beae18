"""An excerpt of a log as one configuration reads it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from srwo_ros.config.build import build_model, build_sensor, measured_names, sensed_names
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.diagnosis.series import LEAST_READINGS, Series
from srwo_ros.inputs.clocks import SourceClock
from srwo_ros.inputs.converter import Converter
from srwo_ros.inputs.feed import converter_for
from srwo_ros.inputs.motion import MotionConverter
from srwo_ros.inputs.topics import Inputs, Message
from srwo_ros.messages.axes import AXES, rate_name
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.registry import full_name, type_of
from srwo_ros.wire.reader import Block

_ALL_PARTS = set(range(5))
_MOSTLY = 0.5


@dataclass
class Heard:
    """One source's messages. `rows` has a column for each of `names`, with NaN for what is absent."""

    names: tuple[str, ...]
    stamps: list[Ints] = field(default_factory=list)
    rows: list[Floats] = field(default_factory=list)
    lateness: list[float] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    """As they came, if they are standard messages."""


class Evidence:
    """`series` has the sources that gave enough, and `heard` all that sent anything."""

    def __init__(self, config: Config) -> None:
        self.config, self.model = config, build_model(config.model)
        self.heard: dict[str, Heard] = {}
        self.series: list[Series] = []
        self.inputs: Inputs | None = None
        self._converters: dict[str, tuple[SourceClock, Converter]] = {}

    def add_messages(self, inputs: Inputs, piece: list[Message]) -> None:
        """Take the next piece of a bag."""
        self.inputs = inputs
        homes = {name: inputs.topic_of(name) for name in inputs.feeds}
        self.add_measurements(inputs.take(each for each in piece if each[1] not in homes.values()), delayed=False)
        for name, topic in homes.items():
            own, source, start = [each for each in piece if each[1] == topic], self.config.sources[name], 0
            if name not in self._converters:
                self._converters[name] = SourceClock(source), converter_for(name, source, inputs.around)
            for block in type_of(source.message).reader.blocks([raw for _, _, raw in own]):
                end = start + (len(block.stamps) if block else 1)
                if block:
                    self._add_block(name, block, [time for time, _, _ in own[start:end]])
                start = end

    def add_measurements(self, piece: list[tuple[int, Measurement]], *, delayed: bool) -> None:
        """Take the next piece of a CSV file, whose stamps are still `delayed`, or of our own messages."""
        for name, source in self.config.sources.items():
            if name == DEFAULT or (full_name(source.message) != MEASUREMENT and not delayed):
                continue
            names = value_names(source, self.model)
            own = [each for each in piece if each[1].source_id == name and len(each[1].value) == len(names)]
            if own:
                heard = self.heard.setdefault(name, Heard(names))
                heard.stamps.append(
                    np.array([each.stamp for _, each in own]) - round(source.delay * NANOSECONDS * delayed)
                )
                heard.rows.append(np.array([each.value for _, each in own], dtype=float))
                heard.lateness += [(time - each.stamp) / NANOSECONDS for time, each in own]

    def conclude(self) -> "Evidence":
        """Make the series."""
        firsts = [int(heard.stamps[0][0]) for heard in self.heard.values() if heard.stamps]
        start = sorted(firsts)[len(firsts) // 2] if firsts else 0
        self.series = [series for name, heard in self.heard.items() if (series := self._series(name, heard, start))]
        self.series += self._bystanders()
        return self

    def blank(self, name: str) -> Series:
        """A source without its readings, to make a finding of."""
        source = self.config.sources[name]
        measures = measured_names(source, self.model) or value_names(source, self.model)
        topic = self.inputs.topic_of(name) if self.inputs and name in self.inputs.feeds else ""
        return Series(name, source, measures, np.zeros(0), dict.fromkeys(measures, np.zeros(0)), topic=topic)

    def measuring(self, *names: str) -> list[Series]:
        """The sources, and no bystanders, in which all of these values change."""
        return [each for each in self.witnessing(*names) if not each.bystander]

    def witnessing(self, *names: str) -> list[Series]:
        """The same with the bystanders, last."""
        return [each for each in self.series if all(map(each.is_alive, names))]

    def _add_block(self, name: str, block: Block, times: list[int]) -> None:
        (clock, converter), source = self._converters[name], self.config.sources[name]
        names = tuple(AXES) if isinstance(converter, MotionConverter) else value_names(source, self.model)
        heard = self.heard.setdefault(name, Heard(names))
        heard.blocks.append(block)
        block = clock.restamped(block, times)
        heard.lateness += ((times - block.stamps) / NANOSECONDS).tolist()
        if isinstance(converter, MotionConverter):
            try:
                with np.errstate(all="ignore"):
                    axes = converter.axes(block, _ALL_PARTS, strict=False)
            except RefusalError:
                return
            heard.stamps.append(axes.stamps)
            heard.rows.append(np.where(axes.known, axes.values, np.nan))
        else:
            values = [np.nan if isinstance(each, RefusalError) else each.value[0] for each in converter.convert(block)]
            heard.stamps.append(block.stamps)
            heard.rows.append(np.array(values)[:, None])

    def _series(self, name: str, heard: Heard, start: int) -> Series | None:
        if not heard.rows:
            return None
        stamps, rows = np.concatenate(heard.stamps), np.concatenate(heard.rows)
        there = np.abs(rows) <= MAX_MAGNITUDE
        columns = there.mean(axis=0) > _MOSTLY * there.any(axis=1).mean()
        whole = there[:, columns].all(axis=1)
        times, order = np.unique((stamps[whole] - start) / NANOSECONDS, return_index=True)
        if len(times) < LEAST_READINGS or not columns.any():
            return None
        rows = rows[whole][order]
        fields = {each: rows[:, column] for column, each in enumerate(heard.names) if columns[column]}
        series = replace(self.blank(name), times=times, fields=fields, lateness=float(np.median(heard.lateness)))
        source, converter = series.config, self._converters.get(name, (None, None))[1]
        sensed = value_names(source, self.model)
        if isinstance(converter, MotionConverter) and converter.names != sensed:
            sensed = tuple(each for each in sensed if each in converter.names or np.ptp(fields.get(each, 0)))
            series.measures, series.is_open = sensed, True
        picked = [rate_name(each) if source.differential else each for each in source.fields or ()] or sensed
        scales, offsets = source.scale or [1] * len(sensed), source.offset or [0] * len(sensed)
        series.values = {
            each: (fields.get(own, 0 * times) - offset) / scale
            for each, own, scale, offset in zip(sensed, picked, scales, offsets, strict=False)
        }
        return series

    def _bystanders(self) -> Iterator[Series]:
        for topic in sorted({each.topic for each in self.series if each.topic}):
            own = [each for each in self.series if each.topic == topic]
            used = {name for each in own for name in (*each.values, *(each.config.fields or ()))}
            if values := {name: column for name, column in own[0].fields.items() if name not in used}:
                yield replace(own[0], values=values, bystander=True)


def value_names(source: SourceConfig, model: MotionModel) -> tuple[str, ...]:
    """What a source's values are of, as far as the configuration says."""
    sensor = build_sensor(source, model)
    return sensed_names(source, model) or (sensor.value_names if sensor else ())

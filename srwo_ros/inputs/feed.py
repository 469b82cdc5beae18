"""One source of standard messages: its clock, its converter, and the messages that wait for /tf."""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.schema import SourceConfig
from srwo_ros.config.sources import is_detector, is_sighting, kind_of, paths_of, px4_reading_of
from srwo_ros.core.arrays import Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.clocks import SourceClock
from srwo_ros.inputs.converter import Converter, Outcome, Surroundings
from srwo_ros.inputs.detections import DetectionConverter
from srwo_ros.inputs.motion import MotionConverter
from srwo_ros.inputs.recipe import Numbered, Placed, Recipe
from srwo_ros.inputs.sifting import Filling, reordered, sieves_of
from srwo_ros.inputs.single import SingleConverter
from srwo_ros.messages.base import Blocks, Geometry, SingleType
from srwo_ros.messages.imu import IMU
from srwo_ros.messages.paths import PathError, reader_for
from srwo_ros.messages.px4.reader import Px4Reader
from srwo_ros.messages.registry import full_name
from srwo_ros.wire.reader import Block, Outline, Reader

_MOST_WAITING = 1000


def converter_for(source_id: str, config: SourceConfig, around: Surroundings) -> Converter:
    """The one for the source's type of message."""
    if isinstance(kind := kind_of(config), SingleType):
        return SingleConverter(source_id, config, around, kind)
    if is_sighting(config):
        return DetectionConverter(source_id, config, around)
    return MotionConverter(source_id, config, around)


def reader_of(source_id: str, config: SourceConfig, around: Surroundings, landmarks: Collection[str] = ()) -> Blocks:
    """Of the source's messages."""
    paths, reading = paths_of(config), px4_reading_of(config)
    if not (paths or reading):
        return kind_of(config).reader_for(Geometry(**vars(config.wheels)))
    if not (definition := around.definition_of(kind := full_name(config.message))):
        raise ConfigError(
            f"sources.{source_id}: the definition of {kind!r:.200} is not at hand; for the node, install its package, "
            "and for a replay, record in MCAP, which stores it"
        )
    try:
        return Px4Reader(definition, reading) if reading else reader_for(definition, paths, landmarks)
    except PathError as error:
        raise ConfigError(f"sources.{source_id}: {error}") from None


class Arrived(NamedTuple):
    """Messages, with when each arrived and its place among all that did."""

    block: Block
    times: list[int]
    places: list[int]

    def rows(self, chosen: slice) -> "Arrived":
        """Some of them."""
        return Arrived(self.block.rows(chosen), self.times[chosen], self.places[chosen])

    def picked(self, rows: Ints, block: Block | None = None) -> "Arrived":
        """These of them, or a `block` whose rows came with these."""
        block = block or self.block._replace(stamps=self.block.stamps[rows], fields=self.block.fields[rows])
        return Arrived(block, *(list(map(each.__getitem__, rows.tolist())) for each in self[1:]))


class Mending:
    """All that a source's keys do to its messages before they are converted."""

    def __init__(self, config: SourceConfig) -> None:
        self._order = config.quaternion_order if "roll" in kind_of(config).measures else "xyzw"
        self._sieves, self._clock = list(sieves_of(config)), SourceClock(config)
        self._filling = Filling() if config.differential and kind_of(config).is_odometry else None
        self.is_plain = self._order == "xyzw" and self._clock.is_plain and not (self._sieves or self._filling)
        """Whether it leaves a message that has a stamp as it is."""

    def apply(self, arrived: Arrived, on_drop: Callable[[str, int], None] = lambda *_: None) -> Arrived | None:
        """What is left of the next messages. `on_drop` is told why how many are not."""
        for reason, sieve in self._sieves:
            if count := int(np.count_nonzero(refused := sieve(arrived.block, arrived.times))):
                on_drop(reason, count)
                if count == len(refused):
                    return None
                arrived = arrived.picked(np.flatnonzero(~refused))
        block = self._clock.restamped(arrived.block, arrived.times)
        if self._order != "xyzw":
            block = reordered(block, self._order)
        if self._filling:
            block, rows = self._filling.filled(block)
            arrived = arrived.picked(rows, block)
        return arrived if block is arrived.block else arrived._replace(block=block)


class Feed:
    """A message waits for a moving transform for half of `max_delay` at most. Then the last one stands."""

    def __init__(
        self, source_id: str, config: SourceConfig, around: Surroundings, max_delay: float, landmarks: Collection[str]
    ) -> None:
        self.source_id, self.config = source_id, config
        self.reader = None if is_detector(config) else reader_of(source_id, config, around, landmarks)
        """A detector has none, since its messages hold any number of readings."""
        self._mending = Mending(config)
        self.converter = converter_for(source_id, config, around)
        # An IMU that has to be mended by its keys has an orientation that cannot be taken as it is.
        is_plain = not (config.offset or config.scale or config.fields)
        self._lean = around.lean if full_name(config.message) == IMU.name and is_plain else None
        self._patience = max_delay * NANOSECONDS / 2
        self.waiting: list[Arrived] = []
        self._recipe: Recipe | None = None
        self._outline: Outline | None = None
        """Of the messages that this recipe holds for, if it can read their bytes."""

    def repeated(self, messages: list[Numbered]) -> list[Placed] | None:
        """The next messages' measurements, if only their readings differ from the last. Otherwise, `add` them."""
        recipe = self.converter.recipe()
        if self.waiting or not recipe:
            return None
        if recipe is not self._recipe:
            self._recipe, self._outline = recipe, self._outline_for(recipe, messages[0][2])
        placed = self._outline and recipe.of_messages(messages, self._outline)
        if placed and self._lean and (mount := self.converter.static_mount(recipe.frames[0])):
            first, last = placed[0][2].stamp, placed[-1][2].stamp
            self._lean.note(self.source_id, (first, last, mount, partial(self._block_of, messages)))
        return placed

    def add(self, arrived: Arrived, drops: Drops) -> None:
        """Take the next messages."""
        if kept := self._mending.apply(arrived, lambda reason, count: drops.add(reason, self.source_id, count)):
            self.waiting.append(kept)
            if self._lean and (mount := self.converter.static_mount(kept.block.frame)):
                first, last = kept.block.stamps.item(0), kept.block.stamps.item(-1)
                self._lean.note(self.source_id, (first, last, mount, lambda: kept.block))

    def outcomes(self, now: float) -> list[tuple[int, int, Outcome]]:
        """The place, the time of arrival and the outcome of each message that need not wait."""
        outcomes: list[tuple[int, int, Outcome]] = []
        while self.waiting:
            first = self.waiting[0]
            count = total = len(first.times)
            if len(self.waiting) < _MOST_WAITING and (ready := self.converter.ready(first.block)) < total:
                count = max(ready, sum(not 0 <= now - time < self._patience for time in first.times))
            due = first if count == total else first.rows(slice(count))
            if count:
                outcomes += zip(due.places, due.times, self.converter.convert(due.block), strict=True)
            if count < total:
                self.waiting[0] = first.rows(slice(count, None))
                break
            del self.waiting[0]
        return outcomes

    def _outline_for(self, recipe: Recipe, raw: bytes) -> Outline | None:
        if not (isinstance(self.reader, Reader) and self._mending.is_plain):
            return None
        (block,) = self.reader.blocks([raw])
        return self.reader.outline(raw) if block and recipe.of_block(block) else None

    def _block_of(self, messages: list[Numbered]) -> Block:
        """Of messages that share an outline."""
        assert self.reader
        (block,) = self.reader.blocks([raw for _, _, raw in messages])
        assert block
        return block

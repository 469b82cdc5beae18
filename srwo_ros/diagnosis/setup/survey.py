"""What each topic of a bag holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.messages.axes import AXES
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.reading import ATTITUDE, Readings
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.transforms import TF_MESSAGE, decode_links
from srwo_ros.wire.reader import Block

_SAMPLES = 600
_NOT_MEASURED = 1e5


@dataclass
class Topic:
    """`raws` is an even sample of its messages, and `times` are when those were recorded."""

    name: str
    kind: MessageType
    count: int
    raws: list[bytes] = field(default_factory=list)
    times: list[int] = field(default_factory=list)

    @cached_property
    def blocks(self) -> list[Block]:
        """The sample, decoded."""
        return list(filter(None, self.kind.reader.blocks(self.raws)))

    @property
    def frames(self) -> tuple[str, str]:
        """Its frame, and its child frame."""
        return self.blocks[-1].frame, self.blocks[-1].child_frame

    @property
    def rate(self) -> float:
        """Messages per second of their own stamps, which a simulator's recorder does not keep to."""
        stamps = np.concatenate([block.stamps for block in self.blocks])
        steps = np.diff(stamps if stamps.all() else self.times)
        usual = float(np.median(steps)) if len(steps) else 0.0
        return stride(self.count) * NANOSECONDS / usual if usual > 0 else 0.0

    @cached_property
    def values(self) -> dict[str, Floats]:
        """By name, the values that it fills, in its own axes. A fix's position is geodetic."""
        columns: dict[str, list[Any]] = {}
        for block in self.blocks:
            for name, column in _columns(self.kind.read(block, set(range(5)))):
                columns.setdefault(name, []).append(column)
        joined = {name: np.concatenate(parts) for name, parts in columns.items()}
        return {name: column for name, column in joined.items() if len(column) > len(self.raws) / 20}

    def alive(self, *names: str) -> list[str]:
        """Those of these values that ever change."""
        return [name for name in names if name in self.values and np.ptp(self.values[name]) > 1e-9]

    def spread(self, name: str) -> float:
        """The range of a value, but for a few wild ones."""
        return float(np.ptp(np.percentile(self.values[name], [2, 98]))) if name in self.values else 0.0


@dataclass
class Survey:
    """`links` has the parent of each frame in TF, and `moving` the frames whose links are on /tf."""

    topics: list[Topic]
    links: dict[str, str]
    moving: set[str]

    def root_of(self, frame: str) -> str:
        """The highest frame that is fixed to this one."""
        for _ in self.links:
            frame = frame if frame in self.moving else self.links.get(frame, frame)
        return frame


def stride(count: int) -> int:
    """One in how many of a topic's messages is sampled."""
    return count // _SAMPLES + 1


def survey(bag: Bag) -> Survey:
    """Of the topics whose types can be sources."""
    topics = {name: Topic(name, TYPES[kind], bag.counts[name]) for name, kind in bag.types.items() if kind in TYPES}
    seen = dict.fromkeys((name for name, kind in bag.types.items() if name in topics or kind == TF_MESSAGE), 0)
    found = Survey(list(topics.values()), {}, set())
    for name, time, raw in bag.records(seen) if seen else ():
        topic, seen[name] = topics.get(name), seen[name] + 1
        if topic and (seen[name] - 1) % stride(topic.count) == 0:
            topic.raws.append(raw)
            topic.times.append(time)
        elif not topic and (seen[name] < _SAMPLES or seen[name] % 97 == 0):
            _note_links(found, name, raw)
    return found


def _note_links(found: Survey, topic: str, raw: bytes) -> None:
    try:
        links = {link.child: link.parent for link in decode_links(raw)}
    except ValueError:
        return
    found.links |= links
    found.moving |= set() if is_static_topic(topic) else links.keys()


def _columns(readings: Readings) -> Iterator[tuple[str, Floats]]:
    names, variances = list(AXES), readings.covariance(-1).diagonal()
    for part, stack in readings.parts.items():
        rows = (angles_of(stack) if part == ATTITUDE else stack)[readings.given.get(part, slice(None))]
        for axis, column in enumerate(rows.T, 3 * part):
            if not variances[axis] > _NOT_MEASURED:
                yield names[axis], column[np.abs(column) < 1e15]

"""What each topic of a bag holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.setup.discovery import discover
from srwo_ros.diagnosis.setup.samples import Samples
from srwo_ros.diagnosis.setup.tracks import Track, track_of
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.known import KnownTopic
from srwo_ros.messages.base import Blocks, MessageType
from srwo_ros.messages.paths import reader_for, type_for
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.transforms import DEFINITION, TF_MESSAGE, decode_links
from srwo_ros.wire.reader import Block

_SAMPLES = 600
"""Messages of each topic that are spread over the whole bag: enough for its shape, and quick to decode."""
_LONGEST_RUN = 15_000
"""Messages in a row that are kept of a topic's start: five minutes of odometry at 50 Hz."""
_TF_STRIDE = 97
"""One in so many later messages of /tf is read. A prime does not keep to one of several publishers."""


class Topic:
    """One way to read a topic. `keys` are those by which a source does so.

    `sample` is spread evenly over the bag. `run` is the first messages in a row, if they tell how the body travels.
    `known` is what its stack says of it, if that is PX4.
    """

    def __init__(
        self,
        name: str,
        kind: MessageType,
        count: int,
        reader: Blocks,
        keys: dict[str, Any],
        known: KnownTopic | None = None,
    ) -> None:
        self.name = name
        self.kind = kind
        self.count = count
        self.keys = keys
        self.known = known
        self.sample = Samples(kind, reader)
        self._stride = count // _SAMPLES + 1
        self._has_own_run = self._stride > 1 and not {"x", "vx"}.isdisjoint(kind.measures)
        self.run = Samples(kind, reader) if self._has_own_run else self.sample
        self._repeats = 0
        """How many messages are the one before over again, stamp and all."""
        self._last = b""

    def add(self, number: int, time: int, raw: bytes) -> None:
        """Take note of its message of this number, which counts from zero."""
        if raw == self._last:
            self._repeats += 1
        self._last = raw
        if number % self._stride == 0:
            self.sample.add(time, raw)
        if self._has_own_run and number < _LONGEST_RUN:
            self.run.add(time, raw)

    @property
    def blocks(self) -> list[Block]:
        """The sample, decoded."""
        return self.sample.blocks

    @property
    def frames(self) -> tuple[str, str]:
        """Its frame, and its child frame, in the end. Both are empty if it has no readable message."""
        if not self.blocks:
            return "", ""
        return self.blocks[-1].frame, self.blocks[-1].child_frame

    @cached_property
    def rate(self) -> float:
        """Readings per second of their own stamps, which a simulator's recorder does not keep to."""
        steps = np.diff(self.sample.stamps)
        if not (steps > 0).any():
            return 0.0
        if self.sample.is_stamped and self._repeats > self.count / 3:
            return (self.count - self._repeats) / float(steps[steps > 0].sum())
        return self._stride / float(np.median(steps[steps > 0]))

    @cached_property
    def values(self) -> dict[str, Floats]:
        """By name, the values that it fills, in its own axes. A fix's position is geodetic."""
        return {name: column[np.isfinite(column)] for name, column in self.sample.columns.items()}

    @cached_property
    def _alive(self) -> set[str]:
        return {name for name, column in self.values.items() if np.ptp(column) > 1e-9}

    @cached_property
    def track(self) -> Track:
        """Its positions over the whole bag."""
        return track_of(self.sample, is_fix=self.kind.is_fix)

    @cached_property
    def fine_track(self) -> Track:
        """Each of its positions in the run."""
        return track_of(self.run, is_fix=self.kind.is_fix)

    def alive(self, *names: str) -> list[str]:
        """Those of these values that ever change."""
        return [name for name in names if name in self._alive]

    def spread(self, name: str) -> float:
        """The range of a value, but for a few wild ones."""
        return float(np.ptp(np.percentile(self.values[name], [2, 98]))) if name in self.values else 0.0

    def size(self, name: str) -> float:
        """The size that a value reaches, but for a few wild ones."""
        return float(np.percentile(np.abs(self.values[name]), 98)) if name in self.values else 0.0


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


def survey(bag: Bag) -> Survey:
    """Of the topics whose types can be sources."""
    topics = {name: own for name in bag.types if (own := list(_readings_of(bag, name)))}
    seen = dict.fromkeys((name for name, kind in bag.types.items() if name in topics or kind == TF_MESSAGE), 0)
    found = Survey([each for own in topics.values() for each in own], {}, set())
    for name, time, raw in bag.records(seen) if seen else ():
        number = seen[name]
        seen[name] += 1
        for topic in topics.get(name, ()):
            topic.add(number, time, raw)
        if name not in topics and (number < _SAMPLES or number % _TF_STRIDE == 0):
            _note_links(found, name, raw)
    return found


def odometry_in_tf(bag: Bag, found: Survey) -> list[Topic]:
    """The link from odom to the robot, as a pose, if /tf has one."""
    children = [child for child in sorted(found.moving) if found.links[child].endswith("odom")]
    if not children or bag.types.get("/tf") != TF_MESSAGE:
        return []
    paths = {axis: f"transforms[*].transform.translation.{axis}" for axis in "xyz"}
    paths |= {"orientation": "transforms[*].transform.rotation", "stamp": "transforms[0].header.stamp"}
    paths["target"] = f"transforms[*].child_frame_id == {children[0]}"
    own = [(time, raw) for _, time, raw in bag.records(["/tf"]) if children[0].encode() + b"\0" in raw]
    if not own:
        # The link was on another topic, such as a robot's own /tf.
        return []
    keys = {"topic": "/tf", "message": TF_MESSAGE, "paths": paths}
    topic = Topic("/tf", type_for(paths), len(own), reader_for(DEFINITION, paths), keys)
    for number, (time, raw) in enumerate(own):
        topic.add(number, time, raw)
    return [topic]


def _readings_of(bag: Bag, name: str) -> Iterator[Topic]:
    message, count = bag.types[name], bag.counts[name]
    address = {"topic": name, "message": message}
    if known := bag.known.get(name):
        for offer in known.readings:
            yield Topic(name, offer.kind, count, offer.reader, offer.keys, known)
    elif kind := TYPES.get(message):
        if not kind.needs:
            yield Topic(name, kind, count, kind.reader, address)
    else:
        for keys in discover(bag, name).sources:
            reader = reader_for(bag.definition(message) or (), keys["paths"])
            yield Topic(name, type_for(keys["paths"]), count, reader, address | keys)


def _note_links(found: Survey, topic: str, raw: bytes) -> None:
    try:
        links = {link.child: link.parent for link in decode_links(raw)}
    except ValueError:
        return
    found.links |= links
    if not is_static_topic(topic):
        found.moving |= links.keys()

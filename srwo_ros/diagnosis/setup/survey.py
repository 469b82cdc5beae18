"""What each topic of a bag holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.setup.discovery import discovered
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.messages.axes import AXES
from srwo_ros.messages.base import Blocks, MessageType
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.paths import reader_for, type_for
from srwo_ros.messages.reading import ATTITUDE, Readings
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.transforms import DEFINITION, TF_MESSAGE, decode_links
from srwo_ros.wire.reader import Block

_SAMPLES, _LONGEST_RUN = 600, 15_000
_NO_SENSORS = "std_msgs/", "sensor_msgs/", "nav_msgs/", "visualization_msgs/", "rcl_interfaces/", "rosgraph_msgs/"
_NOT_MEASURED = 1e5


@dataclass
class Topic:
    """`raws` is an even sample of its messages, and `times` are when those were recorded.

    `keys` are those by which a source reads it. One of a custom type may be read in several ways.
    """

    name: str
    kind: MessageType
    count: int
    reader: Blocks
    keys: dict[str, Any]
    run: list[bytes] = field(default_factory=list)
    """The first messages in a row, if it is an odometry."""
    raws: list[bytes] = field(default_factory=list)
    times: list[int] = field(default_factory=list)

    @cached_property
    def blocks(self) -> list[Block]:
        """The sample, decoded."""
        return list(filter(None, self.reader.blocks(self.raws)))

    @property
    def frames(self) -> tuple[str, str]:
        """Its frame, and its child frame, in the end. Both are empty if it has no readable message."""
        if not self.blocks:
            return "", ""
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
    topics = {name: own for name in bag.types if (own := list(_readings_of(bag, name)))}
    seen = dict.fromkeys((name for name, kind in bag.types.items() if name in topics or kind == TF_MESSAGE), 0)
    found = Survey([each for own in topics.values() for each in own], {}, set())
    for name, time, raw in bag.records(seen) if seen else ():
        seen[name] = count = seen[name] + 1
        for topic in topics.get(name, ()):
            if (count - 1) % stride(topic.count) == 0:
                topic.raws.append(raw)
                topic.times.append(time)
            if topic.kind.is_odometry and count <= _LONGEST_RUN:
                topic.run.append(raw)
        if name not in topics and (count < _SAMPLES or count % 97 == 0):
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
    keys, reader = {"topic": "/tf", "message": TF_MESSAGE, "paths": paths}, reader_for(DEFINITION, paths)
    own = [(time, raw) for _, time, raw in bag.records(["/tf"]) if children[0].encode() + b"\0" in raw]
    if not own:
        # The link was on another topic, such as a robot's own /tf.
        return []
    times, raws = zip(*own[:: stride(len(own))], strict=True)
    return [Topic("/tf", type_for(paths), len(own), reader, keys, raws=list(raws), times=list(times))]


def _readings_of(bag: Bag, name: str) -> Iterator[Topic]:
    message, count = bag.types[name], bag.counts[name]
    if kind := TYPES.get(message):
        yield from [] if kind.needs else [Topic(name, kind, count, kind.reader, {"topic": name, "message": message})]
    elif count and message not in (TF_MESSAGE, MEASUREMENT) and not message.startswith(_NO_SENSORS):
        for paths in discovered(definition := bag.definition(message) or ()):
            keys = {"topic": name, "message": message, "paths": paths}
            yield Topic(name, type_for(paths), count, reader_for(definition, paths), keys)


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

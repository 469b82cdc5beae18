"""Measurements from a bag, through the same converters as the live node's."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path

from srwo_ros.config.message_types import FIELDS, MEASUREMENT
from srwo_ros.config.schema import Config
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.logs.bags.bag import Bag, decode
from srwo_ros.logs.bags.clock import BagClock
from srwo_ros.logs.log import Log, LogError, Warn
from srwo_ros.messages.frames import TF_MESSAGE
from srwo_ros.messages.inputs import Inputs
from srwo_ros.messages.wire import decode_measurement, header_stamp

_CLOCK_SAMPLES = 2000
_HEADED = {MEASUREMENT, *FIELDS} - {"geometry_msgs/msg/Twist"}


class BagLog(Log):
    """Only the topics that the configuration uses are decoded."""

    from_messages = True

    def __init__(self, path: Path, config: Config, warn: Warn) -> None:
        super().__init__()
        self.bag = bag = Bag(path, warn)
        self._inputs = Inputs(config, self.drops, warn, lambda topic: "/" + topic.lstrip("/"), decode)
        self.topics = self._find_topics(config.topics)
        self._done = 0
        static = [topic for topic, kind in bag.types.items() if kind == TF_MESSAGE and topic.endswith("/tf_static")]
        for topic, _, raw in bag.records(static) if static else ():
            try:
                self._inputs.frames.add_static(decode(raw, TF_MESSAGE))
            except ValueError:
                self.drops.add("bad_message", topic)

    def arrivals(self) -> Iterator[tuple[int, Measurement]]:
        for now, topic, raw in timed_records(self.bag, self.topics):
            self._done += 1
            measurements = self._inputs.take(topic, raw, now)
            self.read = self._inputs.read
            for measurement in measurements:
                yield now, measurement

    def world_frame(self) -> str:
        return self._inputs.frames.world

    def progress(self) -> float:
        return self._done / max(sum(self.bag.counts[topic] for topic in self.topics), 1)

    def _find_topics(self, patterns: Collection[str]) -> set[str]:
        bag, inputs = self.bag, self._inputs
        named = {topic: kind for topic, kind in inputs.topics.items() if topic != inputs.spare or topic in bag.types}
        for topic, kind in named.items():
            if topic not in bag.types:
                raise LogError(f"{bag.path} has no topic {topic}; {bag.listing()}. Set `topics`, or a source's `topic`")
            if bag.types[topic] != kind:
                raise LogError(f"{bag.path}: {topic} is a {bag.types[topic]}, not a {kind}; set the source's `message`")
        topics = {
            *named,
            *(topic for topic, kind in bag.types.items() if kind == MEASUREMENT and inputs.matches(topic)),
        }
        if not topics:
            raise LogError(f"{bag.path} has no topic that matches {list(patterns)}; {bag.listing()}")
        return topics


def timed_records(bag: Bag, topics: Collection[str]) -> Iterator[tuple[int, str, bytes]]:
    """Each message, after the time on the observer's clock when it arrived."""
    offsets: dict[str, list[int]] = {}
    for topic, recorded, raw in islice(bag.records([t for t in topics if has_header(bag.types[t])]), _CLOCK_SAMPLES):
        for name, stamp in _stamps(bag.types, topic, raw):
            offsets.setdefault(name, []).append(recorded - stamp)
    clock = BagClock(offsets)
    for topic, recorded, raw in bag.records(topics):
        yield clock.at(recorded, _stamps(bag.types, topic, raw)), topic, raw


def has_header(kind: str) -> bool:
    """Whether messages of this type are known to start with a stamp."""
    return kind in _HEADED


def _stamps(types: Mapping[str, str], topic: str, raw: bytes) -> Iterator[tuple[str, int]]:
    """Who stamped the message, and with what, unless that is zero or cannot be read."""
    try:
        if has_header(types[topic]) and (stamp := header_stamp(raw)):
            yield decode_measurement(raw)[0].source_id if types[topic] == MEASUREMENT else topic, stamp
    except ValueError:
        return

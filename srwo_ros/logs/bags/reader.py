"""Measurements from a bag, through the same converters as the live node's."""

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import islice, pairwise
from operator import itemgetter
from pathlib import Path

from srwo_ros.config.schema import Config
from srwo_ros.config.sources import sources_in_use
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.transform import Transform
from srwo_ros.frames.tree import SensorLink, is_static_topic
from srwo_ros.inputs.topics import Inputs, Message
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.clock import BagClock
from srwo_ros.logs.bags.storage import Record, absolute
from srwo_ros.logs.log import Log, LogError, Warn
from srwo_ros.logs.survey import Survey
from srwo_ros.messages.detections import ARUCO, DETECTIONS_3D
from srwo_ros.messages.own import MEASUREMENT, SIGHTING, decode_measurement
from srwo_ros.messages.px4.reader import is_stamped, timestamp_of
from srwo_ros.messages.px4.topics import is_px4
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.transforms import TF_MESSAGE
from srwo_ros.wire.picker import header_of
from srwo_ros.wire.reader import header_stamp

_CLOCK_SAMPLES = 2000
_CHUNK = 1000
_LEAP = 600 * NANOSECONDS
_HEADED = {MEASUREMENT, SIGHTING, ARUCO, DETECTIONS_3D, *(name for name, kind in TYPES.items() if kind.has_header)}


class BagLog(Log):
    """Only the topics that the configuration uses are decoded."""

    from_messages = True

    def __init__(self, path: Path | Bag, config: Config, warn: Warn) -> None:
        super().__init__()
        self.bag = bag = path if isinstance(path, Bag) else Bag(path, warn)
        self.inputs = bag_inputs(bag, config, self.drops, warn)
        self.topics = self._find_topics(config.topics)
        self._config, self._done, self._now = config, 0, 0

    def messages(self, others: Collection[str] = ()) -> Iterator[Message]:
        """Those of the sources and of some `others`, which have no say in the time, and /tf if it may be needed."""
        sources = sources_in_use(self._config)
        apart = {name for name, source in sources.items() if source.own_clock}
        apart |= {absolute(sources[name].topic) for name in apart if sources[name].topic}
        moving = (
            {topic for topic in self.inputs.tf_topics if not is_static_topic(topic)} if self.inputs.feeds else set()
        )
        return timed_records(
            self.bag, self.topics | moving | {*others}, apart | {*others} - self.topics, self._drop_stray
        )

    def arrivals(self) -> Iterator[tuple[int, Measurement]]:
        yield from self.converted(self.messages())
        yield from self.remainder()

    def records(self) -> Iterator[Message]:
        return self.messages()

    def converted(self, records: Iterator[Message]) -> Iterator[tuple[int, Measurement]]:
        while chunk := list(islice(records, _CHUNK)):
            self._done, self._now, first = self._done + len(chunk), chunk[-1][0], chunk[0][0]
            taken = self.inputs.take(chunk, self._now)
            self.read = self.inputs.read
            # What has waited for a transform cannot be given at a time that has passed.
            if taken and min(map(itemgetter(0), taken)) < first <= self._now:
                taken = [(max(time, first), each) for time, each in taken]
            yield from taken

    def remainder(self) -> Iterator[tuple[int, Measurement]]:
        yield from ((self._now, each) for _, each in self.inputs.take(()))
        self.read = self.inputs.read

    def mount_of(self, source_id: str) -> Transform | None:
        return feed.converter.fixed_mount if (feed := self.inputs.feeds.get(source_id)) else None

    def link_of(self, source_id: str) -> SensorLink | None:
        return feed.converter.link() if (feed := self.inputs.feeds.get(source_id)) else None

    def origin(self, config: Config) -> Origin:
        return self.inputs.origin

    def progress(self) -> float:
        return self._done / max(sum(self.bag.counts[topic] for topic in self.topics), 1)

    def _drop_stray(self, topic: str) -> None:
        self.inputs.refuse(topic, "stray_stamp")

    def _find_topics(self, patterns: Collection[str]) -> set[str]:
        bag, inputs = self.bag, self.inputs
        named = {
            topic: kind for topic, kind in inputs.topics.items() if topic not in inputs.spare or topic in bag.types
        }
        for topic, kind in named.items():
            if topic not in bag.types:
                raise LogError(f"{bag.path} has no topic {topic}; {bag.listing()}. Set `topics`, or a source's `topic`")
            if bag.types[topic] != kind:
                raise LogError(f"{bag.path}: {topic} is a {bag.types[topic]}, not a {kind}; set the source's `message`")
        topics = {
            *named,
            *(topic for topic, kind in bag.types.items() if inputs.matches(topic, kind)),
        }
        if not topics:
            raise LogError(f"{bag.path} has no topic that matches {list(patterns)}; {bag.listing()}")
        return topics


def bag_inputs(bag: Bag, config: Config, drops: Drops, warn: Warn) -> Inputs:
    """Inputs that have been given the bag's static transforms."""
    inputs = Inputs(config, drops, warn, absolute, bag.types.get, bag.definition)
    inputs.tf_topics = {topic for topic, kind in bag.types.items() if kind == TF_MESSAGE}
    if static := list(filter(is_static_topic, inputs.tf_topics)):
        inputs.take((time, topic, raw) for topic, time, raw in bag.records(static))
    return inputs


def timed_records(
    bag: Bag, topics: Collection[str], apart: Collection[str] = (), on_stray: Callable[[str], None] = lambda _: None
) -> Iterator[Message]:
    """Each message, after the time on the observer's clock when it arrived. Sources `apart` have no say in that.

    One that was recorded far from all the rest is left out, and `on_stray` is given its topic.
    """
    if bag.is_short:
        # The sample of its clocks would be much of a second pass.
        bag.keep(topics)
    offsets: dict[str, list[int]] = {}
    headed = {topic: bag.types[topic] for topic in topics if _is_stamped(bag, topic)}
    for topic, recorded, raw in islice(bag.records(headed), _CLOCK_SAMPLES):
        for name, stamp in _stamps(headed, topic, raw):
            offsets.setdefault(name, []).append(recorded - stamp)
    clock = BagClock(offsets, apart, simulated="/clock" in bag.types)
    records = _without_strays(bag, topics, on_stray)
    if clock.is_recorder:
        yield from ((recorded, topic, raw) for topic, recorded, raw in records)
    else:
        yield from clock.timed(records, lambda topic, raw: list(_stamps(headed, topic, raw)))


def _without_strays(bag: Bag, topics: Collection[str], on_stray: Callable[[str], None]) -> Iterator[Record]:
    """A survey costs another pass, so it waits until the time is seen to leap."""
    records, survey, times = bag.records(topics), None, list[int]()
    while chunk := list(islice(records, _CLOCK_SAMPLES)):
        times = times[-1:] + [time for _, time, _ in chunk]
        if not survey and max(times) - min(times) > _LEAP and any(abs(b - a) > _LEAP for a, b in pairwise(times)):
            # The bag's own files are in the middle of this pass.
            again = Bag(bag.path, lambda _: None).records(topics)
            survey = Survey(((time, topic, 1) for topic, time, _ in again), Config.rate)
        if not (survey and survey.strays):
            yield from chunk
            continue
        for record in chunk:
            if survey.is_stray(record[1]):
                on_stray(record[0])
            else:
                yield record


def has_header(kind: str) -> bool:
    """Whether messages of this type are known to start with a stamp."""
    return kind in _HEADED


def _is_stamped(bag: Bag, topic: str) -> bool:
    """The same for a topic, whose type may be the bag's own."""
    if (kind := bag.types[topic]) in _HEADED or kind in (*TYPES, TF_MESSAGE):
        return kind in _HEADED
    if is_px4(kind):
        return is_stamped(bag.definition(kind) or ())
    return header_of((bag.definition(kind) or ())[:1]).keys() == {"stamp", "frame"}


def _stamps(types: Mapping[str, str], topic: str, raw: bytes) -> Iterator[tuple[str, int]]:
    """Who stamped the message, and with what, unless that is zero or cannot be read. `types` has headers."""
    try:
        if topic in types and (stamp := timestamp_of(raw) if is_px4(types[topic]) else header_stamp(raw)):
            yield decode_measurement(raw)[0].source_id if types[topic] == MEASUREMENT else topic, stamp
    except ValueError:
        return

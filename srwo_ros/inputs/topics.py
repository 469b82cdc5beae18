"""The measurements that the messages of the configured topics hold."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import itemgetter

from srwo_ros.config.build import build_model
from srwo_ros.config.robots import owner_of
from srwo_ros.config.schema import Config, LandmarkConfig, SourceConfig
from srwo_ros.config.sources import markers_of, sources_in_use
from srwo_ros.core.limits import MAX_MESSAGE_BYTES
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.setting import LONE
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.inputs.converter import Surroundings
from srwo_ros.inputs.detections import blocks_of
from srwo_ros.inputs.feed import Arrived, Feed
from srwo_ros.inputs.lean import Lean
from srwo_ros.inputs.notices import Notices
from srwo_ros.inputs.own import OwnMessages
from srwo_ros.inputs.recipe import Numbered, Placed
from srwo_ros.inputs.robot_clocks import RobotClocks
from srwo_ros.inputs.routes import OWN_TYPES, Routes
from srwo_ros.inputs.timing import Timing
from srwo_ros.inputs.transforms import Transforms
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.detections import DETECTORS
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.paths import ValuesReader
from srwo_ros.messages.registry import full_name
from srwo_ros.messages.twists import COMMANDS
from srwo_ros.wire.definitions import Definition
from srwo_ros.wire.reader import Block

_COMMANDS = [each.name for each in COMMANDS]

Message = tuple[int, str, bytes]
"""The time of arrival, the topic, and the bytes."""
_PLACE, _ARRIVAL = itemgetter(0), itemgetter(1, 2)


class Inputs:
    """The live node and a bag's replay both feed this. `read` counts measurements, dropped ones included.

    `resolve` gives a topic's full name, and `published_as` the type that it is seen to have. `definition_of` gives
    the fields of a type that is not a standard one.
    """

    def __init__(
        self,
        config: Config,
        drops: Drops,
        warn: Callable[[str], None],
        resolve: Callable[[str], str],
        published_as: Callable[[str], str | None] = lambda _: None,
        definition_of: Callable[[str], Definition | None] = lambda _: None,
    ) -> None:
        self._notices = Notices(config, warn)
        self.say_once = self._notices.say_once
        self._transforms = Transforms(config, drops)
        self.frames, self.origin = self.frames_of(LONE), Origin(config)
        self._markers: dict[str, LandmarkConfig | None] = {}
        model = build_model(config.model)
        self.around = Surroundings(model, self.frames, self.origin, self.say_once, definition_of, self._markers)
        self.clocks = RobotClocks(config.max_delay, self.say_once)
        self.read = self._count = 0
        self._drops, self._resolve, self._published_as = drops, resolve, published_as
        self.feeds: dict[str, Feed] = {}
        self._leans: dict[str, Lean] = {}
        self.configure(config)

    @property
    def tf_topics(self) -> set[str]:
        """Those whose messages are transforms."""
        return self._transforms.topics

    @tf_topics.setter
    def tf_topics(self, topics: set[str]) -> None:
        self._transforms.topics = topics

    @property
    def checks_clocks(self) -> bool:
        """Whether stamps are compared with the times of arrival."""
        return self._notices.checks_clocks

    @checks_clocks.setter
    def checks_clocks(self, checks: bool) -> None:
        self._notices.checks_clocks = checks

    def configure(self, config: Config) -> None:
        """Take the topics and sources of this configuration. If that fails, nothing changes."""
        sources = {name: self._as_published(source) for name, source in sources_in_use(config).items()}
        routes = Routes(config, sources, self._resolve)
        feeds, markers = {}, markers_of(config)
        self._transforms.configure(config, routes.homes)
        for name, topic in routes.homes.items():
            if routes.types[topic] in OWN_TYPES:
                continue
            source = sources[name]
            unchanged = name in self.feeds and self.feeds[name].config == source
            # One of the sources that read a topic's landmarks counts the targets that are none.
            known = markers if name not in config.sources and routes.residents[topic][0] == name else ()
            around = self._around_of(owner_of(config, name))
            feeds[name] = self.feeds[name] if unchanged else Feed(name, source, around, config.max_delay, known)
        self._config, self._routes, self.feeds = config, routes, feeds
        self._notices.config = config
        self._own = OwnMessages(config, sources, routes, self._transforms, self._drops, self._notices)
        # The converters share it.
        self._markers.clear()
        self._markers.update(markers)
        self.timing = Timing(config, self.clocks)
        self.full_names = {sources[name].topic: topic for name, topic in routes.homes.items()}
        self.spare = routes.spare
        """The shared topics that may well go unused, because sources or robots have topics of their own."""
        self.topics = routes.types
        """The type of each topic that the configuration names outright."""

    def follow_types(self) -> None:
        """Read each command as the type that its topic has now."""
        if any(self._as_published(feed.config) != feed.config for feed in self.feeds.values()):
            self.configure(self._config)

    def refuse(self, topic: str, reason: str) -> None:
        """Count a message that will not be taken."""
        for name in self._routes.residents.get(topic, [topic]):
            self.read += topic not in self.tf_topics
            self._drops.add(reason, name)

    def topic_of(self, source_id: str) -> str:
        """The full name of a source's own topic."""
        return self._routes.homes[source_id]

    def sources_on(self, topic: str) -> list[str]:
        """Those whose own topic this is."""
        return self._routes.residents.get(topic, [])

    def needs_moving_frames(self) -> bool:
        """Whether some source may need /tf."""
        return not all(feed.converter.is_fixed for feed in self.feeds.values())

    def follow_transforms(self, static: str, moving: str, *, with_moving: bool) -> list[str]:
        """The topics to listen to live: these two, and their like in the namespace of each robot with a feed."""
        robots = sorted({owner_of(self._config, source_id) for source_id in self.feeds} - {LONE})
        pairs = [(static, moving), *((f"/{robot}/tf_static", f"/{robot}/tf") for robot in robots)]
        self.tf_topics = {topic for pair in pairs for topic in pair}
        return [topic for pair in pairs for topic in pair[: 1 + with_moving]]

    @property
    def has_patterns(self) -> bool:
        """Whether there are topics to be found."""
        return bool(self._routes.patterns)

    def matches(self, topic: str, kind: str = MEASUREMENT) -> bool:
        """Whether a pattern takes in this topic of our own messages."""
        return kind == self._routes.shared_type(topic) and any(
            pattern.fullmatch(topic) for pattern in self._routes.patterns
        )

    def frames_of(self, robot: str) -> Frames:
        """Each robot has its own."""
        return self._transforms.frames_of(robot)

    def _around_of(self, robot: str) -> Surroundings:
        model = self.around.model
        around = self.around._replace(frames=self.frames_of(robot))
        if "yaw" not in model.state_names or tilts(model):
            return around
        return around._replace(lean=self._leans.setdefault(robot, Lean(self.say_once)))

    def take(self, messages: Iterable[Message], now: float = math.inf) -> list[tuple[int, Measurement]]:
        """The measurements in the next messages, each after its time of arrival, and in that order.

        Those that wait for a transform come with a later call. `now` is the time, unless no call will follow.
        """
        taken: list[Placed] = []
        standard: dict[str, list[Numbered]] = {}
        tf_topics, types, count = self._transforms.topics, self.topics, self._count
        for time, topic, raw in messages:
            count += 1
            if is_transform := topic in tf_topics:
                self._transforms.add(topic, raw)
            if topic in standard:
                standard[topic].append((count, time, raw))
            elif types.get(topic, MEASUREMENT) not in OWN_TYPES:
                standard[topic] = [(count, time, raw)]
            elif not is_transform:
                self.read += 1
                if measurement := self._own.take(topic, raw, time):
                    taken.append((count, time, measurement))
        self._count = count
        for topic, own in standard.items():
            self._queue(topic, own, taken)
        if waiting := [feed for feed in self.feeds.values() if feed.waiting]:
            # The first position that is heard may decide the world frame, or the datum.
            for feed in sorted(waiting, key=lambda each: each.waiting[0].places[0]):
                taken += self._converted(feed, now)
        for lean in self._leans.values():
            lean.forget_old()
        if self.feeds:
            taken.sort(key=_PLACE)
        arrivals = list(map(_ARRIVAL, taken))
        # A simulator's robots share its clock.
        return self.timing.corrected(arrivals) if self._notices.checks_clocks else arrivals

    def _as_published(self, source: SourceConfig) -> SourceConfig:
        """Whether cmd_vel is stamped depends on the distribution, so the topic decides."""
        if source.command and source.topic and full_name(source.message) in _COMMANDS:
            kind = self._published_as(self._resolve(source.topic))
            return replace(source, message=kind) if kind and kind in _COMMANDS else source
        return source

    def _queue(self, topic: str, messages: list[Numbered], taken: list[Placed]) -> None:
        """Give a topic's messages to its feeds. The measurements that need no conversion go straight to `taken`."""
        others = []
        for source_id in self._routes.residents[topic]:
            if placed := self.feeds[source_id].repeated(messages):
                self.read += len(placed)
                taken += placed
            else:
                others.append(self.feeds[source_id])
        if others:
            self._queue_blocks(topic, others, *map(list, zip(*messages, strict=True)))

    def _queue_blocks(
        self, topic: str, feeds: list[Feed], places: list[int], times: list[int], raws: list[bytes]
    ) -> None:
        read: dict[int, list[Block | None]] = {}
        for feed in feeds:
            if feed.reader is None:
                self._queue_detections(feed, places, times, raws)
                continue
            self.read += len(raws)
            if id(feed.reader) not in read:
                read[id(feed.reader)] = list(feed.reader.blocks(raws))
            if isinstance(feed.reader, ValuesReader) and (strangers := feed.reader.take_strangers()):
                self.read += strangers
                self._drops.add("no_model", topic, strangers, "of a target that is not listed")
            start = 0
            for block in read[id(feed.reader)]:
                end = start + (len(block.stamps) if block else 1)
                if (oversized := len(raws[start]) > MAX_MESSAGE_BYTES) or block is None:
                    self._drops.add("too_large" if oversized else "bad_message", feed.source_id, end - start)
                else:
                    if feed.converter.kind.has_header:
                        self._notices.check_clock(block.stamps.item(-1), times[end - 1], feed.source_id)
                    feed.add(Arrived(block, times[start:end], places[start:end]), self._drops)
                start = end

    def _queue_detections(self, feed: Feed, places: list[int], times: list[int], raws: list[bytes]) -> None:
        source_id, detector = feed.source_id, DETECTORS[full_name(feed.config.message)]
        others = self._config.robots.keys() - {owner_of(self._config, source_id)}
        for place, time, raw in zip(places, times, raws, strict=True):
            try:
                detections = list(detector(raw)) if len(raw) <= MAX_MESSAGE_BYTES else None
            except ValueError:
                detections = None
            if detections is None:
                self.read += 1
                self._drops.add("too_large" if len(raw) > MAX_MESSAGE_BYTES else "bad_message", source_id)
                continue
            known = []
            for each in detections:
                marker = next((name for name in each.ids if name in self._markers), None)
                # Robots that share /tf each hear what the others see.
                if (marker is None and not each.is_marker) or each.frame.partition("/")[0] in others:
                    continue
                self.read += 1
                if marker is None:
                    self._drops.add("bad_target", source_id, detail=f"no `marker` is {each.ids[0]!r:.140}")
                else:
                    known.append((marker, each))
            for block in blocks_of(known):
                count = len(block.stamps)
                self._notices.check_clock(block.stamps.item(-1), time, source_id)
                feed.add(Arrived(block, [time] * count, [place] * count), self._drops)

    def _converted(self, feed: Feed, now: float) -> list[Placed]:
        placed = []
        for place, time, outcome in feed.outcomes(now):
            if isinstance(outcome, RefusalError):
                self._drops.add(outcome.args[0], feed.source_id, detail=outcome.args[1][:300])
            else:
                placed.append((place, time, outcome))
        return placed

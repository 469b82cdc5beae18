"""Which topics the observer reads, and the measurements that their messages hold."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import itemgetter

from srwo_ros.config.build import build_model
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import full_id, general_name, listed_sources, owner_of, shared_topics
from srwo_ros.config.schema import Config, LandmarkConfig, SourceConfig
from srwo_ros.config.sources import has_sightings, is_sighting, markers_of, sources_in_use
from srwo_ros.core.limits import MAX_MESSAGE_BYTES, MAX_ROBOTS
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.setting import LONE
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.inputs.clocks import SourceClock
from srwo_ros.inputs.converter import Surroundings
from srwo_ros.inputs.detections import blocks_of
from srwo_ros.inputs.feed import Arrived, Feed
from srwo_ros.inputs.lean import Lean
from srwo_ros.inputs.robot_clocks import RobotClocks
from srwo_ros.inputs.timing import Timing
from srwo_ros.inputs.transforms import Transforms
from srwo_ros.messages.axes import POSITION
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.detections import DETECTORS
from srwo_ros.messages.own import MEASUREMENT, SIGHTING, decode_measurement, decode_sighting
from srwo_ros.messages.paths import ValuesReader
from srwo_ros.messages.registry import full_name
from srwo_ros.messages.twists import COMMANDS
from srwo_ros.wire.definitions import Definition
from srwo_ros.wire.reader import Block

_MAX_NOTICES = 50
_OWN, _SIGHTINGS = (MEASUREMENT, SIGHTING), "sightings"
_AHEAD = 2 * NANOSECONDS
_COMMANDS = [each.name for each in COMMANDS]

Message = tuple[int, str, bytes]
"""The time of arrival, the topic, and the bytes."""
_Placed = tuple[int, int, Measurement]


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
        self._transforms = Transforms(config, drops)
        self.frames, self.origin = self.frames_of(LONE), Origin(config)
        self._markers: dict[str, LandmarkConfig | None] = {}
        model = build_model(config.model)
        self.around = Surroundings(model, self.frames, self.origin, self.say_once, definition_of, self._markers)
        self.clocks = RobotClocks(config.max_delay, self.say_once)
        self.read = self._count = 0
        self.checks_clocks = True
        self._drops, self._warn, self._resolve, self._published_as = drops, warn, resolve, published_as
        self._said: set[str] = set()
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

    def configure(self, config: Config) -> None:
        """Take the topics and sources of this configuration. If that fails, nothing changes."""
        sources = {name: self._as_published(source) for name, source in sources_in_use(config).items()}
        default = self._resolve(Config.topics[0])
        named = shared_topics(config)
        siblings = {re.sub("[^/]*$", _SIGHTINGS, each, count=1) for each in named if has_sightings(config)}
        homes = {name: self._resolve(source.topic) for name, source in sources.items() if source.topic}
        patterns = [self._pattern(topic) for topic in (*named, *siblings) if "*" in topic]
        shared = {self._resolve(topic) for topic in (*named, *siblings) if "*" not in topic}
        types: dict[str, str] = {}
        residents: dict[str, list[str]] = {}
        feeds, markers = {}, markers_of(config)
        self._transforms.configure(config, homes)
        for name, topic in homes.items():
            source = sources[name]
            kind = SIGHTING if is_sighting(source) and full_name(source.message) in _OWN else full_name(source.message)
            if types.setdefault(topic, kind) != kind:
                raise ConfigError(f"sources.{name}: another source reads {topic} as another type; a topic has one")
            residents.setdefault(topic, []).append(name)
            if kind not in _OWN:
                unchanged = name in self.feeds and self.feeds[name].config == source
                # One of the sources that read a topic's landmarks counts the targets that are none.
                known = markers if name not in config.sources and len(residents[topic]) == 1 else ()
                around = self._around_of(owner_of(config, name))
                feeds[name] = self.feeds[name] if unchanged else Feed(name, source, around, config.max_delay, known)
        self._config, self._homes, self._patterns, self._shared = config, homes, patterns, shared
        self._residents, self.feeds = residents, feeds
        # The converters share it.
        self._markers.clear()
        self._markers.update(markers)
        self.timing = Timing(config, self.clocks)
        self.full_names = {sources[name].topic: topic for name, topic in homes.items()}
        self._listed = listed_sources(config)
        self._ignored = {name for name, source in self._listed.items() if source.ignored}
        self._clocks = {
            name: SourceClock(each) for name, each in sources.items() if each.own_clock or each.delay or each.period
        }
        self._has_sightings = bool(siblings)
        spare = {self._resolve(topic) for topic in siblings if "*" not in topic}
        if config.topics == Config.topics and (types or siblings or patterns):
            spare.add(default)
        self.spare = spare - types.keys()
        """The shared topics that may well go unused, because sources or robots have topics of their own."""
        self.topics = {topic: self._shared_type(topic) for topic in sorted(shared)} | types
        """The type of each topic that the configuration names outright."""

    def follow_types(self) -> None:
        """Read each command as the type that its topic has now."""
        if any(self._as_published(feed.config) != feed.config for feed in self.feeds.values()):
            self.configure(self._config)

    def refuse(self, topic: str, reason: str) -> None:
        """Count a message that will not be taken."""
        for name in self._residents.get(topic, [topic]):
            self.read += topic not in self.tf_topics
            self._drops.add(reason, name)

    def topic_of(self, source_id: str) -> str:
        """The full name of a source's own topic."""
        return self._homes[source_id]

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
        return bool(self._patterns)

    def matches(self, topic: str, kind: str = MEASUREMENT) -> bool:
        """Whether a pattern takes in this topic of our own messages."""
        return kind == self._shared_type(topic) and any(pattern.fullmatch(topic) for pattern in self._patterns)

    def frames_of(self, robot: str) -> Frames:
        """Each robot has its own."""
        return self._transforms.frames_of(robot)

    def _around_of(self, robot: str) -> Surroundings:
        model = self.around.model
        around = self.around._replace(frames=self.frames_of(robot))
        if "yaw" not in model.state_names or tilts(model):
            return around
        return around._replace(lean=self._leans.setdefault(robot, Lean(self.say_once)))

    def _shared_type(self, topic: str) -> str:
        return SIGHTING if self._has_sightings and topic.endswith(f"/{_SIGHTINGS}") else MEASUREMENT

    def take(self, messages: Iterable[Message], now: float = math.inf) -> list[tuple[int, Measurement]]:
        """The measurements in the next messages, each after its time of arrival, and in that order.

        Those that wait for a transform come with a later call. `now` is the time, unless no call will follow.
        """
        taken, tf_topics = list[_Placed](), self.tf_topics
        standard: dict[str, list[tuple[int, int, bytes]]] = {}
        for self._count, (time, topic, raw) in enumerate(messages, self._count + 1):  # noqa: B020
            if is_transform := topic in tf_topics:
                self._transforms.add(topic, raw)
            if self.topics.get(topic, MEASUREMENT) not in _OWN:
                standard.setdefault(topic, []).append((self._count, time, raw))
            elif not is_transform and (measurement := self._take_own(topic, raw, time)):
                taken.append((self._count, time, measurement))
        for topic, own in standard.items():
            self._queue(topic, *map(list, zip(*own, strict=True)))
        # The first position that is heard may decide the world frame, or the datum.
        for feed in sorted(
            (each for each in self.feeds.values() if each.waiting), key=lambda each: each.waiting[0].places[0]
        ):
            taken += self._converted(feed, now)
        for lean in self._leans.values():
            lean.forget_old()
        if self.feeds:
            taken.sort(key=itemgetter(0))
        arrivals = [(time, measurement) for _, time, measurement in taken]
        # A simulator's robots share its clock.
        return self.timing.corrected(arrivals) if self.checks_clocks else arrivals

    def _take_own(self, topic: str, raw: bytes, now: int) -> Measurement | None:
        self.read += 1
        if len(raw) > MAX_MESSAGE_BYTES:
            self._drops.add("too_large", topic)
            return None
        try:
            is_sighted = (self.topics.get(topic) or self._shared_type(topic)) == SIGHTING
            measurement, frame = (decode_sighting if is_sighted else decode_measurement)(raw)
        except ValueError:
            self._drops.add("bad_message", topic)
            return None
        if "/" not in measurement.source_id and (name := full_id(self._config, measurement.source_id, topic)):
            measurement = measurement._replace(source_id=name)
        if measurement.source_id in self._ignored:
            self._drops.add("banned", measurement.source_id)
            return None
        if self._homes:
            residents = [] if topic in self._shared else self._residents.get(topic, [])
            if len(residents) == 1 and not measurement.source_id:
                measurement = measurement._replace(source_id=residents[0])
            home = self._homes.get(measurement.source_id)
            if home != topic and (home or residents):
                self._drops.add("wrong_topic", measurement.source_id, detail=f"sent on {topic}")
                return None
        if frame and not self._in_frame(measurement.source_id, frame.decode(errors="replace").lstrip("/")):
            return None
        stamp, clock = measurement.stamp, self._clocks.get(measurement.source_id)
        if clock or not stamp or stamp - now > _AHEAD:
            self._check_clock(stamp, now, measurement.source_id)
            measurement = measurement._replace(stamp=clock.corrected(stamp, now) if clock else stamp or now)
        return measurement

    def say_once(self, subject: str, text: str) -> None:
        """Warn, unless this subject has come up before, or a great many have."""
        if subject not in self._said and len(self._said) < _MAX_NOTICES + 4 * len(self._config.sources):
            self._said.add(subject)
            self._warn(text)

    def _as_published(self, source: SourceConfig) -> SourceConfig:
        """Whether cmd_vel is stamped depends on the distribution, so the topic decides."""
        if source.command and source.topic and full_name(source.message) in _COMMANDS:
            kind = self._published_as(self._resolve(source.topic))
            return replace(source, message=kind) if kind and kind in _COMMANDS else source
        return source

    def _queue(self, topic: str, places: list[int], times: list[int], raws: list[bytes]) -> None:
        read: dict[int, list[Block | None]] = {}
        for feed in map(self.feeds.__getitem__, self._residents[topic]):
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
                        self._check_clock(block.stamps.item(-1), times[end - 1], feed.source_id)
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
                self._check_clock(block.stamps.item(-1), time, source_id)
                feed.add(Arrived(block, [time] * count, [place] * count), self._drops)

    def _converted(self, feed: Feed, now: float) -> list[_Placed]:
        placed = []
        for place, time, outcome in feed.outcomes(now):
            if isinstance(outcome, RefusalError):
                self._drops.add(outcome.args[0], feed.source_id, detail=outcome.args[1][:300])
            else:
                placed.append((place, time, outcome))
        return placed

    def _check_clock(self, stamp: int, now: int, source_id: str) -> None:
        name, source = f"{source_id!r:.140}", self._config.sources.get(source_id)
        if not stamp:
            self.say_once(f"zero {name}", f"source {name} sends zero stamps, so its time of arrival is used; stamp it")
        elif stamp - now > _AHEAD and self.checks_clocks and not (source and source.own_clock):
            ahead = (stamp - now) / NANOSECONDS
            self.say_once(f"ahead {name}", f"source {name} stamps its readings {ahead:.4g} s ahead; set its clock")

    def _in_frame(self, source_id: str, frame: str) -> bool:
        """A Measurement's values are opaque, so one in another frame cannot be converted."""
        robot, sources = owner_of(self._config, source_id), self._listed
        if robot not in self._transforms.frames and len(self._transforms.frames) > MAX_ROBOTS:
            return True
        frames = self.frames_of(robot)
        source = sources.get(source_id) or sources.get(general_name(source_id)) or sources.get("default")
        if frame == frames.base or (source and (source.type != "linear" or source.mount.xyz)):
            return True
        if not source or not source.measures or set(source.measures) & set(POSITION):
            frames.adopt(frame)
        if frame == frames.world:
            return True
        if frames.world_is_configured:
            self._drops.add(
                "wrong_frame", source_id, detail=f"it is in {frame!r:.140}, and the estimate in {frames.world!r}"
            )
            return False
        self.say_once(
            "frames",
            f"measurements in {frames.world!r:.140} and in {frame!r:.140} are fused as they are; "
            "set frames.world to refuse those in another frame",
        )
        return True

    def _pattern(self, topic: str) -> re.Pattern[str]:
        star = "STAR0STAR"
        return re.compile(re.escape(self._resolve(topic.replace("*", star))).replace(star, "[^/]*"))

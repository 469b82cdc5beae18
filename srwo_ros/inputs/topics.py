"""Which topics the observer reads, and the measurements that their messages hold."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import itemgetter

from srwo_ros.config.build import build_model
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import frames_of, is_team, listed_sources
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.config.sources import is_sighting, sources_in_use
from srwo_ros.core.limits import MAX_MESSAGE_BYTES, MAX_TOPICS
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.readings import robot_of
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames, is_static_topic
from srwo_ros.inputs.clocks import SourceClock
from srwo_ros.inputs.converter import Surroundings
from srwo_ros.inputs.feed import Arrived, Feed
from srwo_ros.inputs.lean import Lean
from srwo_ros.messages.axes import POSITION
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.own import MEASUREMENT, SIGHTING, decode_measurement, decode_sighting
from srwo_ros.messages.paths import ValuesReader
from srwo_ros.messages.registry import full_name
from srwo_ros.messages.twists import COMMANDS
from srwo_ros.wire.definitions import Definition
from srwo_ros.wire.reader import Block

_MAX_NOTICES = 50
_OWN, _SIGHTINGS = (MEASUREMENT, SIGHTING), "sightings"
_UNCOUNTED = Drops()
"""For a bad transform, which has been counted once already."""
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
        self.frames, self.origin = Frames(config.frames), Origin(config)
        self.around = Surroundings(build_model(config.model), self.frames, self.origin, self.say_once, definition_of)
        self.read = self._count = 0
        self.checks_clocks = True
        self.tf_topics: set[str] = set()
        """Those whose messages are transforms."""
        self._drops, self._warn, self._resolve, self._published_as = drops, warn, resolve, published_as
        self._said: set[str] = set()
        self.feeds: dict[str, Feed] = {}
        self._robots: dict[str, Frames] = {}
        self._leans: dict[str, Lean] = {}
        self._config, self._is_team = config, is_team(config)
        self._static: list[tuple[str, bytes]] = []
        self.configure(config)

    def configure(self, config: Config) -> None:
        """Take the topics and sources of this configuration. If that fails, nothing changes."""
        sources = {name: self._as_published(source) for name, source in sources_in_use(config).items()}
        default = self._resolve(Config.topics[0])
        named = config.topics + ("*/measurements",) * (self._is_team and config.topics == Config.topics)
        siblings = {each.rpartition("/")[0] + "/" * ("/" in each) + _SIGHTINGS for each in named if self._is_team}
        homes = {name: self._resolve(source.topic) for name, source in sources.items() if source.topic}
        patterns = [self._pattern(topic) for topic in (*named, *siblings) if "*" in topic]
        shared = {self._resolve(topic) for topic in (*named, *siblings) if "*" not in topic}
        types: dict[str, str] = {}
        residents: dict[str, list[str]] = {}
        feeds = {}
        for name, topic in homes.items():
            source, kind = (
                sources[name],
                SIGHTING if self._is_team and is_sighting(sources[name]) else full_name(sources[name].message),
            )
            if types.setdefault(topic, kind) != kind:
                raise ConfigError(f"sources.{name}: another source reads {topic} as another type; a topic has one")
            residents.setdefault(topic, []).append(name)
            if kind not in _OWN:
                unchanged = name in self.feeds and self.feeds[name].config == source
                # One of the sources that read a topic's landmarks counts the targets that are none.
                known = config.landmarks if name not in config.sources and len(residents[topic]) == 1 else ()
                around = self._around_of(robot_of(name) if self._is_team else "")
                feeds[name] = self.feeds[name] if unchanged else Feed(name, source, around, config.max_delay, known)
        self._config, self._homes, self._patterns, self._shared = config, homes, patterns, shared
        self._residents, self.feeds = residents, feeds
        self.full_names = {sources[name].topic: topic for name, topic in homes.items()}
        self._ignored = {name for name, source in listed_sources(config).items() if source.ignored}
        self._clocks = {
            name: SourceClock(each) for name, each in sources.items() if each.own_clock or each.delay or each.period
        }
        self.spare = (
            shared if self._is_team else {default} if config.topics == Config.topics and types else set()
        ) - types.keys()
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

    @property
    def has_patterns(self) -> bool:
        """Whether there are topics to be found."""
        return bool(self._patterns)

    def matches(self, topic: str, kind: str = MEASUREMENT) -> bool:
        """Whether a pattern takes in this topic of our own messages."""
        return kind == self._shared_type(topic) and any(pattern.fullmatch(topic) for pattern in self._patterns)

    def frames_of(self, robot: str) -> Frames:
        """In a team, each has its own."""
        if robot not in self._robots:
            self._robots[robot] = frames = Frames(frames_of(self._config, robot))
            for topic, raw in self._static:
                frames.add(topic, raw, Drops())
        return self._robots[robot]

    def _around_of(self, robot: str) -> Surroundings:
        model = self.around.model
        around = self.around._replace(frames=self.frames_of(robot)) if self._is_team else self.around
        if "yaw" not in model.state_names or tilts(model):
            return around
        return around._replace(lean=self._leans.setdefault(robot, Lean(self.say_once)))

    def _shared_type(self, topic: str) -> str:
        return SIGHTING if self._is_team and topic.endswith(f"/{_SIGHTINGS}") else MEASUREMENT

    def take(self, messages: Iterable[Message], now: float = math.inf) -> list[tuple[int, Measurement]]:
        """The measurements in the next messages, each after its time of arrival, and in that order.

        Those that wait for a transform come with a later call. `now` is the time, unless no call will follow.
        """
        taken: list[_Placed] = []
        standard: dict[str, list[tuple[int, int, bytes]]] = {}
        for self._count, (time, topic, raw) in enumerate(messages, self._count + 1):  # noqa: B020
            if self.topics.get(topic, MEASUREMENT) not in _OWN:
                standard.setdefault(topic, []).append((self._count, time, raw))
            elif topic in self.tf_topics:
                self._take_transforms(topic, raw)
            elif measurement := self._take_own(topic, raw, time):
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
        return [(time, measurement) for _, time, measurement in taken]

    def _take_transforms(self, topic: str, raw: bytes) -> None:
        self.frames.add(topic, raw, self._drops)
        for frames in self._robots.values():
            frames.add(topic, raw, _UNCOUNTED)
        if self._is_team and is_static_topic(topic) and len(self._static) < MAX_TOPICS:
            self._static.append((topic, raw))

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
        if self._is_team and measurement.source_id and "/" not in measurement.source_id and topic.count("/") > 1:
            measurement = measurement._replace(source_id=f"{topic.split('/')[-2]}/{measurement.source_id}")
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
        if (
            frame
            and not self._is_team
            and not self._in_frame(measurement.source_id, frame.decode(errors="replace").lstrip("/"))
        ):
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
            self.read += len(raws)
            if id(feed.reader) not in read:
                read[id(feed.reader)] = list(feed.reader.blocks(raws))
            if isinstance(feed.reader, ValuesReader) and (strangers := feed.reader.take_strangers()):
                self.read += strangers
                self._drops.add("no_model", topic, strangers, "of a target that is not under `landmarks`")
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
        frames, sources = self.frames, self._config.sources
        source = sources.get(source_id) or sources.get("default")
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

"""Which topics the observer reads, and the measurements that their messages hold."""

import re
from collections.abc import Callable
from typing import Any

from srwo_ros.config.build import build_model
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.message_types import MEASUREMENT, POSITION, full_name
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.limits import MAX_MESSAGE_BYTES
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.messages.converter import Converter, Origin, RefusalError
from srwo_ros.messages.frames import Frames, stamp_of
from srwo_ros.messages.wire import decode_measurement

_MAX_NOTICES = 50
_AHEAD = 2 * NANOSECONDS


class Inputs:
    """The live node and a bag's replay both feed this. `read` counts measurements, dropped ones included.

    `resolve` gives a topic's full name, and `decode` a standard message from its bytes and type.
    """

    def __init__(
        self,
        config: Config,
        drops: Drops,
        warn: Callable[[str], None],
        resolve: Callable[[str], str],
        decode: Callable[[bytes, str], Any],
    ) -> None:
        self.frames = Frames(config.frames)
        self.read = 0
        self.checks_clocks = True
        self._drops, self._warn, self._resolve, self._decode = drops, warn, resolve, decode
        self._origin = Origin(config)
        self._said: set[str] = set()
        self.configure(config)

    def configure(self, config: Config) -> None:
        """Take the topics and sources of this configuration."""
        types: dict[str, str] = {}
        for name, source in config.sources.items():
            kind = full_name(source.message)
            if source.topic and types.setdefault(self._resolve(source.topic), kind) != kind:
                raise ConfigError(
                    f"sources.{name}: another source reads {source.topic} as another type; a topic has one"
                )
        model, self._config = build_model(config.model), config
        default = self._resolve(Config.topics[0])
        self.spare = default if config.topics == Config.topics and types and default not in types else ""
        """The default topic, where it may well go unused because sources have topics of their own."""
        self._patterns = [self._pattern(topic) for topic in config.topics if "*" in topic]
        self._shared = {self._resolve(topic) for topic in config.topics if "*" not in topic}
        self.topics = dict.fromkeys(sorted(self._shared), MEASUREMENT)
        """The type of each topic that the configuration names outright."""
        self._homes = {name: self._resolve(source.topic) for name, source in config.sources.items() if source.topic}
        self._residents: dict[str, list[str]] = {}
        self._converters: dict[str, list[Converter]] = {}
        for name, topic in self._homes.items():
            self.topics[topic] = kind = full_name(config.sources[name].message)
            self._residents.setdefault(topic, []).append(name)
            if kind != MEASUREMENT:
                converter = self.converter(name, config.sources[name], model)
                self._converters.setdefault(topic, []).append(converter)

    def converter(self, name: str, source: SourceConfig, model: MotionModel) -> Converter:
        """A converter that shares our frames and origin."""
        return Converter(name, source, model, self.frames, self._origin, self.say_once)

    def matches(self, topic: str) -> bool:
        """Whether a pattern takes in this topic of Measurement messages."""
        return any(pattern.fullmatch(topic) for pattern in self._patterns)

    def take(self, topic: str, raw: bytes, now: int) -> list[Measurement]:
        """The measurements in a message that arrived at `now`."""
        if topic in self._converters:
            return self._take_standard(topic, raw, now)
        self.read += 1
        if len(raw) > MAX_MESSAGE_BYTES:
            self._drops.add("too_large", topic)
            return []
        try:
            measurement, frame = decode_measurement(raw)
        except ValueError:
            self._drops.add("bad_message", topic)
            return []
        if self._homes:
            residents = [] if topic in self._shared else self._residents.get(topic, [])
            if len(residents) == 1 and not measurement.source_id:
                measurement = measurement._replace(source_id=residents[0])
            home = self._homes.get(measurement.source_id)
            if home != topic and (home or residents):
                self._drops.add("wrong_topic", measurement.source_id, detail=f"sent on {topic}")
                return []
        if frame and not self._in_frame(measurement.source_id, frame.decode(errors="replace").lstrip("/")):
            return []
        if not measurement.stamp or measurement.stamp - now > _AHEAD:
            measurement = measurement._replace(stamp=self._checked(measurement.stamp, now, measurement.source_id))
        return [measurement]

    def say_once(self, subject: str, text: str) -> None:
        """Warn, unless this subject has come up before, or a great many have."""
        if subject not in self._said and len(self._said) < _MAX_NOTICES + 4 * len(self._config.sources):
            self._said.add(subject)
            self._warn(text)

    def _take_standard(self, topic: str, raw: bytes, now: int) -> list[Measurement]:
        converters, measurements = self._converters[topic], []
        self.read += len(converters)
        try:
            message = self._decode(raw, self.topics[topic]) if len(raw) <= MAX_MESSAGE_BYTES else None
        except ValueError:
            message = None
        for converter in converters:
            name = converter.source_id
            if message is None:
                self._drops.add("bad_message" if len(raw) <= MAX_MESSAGE_BYTES else "too_large", name)
                continue
            stamp = self._checked(stamp_of(message.header), now, name) if hasattr(message, "header") else now
            try:
                measurements.append(converter.convert(message, stamp))
            except RefusalError as refusal:
                self._drops.add(refusal.args[0], name, detail=refusal.args[1][:300])
        return measurements

    def _checked(self, stamp: int, now: int, source_id: str) -> int:
        name = f"{source_id!r:.140}"
        if not stamp:
            self.say_once(f"zero {name}", f"source {name} sends zero stamps, so its time of arrival is used; stamp it")
        elif stamp - now > _AHEAD and self.checks_clocks:
            ahead = (stamp - now) / NANOSECONDS
            self.say_once(f"ahead {name}", f"source {name} stamps its readings {ahead:.4g} s ahead; set its clock")
        return stamp or now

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

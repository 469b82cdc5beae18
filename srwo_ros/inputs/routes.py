"""Which topics a configuration reads, as what type, and for which sources."""

import re
from collections.abc import Callable, Mapping

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import shared_topics
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.config.sources import has_sightings, is_sighting
from srwo_ros.messages.own import MEASUREMENT, SIGHTING
from srwo_ros.messages.registry import full_name

OWN_TYPES = MEASUREMENT, SIGHTING
_SIGHTINGS = "sightings"


class Routes:
    """`resolve` gives a topic's full name. Raises ConfigError if two sources read one topic as different types."""

    def __init__(self, config: Config, sources: Mapping[str, SourceConfig], resolve: Callable[[str], str]) -> None:
        named = shared_topics(config)
        siblings = {re.sub("[^/]*$", _SIGHTINGS, each, count=1) for each in named if has_sightings(config)}
        self._has_sightings = bool(siblings)
        self.patterns = [_pattern(topic, resolve) for topic in (*named, *siblings) if "*" in topic]
        self.shared = {resolve(topic) for topic in (*named, *siblings) if "*" not in topic}
        """The topics of our own messages on which any source may send."""
        self.homes = {name: resolve(source.topic) for name, source in sources.items() if source.topic}
        """The topic of each source that has its own."""
        self.residents: dict[str, list[str]] = {}
        """The sources whose own each topic is."""
        types: dict[str, str] = {}
        for name, topic in self.homes.items():
            source = sources[name]
            kind = full_name(source.message)
            if is_sighting(source) and kind in OWN_TYPES:
                kind = SIGHTING
            if types.setdefault(topic, kind) != kind:
                raise ConfigError(f"sources.{name}: another source reads {topic} as another type; a topic has one")
            self.residents.setdefault(topic, []).append(name)

        spare = {resolve(topic) for topic in siblings if "*" not in topic}
        if config.topics == Config.topics and (types or siblings or self.patterns):
            spare.add(resolve(Config.topics[0]))
        self.spare = spare - types.keys()
        self.types = {topic: self.shared_type(topic) for topic in sorted(self.shared)} | types

    def shared_type(self, topic: str) -> str:
        """Which of our own types a topic has, if it is no source's own."""
        return SIGHTING if self._has_sightings and topic.endswith(f"/{_SIGHTINGS}") else MEASUREMENT


def _pattern(topic: str, resolve: Callable[[str], str]) -> re.Pattern[str]:
    star = "STAR0STAR"
    return re.compile(re.escape(resolve(topic.replace("*", star))).replace(star, "[^/]*"))

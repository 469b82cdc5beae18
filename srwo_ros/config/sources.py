"""The sources that a configuration stands for, and the type of each."""

from dataclasses import replace
from functools import lru_cache

from srwo_ros.config.robots import listed_sources
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.models.sighting import KINDS
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.paths import type_for
from srwo_ros.messages.registry import type_of


def paths_of(source: SourceConfig) -> dict[str, str]:
    """Those that are set."""
    return {name: path for name, path in vars(source.paths).items() if path}


@lru_cache(1024)
def kind_of(source: SourceConfig) -> MessageType:
    """Its type of message, or the one that its `paths` make of that."""
    return type_for(paths) if (paths := paths_of(source)) else type_of(source.message)


def is_sighting(source: SourceConfig) -> bool:
    """Whether each of its readings names its target."""
    return source.type in KINDS and source.position is None and not source.message and not source.ignored


def is_of_landmarks(source: SourceConfig) -> bool:
    """Whether its messages hold readings of several."""
    paths = paths_of(source)
    return "==" not in paths.get("target", "") and ("target" in paths or any("[*]" in each for each in paths.values()))


def sources_in_use(config: Config) -> dict[str, SourceConfig]:
    """Without those that are `ignored`. One that reads landmarks is a source for each, named SOURCE/LANDMARK."""
    sources = {}
    for name, source in listed_sources(config).items():
        if not (source.ignored or is_of_landmarks(source)):
            sources[name] = source
        elif not source.ignored:
            for target, landmark in config.landmarks.items():
                paths = replace(source.paths, target=f"{source.paths.target} == {target}")
                sources[f"{name}/{target}"] = replace(source, position=landmark.position, paths=paths)
    return sources

"""The sources that a configuration stands for, and the type of each."""

from dataclasses import replace
from functools import lru_cache

from srwo_ros.config.robots import listed_sources, owner_of
from srwo_ros.config.schema import Config, LandmarkConfig, SourceConfig
from srwo_ros.core.models.sighting import KINDS
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.detections import DETECTORS
from srwo_ros.messages.paths import type_for
from srwo_ros.messages.px4.readings import Reading
from srwo_ros.messages.px4.topics import readings_of
from srwo_ros.messages.registry import full_name, type_of


def paths_of(source: SourceConfig) -> dict[str, str]:
    """Those that are set."""
    return {name: path for name, path in vars(source.paths).items() if path}


def px4_reading_of(source: SourceConfig) -> Reading | None:
    """What it takes of a type of px4_msgs, unless its `paths` lead to the fields themselves."""
    if paths_of(source).keys() - {"reading"}:
        return None
    readings = readings_of(full_name(source.message))
    return next((each for each in readings if source.paths.reading in ("", each.name)), None)


@lru_cache(1024)
def kind_of(source: SourceConfig) -> MessageType:
    """Its type of message, or the one that its `paths` make of that."""
    if reading := px4_reading_of(source):
        return reading.kind
    return type_for(paths) if (paths := paths_of(source)) else type_of(source.message)


def is_sighting(source: SourceConfig) -> bool:
    """Whether each of its readings names its target."""
    return source.type in KINDS and source.position is None and not source.ignored


def is_detector(source: SourceConfig) -> bool:
    """Whether its messages are those of a detector of markers."""
    return full_name(source.message) in DETECTORS and not paths_of(source)


def target_of(source: SourceConfig) -> str:
    """The one marker that its `paths` pick, if they do."""
    return str(source.paths.target.partition("==")[2].strip())


def markers_of(config: Config) -> dict[str, LandmarkConfig | None]:
    """By the ID under which each is reported: the landmark, or None for a robot or a target."""
    bodies = {each.marker or name: None for group in (config.robots, config.targets) for name, each in group.items()}
    return {**bodies, **{each.marker or name: each for name, each in config.landmarks.items()}}


def has_sightings(config: Config) -> bool:
    """Whether any source's readings are of landmarks, robots or targets that they name."""
    can_name_bodies = bool(config.robots or config.targets)
    return any(is_sighting(each) and (can_name_bodies or not _is_of_anchors(each)) for each in config.sources.values())


def _is_of_anchors(source: SourceConfig) -> bool:
    """A range to a landmark is an ordinary source with that landmark's position."""
    return is_of_landmarks(source) and not source.paths.x


def is_of_landmarks(source: SourceConfig) -> bool:
    """Whether its messages hold readings of several."""
    paths = paths_of(source)
    return "==" not in paths.get("target", "") and ("target" in paths or any("[*]" in each for each in paths.values()))


def sources_in_use(config: Config) -> dict[str, SourceConfig]:
    """Without those that are `ignored`. One whose `paths` name targets is a source for each, named SOURCE/TARGET."""
    sources = {}
    for name, source in listed_sources(config).items():
        if not (source.ignored or is_of_landmarks(source)):
            sources[name] = source
        elif not source.ignored:
            bodies = config.robots | config.targets if source.type in KINDS else {}
            for target, keys in (config.landmarks | bodies).items():
                paths = replace(source.paths, target=f"{source.paths.target} == {keys.marker or target}")
                is_anchor = target in config.landmarks and not (is_sighting(source) and source.paths.x)
                position = config.landmarks[target].position if is_anchor else None
                if target != owner_of(config, name):
                    sources[f"{name}/{target}"] = replace(source, position=position, paths=paths)
    return sources


def placing_sources(config: Config) -> list[SourceConfig]:
    """Those that say where in the world it is."""
    own = (each for each in sources_in_use(config).values() if not (each.differential or each.relative))
    return [
        each
        for each in own
        if kind_of(each).is_fix or each.position or ("x" in (each.measures or ()) and not kind_of(each).is_odometry)
    ]

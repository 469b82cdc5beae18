"""Finds a node's keys in a parameter file, whether that is ours or robot_localization's."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.keys import ConfigError, Key
from srwo_ros.config.robot_localization.section import Section, is_navsat_key
from srwo_ros.config.robot_localization.translation import is_plainly_ours, is_theirs, translate
from srwo_ros.config.schema import Config
from srwo_ros.config.yaml_file import read_yaml

_WRAPPER = "ros__parameters"
_NAVSAT = "/navsat_transform"
_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service", "config")

_Sections = dict[str, Mapping[str, Any]]


class Parameters(NamedTuple):
    """What a file sets. `notes` and `warnings` are those of a translation from robot_localization's keys."""

    values: tree.Values
    use_sim_time: bool | None = None
    notes: tuple[str, ...] = ()
    translated: bool = False
    warnings: tuple[str, ...] = ()


def read_parameters(
    paths: Sequence[Path],
    node: str = "/observer",
    overrides: Mapping[str, Any] | None = None,
    *,
    process_noise: bool = False,
) -> Parameters:
    """For the node with this full name. `overrides` are ROS parameters, which may be theirs too.

    Any files after the first are theirs, and a later one wins.
    """
    files, overrides = [read_yaml(path) for path in paths] or [{}], dict(overrides or {})
    file, sections = files[0], _joined(files)
    if is_theirs(sections) or (not file and is_theirs({"": overrides})):
        return _translated(sections, node, overrides, process_noise=process_noise)
    chosen = _unwrap(file, node)
    values: tree.Values = {}
    for keys in (*chosen, overrides):
        values |= tree.check(Config, _without_ros_own(keys))
    unread = tuple(f"{path} is not read, since {paths[0]} is our own configuration" for path in paths[1:])
    return Parameters(values, _sim_time([file, *chosen]), warnings=unread)


def _joined(files: Sequence[dict[str, Any]]) -> _Sections:
    """The sections of all. A file for navsat_transform alone is that node's, whatever it calls it."""
    joined: _Sections = {}
    for file in files:
        sections = dict(_sections(file, "")) or {"": file}
        for name, keys in sections.items():
            own = _NAVSAT if len(files) > 1 and Section(name, keys).is_navsat else name
            joined[own] = {**joined.get(own, {}), **keys}
    return joined


def holds_theirs(file: dict[str, Any]) -> bool:
    """Whether this is a file of robot_localization."""
    return is_theirs(dict(_sections(file, "")) or {"": file})


def is_ros_own(name: str) -> bool:
    """Whether this parameter belongs to ROS or the node, and not to the schema."""
    return name.partition(".")[0] in _ROS_OWN


def _without_ros_own(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if not is_ros_own(name)}


def _sim_time(sections: list[Mapping[str, Any]]) -> bool | None:
    given = [keys["use_sim_time"] for keys in sections if keys.get("use_sim_time") is not None]
    return Key("flag", False, "").check("use_sim_time", given[-1]) if given else None


def _translated(sections: _Sections, node: str, overrides: dict[str, Any], *, process_noise: bool) -> Parameters:
    """A node that has a filter's name stands for that filter, and any other for all of them."""
    shared = [name for name in sections if name.endswith("*")] if len(sections) > 1 else []
    merged = {
        name: {
            key: value
            for each in (*filter(lambda each: _matches(each, name), shared), name)
            for key, value in sections[each].items()
        }
        for name in sections
        if name not in shared
    } or {"": {key: value for keys in sections.values() for key, value in keys.items()}}
    if not any(Section(name, keys).is_filter for name, keys in merged.items()):
        merged |= {name: dict(sections[name]) for name in shared}
    ours = {key: value for key, value in overrides.items() if key != "datum" and _is_ours(key)}
    extra = {key: value for key, value in _without_ros_own(overrides).items() if key not in ours}
    found = _their_nodes({name: keys for name, keys in merged.items() if is_theirs({name: keys}) or not keys}, extra)
    if named := [each for each in found if each.is_filter and each.name.rpartition("/")[2] == node.rpartition("/")[2]]:
        named = [each for each in named if _matches(each.name, node)] or named
        found = named + [each for each in found if each.is_navsat]
    if "datum" in extra and not any(each.is_navsat for each in found):
        ours["datum"] = extra["datum"]
    translated, notes, warnings = translate(found, process_noise=process_noise)
    values = tree.check(Config, translated) | tree.check(Config, ours)
    sim_time = _sim_time([merged[each.name] for each in found if each.is_filter])
    return Parameters(values, sim_time, tuple(notes), True, tuple(warnings))


def _their_nodes(sections: _Sections, overrides: Mapping[str, Any]) -> list[Section]:
    """One observer is given the keys of several nodes, so navsat_transform's are gathered from wherever they are."""
    navsats = {name: keys for name, keys in sections.items() if Section(name, keys).is_navsat}
    filters = {name: {**keys, **overrides} for name, keys in sections.items() if name not in navsats}
    gathered = {key: value for keys in filters.values() for key, value in keys.items() if is_navsat_key(key)}
    if Section("", gathered).is_navsat:
        navsats = navsats or {_NAVSAT: {}}
    moved = gathered if navsats else overrides.keys() & {"datum"}
    return [
        Section(name, {key: value for key, value in _without_ros_own(keys).items() if key not in moved})
        for name, keys in filters.items()
    ] + [Section(name, _without_ros_own(keys) | gathered) for name, keys in navsats.items()]


def _is_ours(name: str) -> bool:
    return name.partition(".")[0] in {key.partition(".")[0] for key in tree.keys_of(Config)}


def _unwrap(file: dict[str, Any], node: str) -> list[Mapping[str, Any]]:
    """The sections that apply to the node, the most specific last."""
    sections = dict(_sections(file, ""))
    if not sections:
        return [file]
    wrapped = {name.split("/")[1] if name else _WRAPPER for name in sections}
    if outside := [name for name in file if name.strip("/").split("/")[0] not in wrapped and not is_ros_own(name)]:
        raise ConfigError(f"{outside[0]!r:.200} is outside {_WRAPPER}; indent it under that")
    named = [name for name in sections if "*" not in name]
    chosen = [name for name in sections if _matches(name, node)]
    if not set(chosen) & set(named):
        same_name = [name for name in named if name.rpartition("/")[2] == node.rpartition("/")[2]]
        ours = [name for name in named if is_plainly_ours(sections[name])]
        # A file written for one node serves it under any name.
        candidates = same_name or ours or ([] if chosen else named)
        if len(candidates) > 1 or not (candidates or chosen):
            raise ConfigError(
                f"it has sections for {', '.join(sections)}, but none that is plainly for {node}; "
                f"name one of them {node.rpartition('/')[2]}, or use /**"
            )
        chosen += candidates
    return [sections[name] for name in sorted(chosen, key=lambda name: "*" not in name)]


def _sections(file: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for name, value in file.items():
        if name == _WRAPPER:
            if not isinstance(value, dict | None):
                raise ConfigError(f"{_WRAPPER} must hold `key: value` lines")
            yield prefix, value or {}
        elif isinstance(value, dict):
            yield from _sections(value, f"{prefix}/{name.strip('/')}")


def _matches(pattern: str, node: str) -> bool:
    parts = [{"**": "(/[^/]+)*", "*": "/[^/]+"}.get(part, "/" + re.escape(part)) for part in pattern.split("/")[1:]]
    return re.fullmatch("".join(parts), node) is not None

"""A configuration from a file and overrides."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from srwo_ros.config import tree
from srwo_ros.config.build import build_estimator
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.schema import Config
from srwo_ros.config.yaml_file import parse_yaml, read_yaml
from srwo_ros.core.errors import SrwoError

_WRAPPER = "ros__parameters"
_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service", "config")


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Say where any error inside came from."""
    try:
        yield
    except SrwoError as error:
        raise ConfigError(f"{where}: {error}") from None


def load_config(path: Path, settings: Sequence[str] = ()) -> Config:
    """The file's configuration, with each KEY=VALUE of `settings` on top."""
    values, overrides = read_values(path), parse_settings(settings)
    with blaming(f"{path} with --set" if settings else path):
        return make_config(values | overrides)


def make_config(values: tree.Values) -> Config:
    """A configuration that is known to give an estimator."""
    config = tree.build(Config, values)
    build_estimator(config)
    return config


def read_values(path: Path, node: str = "/observer") -> tree.Values:
    """The keys that the file sets for the node with this full name."""
    with blaming(path):
        values: tree.Values = {}
        for keys in _unwrap(read_yaml(path), node):
            values |= tree.check(Config, {name: value for name, value in keys.items() if not is_ros_own(name)})
        return values


def parse_settings(settings: Sequence[str]) -> tree.Values:
    """Checked values from KEY=VALUE texts."""
    values: tree.Values = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        with blaming(f"--set {setting}"):
            if not equals:
                raise ConfigError("write it as KEY=VALUE, such as estimator=paper")
            values |= tree.check(Config, {name.strip(): parse_yaml(text)})
    return values


def dump_config(config: Config) -> str:
    """The configuration as YAML."""
    keys: dict[str, Any] = {"rate": config.rate} | tree.to_tree(config)
    keys["model"] = {"type": config.model.type} | keys.get("model", {})
    return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, width=120, allow_unicode=True)


def is_ros_own(name: str) -> bool:
    """Whether this parameter belongs to ROS or the node, and not to the schema."""
    return name.partition(".")[0] in _ROS_OWN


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
        ours = [name for name in named if any(key.split(".")[0] in ("model", "sources") for key in sections[name])]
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

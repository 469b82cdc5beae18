"""A configuration from a file and overrides."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from srwo_ros.config import tree
from srwo_ros.config.keys import ConfigError, suggest
from srwo_ros.config.parameter_file import read_parameters
from srwo_ros.config.quoting import yaml_document
from srwo_ros.config.robots import general_name
from srwo_ros.config.schema import Config
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.config.yaml_file import parse_yaml
from srwo_ros.core.errors import SrwoError

_Tell = Callable[[str], None]


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Say where any error inside came from."""
    try:
        yield
    except SrwoError as error:
        raise ConfigError(f"{where}: {error}") from None


def _ignore(_: str) -> None:
    pass


def load_config(path: Path, settings: Sequence[str] = (), tell: _Tell = _ignore, warn: _Tell = _ignore) -> Config:
    """The file's configuration, with each KEY=VALUE of `settings` on top. `tell` gets the notes of a translation."""
    with blaming(path):
        found = read_parameters([path])
    for note in found.notes:
        tell(note)
    for warning in found.warnings:
        warn(warning)
    values = with_settings(found.values, settings, warn)
    with blaming(f"{path} with --set" if settings else path):
        return make_config(values)


def make_config(values: tree.Values) -> Config:
    """A configuration that is known to give an estimator."""
    config = filled_config(values)
    ConfiguredTeam(config)
    return config


def filled_config(values: tree.Values) -> Config:
    """A source ROBOT/NAME that gives neither `message` nor `type` takes the keys that it lacks from */NAME."""
    by_source: dict[str, tree.Values] = {}
    for name, value in values.items():
        if name.startswith("sources.") and name.count(".") > 1:
            _, source, *key = tree.steps_to(Config, name)
            by_source.setdefault(source, {})[".".join(key)] = value
    inherited = {
        f"sources.{source}.{key}": value
        for source, own in by_source.items()
        if not own.keys() & {"message", "type"}
        for key, value in by_source.get(general_name(source), {}).items()
        if key not in own
    }
    return tree.build(Config, values | inherited)


def with_settings(values: tree.Values, settings: Sequence[str], warn: _Tell = _ignore) -> tree.Values:
    """The values after each KEY=VALUE in turn. null unsets a key, and removes a source or any other group."""
    for setting in settings:
        with blaming(f"--set {setting}"):
            name, text = _split_setting(setting)
            value = parse_yaml(text)
            kept = {key: each for key, each in values.items() if not tree.is_under(Config, key, name)}
            if value is None and len(kept) < len(values):
                values = kept
            elif value is None and name.startswith("sources.") and _source_of(name) not in map(_source_of, values):
                hint = suggest(_source_of(name), sorted({_source_of(key) for key in values}))
                warn(f"--set {setting} removes nothing, since there is no such source{hint}")
            else:
                values = values | tree.check(Config, {name: value})
    return values


def _source_of(key: str) -> str:
    return ".".join(key.split(".")[:2])


def _split_setting(setting: str) -> tuple[str, str]:
    """The key and the value's text. A key that holds `=` or a control character is written as a JSON string."""
    setting = setting.strip()
    if setting.startswith('"'):
        try:
            name, end = json.JSONDecoder().raw_decode(setting)
        except ValueError:
            raise ConfigError('a key in quotes must be a JSON string, as in "sources.a=b.delay"=0.1') from None
    else:
        end = len(setting.partition("=")[0])
        name = setting[:end].strip()
    rest = setting[end:].strip()
    if not rest.startswith("="):
        raise ConfigError("write it as KEY=VALUE, such as estimator=paper")
    return name, rest[1:].strip()


def dump_config(config: Config) -> str:
    """The configuration as YAML."""
    keys: dict[str, Any] = {"rate": config.rate} | tree.to_tree(config)
    keys["model"] = {"type": config.model.type} | keys.get("model", {})
    for name, source in config.sources.items():
        # It is whole already, and must not inherit again where it is read back.
        if general_name(name) != name and general_name(name) in config.sources and not source.message:
            keys["sources"][name] = {"type": source.type} | keys["sources"].get(name, {})
    return yaml_document(keys)

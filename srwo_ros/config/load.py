"""A configuration from a file and overrides."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from srwo_ros.config import tree
from srwo_ros.config.build import build_estimator
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.parameter_file import read_parameters
from srwo_ros.config.schema import Config
from srwo_ros.config.yaml_file import parse_yaml
from srwo_ros.core.errors import SrwoError


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Say where any error inside came from."""
    try:
        yield
    except SrwoError as error:
        raise ConfigError(f"{where}: {error}") from None


def load_config(path: Path, settings: Sequence[str] = (), tell: Callable[[str], None] = lambda _: None) -> Config:
    """The file's configuration, with each KEY=VALUE of `settings` on top. `tell` gets the notes of a translation."""
    with blaming(path):
        values, _, notes, _ = read_parameters(path)
    for note in notes:
        tell(note)
    overrides = parse_settings(settings)
    with blaming(f"{path} with --set" if settings else path):
        return make_config(values | overrides)


def make_config(values: tree.Values) -> Config:
    """A configuration that is known to give an estimator."""
    config = tree.build(Config, values)
    build_estimator(config)
    return config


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

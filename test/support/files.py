"""Small inputs, and readers of results."""

import csv
import json
from pathlib import Path
from typing import NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.load import make_config
from srwo_ros.config.schema import Config
from srwo_ros.config.yaml_file import parse_yaml

ROOT = Path(__file__).parents[2]
SECOND = 1_000_000_000
PLANE = """
rate: 10
model: {type: random_walk, state_names: [x, y], process_noise: 0.01}
sources:
  default: {measures: [x, y], covariance: 0.01}
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def config_of(text):
    return make_config(tree.check(Config, parse_yaml(text)))


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def replay(srwo, folder, log, config=PLANE, *options):
    """Replays into folder/out. `log` is a path, or a CSV's content."""
    log = log if isinstance(log, Path) else write(folder / "log.csv", log)
    config = config if isinstance(config, Path) else write(folder / "config.yaml", config)
    return srwo("replay", log, "--config", config, "--output", folder / "out", *options)

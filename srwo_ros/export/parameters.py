"""ROS parameter files: the controller's that the user has, and those that are written for it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import blaming
from srwo_ros.config.quoting import yaml_value
from srwo_ros.config.yaml_file import read_yaml
from srwo_ros.core.text import printable

_PARAMETERS = "ros__parameters"


class Controller(NamedTuple):
    """A diff_drive_controller as it was set while the recording was made. `node` has its keys in a file."""

    node: tuple[str, ...] = ("diff_drive_controller",)
    parameters: Mapping[str, Any] = {}

    def number(self, name: str, default: float) -> float:
        """One of its parameters."""
        return _number(name, self.parameters.get(name, default))

    def numbers(self, name: str, count: int) -> list[float]:
        """One of its lists, which is empty unless it is set."""
        items = self.parameters.get(name, [])
        if not isinstance(items, list) or len(items) not in (0, count):
            raise ConfigError(f"the controller's {name} must be a list of {count} numbers")
        return [_number(name, item) for item in items]


def read_controller(path: Path) -> Controller:
    """The one node of this file that has a `wheel_separation`."""
    with blaming(str(path)):
        found = [node for node in _nodes(read_yaml(path), ()) if "wheel_separation" in node.parameters]
        if not found:
            raise ConfigError(f"no node has a wheel_separation under {_PARAMETERS}; give diff_drive_controller's file")
        if found[1:]:
            raise ConfigError(f"{len(found)} nodes have a wheel_separation; give a copy with this robot's alone")
    return found[0]


def document(remarks: Sequence[str], node: Sequence[str], values: Mapping[str, float | list[float]]) -> list[str]:
    """The lines of a parameter file for one node."""
    lines = [f"# {printable(remark)}" for remark in remarks]
    keys = (*node, _PARAMETERS)
    lines += [f"{'  ' * depth}{yaml_value(key)}:" for depth, key in enumerate(keys)]
    # PyYAML writes each float with a point. rcl would take a bare 0 for an integer, and refuse the list.
    return lines + [f"{'  ' * len(keys)}{name}: {yaml_value(value)}" for name, value in values.items()]


def _nodes(tree: Any, keys: tuple[str, ...]) -> Iterator[Controller]:
    if not isinstance(tree, dict):
        return
    for key, inner in tree.items():
        if key == _PARAMETERS and isinstance(inner, dict):
            yield Controller(keys, inner)
        else:
            yield from _nodes(inner, (*keys, key))


def _number(name: str, text: Any) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except (TypeError, ValueError):
        pass
    raise ConfigError(f"the controller's {name} must be a number, not {text!r:.60}")

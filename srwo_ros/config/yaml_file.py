"""Reads YAML with every scalar left as text, so that the schema decides what `1e-3`, `007` and `y` mean."""

import re
from pathlib import Path
from typing import Any

import yaml

from srwo_ros.config.encoding import decode
from srwo_ros.config.keys import ConfigError
from srwo_ros.core.limits import MAX_CONFIG_BYTES, MAX_CONFIG_DEPTH, MAX_CONFIG_VALUES

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's top-level mapping."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read it ({error.strerror}); give the path of a YAML file") from None
    if len(raw) > MAX_CONFIG_BYTES:
        raise ConfigError(f"it is over {MAX_CONFIG_BYTES} bytes; use sources.default for sources that are alike")
    text = decode(raw).text.rstrip("\x1a\0")
    # What a paste from a web page brings along.
    tree = parse_yaml(re.sub(r"(?m)^```\w*\s*?$", "", text).replace("\N{NO-BREAK SPACE}", " "))
    if not isinstance(tree, dict):
        raise ConfigError("it must hold `key: value` lines" + (", but it is empty" if tree is None else ""))
    return tree


def parse_yaml(text: str) -> Any:
    """Nested dicts, lists, text and None."""
    try:
        _check_size(text)
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        remedy = "indent with spaces, not tabs" if "\t" in text else "check the indentation, brackets and quotes there"
        raise ConfigError(f"{line}not valid YAML ({error.problem}); {remedy}") from None
    except (yaml.YAMLError, UnicodeError):
        raise ConfigError("it holds control characters; give a YAML text file, saved as UTF-8") from None
    return None if root is None else _Converter().convert(root, 0)


def _check_size(text: str) -> None:
    """Look before composing, which recurses."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_CONFIG_DEPTH:
            raise _too_deep()


def _too_deep() -> ConfigError:
    return ConfigError(f"it is nested over {MAX_CONFIG_DEPTH} levels deep; no key needs that")


class _Converter:
    """Counts as it goes, since aliases let a small file stand for a vast one."""

    def __init__(self) -> None:
        self._count = 0

    def convert(self, node: yaml.Node, depth: int) -> Any:
        self._count += 1
        if self._count > MAX_CONFIG_VALUES:
            raise ConfigError(f"it holds over {MAX_CONFIG_VALUES} values; use sources.default, and fewer aliases")
        if depth > MAX_CONFIG_DEPTH:
            raise _too_deep()
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, depth + 1) for item in node.value]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name, inner in node.value:
            line = f"line {name.start_mark.line + 1}"
            if not isinstance(name, yaml.ScalarNode):
                raise ConfigError(f"{line}: a key must be a name, not a list or a mapping")
            if name.value in own:
                raise ConfigError(f"{line}: {name.value!r:.200} is given twice; keep one")
            value = self.convert(inner, depth + 1)
            if name.value != "<<" or name.style:
                own[name.value] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise ConfigError(f"{line}: << must merge a mapping")
                merged = base | merged
        return merged | own

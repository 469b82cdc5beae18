"""Writes names and values for a shell, for YAML and for a link, so that whatever they hold stays text.

The results hold no control characters, which a terminal or a page would not show as they are.
"""

import json
import math
import os
import shlex
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote

import yaml

from srwo_ros.core.text import printable


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        """A pasted anchor could clash with one that the file has."""
        return True


def _represent_text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    # Only within double quotes does YAML have escapes.
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if text.isprintable() else '"')


_Dumper.add_representer(str, _represent_text)


def _dump(value: Any, flow_style: bool | None, width: float) -> str:
    text = yaml.dump(
        value, Dumper=_Dumper, default_flow_style=flow_style, width=width, sort_keys=False, allow_unicode=True
    )
    # PyYAML leaves some invisible characters as they are. `printable` spells them as YAML's own escapes do.
    return "\n".join(printable(line) for line in text.split("\n"))


def yaml_value(value: Any) -> str:
    """A key or a value as one line of YAML."""
    # Within a list, so that a lone scalar gets no end-of-document marker.
    return _dump([value], flow_style=True, width=math.inf).strip()[1:-1]


def yaml_document(tree: Mapping[str, Any]) -> str:
    """Nested keys as they stand in a file, with each innermost list or mapping on one line."""
    is_nested = any(isinstance(each, dict | list) for each in tree.values())
    return _dump(dict(tree), flow_style=None if is_nested else False, width=math.inf)


def shell_line(words: Iterable[str]) -> str:
    """A line that a POSIX shell splits into exactly these words."""
    return shlex.join(words)


def set_options(keys: Mapping[str, Any]) -> str:
    """The `--set` options that give these values, by dotted name, to paste into a shell."""
    words = []
    for key, value in keys.items():
        is_plain = key.isprintable() and "=" not in key
        words += ["--set", f"{key if is_plain else json.dumps(key)}={yaml_value(value)}"]
    return shell_line(words)


def relative_url(path: str) -> str:
    """A link to a file, from its path relative to the page."""
    return "./" + quote(os.fsencode(path))

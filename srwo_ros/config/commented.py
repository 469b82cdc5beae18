"""A configuration as YAML that explains itself."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from srwo_ros.config import tree
from srwo_ros.config.quoting import yaml_value
from srwo_ros.config.schema import Config
from srwo_ros.core.text import printable

_WIDTH = 116


def commented(config: Config, heading: Sequence[str], reasons: Mapping[str, str], **own: Any) -> str:
    """Each key has its reason, by dotted name, or else its meaning. `own` are parameters of ROS itself."""
    keys: dict[str, Any] = own | {"rate": config.rate} | tree.to_tree(config)
    keys["model"] = {"type": config.model.type} | keys.get("model", {})
    keys["sources"] = keys.pop("sources", {})
    lines = [line for text in heading for line in _comment(text, "", "  ")]
    return "\n".join([*lines, *_lines(keys, "", "", reasons)]) + "\n"


def _lines(keys: Mapping[str, Any], prefix: str, indent: str, reasons: Mapping[str, str]) -> Iterator[str]:
    meanings = tree.keys_of(Config)
    for name, value in keys.items():
        dotted, nested = prefix + name, isinstance(value, dict) and bool(value)
        plain = (
            nested
            or name in ("topic", "message", "measures", "use_sim_time", "sources")
            or prefix in ("sources.", "landmarks.", "robots.")
            or prefix.endswith(".paths.")
        )
        reason = reasons.get(dotted) or ("" if plain else meanings[tree.locate(Config, dotted)[0]].text)
        line = f"{indent}{yaml_value(name)}:" + ("" if nested else f" {yaml_value(value)}")
        if reason and len(line) + len(reason) < _WIDTH:
            yield f"{line}  # {printable(reason)}"
        else:
            yield from (*_comment(reason, indent), line)
        if nested:
            yield from _lines(value, f"{dotted}.", indent + "  ", reasons)


def _comment(text: str, indent: str, hanging: str = "") -> list[str]:
    lines = textwrap.wrap(printable(text), _WIDTH - len(indent), subsequent_indent=hanging, break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]

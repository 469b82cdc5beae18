"""Lets --params-file take any of our configuration files.

rcl refuses nested lists, `[1, 0.5]` and a missing wrapper, and reads the state name `y` as true.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.parameter_file import holds_theirs
from srwo_ros.config.yaml_file import read_yaml


def without_theirs(arguments: list[str]) -> tuple[list[str], list[Path]]:
    """The arguments less robot_localization's files, and those. rcl would pass on only the section with our name."""
    result, theirs = list[str](), list[Path]()
    for word in arguments:
        with suppress(ConfigError):
            if result[-1:] == ["--params-file"] and holds_theirs(read_yaml(Path(word))):
                result.pop()
                theirs.append(Path(word))
                continue
        result.append(word)
    return result, theirs


def rcl_arguments(arguments: list[str], scratch: Path) -> list[str]:
    """The arguments, with each parameter file that would trouble rcl replaced by a copy that does not."""
    result = list(arguments)
    for index in (index + 1 for index, word in enumerate(arguments[:-1]) if word == "--params-file"):
        with suppress(ConfigError):  # rcl then gives its own verdict.
            file = read_yaml(Path(arguments[index]))
            wrapped = "ros__parameters" in json.dumps(file)
            if not wrapped or any(map(_is_troublesome, _lists(file))):
                plain = _plain(file if wrapped else {"/**": {"ros__parameters": file}})
                result[index] = str(scratch / f"{index}.yaml")
                Path(result[index]).write_text(json.dumps(plain, ensure_ascii=False), encoding="utf-8")
    return result


def _lists(tree: dict[str, Any]) -> Iterator[list[Any]]:
    for value in tree.values():
        if isinstance(value, dict):
            yield from _lists(value)
        elif isinstance(value, list):
            yield value


def _is_troublesome(items: list[Any]) -> bool:
    return len({type(_plain(item)) for item in items}) != 1 or any(
        isinstance(item, list) or item in ("y", "Y", "n", "N") for item in items
    )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(inner) for name, inner in value.items() if inner not in (None, [], {})}
    if isinstance(value, list):
        texts = [str(item) for item in flattened(value)]
        with suppress(ValueError):
            return [float(text) for text in texts]
        return texts
    for kind in (int, float):
        with suppress(ValueError, TypeError):
            return kind(value)
    return {"true": True, "false": False}.get(str(value).lower(), value)


def flattened(value: Any) -> list[Any]:
    """Nested rows as one row-major list."""
    return [leaf for item in value for leaf in flattened(item)] if isinstance(value, list | tuple) else [value]

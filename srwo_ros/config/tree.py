"""Between nested YAML, dotted names and a schema's dataclasses."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, cast

from srwo_ros.config.keys import ConfigError, Key, suggest

_Schema = TypeVar("_Schema")

Values = dict[str, Any]
"""Checked values by dotted name. None stands for a key that is unset, or a group with no keys."""

ANY_NAME = "<id>"
_SECTIONS = "mount", "wheels", "paths", "arguments"


@cache
def keys_of(schema: Any) -> dict[str, Key]:
    """A schema's keys by dotted name, with `ANY_NAME` where the user chooses the name."""
    keys: dict[str, Key] = {}
    for entry in fields(schema):
        if "key" in entry.metadata:
            keys[entry.name] = entry.metadata["key"]
        elif "values" in entry.metadata:
            keys[f"{entry.name}.{ANY_NAME}"] = entry.metadata["values"]
        elif inner := entry.metadata.get("section") or entry.metadata.get("named"):
            prefix = entry.name if "section" in entry.metadata else f"{entry.name}.{ANY_NAME}"
            keys.update({f"{prefix}.{name}": key for name, key in keys_of(inner).items()})
    return keys


def locate(schema: Any, name: str) -> tuple[str, str]:
    """The key that a dotted name stands for, and the user's own name within it, which may hold dots."""
    keys = keys_of(schema)
    if name in keys and ANY_NAME not in name:
        return name, ""
    head, *rest = name.split(".")
    if len(rest) == 2 and (generic := f"{head}.{rest[0]}.{ANY_NAME}") in keys:
        return generic, ""
    for ending in (rest[-2:], [*rest[-2:-1], ANY_NAME], rest[-1:]):
        generic = ".".join([head, ANY_NAME, *ending])
        if generic in keys and (chosen := ".".join(rest[: -len(ending)])):
            return generic, chosen
    raise _unknown(keys, name)


def steps_to(schema: Any, name: str) -> list[str]:
    """The nested keys that lead to a dotted name. The user's own name is one step, whatever dots it holds."""
    generic, chosen = locate(schema, name)
    *path, _ = generic.split(".")
    return [*(chosen if part == ANY_NAME else part for part in path), name.rpartition(".")[2]]


def is_under(schema: Any, name: str, group: str) -> bool:
    """Whether a dotted name is this key, or is in this group. The source `gps.2` is not in the source `gps`."""
    try:
        steps = steps_to(schema, name)
    except ConfigError:
        # A group with no keys.
        steps = name.split(".", 1)
    return group in (".".join(steps[:count]) for count in range(1, len(steps) + 1))


def nested(schema: Any, values: Values) -> dict[str, Any]:
    """Values by dotted name, as they stand in a file."""
    tree: dict[str, Any] = {}
    for name, value in values.items():
        *path, last = steps_to(schema, name)
        branch = tree
        for step in path:
            branch = branch.setdefault(step, {})
        branch[last] = value
    return tree


def check(schema: Any, tree: Mapping[str, Any]) -> Values:
    """The values of a tree whose keys may be nested, dotted, or both."""
    values: Values = {}
    keys = keys_of(schema)
    groups = {name.rpartition(".")[0] for name in keys} | {name.partition(".")[0] for name in keys if "." in name}
    for name, value in _leaves(tree, ""):
        if value is None and (name in groups or name.endswith(_SECTIONS)):
            continue
        if name in values:
            raise ConfigError(f"{name} is given twice; keep one")
        if value is None and name.count(".") == 1 and f"{name.partition('.')[0]}.{ANY_NAME}" in groups:
            values[name] = None
        else:
            key = keys[locate(schema, name)[0]]
            values[name] = None if value is None or value in ([], ()) else key.check(name, value)
    return values


def build(schema: type[_Schema], values: Values) -> _Schema:
    """The schema's dataclass, filled with checked values."""
    tree: dict[str, Any] = {}
    keys = keys_of(cast(Any, schema))
    for name, value in values.items():
        head, _, rest = name.partition(".")
        if value is None and "." not in rest and any(key.startswith(f"{head}.{ANY_NAME}") for key in keys):
            tree.setdefault(head, {}).setdefault(rest, {})
        elif value is not None:
            *path, last = steps_to(schema, name)
            branch = tree
            for part in path:
                branch = branch.setdefault(part, {})
            branch[last] = value
    filled: _Schema = _fill(schema, tree)
    return filled


def to_tree(config: Any) -> dict[str, Any]:
    """The keys of a filled dataclass that differ from their defaults, as plain nested data."""
    tree: dict[str, Any] = {}
    for entry in fields(config):
        value = getattr(config, entry.name)
        if "named" in entry.metadata:
            value = {name: to_tree(inner) for name, inner in value.items()}
        elif "section" in entry.metadata:
            value = to_tree(value)
        elif "values" in entry.metadata:
            value = {name: _plain(inner) for name, inner in value}
        if value not in ({}, entry.default):
            tree[entry.name] = _plain(value)
    return tree


def _plain(value: Any) -> Any:
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _fill(schema: Any, tree: dict[str, Any]) -> Any:
    given = dict(tree)
    for entry in fields(schema):
        if entry.name in tree and "section" in entry.metadata:
            given[entry.name] = _fill(entry.metadata["section"], tree[entry.name])
        elif entry.name in tree and "named" in entry.metadata:
            given[entry.name] = {name: _fill(entry.metadata["named"], keys) for name, keys in tree[entry.name].items()}
        elif entry.name in tree and "values" in entry.metadata:
            given[entry.name] = tuple(sorted(tree[entry.name].items()))
    return schema(**given)


def _leaves(tree: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", None if isinstance(value, Mapping) else value


def _unknown(keys: dict[str, Key], name: str) -> ConfigError:
    parent = name.rpartition(".")[0]
    if parent.startswith("sources.") and parent.count(".") > 1 and parent.endswith((".offset", ".scale")):
        return ConfigError(f"{parent:.200} must be a list, with a number for each of the source's values in order")
    head, *rest = name.split(".")
    if head == "sources" and len(rest) == 2 and f"sources.{ANY_NAME}.{rest[0]}.{rest[1]}" in keys:
        return ConfigError(f"{parent} is in the place of a source; indent `{rest[0]}` under the source that it is of")
    is_in_section = len(rest) > 2 and suggest(rest[-2], _SECTIONS)
    own = rest[: -2 if is_in_section else -1] or rest[:1] or [ANY_NAME]
    generic = [key.removesuffix(ANY_NAME) + "NAME" if key.endswith(ANY_NAME) else key for key in keys]
    known = [key.replace(ANY_NAME, ".".join(own)) for key in generic]
    if inside := [key for key in known if key.startswith(name + ".")]:
        return ConfigError(f"{name} must hold keys, such as {inside[0]}, and not a value")
    if holder := next((key for key in known if name.startswith(key + ".")), None):
        return ConfigError(f"{holder} must be a value, and not hold keys such as {name!r:.200}; check the indentation")
    misplaced = [key for key in known if key.rpartition(".")[2] == (rest or [head])[-1]]
    hint = suggest(name, misplaced) or suggest(name, known)
    hint = hint or (f"; did you mean {misplaced[0]!r}?" if misplaced else "")
    return ConfigError(f"unknown key {name!r:.200}{hint or '; the known keys are in docs/parameters.md'}")

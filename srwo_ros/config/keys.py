"""How a key is declared, and how a value from YAML, a command line or a ROS parameter is checked against it."""

import difflib
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from srwo_ros.core.errors import SrwoError

_TRUE, _FALSE = ("true", "yes", "on"), ("false", "no", "off")


class ConfigError(SrwoError):
    """A configuration that cannot be used."""


class IncompleteError(ConfigError):
    """A source that lacks a key. Parameters are set one at a time, so the running node waits for the rest."""


@dataclass(frozen=True)
class Key:
    """A key's type, default and help. A `live` key can change while the observer runs.

    `more_choices` is asked only about a value that is not among `choices`, so it may be slow.
    """

    kind: str
    default: Any
    text: str
    bounds: tuple[float, float] | None = None
    choices: Sequence[str] = ()
    live: bool = False
    more_choices: Callable[[str], Iterable[str]] | None = None

    def check(self, name: str, value: Any) -> Any:
        """The value in this key's type."""
        convert, need = _KINDS[self.kind]
        try:
            checked = convert(value)
        except (TypeError, ValueError, OverflowError):
            raise ConfigError(f"{name} must be {need}; got {value!r:.200}") from None
        if self.choices and checked not in self.choices:
            more = self.more_choices(checked) if self.more_choices else ()
            choices = list(dict.fromkeys([*self.choices, *more]))
            if checked not in choices:
                raise ConfigError(
                    f"{name} must be one of {', '.join(choices)}; got {value!r:.200}{suggest(checked, choices)}"
                )
        if self.bounds and not self.bounds[0] <= checked <= self.bounds[1]:
            raise ConfigError(f"{name} must be from {self.bounds[0]:g} to {self.bounds[1]:g}; got {checked:g}")
        return checked


def key(kind: str, default: Any, text: str, **options: Any) -> Any:
    """Declare a dataclass field as a key."""
    return field(default=default, metadata={"key": Key(kind, default, text, **options)})


def section(schema: type) -> Any:
    """Declare a dataclass field as a group of keys."""
    return field(default_factory=schema, metadata={"section": schema})


def named_sections(schema: type) -> Any:
    """Declare a dataclass field as groups of keys under names that the user chooses."""
    return field(default_factory=dict, metadata={"named": schema})


def named_values(text: str, **options: Any) -> Any:
    """Declare a dataclass field as values under names that the user chooses. It holds them as sorted pairs."""
    return field(default=(), metadata={"values": Key("any", None, text, **options)})


def suggest(wrong: str, known: Iterable[str]) -> str:
    """The end of an error message that offers the nearest known name, if one is near."""
    nearest = difflib.get_close_matches(wrong[:200].lower(), list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def _number(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(number := float(value)):
        raise ValueError
    return number


def _integer(value: Any) -> int:
    if not (number := _number(value)).is_integer():
        raise ValueError
    return int(number)


def _flag(value: Any) -> bool:
    if (word := str(value).lower()) not in _TRUE + _FALSE:
        raise ValueError
    return word in _TRUE


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise TypeError
    return str(value)


def _names(value: Any) -> tuple[str, ...]:
    return tuple(map(_text, value)) if isinstance(value, list | tuple) else (_text(value),)


def _numbers(value: Any) -> Any:
    return tuple(map(_numbers, value)) if isinstance(value, list | tuple) else _number(value)


def _vector(value: Any) -> tuple[float, ...]:
    return tuple(map(_number, value)) if isinstance(value, list | tuple) else (_number(value),)


def _any(value: Any) -> Any:
    """No schema says what it is, and a file gives every scalar as text, so its form decides."""
    if isinstance(value, list | tuple):
        with suppress(ValueError):
            return _numbers(value)
        return _names(value)
    if str(value).lower() in ("true", "false"):
        return _flag(value)
    with suppress(ValueError):
        return int(str(value))
    try:
        number = float(value)
    except ValueError:
        return _text(value)
    return _number(number)


_KINDS: dict[str, tuple[Any, str]] = {
    "number": (_number, "a finite number, with a point for decimals"),
    "integer": (_integer, "a whole number"),
    "flag": (_flag, "true or false"),
    "text": (_text, "text"),
    "names": (_names, "a list of names"),
    "vector": (_vector, "a list of finite numbers"),
    "matrix": (_numbers, "finite numbers: one, a list, or a list of rows"),
    "any": (_any, "a finite number, true or false, text, or a list of numbers or of names"),
}

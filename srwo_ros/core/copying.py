"""Shallow copies of small records, of which a snapshot takes dozens."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

from srwo_ros.core.compiled import compiled

_Record = TypeVar("_Record")


@compiled
def twin_of(record: _Record) -> _Record:
    """Of a dataclass with slots, for which `copy.copy` is many times slower."""
    kind: Any = type(record)
    twin: _Record = kind(*_fields_of(kind)(record))
    return twin


@cache
def _fields_of(kind: Any) -> Callable[[Any], Any]:
    return attrgetter(*(each.name for each in fields(kind)))


def shallow_copy(original: _Record) -> _Record:
    """Of an object without slots."""
    twin = object.__new__(type(original))
    twin.__dict__.update(original.__dict__)
    return twin

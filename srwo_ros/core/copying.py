"""Shallow copies of small records, of which a snapshot takes dozens."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

_Record = TypeVar("_Record")


def twin_of(record: _Record) -> _Record:
    """Of a dataclass. For one with slots, `copy.copy` takes five times as long."""
    kind: Any = type(record)
    twin: _Record = kind(*_fields_of(kind)(record))
    return twin


@cache
def _fields_of(kind: Any) -> Callable[[Any], Any]:
    return attrgetter(*(each.name for each in fields(kind)))

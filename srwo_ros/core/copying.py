"""Shallow copies, of which a step takes many."""

from typing import TypeVar

_Object = TypeVar("_Object")


def shallow_copy(original: _Object) -> _Object:
    """Of an object without slots, for which `copy.copy` is many times slower."""
    twin = object.__new__(type(original))
    twin.__dict__.update(original.__dict__)
    return twin


def without(entries: dict[str, _Object], key: str) -> dict[str, _Object]:
    """A copy that lacks one key."""
    return {name: each for name, each in entries.items() if name != key}

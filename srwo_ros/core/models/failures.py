"""What happens when a model's method fails, as a user's may: a run ends with an error, and a node goes on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from srwo_ros.core.errors import ModelError, SrwoError, describe

_tolerated: ContextVar[dict[str, str] | None] = ContextVar("tolerated", default=None)
"""By method, the text of each failure that has not been taken yet. None, unless failures are tolerated."""


@contextmanager
def tolerating_failures() -> Iterator[None]:
    """Inside this, a sensor model that fails says nothing about the state, and a motion model leaves it unknown."""
    token = _tolerated.set({})
    try:
        yield
    finally:
        _tolerated.reset(token)


def report_failure(method: Any, error: Exception) -> None:
    """Raise an SrwoError, unless failures are tolerated. Then it returns, and the caller stands in for the method."""
    failures, name = _tolerated.get(), name_of(method)
    if failures is not None:
        failures[name] = str(error) if isinstance(error, SrwoError) else describe(error)
    elif isinstance(error, SrwoError):
        raise error
    else:
        raise ModelError(f"{name} raised {describe(error)}; mend it to hold for any state") from error


def take_failures() -> dict[str, str]:
    """By method, the text of the failures that were tolerated since the last call."""
    failures = _tolerated.get()
    if not failures:
        return {}
    taken = dict(failures)
    failures.clear()
    return taken


def name_of(method: Any) -> str:
    """With its class, as in `Camera.observe`."""
    owner = getattr(method, "__self__", None)
    if owner is None:
        return str(method.__qualname__)
    return f"{(owner if isinstance(owner, type) else type(owner)).__name__}.{method.__name__}"

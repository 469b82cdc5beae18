"""Runs the innermost functions as C++, where that has been built. Their cost in numpy is nearly all per call."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

try:
    KERNELS: object = import_module("srwo_ros._kernels")
except ImportError:
    KERNELS = None

DEFINITIONS: dict[str, Callable[..., Any]] = {}
"""Each such function as it is written in Python, for the tests to hold its kernel to."""


def compiled(definition: _Function) -> _Function:
    """Replace a function by the one of its name in `kernels/`, which takes arguments by position only."""
    DEFINITIONS[definition.__name__] = definition
    kernel: _Function = getattr(KERNELS, definition.__name__, definition)
    return kernel


def slowness() -> str:
    """A warning, if the definitions run in place of the kernels."""
    remedy = "install a C++ compiler such as g++ or clang, and then this package again"
    return "" if KERNELS else f"this install has no compiled kernels, so it runs at a third of the speed; {remedy}"

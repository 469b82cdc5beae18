"""Tells whether the modules that have a .pxd were compiled. Where they were not, they run as plain Python."""

from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def slowness() -> str:
    """A warning, if any of those modules runs as plain Python."""
    for declaration in _PACKAGE.rglob("*.pxd"):
        if not any(declaration.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES):
            return (
                "this install lacks compiled kernels, so a robot's estimate is about a hundred times slower; "
                "with a C compiler such as gcc or clang at hand, install this package again"
            )
    return ""

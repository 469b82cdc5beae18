"""Runs the innermost loops as machine code, which `cmake/kernels.py` has Cython make from their Python source.

Such a function may use numpy, `math`, `tuning`, numeric constants and others of its kind. Arrays that are annotated
with the types below are indexed at the speed of C, and unchecked. The build holds only for the files that it was made
from: once one of them is edited, all run as Python until the next build.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core import tuning

# Writable, and contiguous along the last of one, two and three axes.
Vector = NDArray[np.float64]
Matrix = Vector
Stack = Vector
# Of any layout, and only read.
AnyVector = Vector
AnyMatrix = Vector
AnyStack = Vector
# Of any layout and writable, with one, two and three axes.
Column = Vector
Table = Vector
Tables = Vector
Indices = NDArray[np.int64]
IndexMatrix = Indices
Marks = NDArray[np.bool_]
MarkMatrix = Marks

PACKAGE = Path(__file__).parents[1]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def checksum(name: str) -> int:
    """Of a file in the package."""
    return crc32((PACKAGE / name).read_bytes())


def _load() -> tuple[object, str]:
    """The built module, or why there is none."""
    try:
        built = import_module("srwo_ros._kernels")
        built.tune(tuning)
        edited = [name for name, made_from in built.SOURCES.items() if checksum(name) != made_from]
    except (ImportError, OSError, AttributeError):
        return None, "this install has no compiled kernels"
    return (None, f"{edited[0]} has changed since the kernels were compiled") if edited else (built, "")


KERNELS, _WHY_NOT = _load()
DEFINITIONS: dict[str, Callable[..., Any]] = {}
"""Each such function as it is written."""


def compiled(definition: _Function) -> _Function:
    """Mark a function for the build, and replace it by what was built."""
    DEFINITIONS[definition.__name__] = definition
    kernel: _Function = getattr(KERNELS, definition.__name__, definition)
    return kernel


def slowness() -> str:
    """A warning, if the definitions run in place of the kernels."""
    remedy = "with a C compiler such as gcc or clang at hand, install this package again"
    return _WHY_NOT and f"{_WHY_NOT}, so a robot's estimate is about a hundred times slower; {remedy}"

"""Turns what callers give as numbers into arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.compiled import (
    AnyMatrix,
    Indices,
    Matrix,
    compiled,
)
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_STAMP

_SEQUENCES = frozenset((list, tuple))


def flat(numbers: Any) -> Any:
    """Row-major numbers; none if they are not numbers."""
    if type(numbers) is tuple and numbers and type(numbers[0]) is float:
        return numbers
    try:
        return np.asarray(numbers, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        return ()


def as_stamps(stamps: Sequence[int]) -> Ints:
    """As an array."""
    try:
        return np.fromiter(stamps, np.int64, len(stamps))
    except (OverflowError, TypeError, ValueError):
        raise ModelError(f"stamps must be integer nanoseconds, at most {MAX_STAMP} in size") from None


def pad(values: Sequence[Any], most: int) -> tuple[Floats, Ints]:
    """The values as columns of equal length, and each one's own length: zero if it is unusable, or over the `most`."""
    try:
        return _columns_of(values, most)
    except (TypeError, ValueError, OverflowError):
        return _columns_of([flat(value) for value in values], most)


def _columns_of(values: Sequence[Any], most: int) -> tuple[Floats, Ints]:
    rows = [value.tolist() if type(value) is np.ndarray else value for value in values]
    if not _SEQUENCES.issuperset(map(type, rows)):
        raise TypeError
    return padded_columns(rows, most)


@compiled
def padded_columns(rows: list[Sequence[float]], most: int) -> tuple[Floats, Ints]:
    """`pad`, for flat sequences of numbers."""
    lengths = np.empty(len(rows), dtype=np.int64)
    dimensions: Indices = lengths
    width = 1
    for row in range(len(rows)):
        length: int = len(rows[row])
        dimensions[row] = length if length <= most else 0
        width = max(width, dimensions[row])
    result = np.zeros((width, len(rows)))
    padded: Matrix = result
    for row in range(len(rows)):
        own: Sequence[float] = rows[row]
        for place in range(dimensions[row]):
            padded[place, row] = own[place] + 0.0
    return result, lengths


@compiled
def are_within(values: AnyMatrix, most: float) -> bool:
    """Whether all are numbers of at most this size."""
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            if not abs(values[row, column]) <= most:
                return False
    return True

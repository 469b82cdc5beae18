"""Turns what callers give as numbers into arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.compiled import compiled
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_STAMP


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


@compiled
def pad(values: Sequence[Any], most: int) -> tuple[Floats, Ints]:
    """The values as columns of equal length, and each one's own length: zero if it is unusable, or over the `most`."""
    rows = [row if len(row := flat(value)) <= most else () for value in values]
    dimensions = np.fromiter(map(len, rows), np.int64, len(rows))
    padded = np.zeros((len(rows), dimensions.max(initial=1)))
    padded[np.arange(padded.shape[1]) < dimensions[:, None]] = np.concatenate(rows)
    return padded.T.copy(), dimensions


@compiled
def are_within(values: Floats, most: float) -> bool:
    """Whether all are numbers of at most this size."""
    return bool((np.abs(values) <= most).all())

"""Turns what callers give as numbers into arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_STAMP
from srwo_ros.core.periods import as_stamp
from srwo_ros.core.readings.loops import are_within as are_within
from srwo_ros.core.readings.loops import padded_columns
from srwo_ros.core.readings.loops import unzipped as unzipped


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
        return np.fromiter(map(as_stamp, stamps), np.int64, len(stamps))
    except OverflowError:
        raise ModelError(f"stamps must be integer nanoseconds, at most {MAX_STAMP} in size") from None


def pad(values: Sequence[Any], most: int) -> tuple[Floats, Ints]:
    """The values as columns of equal length, and each one's own length: zero if it is unusable, or over the `most`."""
    try:
        return padded_columns(values, most)
    except (TypeError, ValueError, OverflowError):
        return padded_columns([flat(value) for value in values], most)

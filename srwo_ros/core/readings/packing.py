"""Turns what callers give as numbers into arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_VALUES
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


def pad(values: Sequence[Any], most: int) -> tuple[Floats, Ints]:
    """The values as columns of equal length, and each one's own length: zero if it is unusable, or over the `most`."""
    try:
        return padded_columns(values, most)
    except (TypeError, ValueError, OverflowError):
        return padded_columns([flat(value) for value in values], most)


def as_arrays(
    stamp: int, source_ids: Sequence[str], values: ArrayLike, stamps: ArrayLike | None
) -> tuple[list[str], Ints, Floats]:
    """The IDs, a stamp for each, which is else the tick's, and a row of values for each."""
    ids, stamp = list(source_ids), as_stamp(stamp)
    try:
        rows = np.asarray(values, dtype=float).reshape(len(ids), -1 if ids else 1)
        times = np.empty(len(ids), dtype=np.int64)
        np.copyto(times, stamp if stamps is None else stamps, "safe")
        if not 0 < rows.shape[1] <= MAX_VALUES or np.shape(values)[:1] != (len(ids),):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise ModelError(
            f"give a row of 1 to {MAX_VALUES} values for each of the {len(ids)} IDs, and stamps in whole nanoseconds"
        ) from None
    return ids, times, rows

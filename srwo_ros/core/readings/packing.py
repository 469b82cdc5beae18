"""Turns what callers give as numbers into arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.compiled import AnyMatrix, AnyVector, Indices, Matrix, compiled
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_STAMP
from srwo_ros.core.periods import as_stamp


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


@compiled
def padded_columns(rows: Sequence[Any], most: int) -> tuple[Floats, Ints]:
    """`pad`, for flat arrays of floats, and lists and tuples of numbers."""
    dimensions: Indices = np.empty(len(rows), dtype=np.int64)
    width = 1
    array: Any = np.ndarray
    for row in range(dimensions.shape[0]):
        length: int = len(rows[row])
        dimensions[row] = length if length <= most else 0
        width = max(width, dimensions[row])
    padded: Matrix = np.zeros((width, dimensions.shape[0]))
    for row in range(dimensions.shape[0]):
        own: Any = rows[row]
        if type(own) is array and own.ndim == 1:
            numbers: AnyVector = own
            for place in range(dimensions[row]):
                padded[place, row] = numbers[place]
        elif type(own) is tuple or type(own) is list:
            for place in range(dimensions[row]):
                padded[place, row] = own[place] + 0.0
        else:
            raise TypeError
    return padded, dimensions


@compiled
def unzipped(measurements: Sequence[Any]) -> tuple[list[Any], ...]:
    """Each of the five fields of all. `zip` would make an iterator for each measurement."""
    stamps, ids, values, covariances, sensors = [], [], [], [], []
    for stamp, source_id, value, covariance, sensor in measurements:
        stamps.append(stamp)
        ids.append(source_id)
        values.append(value)
        covariances.append(covariance)
        sensors.append(sensor)
    return stamps, ids, values, covariances, sensors


@compiled
def are_within(values: AnyMatrix, most: float) -> bool:
    """Whether all are numbers of at most this size."""
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            if not abs(values[row, column]) <= most:
                return False
    return True

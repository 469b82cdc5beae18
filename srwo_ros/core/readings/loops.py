"""The loops that pack and check a tick's readings. This module is compiled."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_STAMP
from srwo_ros.core.periods import as_stamp


def padded_columns(rows: Sequence[Any], most: int) -> tuple[Floats, Ints]:
    """`packing.pad`, for flat arrays, lists and tuples of numbers. Anything else raises."""
    dimensions_array = dimensions = np.empty(len(rows), np.int64)
    width = 1
    for row in range(dimensions.shape[0]):
        length = len(rows[row])
        dimensions[row] = length if length <= most else 0
        width = max(width, dimensions[row])
    padded_array = padded = np.zeros((width, dimensions.shape[0]))
    ndarray = np.ndarray
    for row in range(dimensions.shape[0]):
        numbers = rows[row]
        if type(numbers) is ndarray:
            # For a few numbers, this is quicker than taking a view of them.
            numbers = numbers.tolist()
        elif type(numbers) is not tuple and type(numbers) is not list:
            raise TypeError
        for place in range(dimensions[row]):
            padded[place, row] = numbers[place]
    return padded_array, dimensions_array


def unzipped(measurements: Sequence[Any]) -> tuple[Ints, list[str], list[Any]]:
    """The stamps, the IDs and the values of all."""
    stamps_array = stamps = np.empty(len(measurements), np.int64)
    ids: list[str] = []
    values = []
    for measurement in measurements:
        stamp = measurement.stamp
        try:
            stamps[len(ids)] = stamp if type(stamp) is int else as_stamp(stamp)
        except OverflowError:
            raise ModelError(f"stamps must be integer nanoseconds, at most {MAX_STAMP} in size") from None
        ids.append(measurement.source_id)
        values.append(measurement.value)
    return stamps_array, ids, values


def any_observation_is(kind: type, measurements: Sequence[Any]) -> bool:
    """Whether one of them has an `observation` of this class."""
    for measurement in measurements:  # noqa: SIM110 (A generator is not compiled.)
        if type(measurement.observation) is kind:
            return True
    return False


def are_within(values: Floats, most: float) -> bool:
    """Whether all are numbers of at most this size."""
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            if not abs(values[row, column]) <= most:
                return False
    return True


def squared_lengths(values: Floats) -> Floats:
    """The sum of the squares of each source's values."""
    result = sums = np.zeros(values.shape[1])
    for row in range(values.shape[0]):
        for each in range(values.shape[1]):
            sums[each] += values[row, each] * values[row, each]
    return result

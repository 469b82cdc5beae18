"""The loops that pack, check and average a tick's readings. This module is compiled."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints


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


def ascending(rows: Ints) -> bool:
    """Whether each is greater than the last."""
    for place in range(1, rows.shape[0]):  # noqa: SIM110 (A generator is not compiled.)
        if rows[place - 1] >= rows[place]:
            return False
    return True


def group(order: Ints, rows: Ints, stamps: Ints) -> tuple[Ints, Ints, bool]:
    """For readings in this order, by row and stamp: each row's bounds, its newest, and whether any repeats a stamp."""
    count, groups = rows.shape[0], 0
    tied = False
    result = found = np.empty((2, count + 1), np.int64)
    found[0, 0] = 0
    for place in range(count):
        if place + 1 == count or rows[order[place + 1]] != rows[order[place]]:
            found[0, groups + 1], found[1, groups] = place + 1, order[place]
            groups += 1
        elif stamps[order[place + 1]] == stamps[order[place]]:
            tied = True
    return result[0, : groups + 1], result[1, :groups], tied


def group_means(stamps: Ints, values: Floats, bounds: Ints, angles: Flags) -> tuple[Ints, Floats]:
    """Of the stamps and of the values between each two bounds. Angles are averaged about the last."""
    count = bounds.shape[0] - 1
    mean_stamps = times = np.empty(count, np.int64)
    mean_values = means = np.empty((values.shape[0], count))
    for source in range(count):
        first, last, earlier = bounds[source], bounds[source + 1] - 1, 0
        for reading in range(first, last):
            earlier += stamps[last] - stamps[reading]
        times[source] = stamps[last] - earlier // (last + 1 - first)
        for row in range(values.shape[0]):
            total = 0.0
            for reading in range(first, last):
                gap = values[row, reading] - values[row, last]
                total += math.remainder(gap, 2 * math.pi) if angles[row, source] else gap
            means[row, source] = values[row, last] + total / (last + 1 - first)
    return mean_stamps, mean_values

"""The fields of some of a topic's messages, under whichever names this version of PX4 gives them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints

_NANOSECONDS_PER_MICROSECOND = 1000
_LATEST = 2**31 * 10**6
"""Microseconds. A ROS time holds no later stamp."""
_OLDEST_SAMPLE = 10**6
"""Microseconds. No sensor's reading is published this long after it was taken."""
WRAPPED = "receiver."
"""vehicle_gnss holds a whole sensor_gnss in this field."""


class Columns:
    """Each of the `fields` has a row for each message. Every topic of PX4 has a `timestamp`."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        inner = {name.removeprefix(WRAPPED): column for name, column in fields.items() if name.startswith(WRAPPED)}
        self.fields = {**inner, **fields}
        self.count = len(fields["timestamp"])

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def number(self, *names: str) -> Floats:
        """The first of these fields that it has, or NaN."""
        for name in names:
            if name in self.fields and self.fields[name].ndim == 1:
                return np.array(self.fields[name], dtype=float)
        return np.full(self.count, np.nan)

    def vector(self, name: str, size: int = 3) -> Floats:
        """A field that is an array of this size, or NaN."""
        if name in self.fields and self.fields[name].shape == (self.count, size):
            return np.array(self.fields[name], dtype=float)
        return np.full((self.count, size), np.nan)

    def is_valid(self, flag: str) -> Flags:
        """Where this flag is set. A version without it has no invalid messages."""
        return np.not_equal(self.number(flag), 0)

    def stamps(self, relative: str = "") -> Ints:
        """When the readings were taken, in nanoseconds, or zero. `relative` is a field that is added to that."""
        published, sampled = self.number("timestamp"), self.number("timestamp_sample")
        # A driver that does not know the time of its sample leaves it at zero, to which the DDS bridge adds its offset.
        is_known = (sampled > 0) & ((np.abs(published - sampled) < _OLDEST_SAMPLE) | (published == 0))
        times = np.where(is_known, sampled, published) + np.nan_to_num(self.number(relative))
        return np.where((times > 0) & (times < _LATEST), times, 0).astype(np.int64) * _NANOSECONDS_PER_MICROSECOND

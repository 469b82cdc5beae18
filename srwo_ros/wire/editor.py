"""Changes single numbers of a message in place, and leaves all its other bytes as they are."""

import math
from functools import cache
from struct import pack_into, unpack_from
from typing import NamedTuple, Protocol

import numpy as np

from srwo_ros.wire.reader import Place


class Number(Protocol):
    """One that can be read and set."""

    def get(self) -> float:
        """Its value."""

    def put(self, value: float, /) -> None:
        """Replace that."""


class Stored(NamedTuple):
    """The `Number` at a place of a message. Its value is what is stored there, times `factor`, plus `offset`."""

    message: bytearray
    place: Place
    factor: float = 1.0
    offset: float = 0.0

    def get(self) -> float:
        return float(unpack_from(self.place.format, self.message, self.place.offset)[0]) * self.factor + self.offset

    def put(self, value: float, /) -> None:
        """An integer is rounded, and holds NaN as zero. Any field saturates at the ends of its range."""
        stored = (value - self.offset) / (self.factor or math.nan)
        least, most = _range_of(self.place.format)
        if isinstance(most, int):
            stored = round(stored) if math.isfinite(stored) else 0
        # NaN compares as false, and so passes through.
        stored = least if stored < least else most if stored > most else stored
        pack_into(self.place.format, self.message, self.place.offset, stored)


@cache
def _range_of(struct_format: str) -> tuple[float, float]:
    kind = np.dtype(struct_format)
    if kind.kind == "f":
        return float(np.finfo(kind).min), float(np.finfo(kind).max)
    return (0, 1) if kind.kind == "b" else (int(np.iinfo(kind).min), int(np.iinfo(kind).max))

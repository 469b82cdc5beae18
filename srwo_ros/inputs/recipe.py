"""What a conversion came to, for as long as nothing but the readings changes from message to message."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.readings.packing import are_within
from srwo_ros.wire.reader import Block


class Recipe(NamedTuple):
    """It holds for messages of this layout and these frames that have the `constants`, each at its offset.

    The values are the numbers that start at the bytes `offsets` of a message, times the matrix `factors`.
    """

    layout: Any
    frames: tuple[str, str]
    offsets: Ints
    factors: Floats
    constants: list[tuple[int, bytes]]

    @classmethod
    def of(cls, block: Block, sums: Iterable[tuple[str, list[float]]], constants: Iterable[str]) -> "Recipe | None":
        """From the last of these messages. `sums` has each value's vector, and the factor for each of its axes."""
        layout, sums = block.fields.dtype, list(sums)
        if not layout.isnative:
            return None
        # An axis that no value uses may hold anything, such as NaN, so it is not read.
        by_offset: dict[int, Floats] = {}
        for value, (name, factors) in enumerate(sums):
            for axis, factor in enumerate(factors):
                if factor:
                    by_offset.setdefault(layout.fields[name][1] + 8 * axis, np.zeros(len(sums)))[value] = factor
        offsets = np.array(list(by_offset), np.int64)
        matrix = np.array(list(by_offset.values())).reshape(len(offsets), len(sums))
        kept = [(layout.fields[name][1], block.fields[name][-1].tobytes()) for name in constants]
        return cls(layout, (block.frame, block.child_frame), offsets, matrix, kept)

    def values(self, block: Block) -> Floats | None:
        """A row for each message, if it holds for them all and all are usable."""
        if block.fields.dtype is not self.layout or (block.frame, block.child_frame) != self.frames:
            return None
        joined, size = block.fields.tobytes(), self.layout.itemsize
        for offset, kept in self.constants:
            for start in range(offset, len(joined), size):
                if not joined.startswith(kept, start):
                    return None
        # By message, the number that starts at each of its bytes.
        numbers = np.ndarray((len(joined) // size, size - 7), float, joined, strides=(size, 1))[:, self.offsets]
        if not are_within(numbers, MAX_MAGNITUDE):
            return None
        values: Floats = numbers.dot(self.factors)
        return values if are_within(values, MAX_MAGNITUDE) else None

"""What a conversion came to, for as long as nothing but the readings changes from message to message."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.compiled import (
    AnyMatrix,
    Matrix,
    Stack,
    compiled,
)
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.wire.reader import Block

Terms = Floats
"""By value and axis, the numbers that it is a sum of: where each is in the message, and its factor."""


class Recipe(NamedTuple):
    """It holds for messages of this layout and these frames that have the `constants`, each at its offset."""

    layout: Any
    frames: tuple[str, str]
    terms: Terms
    constants: list[tuple[int, bytes]]

    @classmethod
    def of(cls, block: Block, sums: Iterable[tuple[str, list[float]]], constants: Iterable[str]) -> "Recipe | None":
        """From the last of these messages. `sums` has each value's vector, and the factor for each of its axes."""
        layout = block.fields.dtype
        terms = np.array(
            [
                [(layout.fields[name][1] + 8 * axis, factor) for axis, factor in enumerate(factors)]
                for name, factors in sums
            ]
        )
        kept = [(layout.fields[name][1], block.fields[name][-1].tobytes()) for name in constants]
        return cls(layout, (block.frame, block.child_frame), terms, kept) if layout.isnative else None

    def values(self, block: Block) -> Floats | None:
        """A row for each message, if it holds for them all and all are usable."""
        if block.fields.dtype is not self.layout or (block.frame, block.child_frame) != self.frames:
            return None
        joined, size = block.fields.tobytes(), self.layout.itemsize
        for at, kept in self.constants:
            if not repeats(joined, size, at, kept):
                return None
        numbers = np.ndarray((len(joined) // size, size - 7), float, joined, strides=(size, 1))
        return follow(numbers, self.terms)


@compiled
def repeats(joined: bytes, size: int, at: int, kept: bytes) -> bool:
    """Whether each message of this size has these bytes there."""
    count: int = len(joined) // size
    for message in range(count):  # noqa: SIM110 (A generator is not compiled.)
        if not joined.startswith(kept, message * size + at):
            return False
    return True


@compiled
def follow(numbers: AnyMatrix, terms: Stack) -> Floats | None:
    """`Recipe.values`. `numbers` has, by message, the number that starts at each of its bytes."""
    result = np.zeros((numbers.shape[0], terms.shape[0]))
    values: Matrix = result
    for message in range(numbers.shape[0]):
        for value in range(terms.shape[0]):
            for axis in range(terms.shape[1]):
                if terms[value, axis, 1]:
                    place: int = int(terms[value, axis, 0])
                    values[message, value] += terms[value, axis, 1] * numbers[message, place]
            if not abs(values[message, value]) <= MAX_MAGNITUDE:
                return None
    return result

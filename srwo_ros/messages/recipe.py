"""What a conversion came to, for as long as nothing but the readings changes from message to message."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.compiled import compiled
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.messages.cdr import Block

Terms = list[list[tuple[int, float]]]
"""For each value, the numbers that it is a sum of: where each is in the message, and its factor."""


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
        terms = [
            [(layout.fields[name][1] + 8 * axis, factor) for axis, factor in enumerate(factors) if factor]
            for name, factors in sums
        ]
        kept = [(layout.fields[name][1], block.fields[name][-1].tobytes()) for name in constants]
        return cls(layout, (block.frame, block.child_frame), terms, kept) if layout.isnative else None

    def values(self, block: Block) -> Floats | None:
        """A row for each message, if it holds for them all and all are usable."""
        if block.fields.dtype is not self.layout or (block.frame, block.child_frame) != self.frames:
            return None
        return follow(block.fields.tobytes(), self.layout.itemsize, self.terms, self.constants, MAX_MAGNITUDE)


@compiled
def follow(joined: bytes, size: int, terms: Terms, constants: list[tuple[int, bytes]], most: float) -> Floats | None:
    """`Recipe.values`, from messages of this size."""
    rows = np.frombuffer(joined, np.uint8).reshape(-1, size)
    if any(rows[:, at : at + len(kept)].tobytes() != kept * len(rows) for at, kept in constants):
        return None
    values = np.zeros((len(rows), len(terms)))
    with np.errstate(all="ignore"):
        for column, own in enumerate(terms):
            for at, factor in own:
                values[:, column] += factor * rows[:, at : at + 8].copy().view(float)[:, 0]
    return values if (np.abs(values) <= most).all() else None

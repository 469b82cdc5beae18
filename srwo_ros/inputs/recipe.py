"""What a conversion came to, for as long as nothing but the readings changes from message to message.

This module is compiled.
"""

from collections.abc import Iterable, Mapping
from struct import Struct, calcsize
from typing import Any

from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.wire.reader import Block

_new_tuple = tuple.__new__


class Recipe:
    """It holds for messages that have the layout, the frames and the `constants` of the last one of `block`.

    That one, whose bytes are in this computer's order, gave the measurement `last`. `sums` has each value's vector, and
    the factor for each of its axes.
    """

    def __init__(
        self, block: Block, last: Measurement, sums: Iterable[tuple[str, list[float]]], constants: Iterable[str]
    ) -> None:
        self._layout, self._last = block.fields.dtype, last
        self.frames = block.frame, block.child_frame
        numbers, terms = {}, []
        for name, factors in sums:
            kind, start = self._layout.fields[name]
            # An axis that no value uses may hold anything, such as NaN, so it is not read.
            own = [(start + axis * kind.base.itemsize, factor) for axis, factor in enumerate(factors) if factor]
            numbers.update({offset: kind.base.char for offset, _ in own})
            terms.append(own)
        texts = {self._layout.fields[name][1]: f"{self._layout[name].itemsize}s" for name in constants}
        self._numbers, self._constants = _unpacker(self._layout, numbers), _unpacker(self._layout, texts)
        self._kept = next(self._constants(block.fields[len(block.stamps) - 1 :].tobytes()))
        self._terms = [[(sorted(numbers).index(offset), factor) for offset, factor in own] for own in terms]
        """For each value, the places among the numbers that are read, and their factors."""

    def measurements(self, block: Block) -> list[Any] | None:
        """One for each message, if it holds for them all and all are usable."""
        stamps, frame, child_frame, fields = block
        if fields.dtype is not self._layout or (frame, child_frame) != self.frames:
            return None
        joined = fields.tobytes()
        for constants in self._constants(joined):
            if constants != self._kept:
                return None
        _, source_id, _, covariance, sensor = self._last
        measurements = []
        for stamp, numbers in zip(stamps.tolist(), self._numbers(joined), strict=True):
            values = self._values(numbers)
            if values is None:
                return None
            # As `Measurement._make`, without a call into Python for each.
            measurements.append(_new_tuple(Measurement, (stamp, source_id, values, covariance, sensor)))
        return measurements

    def _values(self, numbers: tuple[float, ...]) -> tuple[float, ...] | None:
        """None if one is not usable."""
        values = []
        for terms in self._terms:
            total = 0.0
            for place, factor in terms:
                number = numbers[place]
                total += number * factor
            if not abs(total) <= MAX_MAGNITUDE:
                return None
            values.append(total)
        return tuple(values)


def _unpacker(layout: Any, codes: Mapping[int, str]) -> Any:
    """A function that gives, for each of the messages in a row, what these codes of `struct` find at their offsets."""
    text, at = "=", 0
    for offset, code in sorted(codes.items()):
        text, at = f"{text}{offset - at}x{code}", offset + calcsize(code)
    return Struct(f"{text}{layout.itemsize - at}x").iter_unpack

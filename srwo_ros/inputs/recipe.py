"""What a conversion came to, for as long as nothing but the readings changes from message to message.

This module is compiled.
"""

from collections.abc import Iterable, Mapping
from struct import Struct, calcsize
from typing import Any

from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.notices import AHEAD
from srwo_ros.wire.reader import Block, Outline

Numbered = tuple[int, int, bytes]
"""A message's place among all that arrived, its time of arrival, and its bytes."""
Placed = tuple[int, int, Measurement]
"""The same, with its measurement."""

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
        codes, terms = {}, []
        for name, factors in sums:
            kind, start = self._layout.fields[name]
            # An axis that no value uses may hold anything, such as NaN, so it is not read.
            own = [(start + axis * kind.base.itemsize, factor) for axis, factor in enumerate(factors) if factor]
            codes.update({offset: kind.base.char for offset, _ in own})
            terms.append(own)
        self._numbers = _unpacker(codes)
        self._terms = [[(sorted(codes).index(offset), factor) for offset, factor in own] for own in terms]
        """For each value, the places among the numbers that are read, and their factors."""
        row = block.fields[len(block.stamps) - 1 :]
        self._constants = [(self._layout.fields[name][1], row[name].tobytes()) for name in constants]

    def of_block(self, block: Block) -> list[Any] | None:
        """A measurement for each message, if it holds for them all and all are usable."""
        stamps, frame, child_frame, fields = block
        if fields.dtype is not self._layout or (frame, child_frame) != self.frames:
            return None
        joined, size, measurements = fields.tobytes(), self._layout.itemsize, []
        for row, stamp in enumerate(stamps.tolist()):
            measurement = self._measurement(stamp, joined, row * size)
            if measurement is None:
                return None
            measurements.append(measurement)
        return measurements

    def of_messages(self, messages: list[Numbered], outline: Outline) -> list[Placed] | None:
        """The same from the bytes themselves, where a block of messages with this outline is one that it holds for.

        A stamp that is zero, or ahead of its arrival, is not usable here.
        """
        size, shared, stamp_in = outline
        placed = []
        for place, time, raw in messages:
            if len(raw) != size or not _has(raw, 0, shared):
                return None
            seconds, nanoseconds = stamp_in(raw)
            stamp = seconds * NANOSECONDS + nanoseconds
            measurement = self._measurement(stamp, raw, 0)
            if measurement is None or not stamp or stamp - time > AHEAD:
                return None
            placed.append((place, time, measurement))
        return placed

    def _measurement(self, stamp: int, data: bytes, start: int) -> Measurement | None:
        if not _has(data, start, self._constants):
            return None
        numbers, values = self._numbers(data, start), []
        for terms in self._terms:
            total = 0.0
            for place, factor in terms:
                number = numbers[place]
                total += number * factor
            if not abs(total) <= MAX_MAGNITUDE:
                return None
            values.append(total)
        _, source_id, _, covariance, sensor = self._last
        # As `Measurement._make`, without a call into Python.
        return _new_tuple(Measurement, (stamp, source_id, tuple(values), covariance, sensor))


def _has(data: bytes, start: int, pieces: list[tuple[int, bytes]]) -> bool:
    """Whether each piece is at its offset from `start`."""
    for offset, piece in pieces:  # noqa: SIM110  A generator would not compile to a plain loop.
        if not data.startswith(piece, start + offset):
            return False
    return True


def _unpacker(codes: Mapping[int, str]) -> Any:
    """A function that gives what these codes of `struct` find at their offsets."""
    text, at = "=", 0
    for offset, code in sorted(codes.items()):
        text, at = f"{text}{offset - at}x{code}", offset + calcsize(code)
    return Struct(text).unpack_from

"""What a conversion came to, for as long as nothing but the readings changes from message to message.

This module is compiled.
"""

import math
import typing
from collections.abc import Iterable
from struct import Struct
from typing import Any

from srwo_ros.core.algebra.rotations import QUATERNION_LENGTHS, quaternion_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.vectors import Quaternion
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.notices import AHEAD
from srwo_ros.wire.reader import Block, Outline

# Humble's Cython cannot subscript `tuple` itself.
Numbered = typing.Tuple[int, int, bytes]  # noqa: UP006
"""A message's place among all that arrived, its time of arrival, and its bytes."""
Placed = typing.Tuple[int, int, Measurement]  # noqa: UP006
"""The same, with its measurement."""

_SHORTEST, _LONGEST = QUATERNION_LENGTHS
_new_tuple = tuple.__new__


class Recipe:
    """It holds for messages that have the layout, the frames and the `constants` of the last one of `block`.

    That one, whose bytes are in this computer's order, gave the measurement `last`. `sums` has each value's vector, the
    factor for each of its axes, and what is added. The vector `orientation` is the base's roll, pitch and yaw, for
    which `turns` has the rotations from the message's frame to the world, and from the sensor to the base.
    """

    def __init__(
        self,
        block: Block,
        last: Measurement,
        sums: list[tuple[str, list[float], float]],
        constants: Iterable[str],
        turns: tuple[Floats, Floats] | None,
    ) -> None:
        self._layout, self._last = block.fields.dtype, last
        self.frames = block.frame, block.child_frame
        names = sorted({name for name, _, _ in sums} - {"orientation"}, key=self._offset_of)
        self._vectors = self._unpacker(names)
        self._orientation = None
        if turns is not None:
            names.append("orientation")
            self._orientation = self._unpacker(["orientation"])
            self._to_world, self._unmount = _quaternion(turns[0]), _quaternion(turns[1].T)
        # An axis that no value uses may hold anything, such as NaN, so it has no term.
        self._terms = [
            (added, [(3 * names.index(name) + axis, factor) for axis, factor in enumerate(factors) if factor])
            for name, factors, added in sums
        ]
        """For each value, what is added, and the places among the vectors' numbers with their factors."""
        row = block.fields[len(block.stamps) - 1 :]
        self._constants = [(self._offset_of(name), row[name].tobytes()) for name in constants]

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
        numbers, values = self._vectors(data, start), []
        if self._orientation is not None:
            angles = self._angles(self._orientation(data, start))
            if angles is None:
                return None
            numbers += angles
        for added, terms in self._terms:
            total = added
            for place, factor in terms:
                number = numbers[place]
                total += number * factor
            if not abs(total) <= MAX_MAGNITUDE:
                return None
            values.append(total)
        _, source_id, _, covariance, sensor = self._last
        # As `Measurement._make`, without a call into Python.
        return _new_tuple(Measurement, (stamp, source_id, tuple(values), covariance, sensor))

    def _angles(self, quaternion: tuple[float, ...]) -> tuple[float, ...] | None:
        """None if it holds no orientation."""
        x, y, z, w = quaternion
        length = math.sqrt(x * x + y * y + z * z + w * w)
        if not _SHORTEST < length < _LONGEST:
            return None
        base = vec.compose((x / length, y / length, z / length, w / length), self._unmount)
        return vec.to_angles(vec.compose(self._to_world, base))

    def _offset_of(self, name: str) -> int:
        return int(self._layout.fields[name][1])

    def _unpacker(self, names: list[str]) -> Any:
        """A function that gives the numbers of these fields, which are in the message's order."""
        text, at = "=", 0
        for name in names:
            kind, offset = self._layout[name], self._offset_of(name)
            text, at = f"{text}{offset - at}x{kind.shape[0]}{kind.base.char}", offset + kind.itemsize
        return Struct(text).unpack_from


def _quaternion(matrix: Floats) -> Quaternion:
    x, y, z, w = quaternion_of(matrix)
    return x, y, z, w


def _has(data: bytes, start: int, pieces: list[tuple[int, bytes]]) -> bool:
    """Whether each piece is at its offset from `start`."""
    for offset, piece in pieces:  # noqa: SIM110  A generator would not compile to a plain loop.
        if not data.startswith(piece, start + offset):
            return False
    return True

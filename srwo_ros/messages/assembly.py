"""Blocks in the form of a standard type's, for messages whose values have to be worked out one by one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.definitions import TIME, Definition
from srwo_ros.wire.picker import Picker, header_of
from srwo_ros.wire.reader import Block, frame_of

Row = Mapping[str, Any]
"""One message's fields, by the names that `reading` knows."""


class Assembler:
    """It stands in for a Reader. `row_of` takes a message and its stamp.

    `stamp` picks a time, or a number that counts in `unit` seconds. Without it, the header's is taken.
    """

    def __init__(
        self,
        definition: Definition,
        row_of: Callable[[bytes, int], Row],
        stamp: Picker | None = None,
        unit: float = 1.0,
    ) -> None:
        self._pickers = {name: Picker(definition, path) for name, path in header_of(definition).items()}
        if stamp:
            self._pickers["stamp"] = stamp
        self._row_of, self._unit = row_of, unit

    def blocks(self, raws: Sequence[bytes]) -> Iterator[Block | None]:
        """As `Reader.blocks`."""
        for frame, run in groupby(map(self._parsed, raws), lambda each: each[0]):
            _, stamps, rows = zip(*run, strict=True)
            if frame is None:
                yield from [None] * len(rows)
                continue
            fields = np.array(
                [tuple(row.values()) for row in rows], [(name, float, np.shape(each)) for name, each in rows[0].items()]
            )
            yield Block(np.array(stamps, dtype=np.int64), frame, "", fields)

    def _parsed(self, raw: bytes) -> tuple[str | None, int, Row]:
        try:
            stamp, frame = self._stamp(raw), self._pickers.get("frame")
            return frame_of(frame(raw)[0]) if frame else "", stamp, self._row_of(raw, stamp)
        except (ValueError, IndexError, OverflowError):
            return None, 0, {}

    def _stamp(self, raw: bytes) -> int:
        if not (picker := self._pickers.get("stamp")):
            return 0
        first, *rest = picker(raw)
        stamp = int(first * NANOSECONDS + rest[0] if picker.code == TIME else round(first * (NANOSECONDS * self._unit)))
        if abs(stamp) >= 2**62:
            raise OverflowError
        return stamp

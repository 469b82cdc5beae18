"""px4_msgs from CDR bytes. Their layouts differ between versions, so each is read by the definition that is at hand."""

from collections.abc import Iterator, Sequence
from struct import error, pack_into, unpack_from
from typing import Any

import numpy as np

from srwo_ros.messages.expressions import PathError
from srwo_ros.messages.px4.columns import Columns
from srwo_ros.messages.px4.readings import Reading
from srwo_ros.wire.definitions import SINGLE, STRING, TIME, Definition, Field
from srwo_ros.wire.picker import leaves
from srwo_ros.wire.reader import ORDERS, PREFIX, Block, Reader

_NANOSECONDS_PER_MICROSECOND = 1000
_STAMPS = Field("timestamp", "Q", SINGLE), Field("timestamp_sample", "Q", SINGLE)
"""A message starts with the first, which the second follows if it has that."""


class ColumnsReader:
    """Of all the numbers in a type. Raises PathError if that is not laid out as PX4's are."""

    def __init__(self, definition: Definition) -> None:
        if not is_stamped(definition):
            raise PathError("its type does not start with PX4's `timestamp`; give `paths` to its values")
        paths = [path.removesuffix("[*]") for path, code in leaves(definition) if code not in (STRING, TIME)]
        self._reader = Reader([definition], {path: path for path in paths if "[*]" not in path})
        self.places = self._reader.places

    def columns(self, raws: Sequence[bytes]) -> Iterator[Columns | None]:
        """The messages in order, in runs. None stands for one that is not of this type."""
        for block in self._reader.blocks(raws):
            yield Columns({name: block.fields[name] for name in block.fields.dtype.names}) if block else None


class Px4Reader:
    """Gives one reading of a type, in the form of its standard type's blocks. They name no frame."""

    def __init__(self, definition: Definition, reading: Reading) -> None:
        self._reader, self._reading = ColumnsReader(definition), reading
        self._layout: Any = None

    def blocks(self, raws: Sequence[bytes]) -> Iterator[Block | None]:
        """As `Reader.blocks`."""
        for columns in self._reader.columns(raws):
            yield self._block(columns) if columns else None

    def _block(self, columns: Columns) -> Block:
        # Values that are not numbers are refused later, by name.
        with np.errstate(all="ignore"):
            fields, _ = self._reading.convert(columns)
            stamps = columns.stamps(self._reading.relative_stamp)
        # A converter reuses its last conversion only for blocks of the very same layout.
        if self._layout is None:
            self._layout = np.dtype([(name, float, column.shape[1:]) for name, column in fields.items()])
        rows = np.empty(columns.count, self._layout)
        for name, column in fields.items():
            rows[name] = column
        return Block(stamps, "", "", rows)


def is_stamped(definition: Definition) -> bool:
    """Whether it starts with PX4's `timestamp`."""
    return definition[:1] == _STAMPS[:1]


def timestamp_of(raw: bytes) -> int:
    """In nanoseconds. Raises ValueError if the bytes are too few."""
    try:
        return int(unpack_from(ORDERS[raw[:2]] + "Q", raw, PREFIX)[0]) * _NANOSECONDS_PER_MICROSECOND
    except (KeyError, error):
        raise ValueError("not a message of PX4") from None


def shifted(raw: bytes, definition: Definition, nanoseconds: int) -> bytes:
    """The message, with its stamps so much later. Raises ValueError if the bytes are too few."""
    moved, count = bytearray(raw), 2 if definition[:2] == _STAMPS else 1
    try:
        layout = f"{ORDERS[raw[:2]]}{count}Q"
        step = nanoseconds // _NANOSECONDS_PER_MICROSECOND
        pack_into(layout, moved, PREFIX, *(each + step if each else 0 for each in unpack_from(layout, raw, PREFIX)))
    except (KeyError, error):
        raise ValueError("not a message of PX4") from None
    return bytes(moved)

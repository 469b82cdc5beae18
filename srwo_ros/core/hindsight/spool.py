"""Records that wait on disk, to be read backwards."""

import pickle
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

_Record = TypeVar("_Record")


class Spool(Generic[_Record]):
    """Any number may share a `file`. So many records as `block` are in memory at a time."""

    def __init__(self, file: IO[bytes], block: int) -> None:
        self._file, self._block = file, block
        self._records: list[_Record] = []
        self._offsets: list[int] = []

    def append(self, record: _Record) -> None:
        """Add one."""
        self._records.append(record)
        if len(self._records) >= self._block:
            self._offsets.append(self._file.seek(0, 2))
            pickle.dump(self._records, self._file, pickle.HIGHEST_PROTOCOL)
            self._records = []

    def __reversed__(self) -> Iterator[_Record]:
        yield from reversed(self._records)
        for offset in reversed(self._offsets):
            self._file.seek(offset)
            yield from reversed(pickle.load(self._file))

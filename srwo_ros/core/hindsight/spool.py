"""Records that wait on disk, to be read backwards."""

import pickle
from collections.abc import Iterator
from contextlib import suppress
from tempfile import gettempdir
from typing import IO, Generic, TypeVar

from srwo_ros.core.errors import SrwoError

_Record = TypeVar("_Record")


class SpoolError(SrwoError):
    """The records could not be kept."""


class Spool(Generic[_Record]):
    """Any number may share a temporary `file`. So many records as `block` are in memory at a time.

    Records are added in the middle of the estimator's steps, which a full disk must not interrupt. So a failure to
    write only closes the file, which frees its space at once, and it is reading that then raises `SpoolError`.
    """

    def __init__(self, file: IO[bytes], block: int, subject: str = "the smoother's steps") -> None:
        self._file, self._block, self._subject = file, block, subject
        self._records: list[_Record] = []
        self._offsets: list[int] = []

    def append(self, record: _Record) -> None:
        """Add one."""
        self._records.append(record)
        if len(self._records) >= self._block:
            if not self._file.closed:
                self._write_block()
            self._records = []

    def blocks(self, *, backwards: bool = False) -> Iterator[list[_Record]]:
        """Each block's records are in their own order either way."""
        numbers = range(len(self._offsets) + 1)
        return map(self._read_block, reversed(numbers) if backwards else numbers)

    def __len__(self) -> int:
        return len(self._offsets) * self._block + len(self._records)

    def __getitem__(self, number: int) -> _Record:
        block, place = divmod(number, self._block)
        return self._read_block(block)[place]

    def __iter__(self) -> Iterator[_Record]:
        for block in self.blocks():
            yield from block

    def __reversed__(self) -> Iterator[_Record]:
        for block in self.blocks(backwards=True):
            yield from reversed(block)

    def _write_block(self) -> None:
        try:
            self._offsets.append(self._file.seek(0, 2))
            pickle.dump(self._records, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError:
            # Closing tries to write the buffer once more.
            with suppress(OSError):
                self._file.close()

    def _read_block(self, number: int) -> list[_Record]:
        if self._file.closed:
            raise SpoolError(
                f"{self._subject} did not fit in {gettempdir()}; free some space there, or set TMPDIR elsewhere"
            )
        if number == len(self._offsets):
            return self._records
        self._file.seek(self._offsets[number])
        records: list[_Record] = pickle.load(self._file)
        return records

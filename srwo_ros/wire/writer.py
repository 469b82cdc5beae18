"""Messages as CDR bytes. The generated Python classes cost more per message than the estimator does."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from struct import Struct, calcsize, pack
from typing import Any

import numpy as np

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.definitions import LIST, SINGLE, STRING, TIME, Definition
from srwo_ros.wire.reader import ORDERS, PREFIX

_LITTLE_ENDIAN = b"\0\1\0\0"
_LAST_STAMP = 2**31 * NANOSECONDS - 1
_PADDING = [bytes(size) for size in range(8)]
_pack_length, _pack_time = Struct("<I").pack, Struct("<" + TIME).pack

_Write = Callable[[bytearray, Any], None]
_Step = tuple[_Write, int]
"""How a field is written, and the place of its value."""


class Writer:
    """A function that takes the values of these `paths`, and gives a message. Every other field is zero or empty.

    A time is in nanoseconds, and a nested message of like numbers takes them all in a row. The paths within a list of
    messages, such as `links[*].stamp`, share one value: a row for each message.
    """

    def __init__(self, definition: Definition, *paths: str) -> None:
        self._steps = list(_steps(definition, "", paths))

    def __call__(self, *values: Any) -> bytes:
        out = bytearray(_LITTLE_ENDIAN)
        for write, place in self._steps:
            write(out, values[place])
        return bytes(out + _PADDING[-len(out) % 4])


def restamp(raw: bytes, stamp: int) -> bytes:
    """Any message that starts with a header, with another stamp."""
    return raw[:PREFIX] + pack(ORDERS[raw[:2]] + TIME, *split_stamp(stamp)) + raw[PREFIX + 8 :]


def split_stamp(stamp: int) -> tuple[int, int]:
    """Seconds and nanoseconds, within what builtin_interfaces/Time holds."""
    return divmod(stamp if -_LAST_STAMP < stamp < _LAST_STAMP else _LAST_STAMP * (1 if stamp > 0 else -1), NANOSECONDS)


def _steps(definition: Definition, prefix: str, paths: Sequence[str]) -> Iterator[_Step]:
    given = list(dict.fromkeys(path.partition("[*]")[0] for path in paths))
    for name, kind, length in definition:
        path, empty = prefix + name, "" if kind == STRING else 0 if length == SINGLE else [0] * length
        if isinstance(kind, str):
            write = _plain(kind, length)
        elif length == LIST:
            inner = [each.partition("[*].")[2] for each in paths if each.startswith(path + "[*].")]
            write = _each(_row(list(_steps(kind, "", inner))))
        elif path in given:
            write = _numbers((codes := _codes(kind))[0], len(codes))
        else:
            yield from _steps(kind, path + ".", paths)
            continue
        yield (write, given.index(path)) if path in given else (_always(write, empty), 0)


def _codes(definition: Definition) -> str:
    return "".join((kind if isinstance(kind, str) else _codes(kind)) * (length or 1) for _, kind, length in definition)


def _plain(code: str, length: int) -> _Write:
    if code in (STRING, TIME):
        write = _text if code == STRING else _time
        return write if length == SINGLE else _each(write)
    return _number(code) if length == SINGLE else _numbers(code, length)


def _always(write: _Write, value: Any) -> _Write:
    return lambda out, _: write(out, value)


def _each(write: _Write) -> _Write:
    def write_each(out: bytearray, values: Sequence[Any]) -> None:
        out += _PADDING[-len(out) % 4] + _pack_length(len(values))
        for value in values:
            write(out, value)

    return write_each


def _row(steps: list[_Step]) -> _Write:
    def write_row(out: bytearray, row: Sequence[Any]) -> None:
        for write, place in steps:
            write(out, row[place])

    return write_row


def _number(code: str) -> _Write:
    size, packed = calcsize(code), Struct("<" + code).pack

    def write_number(out: bytearray, value: float) -> None:
        out += _PADDING[(PREFIX - len(out)) % size] + packed(value)

    return write_number


def _numbers(code: str, length: int) -> _Write:
    size, kind = calcsize(code), np.dtype("<" + code)

    def write_numbers(out: bytearray, values: Any) -> None:
        data = np.asarray(values, kind).tobytes()
        if length == LIST:
            out += _PADDING[-len(out) % 4] + _pack_length(len(data) // size)
        if data:
            out += _PADDING[(PREFIX - len(out)) % size] + data

    return write_numbers


def _time(out: bytearray, stamp: int) -> None:
    out += _PADDING[-len(out) % 4] + _pack_time(*split_stamp(stamp))


def _text(out: bytearray, text: str) -> None:
    out += _PADDING[-len(out) % 4] + _encoded(text)


@lru_cache(32_768)
def _encoded(text: str) -> bytes:
    encoded = text.replace("\0", "?").encode(errors="replace") + b"\0"
    return _pack_length(len(encoded)) + encoded

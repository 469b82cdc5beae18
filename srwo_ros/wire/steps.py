"""How each kind of field is written as CDR, little-endian.

This module is compiled.
"""

from collections.abc import Sequence
from functools import lru_cache
from struct import Struct, calcsize, pack
from typing import Any

import numpy as np

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.definitions import LIST, TIME
from srwo_ros.wire.reader import PREFIX

_LITTLE_ENDIAN = b"\0\1\0\0"
_LAST_STAMP = 2**31 * NANOSECONDS - 1
_pack_length, _pack_time = Struct("<I").pack, Struct("<" + TIME).pack


class Step:
    """Writes one field."""

    def write(self, out: bytearray, value: Any) -> None:
        """Append it to the message so far."""
        raise NotImplementedError

    def message(self, value: Any) -> bytes:
        """A whole message, of which this is the content."""
        out = bytearray(_LITTLE_ENDIAN)
        self.write(out, value)
        _append(out, b"", 4)
        return bytes(out)


class Number(Step):
    """One, of a code of `struct`."""

    def __init__(self, code: str) -> None:
        self._size, self._pack = calcsize(code), Struct("<" + code).pack

    def write(self, out: bytearray, value: Any) -> None:
        _append(out, self._pack(value), self._size)


class Numbers(Step):
    """An array of them, or a `LIST`. It takes a sequence, or numpy's array of any shape."""

    def __init__(self, code: str, length: int) -> None:
        self._size, self._kind, self._is_list = calcsize(code), np.dtype("<" + code), length == LIST
        self._pack = Struct(f"<{length}d").pack if code == "d" and not self._is_list else None

    def write(self, out: bytearray, value: Any) -> None:
        if self._pack and isinstance(value, (tuple, list)):
            data = self._pack(*value)
        else:
            data = np.asarray(value, self._kind).tobytes()
        if self._is_list:
            _append(out, _pack_length(len(data) // self._size), 4)
        if data:
            _append(out, data, self._size)


class Time(Step):
    """From nanoseconds."""

    def write(self, out: bytearray, value: Any) -> None:
        _append(out, _pack_time(*split_stamp(value)), 4)


class Text(Step):
    """A string."""

    def write(self, out: bytearray, value: Any) -> None:
        _append(out, _encoded(value), 4)


class Always(Step):
    """A field that has this value whatever it is given."""

    def __init__(self, step: Step, value: Any) -> None:
        self._step, self._value = step, value

    def write(self, out: bytearray, value: Any) -> None:
        self._step.write(out, self._value)


class Each(Step):
    """A list of anything but numbers."""

    def __init__(self, step: Step) -> None:
        self._step = step

    def write(self, out: bytearray, value: Any) -> None:
        _append(out, _pack_length(len(value)), 4)
        for item in value:
            self._step.write(out, item)


class Row(Step):
    """The fields of a message. Each step comes with the place of its value in the row."""

    def __init__(self, steps: Sequence[tuple[Step, int]]) -> None:
        self._steps = list(steps)

    def write(self, out: bytearray, value: Any) -> None:
        for step, place in self._steps:
            step.write(out, value[place])


def split_stamp(stamp: int) -> tuple[int, int]:
    """Seconds and nanoseconds, within what builtin_interfaces/Time holds."""
    return divmod(max(-_LAST_STAMP, min(stamp, _LAST_STAMP)), NANOSECONDS)


def _append(out: bytearray, data: bytes, alignment: int) -> None:
    while (len(out) - PREFIX) % alignment:
        out.append(0)
    out += data


@lru_cache(32_768)
def _encoded(text: str) -> bytes:
    encoded = text.replace("\0", "?").encode(errors="replace") + b"\0"
    return pack("<I", len(encoded)) + encoded

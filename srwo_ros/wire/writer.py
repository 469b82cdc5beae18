"""Messages as CDR bytes. The generated Python classes cost more per message than the estimator does."""

from collections.abc import Iterator, Sequence
from struct import pack
from typing import Any

from srwo_ros.wire.definitions import LIST, SINGLE, STRING, TIME, Definition
from srwo_ros.wire.reader import ORDERS, PREFIX
from srwo_ros.wire.steps import Always, Each, Number, Numbers, Row, Step, Text, Time, split_stamp


class Writer:
    """A function that takes the values of these `paths`, and gives a message. Every other field is zero or empty.

    A time is in nanoseconds, and a nested message of like numbers takes them all in a row. The paths within a list of
    messages, such as `links[*].stamp`, share one value: a row for each message.
    """

    def __init__(self, definition: Definition, *paths: str) -> None:
        self._row = Row(list(_steps(definition, "", paths)))

    def __call__(self, *values: Any) -> bytes:
        return self._row.message(values)


def restamp(raw: bytes, stamp: int) -> bytes:
    """Any message that starts with a header, with another stamp."""
    return raw[:PREFIX] + pack(ORDERS[raw[:2]] + TIME, *split_stamp(stamp)) + raw[PREFIX + 8 :]


def _steps(definition: Definition, prefix: str, paths: Sequence[str]) -> Iterator[tuple[Step, int]]:
    """How each field is written, and the place of its value."""
    given = list(dict.fromkeys(path.partition("[*]")[0] for path in paths))
    for name, kind, length in definition:
        path, empty = prefix + name, "" if kind == STRING else 0 if length == SINGLE else [0] * length
        if isinstance(kind, str):
            step = _plain(kind, length)
        elif length == LIST:
            inner = [each.partition("[*].")[2] for each in paths if each.startswith(path + "[*].")]
            step = Each(Row(list(_steps(kind, "", inner))))
        elif path in given:
            step = Numbers((codes := _codes(kind))[0], len(codes))
        else:
            yield from _steps(kind, path + ".", paths)
            continue
        yield (step, given.index(path)) if path in given else (Always(step, empty), 0)


def _codes(definition: Definition) -> str:
    return "".join((kind if isinstance(kind, str) else _codes(kind)) * (length or 1) for _, kind, length in definition)


def _plain(code: str, length: int) -> Step:
    if code in (STRING, TIME):
        step = Text() if code == STRING else Time()
        return step if length == SINGLE else Each(step)
    return Number(code) if length == SINGLE else Numbers(code, length)

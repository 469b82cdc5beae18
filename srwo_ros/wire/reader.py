"""Chosen fields from CDR bytes.

Where a field lies depends on the lengths of the strings and lists before it. So a definition is walked once for each
set of lengths, and all messages of that *shape* are then read by the layout that came of it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import groupby
from operator import itemgetter
from struct import Struct, calcsize, error, unpack_from
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.definitions import LIST, SINGLE, STRING, TIME, Definition

PREFIX = 4
"""The bytes that say how the rest is encoded. Fields are aligned from their end."""
ORDERS = {b"\0\1": "<", b"\0\0": ">"}
HEADER = {"stamp": "header.stamp", "frame": "header.frame_id"}
_MOST_PADDING = 7
_MOST_SIZES, _MOST_SHAPES_OF_A_SIZE = 1024, 32


class Block(NamedTuple):
    """Consecutive messages that name the same frames. `fields` is a record array, and a missing stamp is zero."""

    stamps: Ints
    frame: str
    child_frame: str
    fields: Any

    def rows(self, chosen: slice) -> "Block":
        """Some of them."""
        return Block(self.stamps[chosen], self.frame, self.child_frame, self.fields[chosen])


class Place(NamedTuple):
    """Where a number lies in a message, and its format for `struct`."""

    format: str
    offset: int


class Outline(NamedTuple):
    """What the messages of a block share: their size, and these bytes at these offsets."""

    size: int
    shared: list[tuple[int, bytes]]
    stamp_in: Callable[[bytes], tuple[Any, ...]]
    """Gives the seconds and the nanoseconds of one of them."""


class _Piece(NamedTuple):
    """So many things of one code of `struct`, at an offset. `name` is a path at first, and then what it is read as."""

    name: str
    code: str
    offset: int
    length: int
    is_single: bool = False


class _Walk:
    """Finds the `pieces` of a message, and the `marks` that set its shape. Raises ValueError if it does not fit."""

    def __init__(self, definition: Definition, raw: bytes) -> None:
        self._raw, self._at, self._surplus = raw, PREFIX, _MOST_PADDING
        self.pieces, self.marks = list[_Piece](), [_Piece("", STRING, 0, 2)]
        try:
            self.order = ORDERS[raw[:2]]
            self._message(definition, "")
        except (KeyError, error):
            raise ValueError("it is not CDR, or is cut short") from None
        if not self._at <= len(raw) <= self._at + self._surplus:
            raise ValueError("it is of another type, or is cut short")

    def _message(self, definition: Definition, prefix: str) -> None:
        for name, kind, declared in definition:
            length = self._length() if declared == LIST else declared or 1
            if isinstance(kind, str) and kind not in (STRING, TIME):
                self.pieces.append(_Piece(prefix + name, kind, self._skip(kind, length), length, declared == SINGLE))
                continue
            path = prefix + name + "[*]" * (declared != SINGLE)
            for _ in range(length):
                if kind == STRING:
                    size = self._length()
                    self.pieces.append(_Piece(path, STRING, self._skip(STRING, size), max(size - 1, 0), True))
                elif isinstance(kind, str):
                    self.pieces += [_Piece(path, code, self._skip(code, 1), 1) for code in TIME]
                else:
                    self._message(kind, path + ".")

    def _length(self) -> int:
        self.marks.append(_Piece("", "I", at := self._skip("I", 1), 1))
        return int(unpack_from(self.order + "I", self._raw, at)[0])

    def _skip(self, code: str, count: int) -> int:
        size = calcsize(code)
        start = self._at + ((PREFIX - self._at) % size if count else 0)
        self._at = start + size * count
        # rclpy's serializer leaves room at the end for the alignment that an empty list does not take.
        self._surplus += 0 if count else max(size - 4, 0)
        if self._at > len(self._raw):
            raise ValueError("it is cut short")
        return start


class _Shape:
    def __init__(self, walk: _Walk, names: Mapping[str, str], raw: bytes) -> None:
        self._order, self._size, self._marks = walk.order, len(raw), walk.marks
        self._pieces = [each._replace(name=name) for each in walk.pieces if (name := _name_of(each.name, names))]
        self.marks = self._struct(walk.marks).unpack_from
        self.own_marks = self.marks(raw)

    @cached_property
    def numbers(self) -> tuple[Any, Any]:
        """Functions that unpack the chosen fields, and that group what comes of that by name."""
        picks, start = list[int | slice](), 0
        for _, group in groupby(self._pieces, itemgetter(0)):
            own = list(group)
            count = sum(1 if each.code == STRING else each.length for each in own)
            picks.append(start if count == 1 and own[0].is_single else slice(start, start + count))
            start += count
        # With two more, even none or one gives a tuple.
        return self._struct(self._pieces).unpack_from, itemgetter(*picks, slice(0), slice(0))

    @cached_property
    def places(self) -> dict[str, list[Place]]:
        """Of each number of the chosen fields, by name."""
        places: dict[str, list[Place]] = {}
        for name, code, offset, length, _ in self._pieces:
            if code != STRING and length:
                own = [Place(self._order + code, offset + index * calcsize(code)) for index in range(length)]
                places.setdefault(name, []).extend(own)
        return places

    @cached_property
    def frames(self) -> Any:
        """A function that gives the marks, and then the strings: all that the messages of a block share."""
        strings = [each for each in self._pieces if each.code == STRING]
        pieces = sorted(self._marks + strings, key=itemgetter(2))
        return self._struct(pieces).unpack_from, {each.name: pieces.index(each) for each in strings}

    @cached_property
    def layouts(self) -> tuple[Any, Any]:
        """Of the numbers; and a function that gives the stamps of messages in a row, if they have any."""
        fields, stamp = dict[str, tuple[Any, int]](), None
        for name, group in groupby(self._pieces, itemgetter(0)):
            first, *rest = group
            if name == "stamp":
                stamp = self._struct([first, *rest, _Piece("", "x", self._size, 0)]).iter_unpack
            elif first.code != STRING:
                count, code = first.length + sum(each.length for each in rest), self._order + first.code
                fields[name] = code if first.is_single and not rest else (code, (count,)), first.offset
        formats, offsets = zip(*fields.values(), strict=True)
        return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": self._size}), stamp

    def outline(self, raw: bytes) -> Outline | None:
        """Of this message, unless it has no stamp."""
        stamp = [each for each in self._pieces if each.name == "stamp"]
        strings = [each for each in self._pieces if each.code == STRING]
        shared = [(at, raw[at : at + length * calcsize(code)]) for _, code, at, length, _ in self._marks + strings]
        return Outline(self._size, shared, self._struct(stamp).unpack_from) if stamp else None

    def _struct(self, pieces: Iterable[_Piece]) -> Struct:
        codes, at = self._order, 0
        for _, code, offset, length, _ in pieces:
            codes, at = f"{codes}{offset - at}x{length}{code}", offset + length * calcsize(code)
        return Struct(codes)


class Reader:
    """Of one type. `paths` gives each name a path such as `pose.position` or `links[*].stamp`, or several that adjoin.

    A type that has changed has several `definitions`, and the first that fits is taken.
    """

    def __init__(self, definitions: Sequence[Definition], paths: Mapping[str, str]) -> None:
        self._definitions = definitions
        self._names = {path: name for name, own in paths.items() for path in own.split()}
        self._shapes: dict[int, list[_Shape]] = {}

    def read(self, raw: bytes) -> tuple[Any, ...]:
        """The fields in the message's order. A string is bytes, and a time two numbers. Raises ValueError."""
        unpack, grouped = self._shape(raw).numbers
        fields: tuple[Any, ...] = grouped(unpack(raw))[:-2]
        return fields

    def places(self, raw: bytes) -> Mapping[str, Sequence[Place]]:
        """Where the numbers of each field lie in this message. Raises ValueError."""
        return self._shape(raw).places

    def outline(self, raw: bytes) -> Outline | None:
        """Of the messages that would be in one block with this one, if they have stamps. Raises ValueError."""
        return self._shape(raw).outline(raw)

    def blocks(self, raws: Sequence[bytes]) -> Iterator[Block | None]:
        """The messages in order. None stands for one that is not of this type."""
        start, count = 0, len(raws)
        while start < count:
            first, end = raws[start], start + 1
            try:
                shape = self._shape(first)
                shared_by, places = shape.frames
                shared, size = shared_by(first), len(first)
                frames = [frame_of(shared[places[name]]) if name in places else "" for name in ("frame", "child_frame")]
            except ValueError:
                yield None
            else:
                while end < count and len(raws[end]) == size and shared_by(raws[end]) == shared:
                    end += 1
                joined, (layout, stamped) = b"".join(raws[start:end]), shape.layouts
                times = [seconds * NANOSECONDS + rest for seconds, rest in stamped(joined)] if stamped else None
                stamps = np.array(times or [0] * (end - start), dtype=np.int64)
                yield Block(stamps, frames[0], frames[1], np.frombuffer(joined, layout))
            start = end

    def _shape(self, raw: bytes) -> _Shape:
        for shape in self._shapes.get(len(raw), ()):
            if shape.marks(raw) == shape.own_marks:
                return shape
        shape = _Shape(self._walk(raw), self._names, raw)
        if len(self._shapes) >= _MOST_SIZES:
            self._shapes.clear()
        self._shapes[len(raw)] = [shape, *self._shapes.get(len(raw), ())][:_MOST_SHAPES_OF_A_SIZE]
        return shape

    def _walk(self, raw: bytes) -> _Walk:
        for definition in self._definitions[:-1]:
            try:
                return _Walk(definition, raw)
            except ValueError:
                continue
        return _Walk(self._definitions[-1], raw)


@lru_cache(1024)
def frame_of(name: bytes) -> str:
    """Without the slash that ROS 1 allowed. Raises ValueError if it is not text."""
    return name.rstrip(b"\0").decode().lstrip("/")


def header_stamp(raw: bytes) -> int:
    """The stamp of any message that starts with a header. Raises ValueError if the bytes are too few."""
    if len(raw) < PREFIX + 12 or raw[:2] not in ORDERS:
        raise ValueError("not a message with a header")
    seconds, nanoseconds = unpack_from(ORDERS[raw[:2]] + TIME, raw, PREFIX)
    return int(seconds * NANOSECONDS + nanoseconds)


def _name_of(path: str, names: Mapping[str, str]) -> str:
    while path and path not in names:
        path = path.rpartition(".")[0]
    return names.get(path, "")

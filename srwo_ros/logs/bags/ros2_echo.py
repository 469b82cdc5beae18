"""The CSV file that `ros2 topic echo --csv` writes, as messages.

A row is a message's fields in their order, with arrays spread out and an empty list as one empty cell. Nothing names
the columns or the type, so the type is the standard one that the rows fit, or the one in the file's name.
"""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from srwo_ros.config.encoding import decode
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.logs.bags.storage import Record
from srwo_ros.logs.csv.cells import plain_number, uses_decimal_comma
from srwo_ros.logs.csv.lines import split_cells
from srwo_ros.logs.csv.table import ros2_echo_form
from srwo_ros.logs.log import LogError
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.registry import TYPES
from srwo_ros.wire.definitions import LIST, SINGLE, STRING, TIME, Definition, parse
from srwo_ros.wire.picker import leaves
from srwo_ros.wire.writer import Writer

_STAMPED = {name.rpartition("/")[2]: kind for name, kind in TYPES.items() if kind.has_header}
_LOOKALIKES = {
    "PointStamped": ("Vector3Stamped", {"point", "position", "pos"}),
    "TwistStamped": ("AccelStamped or WrenchStamped", {"twist", "vel", "velocity", "speed"}),
    "FluidPressure": ("Temperature", {"pressure", "baro", "barometer"}),
    "QuaternionStamped": ("other four numbers", {"quaternion", "quat", "orientation", "attitude", "heading"}),
    "Range": ("other five numbers", {"range", "sonar", "ultrasonic", "distance"}),
    "AckermannDriveStamped": ("other five numbers", {"ackermann", "drive"}),
}
"""Types whose rows are like those of a type that is no reading, and the words of a file's name that settle it."""
_SAMPLE_ROWS = 50
_INFO_CELLS = 4
_TEXT = re.compile(r"(?!(nan|inf)$)([^\W\d]|/).*", re.IGNORECASE)


def stem_without_type(path: Path) -> str:
    """`speed` for speed.TwistStamped.csv."""
    stem, _, last = path.stem.rpartition(".")
    return stem if stem and last in _STAMPED else path.stem


def _versions(kind: MessageType) -> list[Definition]:
    if kind.earlier_text:
        return [kind.definition, parse(kind.name, {kind.name: kind.earlier_text})]
    return [kind.definition]


class Ros2EchoFile:
    """One topic. If its type cannot be told, `definition` is empty and `kind` says why, and what to do."""

    def __init__(self, path: Path, name: str) -> None:
        form = ros2_echo_form(path)
        if form is None:
            raise LogError(f"cannot read {path}; check the path")
        self.name, self._form = name, form
        # The command prints its warnings, and its reports of lost messages, among the rows.
        self._lines = [line for line in decode(path.read_bytes()).text.splitlines() if re.match(r'\s*"?\d', line)]
        samples = [cells for _, cells in islice(self._rows(), _SAMPLE_ROWS)]
        self._comma = uses_decimal_comma([cell for cells in samples for cell in cells])
        self.kind, self.definition = self._type(path, samples)

    def count(self) -> int:
        """Of its rows."""
        return len(self._lines)

    def records(self) -> Iterator[Record]:
        """A row that cannot be read gives an empty message, which is counted as a bad one."""
        write = Writer(self.definition, *(path.removesuffix("[*]") for path, _ in leaves(self.definition)))
        time = 0
        for received, cells in self._rows():
            try:
                values = self._values(self.definition, cells)
                raw = write(*values)
                time = received or values[0]
            except Exception:  # Whatever a cell, or a number beyond its type, leads to.
                raw = b""
            yield self.name, time, raw

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """When each message was received, or zero, and its cells."""
        for line in self._lines:
            cells = [cell.strip() for cell in split_cells(line, self._form.separator)]
            if self._form.has_info and len(cells) > _INFO_CELLS and cells[1].isdecimal():
                yield int(cells[1]), cells[_INFO_CELLS:]
            else:
                yield 0, cells

    def _type(self, path: Path, samples: list[list[str]]) -> tuple[str, Definition]:
        fitting = {
            name: definition
            for name, kind in _STAMPED.items()
            for definition in _versions(kind)
            if 2 * sum(self._fits(definition, cells) for cells in samples) > len(samples)
        }
        if not self._form.has_info and len(samples) > 1 and all(cells[:2] == ["0", "0"] for cells in samples):
            return "its stamps are zero, and nothing else gives a time, so record it in a bag", ()
        stem = stem_without_type(path)
        if stem != path.stem:
            name = path.stem.removeprefix(stem + ".")
            if name not in fitting:
                raise LogError(f"{path}: its rows are not those of a {name}; take that out of its name, or correct it")
            return _STAMPED[name].name, fitting[name]
        if not fitting:
            return f"its rows of {len(samples[0])} cells fit no standard type, so record it in a bag", ()
        words = set(re.split(r"[^a-z]+", stem.lower()))
        for name, definition in fitting.items():
            if name not in _LOOKALIKES or words & _LOOKALIKES[name][1]:
                return _STAMPED[name].name, definition
        name = next(iter(fitting))
        return f"{name} or {_LOOKALIKES[name][0]}; if it is the first, name the file {stem}.{name}.csv", ()

    def _fits(self, definition: Definition, cells: list[str]) -> bool:
        try:
            self._values(definition, cells)
        except (ValueError, IndexError):
            return False
        return True

    def _values(self, definition: Definition, cells: list[str]) -> list[Any]:
        """One for each of the type's fields. Raises ValueError or IndexError if the cells do not fit."""
        # A JointState's lists are as long as its list of names, which follows the header, or else empty.
        list_length = len(list(takewhile(_TEXT.fullmatch, cells[3:])))
        rest = deque(cells)
        values = list(self._take(definition, rest, list_length))
        if any(rest):
            raise ValueError("it has more cells than the type has fields")
        return values

    def _take(self, definition: Definition, cells: deque[str], list_length: int) -> Iterator[Any]:
        for _, kind, length in definition:
            if not isinstance(kind, str):
                yield from self._take(kind, cells, list_length)
            elif kind == TIME:
                yield int(cells.popleft()) * NANOSECONDS + int(cells.popleft())
            elif length == SINGLE:
                yield self._value(kind, cells.popleft())
            elif length == LIST and not cells[0]:
                cells.popleft()
                yield []
            else:
                yield [self._value(kind, cells.popleft()) for _ in range(list_length if length == LIST else length)]

    def _value(self, code: str, cell: str) -> str | float:
        if code == STRING:
            if cell and not _TEXT.fullmatch(cell):
                raise ValueError(f"{cell!r} is no name")
            return cell
        number = plain_number(cell, self._comma)
        return float(number) if code in "df" else int(number)

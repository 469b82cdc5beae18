"""The CSV file that `rostopic echo -p` writes, as messages. Its columns say which type it is."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from srwo_ros.logs.bags.storage import Record
from srwo_ros.logs.csv.cells import StampParser, plain_number
from srwo_ros.logs.csv.table import CsvTable
from srwo_ros.logs.log import LogError
from srwo_ros.messages.registry import TYPES
from srwo_ros.wire.definitions import SINGLE, STRING, TIME, Definition, Field
from srwo_ros.wire.picker import leaves
from srwo_ros.wire.writer import Writer

_PREFIX = "field."
_NUMBER = re.compile(r"[-+]?([\d.,]+(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_WORDS = {"true": "1", "false": "0", "": "nan"}
_FEW_ROWS = 10
_MOST_ROWS_PER_TIME = 4
"""Different rows that share a time, on average. A simulator's coarse clock may give a few."""


class RostopicFile:
    """One topic. Raises LogError if its times have been rounded."""

    def __init__(self, path: Path, name: str) -> None:
        self._table = table = CsvTable(path)
        self.name = name
        names = {at: name.strip()[len(_PREFIX) :] for at, name in enumerate(table.names) if _PREFIX in name.lower()}
        names = {at: name.lower() if "".join(table.names).isupper() else name for at, name in names.items()}
        # The columns of an array end in their indices.
        arrays = {name[:-1] for name in names.values() if re.search(r"\D0$", name)}
        self._columns: dict[str, list[int]] = {}
        for at, name in names.items():
            stem = name.rstrip("0123456789")
            self._columns.setdefault(stem if stem in arrays else name, []).append(at)
        self._columns = {name: own for name, own in self._columns.items() if not name.endswith(".seq")}
        self.kind, self.definition = self._type(arrays)
        self._comma = table.has_decimal_comma(list(names))
        self._check_times()

    def _check_times(self) -> None:
        # A row that is repeated whole has its time by right. The estimator counts it as a duplicate.
        different_rows = {hash(tuple(row)) for _, row in self._table.rows()}
        times = {time for time, *_ in self._table.stamps(None)}
        if times and len(different_rows) > max(_FEW_ROWS, _MOST_ROWS_PER_TIME * len(times)):
            raise LogError(
                f"{self._table.path}: its times have lost their last digits, as in a spreadsheet; export it again"
            )

    def count(self) -> int:
        """Of its rows."""
        return sum(not self._table.is_filler(row) for _, row in self._table.rows())

    def _type(self, arrays: set[str]) -> tuple[str, Definition]:
        for kind in TYPES.values():
            own = {path.removesuffix("[*]"): path for path, _ in leaves(kind.definition)}
            # A list that is empty has no column, and a Range has gained its variance since.
            optional = {path for path, full in own.items() if full != path and "covariance" not in path} | {"variance"}
            if own.keys() - optional <= self._columns.keys() <= own.keys():
                return kind.name, kind.definition
        return f"rostopic/msg/{self.name[1:].title()}", self._tree(list(self._columns), "", arrays)

    def _tree(self, paths: Sequence[str], prefix: str, arrays: set[str]) -> Definition:
        fields = []
        for name, group in groupby(paths, lambda path: path[len(prefix) :].partition(".")[0]):
            own = list(group)
            if own != [prefix + name]:
                fields.append(Field(name, self._tree(own, f"{prefix}{name}.", arrays), SINGLE))
                continue
            columns = self._columns[own[0]]
            cells = [row[at].strip() for row in self._table.samples for at in columns if at < len(row)]
            words = name == "frame_id" or any(not _NUMBER.fullmatch(_WORDS.get(each.lower(), each)) for each in cells)
            code = TIME if name == "stamp" else STRING if words else "d"
            fields.append(Field(name, code, len(columns) if own[0] in arrays else SINGLE))
        return tuple(fields)

    def _parser(self, code: str, column: int) -> Callable[[str], Any]:
        if code == TIME:
            return StampParser([row[column] for row in self._table.samples if column < len(row)], "ns")
        if code == STRING:
            return str.strip
        number = float if code in "df" else lambda text: int(float(text))
        return lambda cell: number(plain_number(_WORDS.get(cell.strip().lower(), cell), self._comma))

    def records(self) -> Iterator[Record]:
        """A row that cannot be read gives an empty message, which is counted as a bad one."""
        table, shapes = self._table, {path.removesuffix("[*]"): (path, code) for path, code in leaves(self.definition)}
        write, time = Writer(self.definition, *self._columns), 0
        parsers = [
            (self._parser(shapes[name][1], own[0]), own, shapes[name][0] != name) for name, own in self._columns.items()
        ]
        for _, row in table.rows():
            if table.is_filler(row):
                continue
            try:
                time = table.parse_stamp(row[table.stamp_column])
                raw = write(
                    *([parse(row[at]) for at in own] if many else parse(row[own[0]]) for parse, own, many in parsers)
                )
            except Exception:  # Whatever a cell, or a number beyond its type, leads to.
                raw = b""
            yield self.name, time, raw

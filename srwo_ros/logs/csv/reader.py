"""Measurements from a CSV file: a row per measurement, or a column per sensor."""

import heapq
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain, islice, starmap
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from srwo_ros.core.hindsight.spool import Spool
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.logs.csv.cells import UNUSED
from srwo_ros.logs.csv.rows import RowReader
from srwo_ros.logs.csv.table import Arrival, Columns, CsvTable, bare_name
from srwo_ros.logs.log import Log, LogError, Warn
from srwo_ros.logs.survey import Survey

_SOURCE_NAMES = ("sourceid", "source", "sensorid", "sensor", "id")
_VALUE_NAME = re.compile(r"(?:y|value)(\d{1,3})")
_SENSOR_VALUE_NAME = re.compile(r"(.+?)(?:[._ :/]y(\d{1,3})|\[(\d{1,3})\])", re.IGNORECASE)
_LINES_NAMED = 10
_SORTED_ROWS = 65_536
"""So many are sorted in memory. A longer file that is out of order is merged from runs of this length."""
_MERGED_ROWS = 64
"""How many of each run are in memory while they are merged."""


class CsvLog(Log):
    """A file has no arrival times, so its measurements come in stamp order, however its rows are.

    `sizes` has the number of values that each source should give, so that a row with another is named by its line.
    """

    def __init__(self, path: Path, rate: float, warn: Warn, sizes: Mapping[str, int | None] | None = None) -> None:
        super().__init__()
        self._table = table = CsvTable(path)
        self._warn, self._sizes = warn, sizes or {}
        if not table.encoding.startswith("utf"):
            warn(f"{path} is not clean UTF-8, and is read as {table.encoding}; if IDs look wrong, save it as UTF-8")
        names = [bare_name(name) for name in table.names]
        self._source_column = next((names.index(name) for name in _SOURCE_NAMES if name in names), None)
        if self._source_column is not None and names[self._source_column] == "id":
            ids = [row[self._source_column].strip() for row in table.samples if self._source_column < len(row)]
            if len(set(ids)) == len(ids) > _LINES_NAMED and all(map(str.isdecimal, ids)):
                raise LogError(
                    f"{path}: the column `id` may only number the rows; name it `index` if so, else `source_id`"
                )
        self._target_column = names.index("target") if "target" in names and self._source_column is not None else None
        rest = [
            column
            for column, name in enumerate(names)
            if name not in ("", "unnamed0", "index")
            and column not in (table.stamp_column, self._source_column, self._target_column)
        ]
        groups = self._by_sensor(rest) if self._source_column is None else {"": self._value_columns(rest)}
        comma = table.has_decimal_comma([column for group in groups.values() for column in group])
        self._columns = Columns(self._source_column, self._target_column, groups, comma)
        self._survey = Survey(table.stamps(self._source_column), rate)
        self.expected = self._survey.rows * len(groups)
        self._bad_rows = self._given = 0

    @property
    def has_targets(self) -> bool:
        """Whether it has a column for those of sightings."""
        return self._target_column is not None

    def arrivals(self) -> Iterator[Arrival]:
        return chain.from_iterable(self._counted(self._blocks() if self._survey.ordered else self._sorted_blocks()))

    def progress(self) -> float:
        return self._given / max(self.expected, 1)

    def _counted(self, blocks: Iterator[list[Arrival]]) -> Iterator[list[Arrival]]:
        for block in blocks:
            self._given += len(block)
            yield block

    def _blocks(self) -> Iterator[list[Arrival]]:
        reader = RowReader(self._table, self._columns, self._sizes, self._survey, self._refuse)
        for first_line, lines in self._table.blocks():
            block = reader.arrivals(first_line, lines)
            self.read += len(block)
            yield block

    def _sorted_blocks(self) -> Iterator[list[Arrival]]:
        # Plain tuples go to a file and back several times faster than named ones.
        rows = (tuple(measurement) for block in self._blocks() for _, measurement in block)
        runs = []
        stamp_of: Callable[[Any], int] = itemgetter(0)
        with ExitStack() as stack:
            file = None
            while len(run := sorted(islice(rows, _SORTED_ROWS), key=stamp_of)) == _SORTED_ROWS:
                file = file or stack.enter_context(TemporaryFile())
                runs.append(spool := Spool[Any](file, _MERGED_ROWS, f"the sorted rows of {self._table.path}"))
                for row in run:
                    spool.append(row)
                run.clear()
            merged = starmap(Measurement, heapq.merge(*runs, run, key=stamp_of))
            while block := [(each.stamp, each) for each in islice(merged, _MERGED_ROWS)]:
                yield block

    def _refuse(self, reason: str, source_id: str, line: int, cause: str) -> None:
        self.read += 1
        self._bad_rows += 1
        self.drops.add(reason, source_id, detail=f"line {line}: {cause}")
        if self._bad_rows <= _LINES_NAMED:
            self._warn(f"{self._table.path}, line {line}, is left out: {cause}")

    def _value_columns(self, rest: list[int]) -> list[int]:
        table = self._table
        matches = [(_VALUE_NAME.fullmatch(bare_name(table.names[column])), column) for column in rest]
        numbered = sorted((int(match[1]), column) for match, column in matches if match)
        numbers = [number for number, _ in numbered]
        if numbers and (numbers[0] > 1 or numbers != list(range(numbers[0], numbers[0] + len(numbers)))):
            raise LogError(f"{table.path}: the value columns must be y0, y1 and so on, each once; got {table.names}")
        columns = [column for _, column in numbered] or rest
        if not columns:
            raise LogError(f"{table.path}: there is no column of values; add y0, y1 and so on to the header")
        if not numbered and len(rest) > 1:
            self._warn(f"{table.path}: no column is named y0, so the values are {[table.names[c] for c in rest]}")
        if ignored := [table.names[column] for column in rest if column not in columns]:
            self._warn(f"{table.path}: the columns {ignored} are not used")
        return columns

    def _by_sensor(self, rest: list[int]) -> dict[str, list[int]]:
        table, groups = self._table, dict[str, dict[int, int]]()
        for column in rest:
            name = table.names[column]
            cells = [row[column].strip() for row in table.samples if column < len(row)]
            words = [cell for cell in cells if cell.lower() not in UNUSED and re.match(r"[^\W\d]", cell)]
            if _VALUE_NAME.fullmatch(bare_name(name)) or len(words) > len(cells) / 2:
                raise LogError(
                    f"{table.path}: there is no source_id column, and {name!r} is not a sensor's readings; "
                    "name the column of IDs source_id, or give one column per sensor"
                )
            part = _SENSOR_VALUE_NAME.fullmatch(name)
            sensor, index = (part[1], int(part[2] or part[3])) if part else (name, 0)
            if groups.setdefault(sensor, {}).setdefault(index, column) != column:
                raise LogError(f"{table.path}: two columns are named {name!r}; name them {name}.y0 and {name}.y1")
        for sensor, group in groups.items():
            if max(group) - min(group) >= len(group):
                raise LogError(f"{table.path}: the columns of {sensor!r} skip a number; name them y0, y1 and so on")
        return {sensor: [group[index] for index in sorted(group)] for sensor, group in groups.items()}

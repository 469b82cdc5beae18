"""Measurements from a CSV file: a row per measurement, or a column per sensor."""

import math
import re
from collections.abc import Iterator, Mapping
from operator import attrgetter, itemgetter
from pathlib import Path

from srwo_ros.core.models.sighting import Target
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.logs.csv.cells import plain_number, unguarded
from srwo_ros.logs.csv.table import CsvTable, bare_name
from srwo_ros.logs.log import Log, LogError, Warn
from srwo_ros.logs.survey import Survey

_SOURCE_NAMES = ("sourceid", "source", "sensorid", "sensor", "id")
_VALUE_NAME = re.compile(r"(?:y|value)(\d{1,3})")
_SENSOR_VALUE_NAME = re.compile(r"(.+?)(?:[._ :/]y(\d{1,3})|\[(\d{1,3})\])", re.IGNORECASE)
_UNUSED = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_LINES_NAMED = 10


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
        self._groups = self._by_sensor(rest) if self._source_column is None else {"": self._value_columns(rest)}
        self._comma = table.has_decimal_comma([column for group in self._groups.values() for column in group])
        self._survey = Survey(table.stamps(self._source_column), rate)
        self.expected = self._survey.rows * len(self._groups)
        self._bad_rows = self._given = 0

    @property
    def has_targets(self) -> bool:
        """Whether it has a column for those of sightings."""
        return self._target_column is not None

    def arrivals(self) -> Iterator[tuple[int, Measurement]]:
        rows = self._wide_rows() if self._source_column is None else self._long_rows(self._source_column)
        for measurement in rows if self._survey.ordered else sorted(rows, key=attrgetter("stamp")):
            self._given += 1
            yield measurement.stamp, measurement

    def progress(self) -> float:
        return self._given / max(self.expected, 1)

    def _long_rows(self, source_column: int) -> Iterator[Measurement]:
        table, columns, sizes, strays = self._table, self._groups[""], self._sizes, self._survey.strays
        pick = itemgetter(*columns) if len(columns) > 1 else itemgetter(slice(columns[0], columns[0] + 1))
        stamp_column, width, usual_size = table.stamp_column, len(table.names), sizes.get(DEFAULT)
        last_text, stamp = None, 0
        for line, row in table.rows():
            source_id = ""
            try:
                if len(row) != width:
                    row = self._fitted(row)
                source_id = row[source_column].strip()
                if row[stamp_column] != last_text:
                    stamp, last_text = table.parse_stamp(row[stamp_column]), row[stamp_column]
                values = self._values(pick(row))
                if not source_id or not values:
                    raise ValueError("it has no value" if source_id else "it has no source ID")
            except ValueError as error:
                if not table.is_filler(row):
                    self._refuse("bad_row", source_id, line, str(error))
                continue
            if source_id[0] == "'":
                source_id = unguarded(source_id)
            size = sizes.get(source_id, usual_size)
            if size is not None and size != len(values):
                self._refuse("wrong_length", source_id, line, f"it has {len(values)} values, and its model {size}")
            elif strays and self._survey.is_stray(stamp):
                self._refuse("stray_stamp", source_id, line, f"the stamp {last_text} is far from the others")
            else:
                self.read += 1
                target = "" if self._target_column is None else unguarded(row[self._target_column].strip())
                yield Measurement(
                    stamp, source_id, values, None, Target(target) if target.lower() not in _UNUSED else None
                )

    def _wide_rows(self) -> Iterator[Measurement]:
        for line, row in self._table.rows():
            try:
                row = self._fitted(row)
                stamp = self._table.parse_stamp(row[self._table.stamp_column])
            except ValueError as error:
                if not self._table.is_filler(row):
                    self._refuse("bad_row", "", line, str(error))
                continue
            for source_id, columns in self._groups.items():
                try:
                    values = self._values([row[column] for column in columns])
                except ValueError as error:
                    self._refuse("bad_row", source_id, line, str(error))
                    continue
                size = self._sizes.get(source_id, self._sizes.get(DEFAULT))
                if values and size not in (None, len(values)):
                    self._refuse("wrong_length", source_id, line, f"it has {len(values)} values, and its model {size}")
                elif values and self._survey.is_stray(stamp):
                    self._refuse("stray_stamp", source_id, line, "its stamp is far from the others")
                elif values:
                    self.read += 1
                    yield Measurement(stamp, source_id, values)

    def _fitted(self, row: list[str]) -> list[str]:
        width = len(self._table.names)
        if any(cell.strip() for cell in row[width:]):
            raise ValueError(
                f"it has {len(row)} cells and the header {width}; name every column, and quote decimal commas"
            )
        return row[:width] + [""] * (width - len(row))

    def _values(self, cells: list[str] | tuple[str, ...]) -> tuple[float, ...]:
        if not self._comma:
            try:
                values = tuple(map(float, cells))
                if math.isfinite(sum(values)):
                    return values
            except ValueError:
                pass
        cells = [plain_number(cell, self._comma) if cell else cell for cell in cells]
        while cells and cells[-1].lower() in _UNUSED:
            cells.pop()
        return tuple(map(_finite, cells))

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
            words = [cell for cell in cells if cell.lower() not in _UNUSED and re.match(r"[^\W\d]", cell)]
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


def _finite(cell: str) -> float:
    try:
        if math.isfinite(number := float(cell)):
            return number
    except ValueError:
        pass
    raise ValueError(f"{cell!r:.60} is not a finite number" if cell else "a value is missing before the last")

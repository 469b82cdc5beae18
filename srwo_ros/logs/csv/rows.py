"""Turns a CSV file's rows into measurements, a block of lines at a time. This module is compiled."""

import math
from collections.abc import Mapping

from srwo_ros.core.limits import MAX_SOURCES
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.logs.csv.cells import UNUSED, plain_number, unguarded
from srwo_ros.logs.csv.lines import row_of
from srwo_ros.logs.csv.table import Arrival, Columns, CsvTable, Refuse
from srwo_ros.logs.survey import Survey

_NAN = float("nan")
# A named tuple's own constructor is Python, and takes as long as reading the row does.
_new_tuple = tuple.__new__


class RowReader:
    """`sizes` has the number of values that each source should give."""

    def __init__(
        self, table: CsvTable, columns: Columns, sizes: Mapping[str, int | None], survey: Survey, refuse: Refuse
    ) -> None:
        self._table, self._sizes, self._survey, self._refuse = table, sizes, survey, refuse
        self._separator, self._width, self._stamp_column = table.separator, len(table.names), table.stamp_column
        self._source_column = -1 if columns.source is None else columns.source
        self._target_column = -1 if columns.target is None else columns.target
        self._groups, self._comma = columns.values, columns.has_decimal_comma
        self._value_columns = columns.values.get("", [])
        self._sources: dict[str, tuple[str, int | None]] = {}
        """By the cell that names it, a source's ID and size."""
        self._stamp_cell: str | None = None
        self._stamp, self._is_stray = 0, False

    def arrivals(self, first_line: int, lines: list[str]) -> list[Arrival]:
        """The measurements in these lines, each after its stamp."""
        arrivals: list[Arrival] = []
        for place in range(len(lines)):
            row = row_of(lines[place], self._separator)
            if row is None:
                continue
            if self._source_column < 0:
                self._read_wide(row, first_line + place, arrivals)
            else:
                self._read_long(row, first_line + place, arrivals)
        return arrivals

    def _read_long(self, row: list[str], line: int, arrivals: list[Arrival]) -> None:
        source_id = ""
        try:
            row = self._fitted(row)
            source_id, size = self._source(row[self._source_column])
            self._read_stamp(row[self._stamp_column])
            values = self._values(row, self._value_columns)
            if not source_id or not values:
                raise ValueError("it has no value" if source_id else "it has no source ID")
        except ValueError as error:
            if not self._table.is_filler(row):
                self._refuse("bad_row", source_id, line, str(error))
            return
        if size is not None and size != len(values):
            self._refuse("wrong_length", source_id, line, f"it has {len(values)} values, and its model {size}")
        elif self._is_stray:
            self._refuse("stray_stamp", source_id, line, f"the stamp {self._stamp_cell} is far from the others")
        else:
            target = None if self._target_column < 0 else _target(row[self._target_column])
            arrivals.append(self._arrival(source_id, values, target))

    def _read_wide(self, row: list[str], line: int, arrivals: list[Arrival]) -> None:
        try:
            row = self._fitted(row)
            self._read_stamp(row[self._stamp_column])
        except ValueError as error:
            if not self._table.is_filler(row):
                self._refuse("bad_row", "", line, str(error))
            return
        for source_id, columns in self._groups.items():
            try:
                values = self._values(row, columns)
            except ValueError as error:
                self._refuse("bad_row", source_id, line, str(error))
                continue
            if not values:
                continue
            size = self._size(source_id)
            if size is not None and size != len(values):
                self._refuse("wrong_length", source_id, line, f"it has {len(values)} values, and its model {size}")
            elif self._is_stray:
                self._refuse("stray_stamp", source_id, line, "its stamp is far from the others")
            else:
                arrivals.append(self._arrival(source_id, values, None))

    def _arrival(self, source_id: str, values: tuple[float, ...], target: Target | None) -> Arrival:
        return self._stamp, _new_tuple(Measurement, (self._stamp, source_id, values, None, target))

    def _fitted(self, row: list[str]) -> list[str]:
        width = self._width
        if len(row) == width:
            return row
        if "".join(row[width:]).strip():
            raise ValueError(
                f"it has {len(row)} cells and the header {width}; name every column, and quote decimal commas"
            )
        return row[:width] + [""] * (width - len(row))

    def _source(self, cell: str) -> tuple[str, int | None]:
        """All of a source's measurements share one string, which the estimator then need not hash or compare."""
        found = self._sources.get(cell)
        if found is None:
            if len(self._sources) >= MAX_SOURCES:
                self._sources.clear()
            source_id = unguarded(cell.strip())
            found = self._sources[cell] = source_id, self._size(source_id)
        return found

    def _size(self, source_id: str) -> int | None:
        return self._sizes.get(source_id, self._sizes.get(DEFAULT))

    def _read_stamp(self, cell: str) -> None:
        if cell != self._stamp_cell:
            self._stamp, self._stamp_cell = self._table.parse_stamp(cell), cell
            self._is_stray = bool(self._survey.strays) and self._survey.is_stray(self._stamp)

    def _values(self, row: list[str], columns: list[int]) -> tuple[float, ...]:
        """Cells at the end may be unused, by a source that has fewer values than others."""
        count = len(columns)
        while count and _is_unused(row[columns[count - 1]]):
            count -= 1
        return tuple([_number(row[columns[place]], self._comma) for place in range(count)])


def _is_unused(cell: str) -> bool:
    if not cell:
        return True
    last = cell[len(cell) - 1]
    return last not in "0123456789" and plain_number(cell, False).lower() in UNUSED


def _number(cell: str, has_decimal_comma: bool) -> float:
    # Nearly every cell is a plain number. Beside decimal commas, a point may group thousands.
    number = _NAN
    if not has_decimal_comma:
        number = _float(cell)
    elif "." not in cell:
        number = _float(cell.replace(",", "."))
    if math.isfinite(number):
        return number
    cell = plain_number(cell, has_decimal_comma)
    number = _float(cell)
    if not math.isfinite(number):
        raise ValueError(f"{cell!r:.60} is not a finite number" if cell else "a value is missing before the last")
    return number


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return _NAN


def _target(cell: str) -> Target | None:
    name = unguarded(cell.strip())
    return None if name.lower() in UNUSED else Target(name)

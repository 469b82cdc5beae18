"""A user's table as plain arrays, and plain arrays as the user's kind of table. pandas is used only if it is given."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.logs.csv.table import bare_name, find_stamps
from srwo_ros.logs.log import LogError

Column = NDArray[Any]

_ID_NAMES = ("sourceid", "source", "sensorid", "sensor", "id")
_ROW_NUMBERS = ("index", "unnamed0")
"""What `reset_index` and `read_csv` call a column that only numbers the rows."""


class Table:
    """`columns` are of one length. A column of dates is in UTC, and `zones` has the zone that it had, by its name."""

    def __init__(self, given: Any) -> None:
        # Whoever holds a DataFrame has imported pandas already.
        pandas = sys.modules.get("pandas")
        self._pandas = pandas if pandas and isinstance(given, pandas.DataFrame) else None
        self.zones: dict[str, Any] = {}
        if self._pandas:
            if given.columns.nlevels > 1:
                raise LogError("the columns have several levels of names; give each one name, such as gps.y0")
            pairs = [*_index_of(given), *given.items()]
        elif isinstance(given, Mapping):
            pairs = list(given.items())
        else:
            raise LogError(f"the readings must be a DataFrame or a dict of arrays; got a {type(given).__name__}")
        self.columns: dict[str, Column] = {}
        for key, cells in pairs:
            if (name := str(key)) in self.columns:
                raise LogError(f"two columns are named {name!r:.200}; rename one")
            if bare_name(name) not in _ROW_NUMBERS:
                self.columns[name] = self._array(name, cells)
        lengths = {name: len(column) for name, column in self.columns.items()}
        if len(set(lengths.values())) > 1:
            raise LogError(f"the columns must be of one length; got {lengths!r:.300}")
        if not any(lengths.values()):
            raise LogError("the table of readings is empty")

    def like(self, columns: dict[str, Column], zone: Any = None) -> Any:
        """A table of the kind that was given. Its dates are put in this `zone`."""
        if not self._pandas:
            return columns
        frame = self._pandas.DataFrame(columns)
        for name, column in columns.items():
            if zone is not None and column.dtype.kind == "M":
                frame[name] = frame[name].dt.tz_localize("UTC").dt.tz_convert(zone)
        return frame

    def _array(self, name: str, cells: Any) -> Column:
        if hasattr(dtype := getattr(cells, "dtype", None), "categories") and cells.dtype.categories.dtype.kind == "M":
            cells = cells.astype(dtype := cells.dtype.categories.dtype)
        if (zone := getattr(dtype, "tz", None)) is not None:
            self.zones[name] = zone
            cells = cells.to_numpy(dtype=f"datetime64[{cells.dtype.unit}]")
        elif hasattr(cells, "isna") and not (isinstance(dtype, np.dtype) and dtype.kind != "O"):
            # pandas would turn nullable integers into floats, which cannot hold a stamp in nanoseconds.
            cells = np.where(cells.isna(), None, cells.astype(object))
        elif isinstance(cells, np.ma.MaskedArray):
            cells = cells.tolist()
        try:
            column = np.asarray(cells)
        except ValueError:
            # Its rows differ in length.
            column = np.fromiter(cells, dtype=object)
        if column.dtype.kind == "U" and isinstance(cells, list | tuple):
            # Among text, numpy would turn a NaN into the word.
            column = np.array(cells, dtype=object)
        if column.ndim not in (1, 2):
            raise LogError(f"the column {name!r:.200} must have a cell or a row for each reading; got {column.shape}")
        return column


def find_ids(names: Iterable[str]) -> str | None:
    """The column of source IDs, by any of the names that it may have in a CSV file."""
    by_bare_name = {bare_name(name): name for name in names}
    return next((by_bare_name[name] for name in _ID_NAMES if name in by_bare_name), None)


def _index_of(frame: Any) -> list[tuple[str, Any]]:
    """The levels of a DataFrame's index that hold a time or an ID which no column does."""
    names = [str(name) for name in frame.columns]
    needs_time, levels = not find_stamps(names), []
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        if (find_ids([str(name)]) and not find_ids(names)) or (needs_time and find_stamps([str(name)])):
            levels.append((str(name), level))
        elif needs_time and level.dtype.kind in "Mmf":
            levels.append(("stamp", level))
    return levels


def as_numbers(name: str, column: Column) -> Floats:
    """A row of values for each cell. NaN stands for a value that is missing, and pads a short row."""
    try:
        if column.dtype.kind in "Mmc":
            raise TypeError(f"it is of the type {column.dtype}")
        if column.dtype == object and column.ndim == 1:
            column = _padded(column)
        return column.astype(float).reshape(len(column), -1)
    except (TypeError, ValueError, OverflowError) as error:
        raise LogError(
            f"the column {name!r:.200} must hold numbers ({error!s:.200}); drop it, or name it source_id if it has IDs"
        ) from None


def _padded(column: Column) -> Column:
    cells = column.tolist()
    if not {list, tuple, np.ndarray} & set(map(type, cells)):
        return column
    rows = [cell if isinstance(cell, list | tuple) else np.ravel(cell).tolist() for cell in cells]
    width = max(map(len, rows))
    return np.array([[*row, *[None] * (width - len(row))] for row in rows], dtype=float)


def as_names(name: str, column: Column) -> tuple[list[str], Ints]:
    """The distinct names, and each cell's place among them. A cell that is missing has the empty name."""
    cells = column.tolist()
    try:
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    except TypeError:
        raise LogError(f"the column {name!r} must hold one name or whole number in each row") from None
    return list(map(_name, places)), np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))


def _name(cell: Any) -> str:
    if isinstance(cell, float):
        # One missing ID turns a column of whole numbers into floats.
        return "" if np.isnan(cell) else str(int(cell) if cell.is_integer() else cell)
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    return "" if cell is None else str(cell).strip()

"""A column of times as nanoseconds, and nanoseconds as that kind of time again."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Ints
from srwo_ros.core.limits import MAX_STAMP
from srwo_ros.logs.csv.cells import StampParser
from srwo_ros.logs.log import LogError
from srwo_ros.tables.columns import Column

MISSING = np.iinfo(np.int64).min
"""Stands for a time that is absent or cannot be read. It is numpy's NaT."""
_SAMPLES = 500
_MOST_FLOAT32 = 2**17
"""Beyond this, neighbouring float32 values are over a hundredth apart."""


class Stamps:
    """Numbers are read as those of a CSV file are: in the `unit` of the column's name, else in the one that fits."""

    def __init__(self, name: str, column: Column, unit: str | None) -> None:
        if column.ndim > 1:
            raise LogError(f"the column {name!r} must hold one time in each row")
        self._dtype = column.dtype
        self._unit = 1
        """The nanoseconds in one of the column's numbers."""
        self.is_guessed = False
        """Whether nothing but the numbers themselves said what their unit is."""
        if column.dtype.kind in "Mm":
            self.nanoseconds = _of_dates(column)
            return
        if column.dtype == np.float32 and (np.abs(column) > _MOST_FLOAT32).any():
            raise LogError(f"the column {name!r} is float32, which is too coarse for such times; give float64")
        samples = _texts(column[:_SAMPLES])
        parse = StampParser(samples, unit)
        self._unit = parse("1")
        if column.dtype.kind in "iu":
            is_in_range = np.abs(column.astype(float)) < MAX_STAMP // self._unit
            self.nanoseconds = np.where(is_in_range, column.astype(np.int64) * self._unit, MISSING)
        else:
            self.nanoseconds = _parsed(column, parse)
        if column.dtype.kind not in "iuf":
            self._dtype = _dtype_of(samples)
        self.is_guessed = unit is None and self._dtype.kind != "M"

    def like(self, nanoseconds: Ints | Sequence[int]) -> Column:
        """In the column's own type, so that the two can be joined, unless that would round a time."""
        stamps = np.asarray(nanoseconds, dtype=np.int64)
        is_missing = stamps == MISSING
        if self._dtype.kind in "Mm":
            exact = stamps.view(f"{self._dtype.kind}8[ns]")
            own = exact.astype(self._dtype)
            return own if ((own == exact) | is_missing).all() else exact
        whole, rest = np.divmod(stamps, self._unit)
        if self._dtype.kind in "iu" and not (rest.any() or is_missing.any()):
            return whole
        # Python rounds a quotient of integers once, and so gives the very float that the user wrote.
        distinct, places = np.unique(stamps, return_inverse=True)
        numbers = np.array([stamp / self._unit for stamp in distinct.tolist()], dtype=float)
        return np.where(is_missing, np.nan, numbers[places])


def _of_dates(column: Column) -> Ints:
    exact = column.astype(f"{column.dtype.kind}8[s]").view(np.int64)
    is_in_range = np.abs(exact.astype(float)) < MAX_STAMP // 10**9
    stamps = np.full(len(column), MISSING)
    stamps[is_in_range] = column[is_in_range].astype(f"{column.dtype.kind}8[ns]").view(np.int64)
    return stamps


def _parsed(column: Column, parse: StampParser) -> Ints:
    """Through text, since 0.1 * 1e9 may fall on either side of a tick, and "0.1" is exactly on it."""
    distinct, places = np.unique(column, return_inverse=True) if column.dtype != object else (column, slice(None))
    stamps = []
    for text in _texts(distinct):
        try:
            stamps.append(parse(text))
        except (ValueError, OverflowError):
            stamps.append(MISSING)
    return np.array(stamps, dtype=np.int64)[places]


def _texts(column: Column) -> list[str]:
    # As a Python float, a float32 would show digits that it never had.
    return list(map(str, column if column.dtype == np.float32 else column.tolist()))


def _dtype_of(samples: Sequence[str]) -> np.dtype[Any]:
    """In which to give back a column of text or of objects."""
    for text in samples:
        for kind in (int, float):
            with suppress(ValueError):
                if np.isfinite(float(kind(text))):
                    return np.dtype(kind)
    return np.dtype("datetime64[ns]")

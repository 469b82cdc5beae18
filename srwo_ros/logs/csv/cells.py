"""Numbers and stamps as people write them in CSV cells."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from itertools import pairwise
from statistics import median_low

from srwo_ros.core.limits import MAX_STAMP
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.text import printable
from srwo_ros.logs.log import LogError

UNIT_DIGITS = {"s": 9, "ms": 6, "us": 3, "ns": 0}
UNUSED = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
"""What a cell with no value may hold, in lower case."""

_ISO = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": None, "\N{NARROW NO-BREAK SPACE}": None})
_FORMULA_STARTS = ("=", "+", "-", "@")


def uses_decimal_comma(samples: Sequence[str]) -> bool:
    """Whether a comma, and not a point, marks the decimals of these numbers."""
    numbers = [cell.strip() for cell in samples if re.fullmatch(r"\s*[+-]?[\d.,]+([eE][+-]?\d+)?\s*", cell)]
    sure = {
        mark: sum(cell.rfind(mark) > cell.rfind(other) and not _GROUPED[mark].fullmatch(cell) for cell in numbers)
        for mark, other in (".,", ",.")
    }
    if any(sure.values()):
        return sure[","] > sure["."]
    return any(cell.count(",") == 1 for cell in numbers)


def plain_number(cell: str, decimal_comma: bool) -> str:
    """The cell with a decimal point and no grouping."""
    cell = cell.strip().translate(_PLAIN)
    decimal, grouping = ",." if decimal_comma else ".,"
    whole, mark, fraction = cell.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        cell = whole.replace(grouping, "") + mark + fraction
    return cell.replace(",", ".")


class StampParser:
    """Reads a column of stamps exactly, in the unit that its header names or else the one that its samples allow."""

    def __init__(self, samples: Sequence[str] = (), unit: str | None = None) -> None:
        self._comma = uses_decimal_comma(samples)
        self._digits = UNIT_DIGITS[unit or self._guess_unit(samples)]

    def __call__(self, cell: str) -> int:
        """Nanoseconds. Raises ValueError if the cell is not a stamp."""
        whole, _, fraction = cell.partition(".")
        if whole.isdigit() and len(fraction) <= self._digits and fraction.isdigit() and not self._comma:
            stamp = int(whole + fraction.ljust(self._digits, "0"))
        elif date := _ISO.fullmatch(cell.strip()):
            stamp = _iso_stamp(date)
        else:
            number = self._decimal(cell)
            if number is None:
                raise ValueError(f"{cell!r:.60} is not a stamp in seconds or an ISO date")
            stamp = round(number.scaleb(self._digits))
        if abs(stamp) > MAX_STAMP:
            raise ValueError(f"the stamp {cell!r:.60} is after the year 2262")
        return stamp

    def _decimal(self, cell: str) -> Decimal | None:
        try:
            number = Decimal(plain_number(cell, self._comma))
        except ArithmeticError:
            return None
        return number if number.is_finite() and -99 < number.adjusted() < 30 else None

    def _guess_unit(self, samples: Sequence[str]) -> str:
        numbers = sorted(number for cell in samples if (number := self._decimal(cell)) is not None)
        if not numbers or any(number != number.to_integral_value() for number in numbers):
            return "s"
        middle = float(median_low(numbers))
        step = median_low([float(b - a) for a, b in pairwise(numbers) if b > a] or [0.0])
        if middle < MAX_STAMP / NANOSECONDS and step < 1e6:
            return "s"
        # Milliseconds and microseconds are believed only as dates from 1995 to 2096.
        units = [unit for unit in ("ms", "us") if 8e17 < middle * 10 ** UNIT_DIGITS[unit] < 4e18] + ["ns"]
        if len(units) > 1:
            units = [unit for unit in units if 1e4 <= step * 10 ** UNIT_DIGITS[unit] <= 3.6e12] or units
        if len(units) > 1:
            raise LogError(
                f"stamps such as {middle:.0f} could be in {' or '.join(units)}; "
                f"name the column {' or '.join(f'stamp_{unit}' for unit in units)}"
            )
        return units[0]


def _iso_stamp(date: re.Match[str]) -> int:
    year, month, day, hour, minute, second = (int(part or 0) for part in date.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = date.groups()[6:]
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    elapsed = datetime(year, month, day, hour, minute, second, tzinfo=timezone(offset)) - _EPOCH
    return elapsed // timedelta(seconds=1) * NANOSECONDS + int((fraction or "")[:9].ljust(9, "0"))


def text_cell(text: str) -> str:
    """A stranger's text as a CSV cell that a spreadsheet shows and does not run."""
    if text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text
    text = printable(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def unguarded(cell: str) -> str:
    """The text that `text_cell` was given."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell

"""Finds the separator, header and stamp column of a CSV file, and yields its rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from srwo_ros.config.encoding import decode, encoding_of
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.logs.csv.cells import StampParser, uses_decimal_comma
from srwo_ros.logs.csv.lines import row_of, split_cells, tallies_of
from srwo_ros.logs.log import LogError
from srwo_ros.logs.survey import Heard

_SEPARATORS = (",", ";", "\t", "|", None)
_SAMPLE_LINES = 500
_MAX_LINE = 1_000_000
_BLOCK = 16_384
"""Characters. The rows that are made of so many still fit in a processor's cache."""
_STAMP_NAME = re.compile(
    r"(?:header)?(?P<name>stamp|timestamp|time|datetime|date|t)(?:utc)?"
    r"(?:(?P<s>s|secs?|seconds)|(?P<ms>ms|millis|milliseconds)|(?P<us>[uµμ]s|microseconds)|(?P<ns>ns|nsecs?|nanoseconds))?"
)
_ROSTOPIC_HEADER = re.compile(r"%time\W+field|field[^\n]*%time", re.IGNORECASE)
# The four cells of --include-message-info, if any, and a header: seconds, nanoseconds, and a frame that may be empty.
_ROS2_ECHO_ROW = re.compile(r"(?P<info>\d+,\d+,\w+,\w+,)?\d{1,10},\d{1,9},((?:[^\W\d]|/)[^,]*)?,.+")
_START_BYTES = 8192
_STAMP_RANKS = {"stamp": 0, "timestamp": 1}

Arrival = tuple[int, Measurement]
Refuse = Callable[[str, str, int, str], None]
"""Takes a drop's reason, its source, the line, and the cause in words."""


def bare_name(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


class Columns(NamedTuple):
    """Where things are in a row. `values` is by sensor, or under an empty name if there is a `source` column."""

    source: int | None
    target: int | None
    values: dict[str, list[int]]
    has_decimal_comma: bool


class CsvTable:
    """A CSV file with a column of stamps. Each line is one row, so a stray quote cannot swallow the rest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if path.exists() and not path.is_file():
                raise LogError(f"{path} is not a regular file; give the path of a CSV file or a bag")
            with path.open("rb") as file:
                if file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b\x08\x08", b"\x1f\x8b\x08\x00"):
                    raise LogError(f"{path} is a spreadsheet or an archive; save or unpack it as CSV")
                file.seek(0)
                self.encoding = encoding_of(file)
        except OSError as error:
            raise LogError(f"cannot read {path} ({error.strerror}); check the path") from None
        head = list(islice(chain.from_iterable(self._lines()), _SAMPLE_LINES))
        if head and "\0" in head[0].strip("\0"):
            raise LogError(f"{path} is neither a bag nor CSV: it holds zero bytes; if it is text, save it as UTF-8")
        self.separator: str | None = ","
        self.header_line, self.names = self._find_header(head)
        self.stamp_column, unit = self._find_stamps()
        self.samples = [row for _, row in islice(self.rows(), _SAMPLE_LINES) if len(row) > self.stamp_column]
        try:
            self.parse_stamp = StampParser([row[self.stamp_column] for row in self.samples], unit)
        except LogError as error:
            raise LogError(f"{path}: {error}") from None

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """The lines after the header, some at a time, with the number of the first."""
        before = 0
        for lines in self._lines():
            skipped = max(self.header_line - before, 0)
            yield before + skipped + 1, lines[skipped:] if skipped else lines
            before += len(lines)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and cells of each line after the header, but for empty lines and comments."""
        for first, lines in self.blocks():
            for number, line in enumerate(lines, first):
                if (row := row_of(line, self.separator)) is not None:
                    yield number, row

    def stamps(self, column: int | None) -> Iterator[Heard]:
        """Those of the rows that have one, with the sources in `column`."""
        last_text, stamp = None, 0
        for _, lines in self.blocks():
            tallies = tallies_of(lines, self.separator, self.stamp_column, -1 if column is None else column)
            for text, source, count in tallies:
                try:
                    if text != last_text:
                        stamp, last_text = self.parse_stamp(text), text
                except ValueError:
                    continue  # Whoever reads the rows reports it.
                yield stamp, source, count

    def has_decimal_comma(self, columns: list[int]) -> bool:
        """Whether these columns mark decimals with a comma."""
        return uses_decimal_comma([row[column] for row in self.samples for column in columns if column < len(row)])

    def is_filler(self, row: list[str]) -> bool:
        """Whether the row is blank, or the header again, as where files were joined."""
        cells = [cell.strip(" \t\ufeff\x1a\0") for cell in row]
        return not any(cells) or cells == self.names

    def _lines(self) -> Iterator[list[str]]:
        """All of them, some at a time, without their ends."""
        try:
            with self.path.open(encoding=self.encoding, errors="replace") as file:
                # The second is what UTF-8's byte-order mark becomes if the rest is not UTF-8.
                text = file.read(_BLOCK).removeprefix("\ufeff").removeprefix("\xef\xbb\xbf")
                while text:
                    yield (text + file.readline(_MAX_LINE)).removesuffix("\n").split("\n")
                    text = file.read(_BLOCK)
        except OSError as error:
            raise LogError(f"cannot read {self.path} ({error.strerror}); check the path") from None

    def _find_header(self, head: list[str]) -> tuple[int, list[str]]:
        found = []
        for number, line in enumerate(head, 1):
            for separator in _SEPARATORS:
                names = [name.strip() for name in split_cells(line.lstrip("#\ufeff"), separator)]
                if sum(map(bool, names)) > 1 and any(_STAMP_NAME.fullmatch(bare_name(name)) for name in names):
                    found.append((number, separator, names))
                    break
            if found and _starts_data(line, found[-1][1]):
                break
        if not found:
            first = next((line.strip() for line in head if line.strip()), None)
            cause = (
                "it is empty" if first is None else f"it has no header with a stamp column (it starts {first!r:.80})"
            )
            raise LogError(
                f"{self.path} is neither a bag nor CSV that can be read: {cause}; "
                "give a .mcap, .db3 or .bag file, or CSV whose first line is like stamp,source_id,y0,y1. "
                "What `ros2 topic echo --csv` writes is read only for whole messages that start with a header"
            )
        # A title may hold the word "time" too; the header is the nearest to the data.
        number, self.separator, names = max(found, key=lambda entry: (entry[1] is not None, entry[0]))
        return number, names

    def _find_stamps(self) -> tuple[int, str | None]:
        try:
            found = find_stamps(self.names)
        except LogError as error:
            raise LogError(f"{self.path}: {error}") from None
        assert found, "the header was known by that column"
        return found


def find_stamps(names: Sequence[str]) -> tuple[int, str | None] | None:
    """Which of these columns holds the time, and the unit that its name gives. None if no name is a time's."""
    matches = [(column, _STAMP_NAME.fullmatch(bare_name(name))) for column, name in enumerate(names)]
    ranked = sorted((_STAMP_RANKS.get(match["name"], 2), column, match) for column, match in matches if match)
    if not ranked:
        return None
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
        first, second = (names[column] for _, column, _ in ranked[:2])
        raise LogError(f"both {first!r} and {second!r} could be the time; name one alone `stamp`")
    _, column, match = ranked[0]
    return column, next((unit for unit in ("s", "ms", "us", "ns") if match[unit]), None)


def _starts_data(line: str, separator: str | None) -> bool:
    return sum(bool(re.fullmatch(r"[-+\d.,:TZe ]*\d[.Z]?\s*", cell)) for cell in split_cells(line, separator)) > 1


def is_echo(path: Path) -> bool:
    """Whether `rostopic echo -p` or `ros2 topic echo --csv` wrote it."""
    return is_rostopic_echo(path) or ros2_echo_form(path) is not None


def is_rostopic_echo(path: Path) -> bool:
    """Whether `rostopic echo -p` wrote it, going by its header."""
    return bool(_ROSTOPIC_HEADER.search(_start_of(path)))


class Ros2EchoForm(NamedTuple):
    """`has_info` says that each row starts with the four cells of --include-message-info."""

    separator: str
    has_info: bool


def ros2_echo_form(path: Path) -> Ros2EchoForm | None:
    """None unless `ros2 topic echo --csv` wrote it. That names no columns, so it is known by how a row starts."""
    for line in _start_of(path).splitlines():
        if "\0" in line:
            return None
        for separator in ",;\t|":
            cells = [cell.strip() for cell in split_cells(line, separator)]
            if len(cells) > 1 and any(_STAMP_NAME.fullmatch(bare_name(cell)) for cell in cells):
                return None
            if row := _ROS2_ECHO_ROW.fullmatch(",".join(cell.replace(",", ".") for cell in cells)):
                return Ros2EchoForm(separator, bool(row["info"]))
    return None


def _start_of(path: Path) -> str:
    """Empty if it cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return decode(file.read(_START_BYTES)).text
    except OSError:
        return ""

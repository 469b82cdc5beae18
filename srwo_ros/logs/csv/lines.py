"""Splits a CSV file's lines into cells. This module is compiled."""

import csv


def split_cells(line: str, separator: str | None) -> list[str]:
    """One line's cells, without their quotes. No separator means spaces."""
    try:
        return next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True), [])
    except csv.Error:
        return [line]


def row_of(line: str, separator: str | None) -> list[str] | None:
    """The cells of a line after the header. None if it is empty or a comment."""
    if not line or line[0] == "#":
        return None
    return split_cells(line, separator) if '"' in line else line.split(separator)


def tallies_of(
    lines: list[str], separator: str | None, stamp_column: int, source_column: int
) -> list[tuple[str, str | None, int]]:
    """Each stamp's cell, the source's unless that column is negative, and how many rows the two stand for.

    A survey need only tell one source from several. So once a stamp has two sources, the further lines that start
    with it are counted and not split.
    """
    tallies = []
    last_stamp, last_source = "", None
    place = 0
    while place < len(lines):
        row = row_of(lines[place], separator)
        place += 1
        if row is None or len(row) <= max(stamp_column, source_column):
            continue
        first, stamp = place, row[stamp_column]
        source = row[source_column] if source_column >= 0 else None
        if stamp_column == 0 and separator is not None and stamp == last_stamp and source != last_source:
            start = stamp + separator
            while place < len(lines):
                line = lines[place]
                if not line.startswith(start):
                    break
                place += 1
        tallies.append((stamp, source, 1 + place - first))
        last_stamp, last_source = stamp, source
    return tallies

"""Reads estimates.csv or smoothed.csv back, a piece at a time."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.periods import NANOSECONDS

_ROWS = 8192


def read_estimates(path: Path, *, with_names: bool) -> Iterator[tuple[str, Ints, Floats]]:
    """A robot, its stamps, and its rows of states and then variances."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = islice(csv.reader(file), 1, None)
        while piece := list(islice(rows, _ROWS)):
            by_robot: dict[str, list[list[str]]] = {}
            for row in piece:
                by_robot.setdefault(row.pop(1) if with_names else "", []).append(row)
            for robot, own in by_robot.items():
                yield robot, np.array([_stamp(row[0]) for row in own]), np.array([row[1:] for row in own], dtype=float)


def _stamp(text: str) -> int:
    whole, _, part = text.lstrip("-").partition(".")
    return (int(whole) * NANOSECONDS + int(part.ljust(9, "0"))) * (-1 if text.startswith("-") else 1)

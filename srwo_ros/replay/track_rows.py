"""The rows of estimates.csv or smoothed.csv as numbers, for what is made of them once the run is over."""

import pickle
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.estimators.estimate import Estimate

_PIECE_ROWS = 8192
_MOST_BYTES_IN_MEMORY = 4_000_000


class TrackRows:
    """Add them all, and then read their `pieces`, as often as needed."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._pieces = file, 0
        self._waiting: dict[str, list[tuple[int, Floats, Floats]]] = {}
        self._waiting_rows = 0
        self._left_out: Mapping[str, int] = {}

    def add(self, robot: str, estimate: Estimate) -> None:
        """Take the next."""
        row = estimate.stamp, estimate.state, estimate.covariance.diagonal().copy()
        self._waiting.setdefault(robot, []).append(row)
        self._waiting_rows += 1
        if self._waiting_rows == _PIECE_ROWS:
            self._store()

    def leave_out_first(self, counts: Mapping[str, int]) -> None:
        """So many rows of each robot."""
        self._left_out = counts

    def pieces(self) -> Iterator[tuple[str, Ints, Floats]]:
        """A robot, its stamps, and its rows of states and then variances."""
        self._store()
        self._file.seek(0)
        left_out = Counter(self._left_out)
        for _ in range(self._pieces):
            robot, stamps, rows = pickle.load(self._file)
            first = min(left_out[robot], len(stamps))
            left_out[robot] -= first
            if first < len(stamps):
                yield robot, stamps[first:], rows[first:]

    def _store(self) -> None:
        for robot, rows in self._waiting.items():
            stamps, states, variances = map(np.array, zip(*rows, strict=True))
            pickle.dump((robot, stamps, np.hstack([states, variances])), self._file)
            self._pieces += 1
        self._waiting, self._waiting_rows = {}, 0


@contextmanager
def track_rows(folder: Path) -> Iterator[TrackRows]:
    """Those of a long run go to a nameless file in the folder, so that memory stays bounded."""
    with SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY, dir=str(folder)) as file:
        yield TrackRows(file)

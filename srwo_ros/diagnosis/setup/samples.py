"""Some of a topic's messages, decoded into a column for each value."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.axes import AXES
from srwo_ros.messages.base import Blocks, MessageType
from srwo_ros.messages.reading import ATTITUDE, Readings
from srwo_ros.wire.reader import Block

_NOT_MEASURED = 1e5
"""A declared variance above this is how drivers mark a value that they do not measure."""
_LARGEST_VALUE = 1e15
_LEAST_FILLED = 0.05
"""The share of the messages that must give a value for it to count."""
_MOST_CLOCK_DRIFT = 0.1
"""The share by which the stamps' span may differ from the recorder's, and still be on a clock of the same speed."""


class Samples:
    """Messages are added first, and decoded when a column is first asked for."""

    def __init__(self, kind: MessageType, reader: Blocks) -> None:
        self._kind = kind
        self._reader = reader
        self._raws: list[bytes] = []
        self._arrivals: list[int] = []

    def add(self, arrival: int, raw: bytes) -> None:
        """The next message, and when it was recorded."""
        self._raws.append(raw)
        self._arrivals.append(arrival)

    @cached_property
    def _decoded(self) -> tuple[list[Block], Floats]:
        blocks: list[Block] = []
        arrivals: list[int] = []
        row = 0
        for block in self._reader.blocks(self._raws):
            if block is None:
                row += 1
                continue
            blocks.append(block)
            arrivals += self._arrivals[row : row + len(block.stamps)]
            row += len(block.stamps)
        return blocks, np.array(arrivals) / NANOSECONDS

    @property
    def blocks(self) -> list[Block]:
        """The readable messages."""
        return self._decoded[0]

    @cached_property
    def is_stamped(self) -> bool:
        """Whether they all have a stamp."""
        return bool(self.blocks) and all(block.stamps.all() for block in self.blocks)

    @cached_property
    def stamps(self) -> Floats:
        """In seconds: their own if all have one, and else when they were recorded."""
        if self.is_stamped:
            return np.asarray(np.concatenate([block.stamps for block in self.blocks]) / NANOSECONDS)
        return self._decoded[1]

    @cached_property
    def times(self) -> Floats:
        """In seconds on the recorder's clock, which all topics share, and without the link's jitter if possible."""
        stamps, arrivals = self.stamps, self._decoded[1]
        if len(stamps) > 1 and np.diff(stamps).min() >= 0:
            span = arrivals[-1] - arrivals[0]
            if abs(stamps[-1] - stamps[0] - span) < _MOST_CLOCK_DRIFT * span:
                return np.asarray(stamps + np.median(arrivals - stamps))
        return np.maximum.accumulate(arrivals)

    @cached_property
    def _readings(self) -> list[Readings]:
        return [self._kind.read(block, set(range(5))) for block in self.blocks]

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """The values that it fills, in its own axes, with NaN where a message has none. A fix's are geodetic."""
        columns: dict[str, Floats] = {}
        row = 0
        for readings in self._readings:
            end = row + len(readings.stamps)
            for name, column in _columns_of(readings):
                if name in self._kind.measures:
                    if name not in columns:
                        columns[name] = np.full(len(self.stamps), np.nan)
                    columns[name][row:end] = column
            row = end
        least = _LEAST_FILLED * len(self._raws)
        return {name: column for name, column in columns.items() if np.isfinite(column).sum() > least}

    @cached_property
    def declared_deviation(self) -> float:
        """The usual standard deviation that it declares of its position, in metres. Zero if it declares none."""
        stacks = [each.covariances[0][:, 0, 0] for each in self._readings if 0 in each.covariances]
        if not stacks:
            return 0.0
        return float(np.sqrt(np.median(np.nan_to_num(np.concatenate(stacks)).clip(0))))

    def known(self, *names: str) -> tuple[Floats, ...]:
        """The times and these values, of the messages that give them all and do not repeat the stamp before."""
        if not self.columns.keys() >= set(names):
            return tuple(np.zeros(0) for _ in range(1 + len(names)))
        table = np.array([self.times, *(self.columns[name] for name in names)])
        table = table[:, np.isfinite(table).all(axis=0)]
        return tuple(table[:, np.diff(table[0], prepend=-np.inf) > 0])


def _columns_of(readings: Readings) -> Iterator[tuple[str, Floats]]:
    names, variances = list(AXES), readings.covariance(-1).diagonal()
    for part, stack in readings.parts.items():
        rows = angles_of(stack) if part == ATTITUDE else stack
        given = readings.given.get(part, True)
        for axis, column in enumerate(rows.T, 3 * part):
            if not variances[axis] > _NOT_MEASURED:
                yield names[axis], np.where(given & (np.abs(column) < _LARGEST_VALUE), column, np.nan)

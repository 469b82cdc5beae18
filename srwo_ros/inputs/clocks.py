"""Puts a source's stamps on the observer's clock."""

import numpy as np

from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.reader import Block

# Faster than any crystal drifts.
MOST_DRIFT = 1e-3
_RESTART, _LONGEST_STALL = NANOSECONDS, 3 * NANOSECONDS


class SourceClock:
    """On a clock of its own, the quickest message so far is taken to have spent no time in transit."""

    def __init__(self, config: SourceConfig) -> None:
        self._own, self._delay = config.own_clock, round(config.delay * NANOSECONDS)
        self._offset: int | None = None
        self._arrival = 0
        self._period = round(config.period * NANOSECONDS)
        self._last = self._beat = self._regular = 0
        self.is_plain = not (self._own or self._delay or self._period)
        """Whether it changes only the stamps that are zero."""

    def corrected(self, stamp: int, arrival: int) -> int:
        """When the reading was valid. Call it in the order of arrival."""
        if stamp and self._own:
            offset = arrival - stamp
            if self._offset is not None and offset - self._offset < _RESTART:
                offset = min(offset, self._offset + round(max(arrival - self._arrival, 0) * MOST_DRIFT))
            self._offset, self._arrival = offset, arrival
            stamp += offset
        return (self._on_the_beat(stamp or arrival) if self._period else stamp or arrival) - self._delay

    def _on_the_beat(self, stamp: int) -> int:
        """One that comes after its time was held up, unless those behind it fail to catch up: then some were lost."""
        due, spacing, self._last = self._beat + self._period, stamp - self._last, stamp
        self._regular = self._regular + 1 if 0.5 < spacing / self._period < 1.5 else 0
        if not -_RESTART < stamp - due < _LONGEST_STALL:
            due = stamp
        elif self._regular > 1:
            due += (stamp - due + self._period // 4) // self._period * self._period * (stamp > due)
        self._beat = min(stamp, due + round(self._period * MOST_DRIFT))
        return self._beat

    def restamped(self, block: Block, arrivals: list[int]) -> Block:
        """The same for a block of messages."""
        if self.is_plain and 0 not in block.stamps.tolist():
            return block
        stamps = np.array(list(map(self.corrected, block.stamps.tolist(), arrivals)), dtype=np.int64)
        return block._replace(stamps=stamps)

"""Puts a source's stamps on the observer's clock."""

import numpy as np

from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.reader import Block

# Faster than any crystal drifts.
_MOST_DRIFT = 1e-3
_RESTART = NANOSECONDS


class SourceClock:
    """On a clock of its own, the quickest message so far is taken to have spent no time in transit."""

    def __init__(self, config: SourceConfig) -> None:
        self._own, self._delay = config.own_clock, round(config.delay * NANOSECONDS)
        self._offset: int | None = None
        self._arrival = 0

    def corrected(self, stamp: int, arrival: int) -> int:
        """When the reading was valid. Call it in the order of arrival."""
        if stamp and self._own:
            offset = arrival - stamp
            if self._offset is not None and offset - self._offset < _RESTART:
                offset = min(offset, self._offset + round(max(arrival - self._arrival, 0) * _MOST_DRIFT))
            self._offset, self._arrival = offset, arrival
            stamp += offset
        return (stamp or arrival) - self._delay

    def restamped(self, block: Block, arrivals: list[int]) -> Block:
        """The same for a block of messages."""
        if not (self._own or self._delay) and 0 not in block.stamps.tolist():
            return block
        stamps = np.array(list(map(self.corrected, block.stamps.tolist(), arrivals)), dtype=np.int64)
        return block._replace(stamps=stamps)

"""One source of standard messages: its clock, its converter, and the messages that wait for /tf."""

from typing import NamedTuple

from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.inputs.clocks import SourceClock
from srwo_ros.inputs.converter import Converter, Outcome, Surroundings
from srwo_ros.inputs.motion import MotionConverter
from srwo_ros.inputs.single import SingleConverter
from srwo_ros.messages.base import SingleType
from srwo_ros.messages.registry import type_of
from srwo_ros.wire.reader import Block

_MOST_WAITING = 1000


def converter_for(source_id: str, config: SourceConfig, around: Surroundings) -> Converter:
    """The one for the source's type of message."""
    if isinstance(kind := type_of(config.message), SingleType):
        return SingleConverter(source_id, config, around, kind)
    return MotionConverter(source_id, config, around)


class Arrived(NamedTuple):
    """Messages, with when each arrived and its place among all that did."""

    block: Block
    times: list[int]
    places: list[int]

    def rows(self, chosen: slice) -> "Arrived":
        """Some of them."""
        return Arrived(self.block.rows(chosen), self.times[chosen], self.places[chosen])


class Feed:
    """A message waits for a moving transform for half of `max_delay` at most. Then the last one stands."""

    def __init__(self, source_id: str, config: SourceConfig, around: Surroundings, max_delay: float) -> None:
        self.source_id, self.config = source_id, config
        self.converter = converter_for(source_id, config, around)
        self._clock, self._patience = SourceClock(config), max_delay * NANOSECONDS / 2
        self.waiting: list[Arrived] = []

    def add(self, arrived: Arrived) -> None:
        """Take the next messages."""
        self.waiting.append(Arrived(self._clock.restamped(arrived.block, arrived.times), arrived.times, arrived.places))

    def outcomes(self, now: float) -> list[tuple[int, int, Outcome]]:
        """The place, the time of arrival and the outcome of each message that need not wait."""
        outcomes: list[tuple[int, int, Outcome]] = []
        while self.waiting:
            first = self.waiting[0]
            count = total = len(first.times)
            if len(self.waiting) < _MOST_WAITING and (ready := self.converter.ready(first.block)) < total:
                count = max(ready, sum(not 0 <= now - time < self._patience for time in first.times))
            due = first if count == total else first.rows(slice(count))
            if count:
                outcomes += zip(due.places, due.times, self.converter.convert(due.block), strict=True)
            if count < total:
                self.waiting[0] = first.rows(slice(count, None))
                break
            del self.waiting[0]
        return outcomes

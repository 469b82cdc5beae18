"""The time on the observer's clock at which each message of a bag arrived."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from statistics import median_low

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.inputs.topics import Message
from srwo_ros.logs.bags.storage import Record

_AGREEMENT = NANOSECONDS
_FASTEST_SIMULATION = 200
_CONFIRMATIONS = 5
_LONGEST_STALL = 60 * NANOSECONDS
"""For which an overloaded recorder may hold a topic's messages up."""
_MOST_WAITING = 100_000
"""Messages that are kept back for those to be put among, which bounds the memory while the clock stands."""

Stamps = Sequence[tuple[str, int]]
"""Who stamped a message, and with what."""


class BagClock:
    """The recorder's time if any source stamps by it. Else, and in a `simulated` run, the clock that most sources use.

    `offsets` has samples of each source's recording time less its stamp. Those `apart` are known to have their own.
    """

    def __init__(self, offsets: Mapping[str, Sequence[int]], apart: Collection[str], *, simulated: bool) -> None:
        offsets = {name: samples for name, samples in offsets.items() if name not in apart}
        typical = {name: median_low(samples) for name, samples in offsets.items()}
        ordered = sorted(typical.values())

        def support(offset: int) -> tuple[int, bool, int]:
            allies = [name for name, other in typical.items() if abs(other - offset) < _AGREEMENT]
            return len(allies), offset == 0, sum(len(offsets[name]) for name in allies)

        self._offset = max([0, *ordered[:: len(ordered) // 20 + 1]], key=support)
        self.is_recorder = not self._offset or (not simulated and support(0)[0] > 0)
        self._strangers = {name for name, offset in typical.items() if abs(offset - self._offset) >= _AGREEMENT}
        if len(typical) - len(self._strangers) <= 1 and min(map(abs, ordered), default=0) >= _AGREEMENT:
            # A simulation that runs off real time has no steady offset; believe all that are near the busiest source.
            self._strangers = {
                name for name in self._strangers if abs(typical[name] - self._offset) > 3600 * NANOSECONDS
            }
        self._strangers.update(apart)
        first = [offset for name, samples in offsets.items() if name not in self._strangers for offset in samples[:3]]
        self._first_offset = median_low(first or [0])
        self._now: int | None = None
        self._recorded = self._doubts = 0
        self._latest: dict[str, int] = {}
        """Each source's last stamp that was believed."""

    def timed(self, records: Iterable[Record], stamps_of: Callable[[str, bytes], Stamps]) -> Iterator[Message]:
        """By the sources' clock. A message that the recorder held up is put back where its stamp belongs."""
        waiting: list[tuple[int, int, str, bytes]] = []
        last_times: dict[str, int] = {}
        for number, (topic, recorded, raw) in enumerate(records):
            stamps, before = stamps_of(topic, raw), self._now
            if stamp := self._held_up(stamps):
                time = max(stamp, last_times.get(topic, stamp))
            else:
                time = self._at(recorded, stamps)
                if before is not None and time < before:
                    # The clock has started again.
                    yield from _in_order(waiting)
                    waiting.clear()
                    last_times.clear()
            last_times[topic] = time
            heappush(waiting, (time, number, topic, raw))
            while time - waiting[0][0] > _LONGEST_STALL or len(waiting) > _MOST_WAITING:
                yield from _in_order([heappop(waiting)])
        yield from _in_order(waiting)

    def _held_up(self, stamps: Stamps) -> int | None:
        """The stamp, if it is well behind the clock and yet follows its source's last. After a restart it would not."""
        for name, stamp in stamps:
            if self._now is None or stamp <= self._latest.get(name, stamp):
                continue
            if _AGREEMENT < self._now - stamp < _LONGEST_STALL:
                self._latest[name] = stamp
                return stamp
        return None

    def _at(self, recorded: int, stamps: Stamps) -> int:
        """The clock when a message with these sources' stamps was recorded. Call it in the order of recording."""
        if self._now is None:
            self._now, self._recorded = recorded - self._first_offset, recorded
        for name, stamp in stamps:
            if stamp and name not in self._strangers:
                reach = max(recorded - self._recorded, 0) * _FASTEST_SIMULATION + 2 * _AGREEMENT
                plausible = -5 * _AGREEMENT < stamp - self._now < reach
                self._doubts = 0 if plausible else self._doubts + 1
                if plausible:
                    self._latest[name] = stamp
                elif self._doubts >= _CONFIRMATIONS:
                    self._latest = {name: stamp}
                # One wild stamp is that message's fault; several in a row mean that the simulator has restarted.
                if self._doubts >= _CONFIRMATIONS or (plausible and stamp > self._now):
                    self._now, self._recorded, self._doubts = stamp, recorded, 0
        return self._now


def _in_order(waiting: list[tuple[int, int, str, bytes]]) -> Iterator[Message]:
    return ((time, topic, raw) for time, _, topic, raw in sorted(waiting))

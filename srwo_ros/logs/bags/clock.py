"""The time on the observer's clock at which each message of a bag arrived."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import median_low

from srwo_ros.core.periods import NANOSECONDS

_AGREEMENT = NANOSECONDS
_FASTEST_SIMULATION = 200
_CONFIRMATIONS = 5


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

    def at(self, recorded: int, stamps: Iterable[tuple[str, int]]) -> int:
        """The clock when a message with these sources' stamps was recorded. Call it in the order of recording."""
        if self._now is None:
            self._now, self._recorded = recorded - self._first_offset, recorded
        for name, stamp in stamps:
            if stamp and name not in self._strangers:
                reach = max(recorded - self._recorded, 0) * _FASTEST_SIMULATION + 2 * _AGREEMENT
                plausible = -5 * _AGREEMENT < stamp - self._now < reach
                self._doubts = 0 if plausible else self._doubts + 1
                # One wild stamp is that message's fault; several in a row mean that the simulator has restarted.
                if self._doubts >= _CONFIRMATIONS or (plausible and stamp > self._now):
                    self._now, self._recorded, self._doubts = stamp, recorded, 0
        return self._now

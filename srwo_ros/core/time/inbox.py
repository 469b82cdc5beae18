"""Sorts measurements into ticks by their stamps, and sheds what there is no room for. This module is compiled."""

from collections import Counter
from collections.abc import Callable

from srwo_ros.core.limits import MAX_LEAD_SECONDS, MAX_PER_SOURCE_PER_TICK, MAX_WAITING
from srwo_ros.core.periods import NANOSECONDS, as_stamp
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.ticks import TickGrid

_MOST_LEAD = MAX_LEAD_SECONDS * NANOSECONDS


class Slot:
    """One tick's measurements, and what is needed to run it again."""

    def __init__(self) -> None:
        self.measurements: list[Measurement] = []
        self.counts: Counter[str] | None = None
        """Measurements per source, kept only once the tick is crowded."""
        self.before: object = None
        self.dropped: list[Drop] = []
        self.actions: list[Callable[[], object]] = []
        """What the operator did after this tick, to be done again if the tick is."""


class Inbox:
    """`knows` says whether a source is remembered. The owner keeps `now`, `closed` and `done` up to date."""

    def __init__(self, grid: TickGrid, knows: Callable[[str], bool]) -> None:
        self._grid, self._knows = grid, knows
        self.slots: dict[int, Slot] = {}
        self.now: int | None = None
        self.closed = 0
        """The newest tick that can take nothing more."""
        self.done: int | None = None
        """The last tick that was run."""
        self.late: set[int] = set()
        """The ticks that have got a latecomer since they last ran."""
        self._waiting = 0
        self._index = self._after = self._until = 0
        """The last measurement's tick, and the bounds of its stamps. The next is mostly of the same."""

    def add(self, measurement: Measurement) -> tuple[str, str] | None:
        """Queue a measurement for its tick, or return the reason why not and a detail."""
        stamp = measurement.stamp
        if type(stamp) is not int:
            stamp = as_stamp(stamp)
        if not self._after < stamp <= self._until:
            self._index = self._grid.tick_of(stamp)
            self._after, self._until = self._grid.stamp_of(self._index - 1), self._grid.stamp_of(self._index)
        index, now = self._index, self.now
        if now is not None and index <= self.closed:
            return "late", f"{(now - stamp) / NANOSECONDS:.4g} s late"
        if now is not None and stamp - now > _MOST_LEAD:
            return "future", f"{(stamp - now) / NANOSECONDS:.4g} s ahead"
        slot, is_late = self.slot(index), self.done is not None and index <= self.done
        crowded = len(slot.measurements) >= MAX_PER_SOURCE_PER_TICK or self._waiting >= MAX_WAITING // 2
        if crowded and not self._has_room(slot, index, measurement.source_id):
            if not slot.measurements and not is_late:
                del self.slots[index]
            return "overload", ""
        slot.measurements.append(measurement)
        self._waiting += 1
        if is_late:
            self.late.add(index)
        return None

    def slot(self, index: int) -> Slot:
        """That of this tick. It is made if there is none."""
        slot = self.slots.get(index)
        if slot is None:
            slot = self.slots[index] = Slot()
        return slot

    def remove(self, index: int) -> list[Measurement]:
        """Let go of a tick, and return its measurements."""
        slot = self.slots.pop(index)
        self._waiting -= len(slot.measurements)
        return slot.measurements

    def _has_room(self, slot: Slot, index: int, source_id: str) -> bool:
        """Shed fairly: repeats and early stamps go first, then IDs that are not known, and known sources last."""
        if slot.counts is None:
            slot.counts = Counter([measurement.source_id for measurement in slot.measurements])
        count = slot.counts.get(source_id, 0)
        if self._waiting < MAX_WAITING // 2:
            room = count < MAX_PER_SOURCE_PER_TICK
        else:
            early = self.now is not None and index > self._grid.tick_of(self.now + NANOSECONDS)
            limit = MAX_WAITING if self._knows(source_id) else MAX_WAITING * 3 // 4
            room = not count and not early and self._waiting < limit
        if room:
            slot.counts[source_id] = count + 1
        return room

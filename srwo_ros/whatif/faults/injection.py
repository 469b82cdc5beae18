"""Faults that are tied to a recording's sources and its clock, and the passes over it that add them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.nuisance import SILENT
from srwo_ros.whatif.faults.harm import Harm, affected_values
from srwo_ros.whatif.faults.parts import Values
from srwo_ros.whatif.faults.spec import SIZELESS, Fault, FaultError
from srwo_ros.whatif.faults.subjects import Subject
from srwo_ros.whatif.faults.taps import Change, Tap, changed_measurement

if TYPE_CHECKING:
    from srwo_ros.inputs.topics import Message

Arrival = tuple[int, Measurement]


class Added(NamedTuple):
    """A fault of one source, in these of its `values`. `begin` and `end` are times on the observer's clock."""

    fault: Fault
    subject: Subject
    values: Sequence[str]
    begin: int
    end: float
    readings: int = 0
    """How many it touches, once that is known."""

    @property
    def unit(self) -> str:
        """Of its size."""
        return "" if self.fault.size is None else self.subject.unit(self.values[0])

    def text(self) -> str:
        """In words."""
        _, kind, size, start, end = self.fault
        amount = "" if size is None else f" of {size:g} {self.unit}".rstrip()
        is_whole = size is None and len(self.values) == len(self.subject.names)
        what = kind if is_whole else f"{kind}{amount} in {', '.join(self.values)}"
        when = f"from {start:g} s on" if math.isinf(end) else f"from {start:g} to {end:g} s"
        return f"{self.subject.source_id}, {what}, {when}"

    def entry(self) -> dict[str, Any]:
        """For summary.json, whose times are stamps in seconds."""
        return {
            "source": self.subject.source_id,
            "kind": self.fault.kind,
            "values": list(self.values),
            "size": self.fault.size,
            "start": self.begin / NANOSECONDS,
            "end": None if math.isinf(self.end) else self.end / NANOSECONDS,
            "readings": self.readings,
            "option": str(self.fault),
            "text": self.text(),
        }


def added(fault: Fault, subject: Subject, chosen: str, begin: int, end: float) -> Added:
    """With the default size, if it has none. Raises FaultError if this source cannot have that kind of fault."""
    if chosen and fault.kind == SILENT:
        raise FaultError(fault, f"a source falls silent as a whole; name {subject.source_id} alone")
    values = affected_values(fault, subject.names, chosen)
    if fault.size is None and fault.kind not in SIZELESS:
        fault = fault._replace(size=subject.default_size(values[0]))
    return Added(fault, subject, values, begin, end)


class Injector:
    """Adds one fault, in one pass over a recording."""

    def __init__(self, fault: Added) -> None:
        self.added, self._harm = fault, Harm(fault.fault, fault.subject.source_id, fault.values)
        self._silenced = 0

    @property
    def count(self) -> int:
        """The readings that it has touched so far."""
        return self._harm.count + self._silenced

    def in_messages(self, messages: Iterable["Message"], tap: Tap) -> Iterator["Message"]:
        """A bag's messages with the fault, in their own types."""
        is_silent = self.added.fault.kind == SILENT
        for time, topic, raw in messages:
            if not (is_silent and self._covers(time)):
                yield time, topic, tap.edited(time, topic, raw, self._change_at(time))
            elif (left := tap.silenced(time, topic, raw)) is not None:
                self._silenced += left != raw
                yield time, topic, left
            else:
                self._silenced += 1

    def in_measurements(self, arrivals: Iterable[Arrival]) -> Iterator[Arrival]:
        """A CSV file's measurements with the fault, or a bag's without those of a silent source."""
        subject = self.added.subject
        for time, measurement in arrivals:
            if measurement.source_id != subject.source_id or not (change := self._change_at(time)):
                yield time, measurement
            elif self.added.fault.kind == SILENT:
                self._silenced += 1
            else:
                yield time, changed_measurement(measurement, subject.names, change)

    def _covers(self, time: int) -> bool:
        return self.added.begin <= time < self.added.end

    def _change_at(self, time: int) -> Change | None:
        return partial(self._changed, (time - self.added.begin) / NANOSECONDS) if self._covers(time) else None

    def _changed(self, elapsed: float, reading: Values, target: str) -> Mapping[str, float]:
        return self._harm.changed(reading, target, elapsed)

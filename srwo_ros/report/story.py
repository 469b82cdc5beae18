"""All that a report is made from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.diagnosis.exhibits import Exhibit
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.replay.comparison import Comparison
from srwo_ros.replay.tracks import Tracks
from srwo_ros.report.recorder import Recorder


class Mark(NamedTuple):
    """A fault or a conflict of a source or a target, in seconds from the start."""

    name: str
    reason: str
    start: float
    end: float


class Story(NamedTuple):
    """`summary` is as in summary.json. `applied` says that the run had the findings' remedies."""

    title: str
    summary: Mapping[str, Any]
    recorder: Recorder
    tracks: Tracks
    comparison: Comparison
    drops: Drops
    findings: Sequence[tuple[Finding, Exhibit | None]] = ()
    applied: bool = False
    omitted: Sequence[str] = ()

    @property
    def seconds(self) -> float:
        """The length of the run."""
        return self.recorder.journal.ticks / self.recorder.rate

    def elapsed(self, stamps: Any) -> Any:
        """The seconds from the start."""
        return self.recorder.history.elapsed(stamps)

    def marks(self, key: str = "faults") -> list[Mark]:
        """The summary's faults, or its conflicts."""
        return [
            Mark(
                each.get("source") or each["target"],
                each["reason"],
                self.elapsed(each["start"] * NANOSECONDS),
                self.seconds if each["end"] is None else self.elapsed(each["end"] * NANOSECONDS),
            )
            for each in self.summary[key]
        ]

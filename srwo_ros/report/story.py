"""All that a report is made from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.diagnosis.exhibits import Exhibit
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.replay.comparison import Comparison
from srwo_ros.replay.tracks import Tracks
from srwo_ros.report import styles
from srwo_ros.report.figures import Mark
from srwo_ros.report.recorder import Recorder

INDEX = "index.html"
"""The page about many recordings. Each one's folder of results is beside it."""
_WHOLE_RUN = 0.95
"""The share of a run from which a stretch is as good as all of it."""


class Mistake(NamedTuple):
    """`number` is its place among the findings of summary.json. It `is_mended` if the run had its remedy."""

    number: int
    finding: Finding
    exhibit: Exhibit | None
    is_mended: bool


class Story(NamedTuple):
    """`summary` is as in summary.json, but its findings are only those that the run itself led to.

    `findings` are those from before it, and `applied` says that it had their remedies.
    """

    title: str
    summary: Mapping[str, Any]
    recorder: Recorder
    tracks: Tracks
    comparison: Comparison
    drops: Drops
    findings: Sequence[tuple[Finding, Exhibit | None]] = ()
    applied: bool = False
    omitted: Sequence[str] = ()
    has_index: bool = False

    @property
    def seconds(self) -> float:
        """The length of the run."""
        return self.recorder.journal.ticks / self.recorder.rate

    def elapsed(self, stamps: Any) -> Any:
        """The seconds from the start."""
        return self.recorder.history.elapsed(stamps)

    def mistakes(self) -> list[Mistake]:
        """All the findings."""
        found = [
            Mistake(number, finding, exhibit, is_mended=self.applied and bool(finding.remedy))
            for number, (finding, exhibit) in enumerate(self.findings)
        ]
        for each in self.summary.get("findings", ()):
            found.append(Mistake(len(found), Finding(**each), None, is_mended=False))
        return found

    def marks(self, key: str = "faults") -> list[Mark]:
        """The summary's faults, or its conflicts. One that never ended lasts to its source's last reading."""
        found = []
        for each in self.summary[key]:
            name, start, is_open = each.get("source") or each["target"], self._at(each["start"]), each["end"] is None
            end = max(self._last_heard(name), start) if is_open else self._at(each["end"])
            found.append(Mark(name, each["reason"], start, end, styles.FAULT, is_open))
        return found

    def gaps(self) -> list[Mark]:
        """The times at which a source was silent."""
        found = []
        for each in self.summary.get("gaps", ()):
            is_open = each["end"] is None
            end = self.seconds if is_open else self._at(each["end"])
            found.append(Mark(each["source"], "silent", self._at(each["start"]), end, styles.SILENCE, is_open))
        return found

    def dead_reckoning(self) -> list[tuple[Mark, float]]:
        """Each stretch, with the metres that the track may be off at its end. The verdict tells of a whole run's."""
        found = []
        for each in self.summary.get("dead_reckoning", ()):
            start, end = self._at(each["start"]), self._at(each["end"])
            if end - start < _WHOLE_RUN * self.seconds:
                mark = Mark(each.get("robot", ""), "dead reckoning", start, end, styles.RECKONING)
                found.append((mark, each["error"]))
        return found

    def _at(self, stamp_in_seconds: float) -> float:
        return max(float(self.elapsed(stamp_in_seconds * NANOSECONDS)), 0.0)

    def _last_heard(self, name: str) -> float:
        tally = self.recorder.tally(name)
        return float(self.elapsed(tally.last)) if tally else self.seconds

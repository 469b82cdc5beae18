"""All that there is to say for or against each source, in one place, so that no line contradicts another."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from srwo_ros.replay.history import Episode
from srwo_ros.report.figures import Mark
from srwo_ros.report.sources import SourceReport
from srwo_ros.report.story import Mistake, Story
from srwo_ros.verdict.audit import MISFIT


class Standing(NamedTuple):
    """`report` is None for a source that was not used. `suspected_in` has the doubts that might be of it instead."""

    name: str
    report: SourceReport | None
    mistakes: Sequence[Mistake]
    suspected_in: Sequence[Mistake]
    conflicts: Sequence[Episode]
    gaps: Sequence[Mark]
    nis: float | None
    sights: bool
    """Whether it sights targets. Then it is silent whenever none is in view, which is no trouble."""

    @property
    def is_distrusted(self) -> bool:
        """Whether it is named for a fault."""
        return self.report is not None and self.report.notable

    @property
    def has_mistake(self) -> bool:
        """For certain."""
        return any(each.finding.certain for each in self.mistakes)

    @property
    def is_suspected(self) -> bool:
        """Whether it may have a mistake that the log cannot settle."""
        return bool(self.suspected_in) or not all(each.finding.certain for each in self.mistakes)

    @property
    def is_misfit(self) -> bool:
        """Whether its innovations are too large, even with its faults left out."""
        return self.nis is not None and self.nis > MISFIT

    @property
    def is_nis_telling(self) -> bool:
        """A small one says nothing of a source that had no check, or that was in a conflict."""
        if self.nis is None or self.report is None:
            return False
        return self.is_misfit or not (self.report.unchecked or self.conflicts)

    @property
    def fell_silent(self) -> bool:
        """Whether it has gaps in which readings were to be expected."""
        return bool(self.gaps) and not self.sights and not (self.report and self.report.is_fleeting)

    @property
    def troubles(self) -> list[str]:
        """A word or two for each kind that it has, the gravest first."""
        return [trouble.word for trouble in TROUBLES if trouble.holds_for(self)]


class Trouble(NamedTuple):
    """`of_one` and `of_many` follow a count of sources."""

    word: str
    of_one: str
    of_many: str
    holds_for: Callable[[Standing], bool]


TROUBLES = (
    Trouble("distrusted", "was distrusted", "were distrusted", lambda each: each.is_distrusted),
    Trouble("with a mistake", "has a mistake", "have mistakes", lambda each: each.has_mistake),
    Trouble("suspected", "may have a mistake", "may have a mistake", lambda each: each.is_suspected),
    Trouble("not fitting", "does not fit", "do not fit", lambda each: each.is_misfit),
    Trouble("in a conflict", "was in a conflict", "were in a conflict", lambda each: bool(each.conflicts)),
    Trouble("silent for a time", "fell silent", "fell silent", lambda each: each.fell_silent),
)


def standings_of(story: Story, reports: Sequence[SourceReport]) -> list[Standing]:
    """Of each source that was used or has a mistake, those with the gravest trouble first."""
    mistakes, conflicts = story.mistakes(), story.recorder.history.conflicts()
    by_name: dict[str, SourceReport | None] = {each.source_id: each for each in reports}
    for each in mistakes:
        if each.finding.source:
            by_name.setdefault(each.finding.source, None)
    gaps, found = marks_by_name(story.gaps()), []
    for name, report in by_name.items():
        standing = Standing(
            name=name,
            report=report,
            mistakes=[each for each in mistakes if each.finding.source == name],
            suspected_in=[each for each in mistakes if each.finding.source != name and name in _rivals(each)],
            conflicts=conflicts.get(name, []),
            gaps=gaps.get(name, []),
            nis=story.summary["sources"].get(name, {}).get("nis"),
            sights=name in story.recorder.journal.sighting_values,
        )
        found.append(standing)
    return sorted(found, key=_rank)


def headline(story: Story, standings: Sequence[Standing]) -> str:
    """How many sources have each kind of trouble, and how many robots or landmarks have a fault of their own."""
    total, clauses = len(standings), list[str]()
    for trouble in TROUBLES:
        if count := sum(map(trouble.holds_for, standings)):
            subject = str(count) if clauses else f"{count} of {total} sources"
            if total == 1:
                subject = "it" if clauses else "The only source"
            clauses.append(f"{subject} {trouble.of_one if count == 1 else trouble.of_many}")
    if count := len({each["target"] for each in story.summary["faults"] if "target" in each}):
        clauses.append(
            "1 robot or landmark was at fault" if count == 1 else f"{count} robots or landmarks were at fault"
        )
    if clauses:
        return "; ".join(clauses)
    return "One source was used" if total == 1 else f"None of {total} sources was distrusted"


def marks_by_name(marks: Iterable[Mark]) -> dict[str, list[Mark]]:
    """Each one's, in the order given."""
    found: dict[str, list[Mark]] = {}
    for each in marks:
        found.setdefault(each.name, []).append(each)
    return found


def _rivals(mistake: Mistake) -> list[str | None]:
    return [] if mistake.finding.certain else [each["source"] for each in mistake.finding.rivals]


def _rank(standing: Standing) -> int:
    return next((place for place, each in enumerate(TROUBLES) if each.holds_for(standing)), len(TROUBLES))

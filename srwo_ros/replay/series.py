"""What the summaries of several recordings show together."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, geometric_mean, median
from typing import Any, NamedTuple

_FIGURES = ("scale", "offset", "variance")


class Outcome(NamedTuple):
    """Of one recording: its summary.json, or else the `error`."""

    name: str
    summary: Mapping[str, Any]
    error: str = ""
    warnings: Sequence[str] = ()
    versus: "Outcome | None" = None
    """Of the same recording, with the other settings that this one is compared with."""

    @property
    def word(self) -> str:
        """Its verdict."""
        return str(self.summary.get("verdict", "failed"))

    @property
    def text(self) -> str:
        """The reason for that."""
        return str(self.summary.get("verdict_text", self.error))

    def seconds_at_fault(self) -> dict[str, float]:
        """By source or target."""
        found: dict[str, float] = {}
        for each in self.summary.get("faults", ()):
            name, end = each.get("source") or each["target"], self.summary["start"] + self.summary["seconds"]
            found[name] = found.get(name, 0) + max((each["end"] or end) - each["start"], 0)
        return found


def worst_first(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Those that could not be read, the doubtful ones, and then by their mistakes and the share of time at fault."""

    def badness(each: Outcome) -> tuple[float, ...]:
        share = sum(each.seconds_at_fault().values()) / each.summary.get("seconds", 1)
        mistakes = len(each.summary.get("findings", ()))
        return not each.summary, each.word == "doubtful", mistakes, share, each.word == "unchecked"

    return sorted(sorted(outcomes, key=lambda each: each.name), key=badness, reverse=True)


def rmse_across(outcomes: Iterable[Outcome]) -> dict[str, float]:
    """The mean, median and worst RMSE of those that have a truth, and their count. Empty if none has."""
    errors = [each.summary["rmse"] for each in outcomes if "rmse" in each.summary]
    if not errors:
        return {}
    return {"count": len(errors), "mean": fmean(errors), "median": median(errors), "worst": max(errors)}


def paired_comparison(outcomes: Iterable[Outcome]) -> dict[str, Any]:
    """Each RMSE over that with the other settings. Empty if no recording has both.

    The `ratio` is a geometric mean, since errors differ in scale from one recording to the next.
    """
    pairs = [(each.summary.get("rmse"), each.versus.summary.get("rmse")) for each in outcomes if each.versus]
    ratios = [first / second for first, second in pairs if first and second]
    if not ratios:
        return {}
    return {
        "count": len(ratios),
        "ratio": geometric_mean(ratios),
        "lowest": min(ratios),
        "highest": max(ratios),
        "better": sum(ratio < 1 for ratio in ratios),
    }


def in_time_order(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Those that could be read."""
    return sorted((each for each in outcomes if each.summary), key=lambda each: (each.summary["start"], each.name))


def calibrations_across(outcomes: Sequence[Outcome]) -> dict[str, dict[tuple[str, str], dict[int, float]]]:
    """By source, by kind of figure and value, and by the recording's place among these."""
    found: dict[str, dict[tuple[str, str], dict[int, float]]] = {}
    for place, outcome in enumerate(outcomes):
        for name, entry in outcome.summary["sources"].items():
            own = found.setdefault(name, {})
            for kind in _FIGURES:
                for value, figure in entry.get(kind, {}).items():
                    own.setdefault((kind, value), {})[place] = figure
    return found

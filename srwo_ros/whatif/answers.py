"""What a study shows: in words, for the terminal and the page, and as whatif.json."""

from collections.abc import Iterator, Sequence
from typing import Any

from srwo_ros.report.units import unit_of
from srwo_ros.whatif.baseline import Baseline
from srwo_ros.whatif.plan import DISTRUSTED, UNHEARD, Plan
from srwo_ros.whatif.study import Series, SourceStudy, size_of
from srwo_ros.whatif.trial import Trial

LABELS = {"bias": "stepped", "drift": "drifting", "stuck": "frozen"}
_VERSION = 1
_MOST_NAMED = 4
_NEGLIGIBLE = 0.001
_CLOSE = 0.8
"""A source whose loss costs this share of the worst one's is about as hard to do without."""
_OBSTACLES = {UNHEARD: "it was hardly heard", DISTRUSTED: "it is already distrusted in the unharmed run"}


def _amount(number: float, unit: str) -> str:
    return f"{float(f'{number:.2g}'):g} {unit}".rstrip()


def _listed(items: Sequence[object]) -> str:
    texts = [str(each) for each in items[:_MOST_NAMED]]
    if len(items) > _MOST_NAMED:
        texts.append(f"{len(items) - _MOST_NAMED} more")
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


class Answers:
    """`studies` have the source that is missed most first."""

    def __init__(self, baseline: Baseline, plan: Plan, studies: Sequence[SourceStudy]) -> None:
        self.baseline, self.plan, self.studies = baseline, plan, studies
        self.unit = unit_of(baseline.compared[0])
        self.reference = "the truth" if baseline.is_truth else "the unharmed run"
        self.unharmed = baseline.distances(baseline.tracks)
        """The unharmed run's own distance from the reference."""
        self._length = plan.windows[0].end - plan.windows[0].start

    def headline(self) -> str:
        """Which source the robot can least do without."""
        measured = [(each.subject.source_id, drag) for each in self.studies if (drag := each.outage_drag) is not None]
        if not measured:
            return "no source could be left out and measured"
        (name, worst), seconds = measured[0], self.plan.outage_end - self.plan.windows[0].start
        among = " of those tried" * (len(self.studies) < len(self.baseline.heard))
        text = f"hardest to do without{among}: {name}. Within {seconds} s of losing it, the track {self._off(worst)}"
        if close := [other for other, drag in measured[1:] if drag >= _CLOSE * worst]:
            text += f". Losing {'any of ' * (len(close) > 1)}{_listed(close)} costs about as much"
        return text

    def notes(self) -> Iterator[str]:
        """What was tried, and what limits the answers."""
        baseline, windows = self.baseline, self.plan.windows
        whose = "the robot that is furthest" if len(baseline.reference) > 1 else "the live track"
        yield (
            f"each fault lasts {self._length} s, from {_listed([each.start for each in windows])} s. "
            f"Distances are in {', '.join(baseline.compared)}, of {whose} from {self.reference}"
        )
        if baseline.is_truth and (error := self._unharmed_error()) is not None:
            yield f"with no fault, the track is already up to {_amount(error, self.unit)} from the truth in that time"
        if baseline.is_cut:
            yield f"the recording is long, so only its first {baseline.seconds:.0f} s are used"
        if len(self.studies) < len(baseline.heard):
            yield (
                f"{len(self.studies)} of the {len(baseline.heard)} sources are tried: the busiest of each kind. "
                "Try any other with `srwo replay --fault`"
            )
        if still := [each.start for each in windows if each.is_still]:
            yield f"the robot stood still from {_listed(still)} s, where a frozen or lost sensor does little harm"

    def outage(self, own: SourceStudy) -> str:
        """What comes of leaving it out."""
        if not own.outage:
            return f"not tried: {_OBSTACLES[UNHEARD]}"
        drag, early = own.outage.drag(), own.outage.drag(self._length)
        if drag is None or early is None:
            return "there is nothing to compare the track with"
        text = f"the track {self._off(drag)}"
        if own.outage.fault.end - own.outage.fault.start > self._length:
            text += f" ({_amount(early, self.unit)} in the first {self._length} s)"
        return text + (f"; {_listed(own.outage.others)} then gets the blame for it" if own.outage.others else "")

    def skipped(self, own: SourceStudy) -> list[str]:
        """Why it got no fault in some windows."""
        return [
            f"given no fault from {_listed(starts)} s, where {text}"
            for obstacle, text in _OBSTACLES.items()
            if (starts := [start for start, each in own.skipped.items() if each == obstacle])
        ]

    def clauses(self, own: SourceStudy, kind: str) -> list[str]:
        """What comes of this kind of fault. The first says whether it is caught. Empty if it was not tried."""
        series = own.series[kind]
        caught, missed, thresholds = series.smallest_caught(), series.worst_missed(), series.thresholds()
        clauses = []
        if caught:
            count = sum(map(bool, thresholds.values()))
            where = f", but only in {count} of {len(thresholds)} windows" * (count < len(thresholds))
            clauses.append(f"{self._subject(own, caught)}caught after {_amount(caught.delay or 0, 's')}{where}")
            clauses += self._drags(caught)
        elif missed:
            largest = max(map(size_of, series.trials))
            clauses.append("never caught" + f", up to {_amount(largest, own.unit)}" * bool(largest))
        if missed and (drag := missed.drag()) is not None:
            what = f"{self._subject(own, missed)}missed, and " * bool(caught or missed.fault.size)
            clauses.append(f"{what}the track {self._off(drag)}")
        return clauses + list(self._confusions(series))

    def document(self) -> dict[str, Any]:
        """whatif.json."""
        baseline, first = self.baseline, self.studies[0]
        return {
            "format_version": _VERSION,
            "hardest_to_lose": None if first.outage_drag is None else first.subject.source_id,
            "reference": "truth" if baseline.is_truth else "unharmed",
            "states": baseline.compared,
            "unharmed_error": self._unharmed_error() if baseline.is_truth else None,
            "seconds": baseline.seconds,
            "is_cut": baseline.is_cut,
            "windows": [each._asdict() for each in self.plan.windows],
            "sources": {each.subject.source_id: _source_entry(each) for each in self.studies},
            "untried": sorted(baseline.heard.keys() - {each.subject.source_id for each in self.studies}),
            "notes": list(self.notes()),
        }

    def _drags(self, caught: Trial) -> list[str]:
        """The track can go further once the source is left out, or if it is trusted again."""
        first, whole = caught.drag(caught.delay or 0), caught.drag()
        if first is None or whole is None:
            return []
        later = f", and up to {_amount(whole, self.unit)} afterwards" * (whole > max(2 * first, _NEGLIGIBLE))
        return [f"the track {self._off(first)} by then{later}"]

    def _confusions(self, series: Series) -> Iterator[str]:
        instead = sorted({name for each in series.trials if not each.is_caught for name in each.others})
        beside = sorted({name for each in series.trials if each.is_caught for name in each.others} - {*instead})
        if instead:
            yield f"{_listed(instead)} can be blamed in its place"
        if beside:
            yield f"{_listed(beside)} can be blamed with it"
        if any(each.is_conflict and not each.is_caught for each in series.trials):
            yield "a miss can show as a conflict, with no source named"

    def _subject(self, own: SourceStudy, trial: Trial) -> str:
        if trial.fault.size is None:
            return ""
        over = f" in {self._length} s" * (trial.fault.kind == "drift")
        return f"{_amount(trial.fault.size, own.unit)}{over} is "

    def _off(self, distance: float) -> str:
        amount = _amount(distance, self.unit) if distance >= _NEGLIGIBLE else f"under {_amount(_NEGLIGIBLE, self.unit)}"
        return f"is {amount} off" if self.baseline.is_truth else f"is dragged {amount}"

    def _unharmed_error(self) -> float | None:
        times, errors = self.unharmed.T
        end = max(self.plan.outage_end, self.plan.windows[-1].end)
        own = errors[(times >= self.plan.windows[0].start) & (times <= end)]
        return float(own.max()) if len(own) else None


def _source_entry(own: SourceStudy) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "value": own.value,
        "unit": own.unit,
        "skipped": [{"start": start, "reason": reason} for start, reason in own.skipped.items()],
        "silent": _trial_entry(own.outage),
    }
    for kind, series in own.series.items():
        entry[kind] = {
            "windows_tried": len(thresholds := series.thresholds()),
            "windows_caught": sum(map(bool, thresholds.values())),
            "smallest_caught": _trial_entry(series.smallest_caught()),
            "worst_missed": _trial_entry(series.worst_missed()),
            "trials": [_trial_entry(each) for each in series.trials],
        }
    return entry


def _trial_entry(trial: Trial | None) -> dict[str, Any] | None:
    if trial is None:
        return None
    return {
        "option": str(trial.fault),
        "size": trial.fault.size,
        "caught_after": trial.delay,
        "drag_before_caught": None if trial.delay is None else trial.drag(trial.delay),
        "drag": trial.drag(),
        "others_blamed": trial.others,
        "conflict": trial.is_conflict,
    }

"""Tries every fault of every source that the plan has, and searches for the smallest that is caught."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from srwo_ros.inputs.nuisance import SILENT
from srwo_ros.report.units import unit_of
from srwo_ros.whatif.baseline import Baseline
from srwo_ros.whatif.faults.harm import leading_value
from srwo_ros.whatif.faults.spec import SIZELESS, Fault
from srwo_ros.whatif.faults.subjects import Subject
from srwo_ros.whatif.forks import Search, run_searches
from srwo_ros.whatif.plan import UNHEARD, Plan, Window, obstacle_in
from srwo_ros.whatif.trial import Bench, Trial

KINDS = ("bias", "drift", "stuck")
_SIZES = [float(f"{digit}e{power}") for power in range(-9, 10) for digit in (1, 2, 5)]
_LEAST, _MOST = 1e-3, 15
"""The sizes that are tried, as multiples of the default one."""
_LARGEST_ANGLE = 2.0


@dataclass
class Series:
    """The trials of one kind of fault in one source."""

    trials: list[Trial] = field(default_factory=list)

    def thresholds(self) -> dict[float, Trial | None]:
        """By the start of each window that was tried, the smallest fault that was caught there."""
        found: dict[float, Trial | None] = dict.fromkeys(each.fault.start for each in self.trials)
        for trial in sorted(self.trials, key=size_of, reverse=True):
            if trial.is_caught:
                found[trial.fault.start] = trial
        return found

    def is_always_caught(self) -> bool:
        """Whether some size was, in every window that was tried."""
        return all(self.thresholds().values())

    def smallest_caught(self) -> Trial | None:
        """That of the window where it was hardest to catch, of those where it was."""
        caught = filter(None, self.thresholds().values())
        return max(caught, key=lambda each: (size_of(each), each.delay), default=None)

    def worst_missed(self) -> Trial | None:
        """Of those that were not caught, the one that dragged the track furthest."""
        missed = (each for each in self.trials if not each.is_caught)
        return max(missed, key=lambda each: (each.drag() or 0, size_of(each)), default=None)


@dataclass
class SourceStudy:
    """`skipped` says, by a window's start, why the source got no fault in it."""

    subject: Subject
    outage: Trial | None = None
    series: dict[str, Series] = field(default_factory=lambda: {kind: Series() for kind in KINDS})
    skipped: dict[int, str] = field(default_factory=dict)

    @property
    def value(self) -> str:
        """The one that is stepped and that drifts."""
        return leading_value(self.subject.names)

    @property
    def unit(self) -> str:
        """Of the sizes of those faults."""
        return self.subject.unit(self.value)

    @property
    def outage_drag(self) -> float | None:
        """How far the track gets from the reference without it."""
        return self.outage.drag() if self.outage else None


def size_of(trial: Trial) -> float:
    """Zero for a fault that has none."""
    return trial.fault.size or 0.0


def study(baseline: Baseline, plan: Plan, cores: int, show: Callable[[float], None]) -> list[SourceStudy]:
    """The source that is missed most comes first."""
    studies, bench = [SourceStudy(each) for each in plan.subjects], Bench(baseline, plan.subjects)
    for number, window in enumerate(plan.windows):
        bench.advance_to(window.start)
        searches = [] if number else list(_outages(baseline, studies, window.start, plan.outage_end))
        for each in studies:
            if obstacle := obstacle_in(baseline, each.subject.source_id, window.start, window.end):
                each.skipped[window.start] = obstacle
            else:
                searches += [_search(each, kind, window) for kind in KINDS]

        def on_progress(done: int, number: int = number, total: int = len(searches)) -> None:
            show((number + done / total) / len(plan.windows))

        run_searches(searches, bench.run, cores, on_progress)
    return sorted(studies, key=lambda each: -(each.outage_drag or 0))


def _outages(baseline: Baseline, studies: Sequence[SourceStudy], start: int, end: int) -> Iterator[Search]:
    def outage(own: SourceStudy) -> Search:
        own.outage = yield Fault(own.subject.source_id, SILENT, None, start, end)

    return (outage(each) for each in studies if obstacle_in(baseline, each.subject.source_id, start, end) != UNHEARD)


def _search(own: SourceStudy, kind: str, window: Window) -> Search:
    """Until a size that is caught lies next to one that is not. A larger fault is taken to be no harder to catch."""
    series, fault = own.series[kind], Fault(own.subject.source_id, kind, None, window.start, window.end)
    sizes, usual = _sizes_for(own)
    # An earlier window's answer is likely to be this one's too.
    earlier = None if kind in SIZELESS else series.smallest_caught()
    if earlier:
        index, stride = sizes.index(size_of(earlier)), 1
    else:
        index, stride = len(sizes) - 1 if series.trials else usual, 2
    missed, caught = -1, len(sizes)
    while caught - missed > 1:
        trial = yield fault if kind in SIZELESS else fault._replace(size=sizes[index])
        if not trial.readings:
            # Its messages came, but without the value that was to go wrong.
            own.skipped[window.start] = UNHEARD
            return
        series.trials.append(trial)
        if kind in SIZELESS:
            return
        missed, caught = (missed, index) if trial.is_caught else (index, caught)
        if missed < 0:
            index = max(caught - stride, 0)
        elif caught == len(sizes):
            index = min(missed + stride, len(sizes) - 1)
        else:
            index = (missed + caught) // 2
        stride += 1


def _sizes_for(own: SourceStudy) -> tuple[list[float], int]:
    """Those that may be tried, and the index of the one to start with."""
    subject = own.subject
    usual = subject.default_size(own.value)
    most = _LARGEST_ANGLE * subject.scale(own.value) if unit_of(own.value) == "rad" else _MOST * usual
    sizes = [each for each in _SIZES if _LEAST * min(usual, most) <= each <= most] or [usual]
    return sizes, max(sum(each <= usual / 2 for each in sizes) - 1, 0)

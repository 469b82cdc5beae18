"""whatif.html: one file that opens offline."""

import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.text import printable
from srwo_ros.report import styles
from srwo_ros.report.drawing import Drawing
from srwo_ros.report.figures import Chart, Line, Mark
from srwo_ros.report.templates import render
from srwo_ros.whatif.answers import LABELS, Answers
from srwo_ros.whatif.study import SourceStudy, size_of
from srwo_ros.whatif.trial import Trial

_MOST_OUTAGES, _MOST_POINTS = 6, 1500
_BEFORE = 2
"""Seconds of the plots before the first fault."""


class _Section(NamedTuple):
    """One source's. `commands` replay its most telling trials, and each chart has the key of its plot."""

    study: SourceStudy
    drawn: list[tuple[Chart, str]]
    commands: str


def write_page(path: Path, title: str, answers: Answers, replay_command: Sequence[str]) -> None:
    """`replay_command` is that of the unharmed recording."""
    plan = answers.plan
    drawing = Drawing(plan.windows[0].start - _BEFORE, max(plan.outage_end, plan.windows[-1].end) + _BEFORE)
    outages = [each.outage for each in answers.studies if each.outage and len(each.outage.trace)][:_MOST_OUTAGES]
    lines = [Line(each.fault.source, _thinned(each.trace), styles.nth(at)) for at, each in enumerate(outages)]
    lost = [Chart("without", answers.unit, [*lines, *_unharmed(answers)])] if lines else []
    sections = []
    for study in answers.studies:
        charts = [chart for kind in LABELS if (chart := _chart(answers, study, kind))]
        commands = [printable(shlex.join([*replay_command, f"--fault={each.fault}"])) for each in _telling(study)]
        sections.append(_Section(study, [(each, drawing.chart(each)) for each in charts], "\n".join(commands)))
    render(
        path,
        "whatif.html",
        unbroken=_unbroken,
        title=f"What if: {title}",
        answers=answers,
        labels=LABELS,
        windows=[Mark("", "fault", each.start, each.end) for each in plan.windows],
        lost=[(each, drawing.chart(each)) for each in lost],
        sections=sections,
        **drawing.embedded("report.js"),
    )


def _unbroken(text: str) -> str:
    """A line must not break between a number and its unit."""
    return re.sub(r"(?<=\d) (?=(s|m|rad)\b)", "\N{NO-BREAK SPACE}", printable(text))


def _chart(answers: Answers, study: SourceStudy, kind: str) -> Chart | None:
    """In each window, the smallest fault that was caught, and the miss that did the most harm."""
    series, caught, missed = study.series[kind], list[Trial](), list[Trial]()
    for start, threshold in series.thresholds().items():
        caught += [threshold] if threshold else []
        misses = [each for each in series.trials if each.fault.start == start and not each.is_caught]
        missed += [max(misses, key=lambda each: each.drag() or 0)] if misses else []
    lines = [
        Line(_label(word, trials, study.unit), _joined(trials, answers.unharmed), style)
        for word, trials, style in (("caught", caught, styles.BEST), ("missed", missed, styles.SECOND))
        if any(len(each.trace) for each in trials)
    ]
    marks = [Mark("", "not yet caught", each.fault.start, each.fault.start + (each.delay or 0)) for each in caught]
    return Chart(LABELS[kind], answers.unit, [*lines, *_unharmed(answers)], marks) if lines else None


def _label(word: str, trials: Sequence[Trial], unit: str) -> str:
    if trials[0].fault.size is None:
        return word
    sizes = [f"{size_of(each):g}" for each in trials]
    if len({*sizes}) > 1:
        return f"{word} at {', '.join(sizes)} {unit}".rstrip() + ", window by window"
    return f"{word} at {sizes[0]} {unit}".rstrip()


def _joined(trials: Sequence[Trial], unharmed: Floats) -> Floats:
    """One line for all the windows. Between them, it is the unharmed run's."""
    times, is_between = unharmed[:, 0], np.ones(len(unharmed), dtype=bool)
    for each in trials:
        is_between &= (times < each.fault.start) | (times > each.fault.end)
    rows = np.vstack([unharmed[is_between], *(each.trace for each in trials)])
    return _thinned(rows[rows[:, 0].argsort()])


def _thinned(trace: Floats) -> Floats:
    """The peaks are kept."""
    starts = np.arange(0, len(trace), len(trace) // _MOST_POINTS + 1)
    return np.column_stack([trace[starts, 0], np.maximum.reduceat(trace[:, 1], starts)])


def _unharmed(answers: Answers) -> list[Line]:
    return [Line("no fault", _thinned(answers.unharmed), styles.LIMIT)] if answers.baseline.is_truth else []


def _telling(study: SourceStudy) -> Iterator[Trial]:
    if study.outage:
        yield study.outage
    for series in study.series.values():
        yield from filter(None, (series.smallest_caught(), series.worst_missed()))

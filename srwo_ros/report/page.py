"""report.html: one file that opens offline."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.quoting import yaml_document
from srwo_ros.config.schema import Config
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.report import charts, evidence
from srwo_ros.report.drawing import Drawing
from srwo_ros.report.errors import rmse_text
from srwo_ros.report.figures import Chart, Mark
from srwo_ros.report.plan import plan_of
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.robots import matrices_of, sections_of
from srwo_ros.report.sources import SourceReport, source_reports
from srwo_ros.report.standing import TROUBLES, headline, marks_by_name, standings_of
from srwo_ros.report.story import INDEX, Mistake, Story
from srwo_ros.report.templates import render
from srwo_ros.report.units import GivenScales

_MOST_NAMED, _MOST_SHOWN, _MOST_EXHIBITS = 12, 8, 16
_MAX_EPISODES = 4
_EXPLANATIONS = {
    "biased": "its readings keep missing what the other sources show",
    "drifting": "its readings move ever further from what the other sources show",
    "slipping": "its wheels turn, and the robot does not move with them",
    "noisy": "its readings scatter far more than they should",
    "stuck": "it repeats one value, which cannot be right",
    "inconsistent": "its readings do not fit the prediction",
    "moved": "it is sighted away from where the map has it",
    "mislabelled": "its readings are of another body or landmark",
}


_Drawn = list[tuple[Chart, str]]
"""Charts, each with the key of its plot."""


class _Evidence(NamedTuple):
    """Against one source or target. `anchor` is the ID of its section."""

    anchor: str
    drawn: _Drawn


def write_report(path: Path, story: Story) -> None:
    """Draw the plots, and write the page."""
    recorder = story.recorder
    scales = GivenScales(recorder.replay.config)
    reports = source_reports(recorder, scales)
    standings = standings_of(story, reports)
    marks = marks_by_name([*story.marks(), *story.marks("conflicts")])
    by_interest = [*(each.name for each in standings if each.is_distrusted), *marks, *(each.name for each in standings)]
    names = list(dict.fromkeys(by_interest))
    heard = [name for name in names if name in recorder.journal.ids]

    drawing, plan, shaded = Drawing(0, story.seconds), plan_of(story, heard), _shaded_in_states(story)
    plots = {
        "plan": plan and (plan, drawing.plan(plan)),
        **_weights(drawing, story, heard, marks),
        "mistakes": list(_mistakes(drawing, story)),
        "evidence": _evidence(drawing, story, {name: marks[name] for name in names if name in marks}, reports),
        "states": _drawn(drawing, charts.of_states(story, shaded)),
        "errors": _drawn(drawing, charts.of_errors(story, shaded)),
    }
    render(
        path,
        "sources.html",
        when=recorder.history.when,
        spans=_spans,
        story=story,
        summary=story.summary,
        title=story.title,
        index=f"../{INDEX}" if story.has_index else "",
        start=format_stamp(recorder.history.start or 0),
        most=_MOST_NAMED,
        marks=marks,
        shaded=shaded,
        standings=standings,
        headline=headline(story, standings),
        troubles=TROUBLES,
        scales=scales,
        sections=sections_of(story),
        matrices=matrices_of(story),
        rmse={kind: rmse_text(own.values()) for kind, own in story.comparison.meters.items()},
        **_of_sources(story, reports),
        **plots,
        **drawing.embedded("report.js"),
    )


def _drawn(drawing: Drawing, found: Iterable[Chart]) -> _Drawn:
    return [(each, drawing.chart(each)) for each in found]


def _shaded_in_states(story: Story) -> list[Mark]:
    """Those of a lone robot. The spans of several, or the gaps of a crowd, would cover the plots."""
    if story.recorder.replay.has_names:
        return []
    gaps = story.gaps() if len(story.summary["sources"]) <= _MOST_NAMED else []
    return [*(mark for mark, _ in story.dead_reckoning()), *gaps]


def _weights(
    drawing: Drawing, story: Story, names: Sequence[str], marks: Mapping[str, Sequence[Mark]]
) -> dict[str, Any]:
    """A strip for each of the first, which are `named`; and if there are more, one picture of the whole `crowd`."""
    journal, rate = story.recorder.journal, story.recorder.rate
    weights, named = journal.least_weights(names, rate), names[:_MOST_NAMED]
    seconds = weights.shape[1] * journal.bin_ticks / rate
    found: dict[str, Any] = {"named": None, "crowd": None}
    if named:
        boxes = [each for name in named for each in marks.get(name, ())] + story.gaps()
        found["named"] = named, drawing.weights(named, weights[: len(named)], seconds, boxes)
    if len(names) > len(named):
        found["crowd"] = drawing.weights(names, weights, seconds, None)
    return found


def _mistakes(drawing: Drawing, story: Story) -> Iterator[tuple[Mistake, str, _Drawn]]:
    """Each, with its remedy as YAML, and its evidence."""
    for mistake in story.mistakes():
        finding, found = mistake.finding, []
        if mistake.exhibit and mistake.number < _MOST_EXHIBITS:
            found.append(evidence.of_finding(story, finding.source or finding.topic or "", mistake.exhibit))
        remedy = yaml_document(tree.nested(Config, tree.check(Config, finding.remedy))) if finding.remedy else ""
        yield mistake, remedy, _drawn(drawing, found)


def _evidence(
    drawing: Drawing, story: Story, marks: Mapping[str, Sequence[Mark]], reports: Sequence[SourceReport]
) -> dict[str, _Evidence]:
    """For the first few that have any."""
    values, found = {each.source_id: each.values for each in reports}, dict[str, _Evidence]()
    for name, own in marks.items():
        if len(found) == _MOST_SHOWN:
            break
        noises = [each.noise or each.declared for each in values.get(name, ())]
        if drawn := _drawn(drawing, evidence.of_faults(story, name, own, noises)):
            found[name] = _Evidence(f"evidence-{len(found)}", drawn)
    return found


def _of_sources(story: Story, reports: Sequence[SourceReport]) -> dict[str, Any]:
    recorder, entries = story.recorder, story.summary["sources"]
    for robot in recorder.watches:
        recorder.check_observability(robot, recorder.last.stamp)
    placed = {name: {key: each[key] for key in ("mount", "delay") if key in each} for name, each in entries.items()}
    return {
        "found": reports,
        "calibrations": [
            value for each in reports for value in each.learned if (value.offset, value.scale) != (None, None)
        ],
        "explanations": _EXPLANATIONS,
        "losses": {robot: _losses(recorder, robot) for robot in recorder.watches},
        "markers": [
            each
            for each in recorder.history.accounts(recorder.replay.sources())
            if each.notable and each.source_id in recorder.history.markers
        ],
        "suggestions": {
            each.source_id: {"covariance": given} for each in reports if (given := each.suggested_variances())
        },
        "corrected": {name: keys for name, keys in placed.items() if keys},
    }


def _spans(marks: Sequence[Mark]) -> str:
    texts = [
        f"from {round(each.start, 1):.6g} to {round(each.end, 1):.6g}\N{NO-BREAK SPACE}s"
        for each in marks[:_MAX_EPISODES]
    ]
    more = f" and {len(marks) - _MAX_EPISODES} more" if len(marks) > _MAX_EPISODES else ""
    return ", ".join(texts) + more


def _losses(recorder: Recorder, robot: str) -> dict[str, str]:
    """When each set of its states went unobserved."""
    elapsed, spans = recorder.history.elapsed, list[Mark]()
    ends = [stamp for stamp, _ in recorder.lost[robot][1:]] + [recorder.last.stamp]
    for (stamp, names), end in zip(recorder.lost[robot], ends, strict=False):
        if names:
            began = max(elapsed(stamp) - recorder.watches[robot].window, 0)
            spans.append(Mark(", ".join(names), "unobserved", began, elapsed(end)))
    return {names: _spans(times) for names, times in marks_by_name(spans).items()}

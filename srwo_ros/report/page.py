"""report.html: one file that opens offline."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from srwo_ros.config import tree
from srwo_ros.config.quoting import yaml_document
from srwo_ros.config.schema import Config
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.report import charts
from srwo_ros.report.drawing import Drawing
from srwo_ros.report.plan import plan_of
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.robots import matrices_of, sections_of
from srwo_ros.report.sources import source_reports
from srwo_ros.report.story import Mark, Story
from srwo_ros.report.templates import render

_MOST_NAMED, _MOST_SHOWN = 12, 8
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


def write_report(path: Path, story: Story) -> None:
    """Draw the plots, and write the page."""
    recorder, marks = story.recorder, dict[str, list[Mark]]()
    for mark in [*story.marks(), *story.marks("conflicts")]:
        marks.setdefault(mark.name, []).append(mark)
    own = _of_sources(recorder, story)
    names = [name for name in dict.fromkeys([*own["blamed"], *marks, *own["names"]]) if name in recorder.journal.ids]
    drawing, plan = Drawing(0, story.seconds), plan_of(story, names)
    weights, seconds = recorder.journal.least_weights(names, recorder.rate), recorder.journal.bin_ticks / recorder.rate
    seconds, named = seconds * weights.shape[1], names[:_MOST_NAMED]

    def drawn(found: Iterable[charts.Chart]) -> list[tuple[charts.Chart, str]]:
        return [(each, drawing.chart(each)) for each in found]

    def exhibited(place: int, finding: Finding) -> list[tuple[charts.Chart, str]]:
        exhibit, name = story.findings[place][1], finding.source or finding.topic or ""
        return drawn([charts.of_finding(story, name, exhibit)] if exhibit and place < 2 * _MOST_SHOWN else [])

    values = {
        "plan": plan and (plan, drawing.plan(plan)),
        "named": named
        and (
            named,
            drawing.weights(
                named, weights[: len(named)], seconds, [each for name in named for each in marks.get(name, ())]
            ),
        ),
        "crowd": names[_MOST_NAMED:] and drawing.weights(names, weights, seconds, None),
        "mistakes": [
            (each, yaml_document(tree.nested(Config, each.remedy)) if each.remedy else "", exhibited(at, each))
            for at, (each, _) in enumerate(story.findings)
        ],
        "evidence": {
            name: drawn(charts.of_fault(story, name, marks[name]))
            for name in [each for each in names if each in marks][:_MOST_SHOWN]
        },
        "sections": sections_of(story),
        "matrices": matrices_of(story),
        "states": drawn(charts.of_states(story)),
        "errors": drawn(charts.of_errors(story)),
    }
    filters = {"numbers": _numbers, "roots": lambda values: map(math.sqrt, values), "pasteable": yaml_document}
    facts = {
        "title": story.title,
        "summary": story.summary,
        "start": format_stamp(recorder.history.start or 0),
        "marks": marks,
    }
    render(
        path,
        "sources.html",
        filters | {"when": recorder.history.when},
        story=story,
        most=_MOST_NAMED,
        **facts,
        **own,
        **values,
        **drawing.embedded(),
    )


def _of_sources(recorder: Recorder, story: Story) -> dict[str, Any]:
    for robot in recorder.watches:
        recorder.check_observability(robot, recorder.last.stamp)
    found, entries = source_reports(recorder), story.summary["sources"]
    placed = {name: {key: each[key] for key in ("mount", "delay") if key in each} for name, each in entries.items()}
    return {
        "found": found,
        "names": [each.source_id for each in found],
        "blamed": [each.source_id for each in found if each.notable],
        "conflicts": recorder.history.conflicts(),
        "calibrations": [
            value for each in found for value in each.learned if (value.offset, value.scale) != (None, None)
        ],
        "explanations": _EXPLANATIONS,
        "silent": [
            each.source_id for each in recorder.team.sources() if each.status == "silent" and each.tick_count > 2
        ],
        "losses": {robot: _losses(recorder, robot) for robot in recorder.watches},
        "markers": [
            each
            for each in recorder.history.accounts(recorder.replay.sources())
            if each.notable and each.source_id in recorder.history.markers
        ],
        "suggestions": {
            each.source_id: {"covariance": given} for each in found if (given := each.suggested_variances())
        },
        "corrected": {name: keys for name, keys in placed.items() if keys},
    }


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def _spans(spans: Sequence[tuple[float, float]]) -> str:
    texts = [
        f"from {start:.6g} to {end:.6g}\N{NO-BREAK SPACE}s"
        for start, end in ((round(a, 1), round(b, 1)) for a, b in spans)
    ]
    more = f" and {len(texts) - _MAX_EPISODES} more times" if len(texts) > _MAX_EPISODES else ""
    return ", ".join(texts[:_MAX_EPISODES]) + more


def _losses(recorder: Recorder, robot: str) -> dict[str, str]:
    """When each set of its states went unobserved."""
    elapsed, spans = recorder.history.elapsed, dict[str, list[tuple[float, float]]]()
    ends = [stamp for stamp, _ in recorder.lost[robot][1:]] + [recorder.last.stamp]
    for (stamp, names), end in zip(recorder.lost[robot], ends, strict=False):
        if names:
            began = max(elapsed(stamp) - recorder.watches[robot].window, 0)
            spans.setdefault(", ".join(names), []).append((began, elapsed(end)))
    return {names: _spans(times) for names, times in spans.items()}

"""report.html: one file that opens offline."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from srwo_ros.config import tree
from srwo_ros.config.quoting import yaml_document
from srwo_ros.config.schema import Config
from srwo_ros.core.team.readings import robot_of
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.report import charts
from srwo_ros.report.drawing import Drawing
from srwo_ros.report.plan import plan_of
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.sources import source_reports
from srwo_ros.report.story import Mark, Story
from srwo_ros.report.team_recorder import TeamRecorder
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
}


def write_report(path: Path, story: Story) -> None:
    """Draw the plots, and write the page."""
    recorder, marks = story.recorder, dict[str, list[Mark]]()
    for mark in [*story.marks(), *story.marks("conflicts")]:
        marks.setdefault(mark.name, []).append(mark)
    template, own = (
        ("robot.html", _of_robot(recorder, story))
        if isinstance(recorder, Recorder)
        else ("team.html", _of_team(recorder, story))
    )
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
        template,
        filters | own.get("filters", {}),
        story=story,
        most=_MOST_NAMED,
        **facts,
        **own,
        **values,
        **drawing.embedded(),
    )


def _of_robot(recorder: Recorder, story: Story) -> dict[str, Any]:
    assert recorder.last is not None
    recorder.check_observability(recorder.last.stamp)
    found, entries = source_reports(recorder), story.summary["sources"]
    placed = {name: {key: each[key] for key in ("mount", "delay") if key in each} for name, each in entries.items()}
    return {
        "filters": {"when": recorder.history.when},
        "found": found,
        "names": [each.source_id for each in found],
        "blamed": [each.source_id for each in found if each.notable],
        "conflicts": recorder.history.conflicts(),
        "calibrations": [
            value for each in found for value in each.learned if (value.offset, value.scale) != (None, None)
        ],
        "explanations": _EXPLANATIONS,
        "silent": [
            each.source_id for each in recorder.estimator.sources() if each.status == "silent" and each.tick_count > 2
        ],
        "losses": _losses(recorder),
        "suggestions": {
            each.source_id: {"covariance": given} for each in found if (given := each.suggested_variances())
        },
        "corrected": {name: keys for name, keys in placed.items() if keys},
    }


def _of_team(recorder: TeamRecorder, story: Story) -> dict[str, Any]:
    history, entries = recorder.history, story.summary["sources"]
    robots = {name: (dict[str, Any](), Counter[str]()) for name in sorted(history.robots)}
    for (observer, target, _), count in history.sighted.items():
        robots[observer][1][target] += count
    for name in (name for name in entries if robot_of(name) in robots):
        robots[robot_of(name)][0][name] = entries[name]
    faults = list(zip(story.marks(), map(history.told, story.summary["faults"]), strict=True))
    return {"names": list(entries), "blamed": [], "robots": robots, "faults": faults}


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def _spans(spans: Sequence[tuple[float, float]]) -> str:
    texts = [
        f"from {start:.6g} to {end:.6g}\N{NO-BREAK SPACE}s"
        for start, end in ((round(a, 1), round(b, 1)) for a, b in spans)
    ]
    more = f" and {len(texts) - _MAX_EPISODES} more times" if len(texts) > _MAX_EPISODES else ""
    return ", ".join(texts[:_MAX_EPISODES]) + more


def _losses(recorder: Recorder) -> dict[str, str]:
    """When each set of states went unobserved."""
    elapsed, spans = recorder.history.elapsed, dict[str, list[tuple[float, float]]]()
    ends = [stamp for stamp, _ in recorder.lost[1:]] + [recorder.last.stamp if recorder.last else 0]
    for (stamp, names), end in zip(recorder.lost, ends, strict=False):
        if names:
            began = max(elapsed(stamp) - recorder.watch.window, 0)
            spans.setdefault(", ".join(names), []).append((began, elapsed(end)))
    return {names: _spans(times) for names, times in spans.items()}

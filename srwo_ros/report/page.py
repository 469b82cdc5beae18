"""report.html: one file that opens offline."""

import math
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.report import figures
from srwo_ros.report.canvas import png
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.sources import source_reports
from srwo_ros.report.templates import render

_MAX_SENTENCES = 12
_MAX_EPISODES = 4
_EXPLANATIONS = {
    "biased": "its readings keep missing what the other sources show",
    "drifting": "its readings move ever further from what the other sources show",
    "slipping": "its wheels turn, and the robot does not move with them",
    "noisy": "its readings scatter far more than they should",
    "stuck": "it repeats one value, which cannot be right",
    "inconsistent": "its readings do not fit the prediction",
}


def write_report(
    path: Path,
    title: str,
    recorder: Recorder,
    drops: Drops,
    meter: ErrorMeter | None,
    findings: Sequence[Finding] = (),
    omitted: Sequence[str] = (),
    *,
    applied: bool = False,
    corrected: Mapping[str, object] | None = None,
    summary: Mapping[str, Any] | None = None,
) -> None:
    """Draw the figures, and write the page. `applied` says that the run had the findings' remedies.

    `corrected` has, by source, the keys that the estimator has learned better values for. `summary` gives the
    verdict and the topics.
    """
    assert recorder.last is not None
    recorder.check_observability(recorder.last.stamp)
    found, scores = source_reports(recorder), meter.scores() if meter else {}
    meter = meter if scores else None
    drawn = {
        "overview": figures.overview(recorder, found, meter),
        "all_weights": figures.all_weights(recorder, found) if len(found) > figures.MAX_NAMED else None,
        "states": figures.states(recorder, meter),
        "errors": figures.errors(recorder, meter) if meter else None,
    }
    suggestions = {each.source_id: {"covariance": given} for each in found if (given := each.suggested_variances())}
    page = render(
        "page.html",
        {"numbers": _numbers, "when": recorder.history.when, "roots": lambda values: map(math.sqrt, values)},
        ticks=recorder.ticks,
        title=title,
        recorder=recorder,
        start=format_stamp(recorder.track[0].stamp),
        seconds=recorder.ticks / recorder.estimator.rate,
        found=found,
        findings=findings,
        omitted=omitted,
        summary=summary or {},
        applied=applied,
        notable=[each for each in found if each.notable],
        conflicts=recorder.history.conflicts(),
        calibrations=[
            value for each in found for value in each.learned if value.offset is not None or value.scale is not None
        ],
        most=_MAX_SENTENCES,
        explanations=_EXPLANATIONS,
        silent=[
            each.source_id for each in recorder.estimator.sources() if each.status == "silent" and each.tick_count > 2
        ],
        images={name: b64encode(png(figure)).decode() for name, figure in drawn.items() if figure},
        scores=scores,
        overruled=recorder.estimator.overrulings,
        losses=_losses(recorder),
        drops=drops.by_source(),
        drop_texts=[drops.describe(reason) for reason in drops.by_reason()],
        suggestions=_pasteable(suggestions),
        corrected=_pasteable(corrected),
        placements=recorder.estimator.placements(),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _pasteable(sources: Mapping[str, object] | None) -> str:
    return yaml.safe_dump({"sources": sources}, default_flow_style=None, sort_keys=False) if sources else ""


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
    start, elapsed, spans = recorder.track[0].stamp, recorder.history.elapsed, dict[str, list[tuple[float, float]]]()
    ends = [stamp for stamp, _ in recorder.lost[1:]] + [recorder.last.stamp if recorder.last else start]
    for (stamp, names), end in zip(recorder.lost, ends, strict=False):
        if names:
            began = max(elapsed(stamp) - recorder.watch.window, 0)
            spans.setdefault(", ".join(names), []).append((began, elapsed(end)))
    return {names: _spans(times) for names, times in spans.items()}

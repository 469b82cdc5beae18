"""A demo's faults, verdict and report, which come from a replay of what its observer heard."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from srwo_ros.cli.terminal import warn
from srwo_ros.config.schema import Config
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.team import Team, Tick
from srwo_ros.frames.origin import Origin
from srwo_ros.logs.csv.truth import Truth
from srwo_ros.replay.comparison import compare
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.replay.track_rows import track_rows
from srwo_ros.replay.tracks import LIVE, tracks_of
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.story import Story
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.ruling import verdict_on


def audited(
    measurements: Sequence[Measurement], config: Config, on_tick: Callable[[Tick, Team], None] = lambda *_: None
) -> tuple[Audit, Recorder]:
    """Both, once they have followed a replay of these."""
    replay = Replay(MemoryLog(measurements), config, warn)
    audit, recorder = Audit(replay), Recorder(replay)
    for tick in replay.ticks():
        audit.add(tick)
        recorder.add(tick)
        on_tick(tick, replay.team)
    return audit, recorder


def add_verdict(summary: dict[str, Any], audit: Audit, measurements: Sequence[Measurement]) -> None:
    """Enter it, with what it rests on."""
    audit.add_to(summary)
    verdict = verdict_on(audit, lambda config: Replay(MemoryLog(measurements), config, lambda _: None))
    summary.update(verdict.summary())


def report_live(
    folder: Path,
    title: str,
    summary: Mapping[str, Any],
    recorder: Recorder,
    estimates: Iterable[tuple[str, Estimate]],
    truths: Mapping[str, Truth],
) -> None:
    """Write the report of a live run, whose `estimates` each follow their robot's name."""
    from srwo_ros.report.page import write_report

    with track_rows(folder) as rows:
        for robot, estimate in estimates:
            rows.add(robot, estimate)
        tracks = tracks_of({LIVE: rows}, recorder.model.state_names, with_names=recorder.replay.has_names, whole=True)
    comparison = compare(tracks, recorder.model, truths, {}, Origin(recorder.replay.config))
    write_report(folder / "report.html", Story(title, summary, recorder, tracks, comparison, Drops()))

"""`srwo replay` of a team."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from srwo_ros.cli.results import Results
from srwo_ros.cli.setup import Setup
from srwo_ros.cli.terminal import distrust_line, progress, say, tell_error, warn
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.team.readings import robot_of
from srwo_ros.core.team.team import TeamEstimate
from srwo_ros.diagnosis.finding import undecided_in
from srwo_ros.diagnosis.verdict import CONSISTENT, DOUBTFUL, UNCHECKED, Run, Track, Verdict, joined, verdict_on
from srwo_ros.logs.csv.writer import result_writer
from srwo_ros.replay.history import FaultHistory
from srwo_ros.replay.replay import open_log
from srwo_ros.replay.summary import summarise
from srwo_ros.replay.team import TeamHistory, TeamReplay
from srwo_ros.report.team_recorder import TeamRecorder

_NOTABLE_SHARE, _FEW_SIGHTINGS = 0.3, 20
_MOST_TOLD = 30


def run(options: Namespace, results: Results) -> Callable[[], None]:
    """Replay the input, and write the results. Returns what prints the team's part of the outcome."""
    setup, config, tracks = results.setup, results.setup.config, dict[str, Track]()
    replay = TeamReplay(open_log(setup.source, config, warn), config, warn)
    log, history, recorder = replay.log, replay.history, TeamRecorder(replay)
    with results.writing(replay.team, log) as folder:
        ticks = _run_ticks(replay, results.following(replay.estimates(), recorder.add), folder, tracks, bag=options.bag)
        faults = results.smooth()
        for each in history.solos.values():
            each.redate(faults)
            each.leave_undecided(undecided_in(setup.findings))
        sources = replay.sources()
        summary = summarise(config, ticks, log.read, log.drops, sources, replay.team.calibrations())
        summary |= history.summary(sources) | {"robots": sorted(history.robots)}
        results.conclude(summary, lambda: joined(list(_verdicts(replay, setup, summary, tracks, sources))), recorder)

    def tell() -> None:
        say(f"{len(history.robots)} robots, {log.read} measurements, {ticks} ticks; {distrust_line(sources)}")
        tell_team_faults(history, summary["faults"])
        tell_error(summary, options.truth)

    return tell


def _run_ticks(
    replay: TeamReplay, estimates: Iterator[TeamEstimate], folder: Path, tracks: dict[str, Track], *, bag: bool
) -> int:
    names, ticks = replay.team.model.state_names, 0
    with ExitStack() as stack:
        writer = stack.enter_context(result_writer(folder, names, of_team=True))
        show, record = stack.enter_context(progress("replaying")), None
        if bag:
            from srwo_ros.replay.result_bag import team_bag

            record = stack.enter_context(team_bag(folder / "estimates.mcap", replay))
        for tick in (each.tick for each in estimates):
            for name, estimate in sorted(tick.robots.items()):
                writer.add(estimate, name)
                if name not in tick.lost:
                    (tracks.get(name) or tracks.setdefault(name, Track(names, has_own_origin=False))).add(estimate)
            if record:
                record(tick)
            ticks += 1
            show(replay.log.progress())
    return ticks


def tell_team_faults(history: TeamHistory, faults: Sequence[dict[str, Any]]) -> None:
    """A line for each."""
    lines = [f"  {history.told(each)}" for each in faults[:_MOST_TOLD]]
    more = [f"  and {len(faults) - _MOST_TOLD} more, in summary.json"] * (len(faults) > _MOST_TOLD)
    for line in ["during the run:"] * bool(lines) + lines + more:
        say(line)


def _verdicts(
    replay: TeamReplay, setup: Setup, summary: dict[str, Any], tracks: dict[str, Track], sources: list[SourceStatus]
) -> Iterator[Verdict]:
    """Of each robot."""
    history, seconds = replay.history, summary["ticks"] / replay.config.rate
    blamed = {robot_of(each.get("source") or each["target"]) for each in summary["faults"]}
    for name in summary["robots"]:
        own = [each for each in sources if robot_of(each.source_id) == name]
        findings = [each for each in setup.findings if robot_of(each.source or "") == name]
        drops = {key: each for key, each in summary["dropped_by_source"].items() if robot_of(key) == name}
        told = setup.trials.get(name), findings, bool(setup.text), tracks.get(name) or Track(())
        alone = verdict_on(Run(*told, history.solos.get(name) or FaultHistory(1), own, 0, seconds, drops))
        sighted = [(key, count) for key, count in history.sighted.items() if name in key[:2]]
        used = sum(count for key, count in sighted if key[2])
        unexplained = sum(count for key, count in sighted if not key[2] and not blamed & {*key[:2]})
        if name not in tracks:
            yield Verdict(DOUBTFUL, f"{name} never found out where it is")
        elif unexplained > _NOTABLE_SHARE * used + _FEW_SIGHTINGS:
            yield Verdict(DOUBTFUL, f"many sightings by or of {name} did not fit, and nobody could be blamed")
        elif used and alone.word == UNCHECKED:
            yield Verdict(CONSISTENT, "")
        else:
            yield alone._replace(text=name) if alone.word == UNCHECKED else alone
    if summary["faults"]:
        yield Verdict(CONSISTENT, "the sources agree with one another, but for the faults that are named")

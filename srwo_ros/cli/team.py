"""`srwo replay` of a team."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from srwo_ros.cli.setup import Setup, tell_findings, tell_topics, topics_of
from srwo_ros.cli.terminal import distrust_line, progress, say, tell_error, warn
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.team.readings import robot_of
from srwo_ros.diagnosis.finding import undecided_in
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.diagnosis.verdict import CONSISTENT, DOUBTFUL, UNCHECKED, Run, Track, Verdict, joined, verdict_on
from srwo_ros.logs.csv.truth import ErrorMeter, read_truths, scores_of
from srwo_ros.logs.csv.writer import result_writer
from srwo_ros.logs.log import LogError
from srwo_ros.logs.staging import staged
from srwo_ros.replay.history import FaultHistory
from srwo_ros.replay.replay import open_log
from srwo_ros.replay.summary import summarise, write_summary
from srwo_ros.replay.team import TeamHistory, TeamReplay
from srwo_ros.report.team_recorder import TeamRecorder

_NOTABLE_SHARE, _FEW_SIGHTINGS = 0.3, 20
_MOST_TOLD = 30


def run(options: Namespace, setup: Setup, output: Path, omissions: Omissions) -> None:
    """Replay the input, and write the results."""
    config = setup.config
    replay = TeamReplay(open_log(setup.source, config, warn), config, warn)
    log, model, history = replay.log, replay.team.model, replay.history
    truths = read_truths(options.truth, model.state_names, warn) if options.truth else {}
    if "" in truths:
        raise LogError(f"{options.truth} does not say which robot each row is of; add a column `robot`")
    meters, tracks = {name: ErrorMeter(each, model) for name, each in truths.items()}, dict[str, Track]()
    recorder, is_reported = TeamRecorder(model.state_names), options.report or setup.text
    inputs = [path for path in (options.input, options.config, options.truth) if path]
    with staged(output, ("report.html", "estimates.mcap"), inputs) as folder:
        ticks = _run_ticks(replay, folder, recorder, tracks, meters, bag=options.bag)
        drops = [log.drops.describe(reason) for reason in log.drops.by_reason()]
        if log.read <= sum(log.drops.by_reason().values()):
            raise LogError(f"{options.input} gave no usable measurement: {'; '.join(drops) or 'it holds none'}")
        for each in history.solos.values():
            each.leave_undecided(undecided_in(setup.findings))
        sources, verdict = replay.sources(), Verdict(DOUBTFUL, "the result could not be checked")
        summary = summarise(config, ticks, log.read, log.drops, sources, replay.team.calibrations())
        summary |= history.summary(sources) | scores_of(meters.values()) | {"robots": sorted(recorder.robots)}
        with omissions.surviving("check the result"):
            verdict = joined(list(_verdicts(replay, setup, summary, tracks, sources)))
        summary |= {"verdict": verdict.word, "verdict_text": verdict.text, "topics": topics_of(setup, log)}
        if setup.text:
            (folder / "config.yaml").write_text(setup.text, encoding="utf-8")
        if is_reported:
            with omissions.surviving("write report.html", passing=(OSError,)):
                from srwo_ros.report.team_page import write_team_report

                page = folder / "report.html", options.input.resolve().name, replay, recorder, summary
                write_team_report(*page, setup.findings, applied=bool(setup.text))
        summary |= {"findings": [each._asdict() for each in setup.findings], "omitted": list(omissions.texts.values())}
        write_summary(folder, summary)
    say(f"{verdict.word}: {verdict.text}")
    for line in setup.lines:
        say(line)
    tell_topics(summary["topics"])
    tell_findings(setup)
    for text in drops:
        warn(text)
    say(f"{len(recorder.robots)} robots, {log.read} measurements, {ticks} ticks; {distrust_line(sources)}")
    tell_team_faults(history, summary["faults"])
    tell_error(summary, options.truth)
    say(f"results are in {output}" + ": open report.html, and give config.yaml to the node" * bool(setup.text))


def _run_ticks(
    replay: TeamReplay,
    folder: Path,
    recorder: TeamRecorder,
    tracks: dict[str, Track],
    meters: dict[str, ErrorMeter],
    *,
    bag: bool,
) -> int:
    log, model, ticks = replay.log, replay.team.model, 0
    with ExitStack() as stack:
        writer = stack.enter_context(result_writer(folder, model.state_names, of_team=True))
        show, record = stack.enter_context(progress("replaying")), None
        if bag:
            from srwo_ros.replay.result_bag import team_bag

            record = stack.enter_context(team_bag(folder / "estimates.mcap", replay))
        for ticks, (stamp, tick) in enumerate(replay.ticks(), 1):  # noqa: B007
            for name, estimate in sorted(tick.robots.items()):
                writer.add(estimate, name)
                if name not in tick.lost:
                    (tracks.get(name) or tracks.setdefault(name, Track(model.state_names))).add(estimate)
                    if name in meters:
                        meters[name].add(estimate)
            recorder.add(stamp, tick)
            if record:
                record(tick)
            show(log.progress())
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

"""`srwo replay`."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from srwo_ros.cli import team
from srwo_ros.cli.setup import Setup, prepare, tell_findings, tell_topics, topics_of
from srwo_ros.cli.terminal import distrust_line, progress, say, tell_error, tell_faults, warn
from srwo_ros.config.robots import is_team
from srwo_ros.core.compiled import slowness
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.diagnosis.allowance import Allowance
from srwo_ros.diagnosis.finding import undecided_in
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.diagnosis.verdict import DOUBTFUL, Run, Track, Verdict, verdict_on
from srwo_ros.logs.csv.truth import ErrorMeter, read_truth
from srwo_ros.logs.csv.writer import result_writer
from srwo_ros.logs.log import LogError
from srwo_ros.logs.staging import staged
from srwo_ros.outputs.first_fix import REMEDY, FirstFix
from srwo_ros.replay.placements import corrected_keys
from srwo_ros.replay.replay import Replay, open_log
from srwo_ros.replay.summary import summarise, summarise_faults, write_summary
from srwo_ros.report.recorder import Recorder

_OPTIONAL_RESULTS = ("report.html", "estimates.mcap")
_PLACED = ("mount", "delay")
_REPORTING = "write report.html"


def run(options: Namespace) -> None:
    """Replay the input, and write the results."""
    if text := slowness():
        warn(text)
    omissions = Omissions(warn)
    setup = prepare(options, omissions)
    config, output = setup.config, options.output or Path("results", options.input.resolve().stem)
    if is_team(config):
        team.run(options, setup, output, omissions)
        return
    replay = Replay(open_log(setup.source, config, warn), config, warn)
    log, estimator, names = replay.log, replay.estimator, replay.estimator.model.state_names
    meter = ErrorMeter(read_truth(options.truth, names, warn), estimator.model) if options.truth else None
    recorder = Recorder(estimator, replay.history) if options.report or setup.text else None
    first_fix, track = FirstFix(config, estimator.model), Track(names)
    inputs = [path for path in (options.input, options.config, options.truth) if path]
    with staged(output, _OPTIONAL_RESULTS, inputs) as folder:
        estimates = _estimates(replay, setup, recorder, omissions)
        ticks = _run_ticks(replay, estimates, folder, first_fix, track, meter, recorder, omissions, bag=options.bag)
        replay.history.leave_undecided(undecided_in(setup.findings))
        sources = replay.history.standings(estimator.sources())
        drops = [log.drops.describe(reason) for reason in log.drops.by_reason()]
        if log.read <= sum(log.drops.by_reason().values()):
            raise LogError(f"{options.input} gave no usable measurement: {'; '.join(drops) or 'it holds none'}")
        summary = summarise(config, ticks, log.read, log.drops, sources, estimator.calibrations())
        for name, keys in (corrected := corrected_keys(replay)).items():
            summary["sources"].get(name, {}).update(keys)
        summary |= summarise_faults(replay.history, sources)
        summary |= {"overruled": estimator.overrulings, "ticks_before_fix": first_fix.ticks_before}
        summary |= meter.scores() if meter else {}
        history, seconds = replay.history, ticks / config.rate
        verdict = Verdict(DOUBTFUL, "the result could not be checked")
        with omissions.surviving("check the result"):
            told = setup.trial, setup.findings, bool(setup.text)
            verdict = verdict_on(
                Run(*told, track, history, sources, estimator.overrulings, seconds, log.drops.by_source())
            )
        summary |= {"verdict": verdict.word, "verdict_text": verdict.text, "topics": topics_of(setup, log)}
        if setup.text:
            (folder / "config.yaml").write_text(setup.text, encoding="utf-8")
        if recorder and _REPORTING not in omissions.texts:
            # A full disk is the user's to mend, and spoils the other files too.
            with omissions.surviving(_REPORTING, passing=(OSError,)):
                from srwo_ros.report.page import write_report

                page = folder / "report.html", options.input.resolve().name, recorder, log.drops, meter, setup.findings
                write_report(
                    *page,
                    list(omissions.texts.values()),
                    applied=bool(setup.text),
                    corrected=corrected,
                    summary=summary,
                )
        summary |= {"findings": [each._asdict() for each in setup.findings], "omitted": list(omissions.texts.values())}
        write_summary(folder, summary)
    say(f"{verdict.word}: {verdict.text}")
    for line in setup.lines:
        say(line)
    tell_topics(summary["topics"])
    tell_findings(setup)
    _tell(options, replay, first_fix, summary)
    advice = "open report.html, and " * (_REPORTING not in omissions.texts) + "give config.yaml to the node"
    say(f"results are in {output}" + f": {advice}" * bool(setup.text))


def _tell(options: Namespace, replay: Replay, first_fix: FirstFix, summary: dict[str, Any]) -> None:
    log, config, estimator = replay.log, replay.config, replay.estimator
    sources = replay.history.standings(estimator.sources())
    for reason in log.drops.by_reason():
        warn(log.drops.describe(reason))
    say(f"{log.read} measurements, {summary['ticks']} ticks; {distrust_line(sources)}")
    tell_faults(replay.history, sources)
    for name, entry in summary["sources"].items():
        if settings := [f"--set 'sources.{name}.{key}={json.dumps(entry[key])}'" for key in _PLACED if key in entry]:
            say(
                f"the motion shows that {name} is not placed or timed as given; it was taken to be {' '.join(settings)}"
            )
    if first_fix.awaited:
        warn("no fix came, so x and y are dead reckoning from the datum")
    elif first_fix.ticks_before >= config.rate:
        waited = first_fix.ticks_before / config.rate
        say(f"the first fix came after {waited:.4g} s, and estimates.csv starts there; {REMEDY}")
    if estimator.overrulings and summary["faults"]:
        say("the estimate jumped to its sources, so a fault that ends may have been accepted rather than mended")
    for name, source in config.sources.items():
        if (source.offset or source.scale) and name != DEFAULT and not estimator.knows(name):
            warn(f"source {name!r} has an offset or a scale, and was never heard; check its name")
    tell_error(summary, options.truth)


def _estimates(replay: Replay, setup: Setup, recorder: Recorder | None, omissions: Omissions) -> Iterator[Estimate]:
    estimates = replay.estimates(recorder.note_arrival if recorder and replay.log.from_messages else None)
    if setup.supposed:
        with omissions.surviving("allow for the doubts in the covariance"), progress("weighing the doubts") as show:
            other = Replay(open_log(setup.source, setup.supposed, lambda _: None), setup.supposed, lambda _: None)
            return map(Allowance(other, show).widened, estimates)
    return estimates


def _run_ticks(
    replay: Replay,
    estimates: Iterator[Estimate],
    folder: Path,
    first_fix: FirstFix,
    track: Track,
    meter: ErrorMeter | None,
    recorder: Recorder | None,
    omissions: Omissions,
    *,
    bag: bool,
) -> int:
    log, estimator, ticks = replay.log, replay.estimator, 0
    with ExitStack() as stack:
        writer = stack.enter_context(result_writer(folder, estimator.model.state_names))
        sinks: list[Callable[[Estimate], None]] = [writer.add]
        if bag:
            from srwo_ros.replay.result_bag import result_bag

            sinks.append(stack.enter_context(result_bag(folder / "estimates.mcap", replay)))
        show = stack.enter_context(progress("replaying"))
        for estimate in estimates:
            placed = first_fix.has_come(estimate)
            # Until then the rows are kept, in case no fix ever comes.
            if placed and ticks == first_fix.ticks_before:
                writer.start_again()
            if placed:
                track.add(estimate)
            if placed and meter:
                meter.add(estimate)
            if recorder and _REPORTING not in omissions.texts:
                with omissions.surviving(_REPORTING):
                    recorder.add(estimate, placed=placed)
            for sink in sinks:
                sink(estimate)
            ticks += 1
            if not ticks % 16:
                show(log.progress())
    return ticks

"""`srwo replay`."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from srwo_ros.cli import many, team
from srwo_ros.cli.results import OUTDATED, Results, files_of_replay, inputs_of_replay, subject_of
from srwo_ros.cli.terminal import distrust_line, progress, say, tell_error, tell_faults, warn
from srwo_ros.config.quoting import set_options
from srwo_ros.config.robots import is_team
from srwo_ros.config.schema import Config
from srwo_ros.core.compiled import slowness
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.diagnosis.allowance import Allowance
from srwo_ros.diagnosis.finding import Finding, undecided_in
from srwo_ros.diagnosis.verdict import Run, Track, verdict_on
from srwo_ros.logs.csv.writer import result_writer
from srwo_ros.logs.recordings import recordings_in
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.outputs.first_fix import REMEDY, FirstFix
from srwo_ros.replay.placements import corrected_keys
from srwo_ros.replay.replay import Replay, open_log
from srwo_ros.replay.summary import summarise, summarise_faults
from srwo_ros.report.recorder import Recorder

_PLACED = ("mount", "delay")


def run(options: Namespace) -> None:
    """Replay the inputs, and write the results."""
    if text := slowness():
        warn(text)
    recordings = [each for path in options.inputs for each in recordings_in(path, with_csv=bool(options.config))]
    if recordings[1:] and not options.alone:
        many.run(options, recordings)
        return
    options.input = (options.inputs if options.alone else recordings)[0]
    output = options.output or Path("results", options.inputs[0].resolve().stem)
    files = files_of_replay(options, with_report=options.report)
    plan = Plan(files, OUTDATED, inputs_of_replay(options, [options.input]), subject_of([options.input]))
    # Before the examination, which takes a while, so that a refusal comes at once.
    with staged(output, plan, warn, is_default=not options.output) as stage:
        results = Results(options, stage)
        tell = (team.run if is_team(results.setup.config) else _run)(options, results)
    results.tell(tell)


def _run(options: Namespace, results: Results) -> Callable[[], None]:
    """Replay one robot. Returns what prints its part of the outcome."""
    setup, config = results.setup, results.setup.config
    replay = Replay(open_log(setup.source, config, warn), config, warn)
    log, estimator, history = replay.log, replay.estimator, replay.history
    recorder, first_fix = Recorder(estimator, history), FirstFix(config, estimator.model)
    with results.writing(estimator, log) as folder:
        track, widened = Track(estimator.model.state_names), _allowance(results)
        estimates = replay.estimates(recorder.note_arrival if results.is_reported and log.from_messages else None)
        ticks = _run_ticks(
            replay, map(widened, results.following(estimates, recorder.add)), folder, first_fix, track, options
        )
        history.redate(results.smooth(0 if first_fix.awaited else first_fix.ticks_before, widened))
        history.leave_undecided(undecided_in(setup.findings))
        sources = history.standings(estimator.sources())
        summary = summarise(config, ticks, log.read, log.drops, sources, estimator.calibrations())
        # A mistake that this run does not mend passes for a mount or a delay.
        is_mended = setup.text or not any(each.remedy for each in setup.findings)
        for name, keys in corrected_keys(replay).items() if is_mended else ():
            summary["sources"].get(name, {}).update(keys)
        summary["findings"] = [each._asdict() for each in _wrong_mounts(config, summary["sources"])]
        summary |= summarise_faults(history, sources)
        summary |= {"overruled": estimator.overrulings, "ticks_before_fix": first_fix.ticks_before}
        told = setup.trial, setup.findings, bool(setup.text), track, history, sources, estimator.overrulings
        run = Run(*told, ticks / config.rate, log.drops.by_source())
        results.conclude(summary, lambda: verdict_on(run), recorder)
    return lambda: _tell(options, replay, first_fix, summary)


def _wrong_mounts(config: Config, entries: Mapping[str, Mapping[str, Any]]) -> Iterator[Finding]:
    """The filter mends a mount only once the robot has turned enough, so the next run is better off with the remedy."""
    for name, entry in entries.items():
        if "mount" in entry and name in config.sources and not config.sources[name].position:
            text = f"{name} is not mounted as given, by what separate stretches of the motion show."
            yield Finding(
                name, "mount", text, {f"sources.{name}.mount": entry["mount"]}, config.sources[name].topic or None
            )


def _tell(options: Namespace, replay: Replay, first_fix: FirstFix, summary: dict[str, Any]) -> None:
    log, config, estimator = replay.log, replay.config, replay.estimator
    sources = replay.history.standings(estimator.sources())
    say(f"{log.read} measurements, {summary['ticks']} ticks; {distrust_line(sources)}")
    tell_faults(replay.history, sources)
    for name, entry in summary["sources"].items():
        if keys := {f"sources.{name}.{key}": entry[key] for key in _PLACED if key in entry}:
            say(f"the motion shows that {name} is not placed or timed as given; it was taken to be {set_options(keys)}")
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


def _allowance(results: Results) -> Callable[[Estimate], Estimate]:
    if config := results.setup.supposed:
        with (
            results.omissions.surviving("allow for the doubts in the covariance"),
            progress("weighing the doubts") as show,
        ):
            other = Replay(open_log(results.setup.source, config, lambda _: None), config, lambda _: None)
            return Allowance(other, show).widened
    return lambda estimate: estimate


def _run_ticks(
    replay: Replay, estimates: Iterator[Estimate], folder: Path, first_fix: FirstFix, track: Track, options: Namespace
) -> int:
    ticks = 0
    with ExitStack() as stack:
        writer = stack.enter_context(result_writer(folder, replay.estimator.model.state_names))
        sinks: list[Callable[[Estimate], None]] = [writer.add]
        if options.bag:
            from srwo_ros.replay.result_bag import result_bag

            sinks.append(stack.enter_context(result_bag(folder / "estimates.mcap", replay)))
        show = stack.enter_context(progress("replaying"))
        for estimate in estimates:
            if first_fix.has_come(estimate):
                # Until then the rows are kept, in case no fix ever comes.
                if ticks == first_fix.ticks_before:
                    writer.start_again()
                track.add(estimate)
            for sink in sinks:
                sink(estimate)
            ticks += 1
            if not ticks % 16:
                show(replay.log.progress())
    return ticks

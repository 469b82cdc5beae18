"""`srwo replay`."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from srwo_ros.cli import gate
from srwo_ros.cli.cases import cases_of
from srwo_ros.cli.results import OUTDATED, Results, files_of_replay, inputs_of_replay, subject_of
from srwo_ros.cli.terminal import distrust_line, progress, say, tell_error, tell_faults, warn
from srwo_ros.config.quoting import set_options
from srwo_ros.config.robots import listed_sources
from srwo_ros.config.schema import Config
from srwo_ros.core.compiled import slowness
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.encounter import EVERY, robot_of
from srwo_ros.core.team.team import Tick
from srwo_ros.diagnosis.finding import Finding, undecided_in
from srwo_ros.logs.csv.writer import result_writer
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.outputs.first_fix import REMEDY, FirstFix
from srwo_ros.replay.columns import in_columns
from srwo_ros.replay.placements import Correction, corrections
from srwo_ros.replay.replay import Replay
from srwo_ros.replay.summary import summarise, summarise_faults, summarise_inputs, summarise_robots
from srwo_ros.replay.track_rows import TrackRows
from srwo_ros.replay.unplaced import FirstPlaces
from srwo_ros.report.recorder import Recorder
from srwo_ros.verdict.allowance import Allowance
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.ruling import verdict_on
from srwo_ros.whatif.faults.spec import parse_fault

_PLACED = ("mount", "delay")
_Widen = Callable[[str, Estimate], Estimate]


def run(options: Namespace) -> int:
    """Replay the inputs, and write the results. Returns the exit status."""
    if text := slowness():
        warn(text)
    faults = [parse_fault(text) for text in options.fault]
    cases = cases_of(options)
    gate.require_truth(options, has_truth=any(case.truth for case in cases))
    if cases[1:] or options.versus:
        from srwo_ros.cli import many

        return many.run(options, cases)
    for own in cases[0].own_files(options):
        say(f"using {own}, which is kept with the recording")
    options.input, options.config, options.truth = cases[0]
    output = options.output or Path("results", options.inputs[0].resolve().stem)
    files = files_of_replay(options, with_report=options.report)
    plan = Plan(files, OUTDATED, inputs_of_replay(options, [options.input]), subject_of([options.input]))
    # Before the examination, which takes a while, so that a refusal comes at once.
    with staged(output, plan, warn, is_default=not options.output) as stage:
        results = Results(options, stage, faults)
        tell = _run(options, results)
    results.tell(tell)
    return gate.conclude(options, gate.failures(options, results.summary))


def _run(options: Namespace, results: Results) -> Callable[[], None]:
    """Replay the input, and write the results. Returns what prints the outcome of the ticks."""
    setup, config = results.setup, results.setup.config
    replay = setup.replay(config, warn)
    log, team, history = replay.log, replay.team, replay.history
    recorder, audit, places = Recorder(replay), Audit(replay), FirstPlaces(team.model.state_names)
    with results.writing(replay) as folder:
        widened = _allowance(results)
        ticks = replay.ticks(recorder.note_arrival if results.is_reported and log.from_messages else None)
        ticks = results.following(ticks, recorder.add)
        ticks = ticks if widened is _unchanged else _widened(ticks, widened)
        count = _write(replay, ticks, folder, results.live_rows, (audit.add, places.add), with_bag=options.bag)
        places.cut(folder / "estimates.csv", with_names=replay.has_names)
        results.live_rows.leave_out_first(places.ticks_before)
        history.redate(results.smooth(places.keeps, widened))
        history.leave_undecided(undecided_in(setup.findings))
        sources = replay.sources()
        summary = summarise(config, count, log.read, log.drops, sources, team.calibrations())
        for name, entry in summarise_inputs(replay).items():
            summary["sources"].get(name, {}).update(entry)
        # A mistake that this run does not mend passes for a mount or a delay.
        is_mended = setup.text or not any(each.remedy for each in setup.findings)
        corrected = corrections(replay) if is_mended else {}
        for name, each in corrected.items():
            summary["sources"].get(name, {}).update(each.keys)
        mounts = list(_wrong_mounts(config, corrected))
        summary["findings"] = [each._asdict() for each in mounts]
        summary |= summarise_faults(history, sources) | summarise_robots(replay)
        is_unfixed = FirstFix(config, team.model).awaited and not places.stamps
        summary["ticks_before_fix"] = count if is_unfixed else places.ticks_before_first
        audit.add_to(summary)
        applied = setup.findings if setup.text else []
        check = partial(verdict_on, audit, setup.replay, [*setup.findings, *mounts], applied)
        results.conclude(summary, check, recorder)
    return lambda: _tell(options, replay, summary, is_unfixed=is_unfixed)


def _wrong_mounts(config: Config, corrected: Mapping[str, Correction]) -> Iterator[Finding]:
    """The filter mends a mount only once the robot has turned enough, so the next run is better off with the remedy."""
    sources = listed_sources(config)
    for name, (keys, is_misplaced) in corrected.items():
        if is_misplaced and name in sources and not sources[name].position:
            text = f"{name} is not mounted as given, by what separate stretches of the motion show."
            yield Finding(name, "mount", text, {f"sources.{name}.mount": keys["mount"]}, sources[name].topic or None)


def _tell(options: Namespace, replay: Replay, summary: dict[str, Any], *, is_unfixed: bool) -> None:
    log, config, sources = replay.log, replay.config, replay.sources()
    robots = f"{len(summary['robots'])} robots, " if summary.get("robots") else ""
    say(f"{robots}{log.read} measurements, {summary['ticks']} ticks; {distrust_line(sources)}")
    tell_faults(replay.history, sources)
    for name, entry in summary["sources"].items():
        if keys := {f"sources.{name}.{key}": entry[key] for key in _PLACED if key in entry}:
            say(f"the motion shows that {name} is not placed or timed as given; it was taken to be {set_options(keys)}")
    if is_unfixed:
        warn("no fix came, so x and y are dead reckoning from the datum")
    elif (waited := summary["ticks_before_fix"] / config.rate) >= 1:
        say(f"the first fix came after {waited:.4g} s, and estimates.csv starts there; {REMEDY}")
    if summary["overruled"] and any("source" in each for each in summary["faults"]):
        say("the estimate jumped to its sources, so a fault that ends may have been accepted, and not have stopped")
    for name, source in listed_sources(config).items():
        if (
            (source.offset or source.scale)
            and name != DEFAULT
            and robot_of(name) != EVERY
            and not replay.team.knows(name)
        ):
            warn(f"source {name!r} has an offset or a scale, and was never heard; check its name")
    tell_error(summary, options.truth)


def _allowance(results: Results) -> _Widen:
    if config := results.setup.supposed:
        with (
            results.omissions.surviving("allow for the doubts in the covariance"),
            progress("weighing the doubts") as show,
        ):
            return Allowance(results.setup.replay(config), show).widened
    return _unchanged


def _unchanged(_: str, estimate: Estimate) -> Estimate:
    return estimate


def _widened(ticks: Iterator[Tick], widened: _Widen) -> Iterator[Tick]:
    for tick in ticks:
        yield tick._replace(robots={name: widened(name, each) for name, each in tick.robots.items()})


def _write(
    replay: Replay,
    ticks: Iterator[Tick],
    folder: Path,
    rows: TrackRows,
    followers: Sequence[Callable[[Tick], None]],
    *,
    with_bag: bool,
) -> int:
    """Run the ticks into the files and the `rows`, and to the `followers`. Returns how many there were."""
    team, count = replay.team, 0
    with ExitStack() as stack:
        writer = stack.enter_context(result_writer(folder, team.model.state_names, with_names=replay.has_names))
        if with_bag:
            from srwo_ros.replay.result_bag import result_bag

            followers = [*followers, stack.enter_context(result_bag(folder / "estimates.mcap", replay))]
        show = stack.enter_context(progress("replaying"))
        for tick in ticks:
            for name, estimate in tick.robots.items():
                writer.add(row := in_columns(team, name, estimate), name)
                rows.add(name, row)
            for follow in followers:
                follow(tick)
            count += 1
            if not count % 64:
                show(replay.log.progress())
    return count

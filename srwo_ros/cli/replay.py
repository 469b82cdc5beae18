"""`srwo replay`."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from srwo_ros.cli import many
from srwo_ros.cli.results import OUTDATED, Results, files_of_replay, inputs_of_replay, subject_of
from srwo_ros.cli.setup import Setup
from srwo_ros.cli.terminal import distrust_line, progress, say, tell_error, tell_faults, warn
from srwo_ros.config.quoting import set_options
from srwo_ros.config.robots import listed_sources, owner_of
from srwo_ros.config.schema import Config
from srwo_ros.core.compiled import slowness
from srwo_ros.core.estimators.estimate import Estimate, SourceStatus
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.encounter import EVERY, robot_of
from srwo_ros.core.team.setting import LONE
from srwo_ros.core.team.team import Tick
from srwo_ros.diagnosis.allowance import Allowance
from srwo_ros.diagnosis.finding import Finding, undecided_in
from srwo_ros.diagnosis.verdict import Run, Track, Verdict, joined, verdict_on
from srwo_ros.logs.csv.writer import result_writer
from srwo_ros.logs.recordings import recordings_in
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.outputs.first_fix import REMEDY, FirstFix
from srwo_ros.replay.columns import in_columns
from srwo_ros.replay.placements import corrected_keys
from srwo_ros.replay.replay import Replay, open_log
from srwo_ros.replay.summary import summarise, summarise_faults, summarise_robots
from srwo_ros.report.recorder import Recorder

_PLACED = ("mount", "delay")
_Widen = Callable[[str, Estimate], Estimate]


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
        tell = _run(options, results)
    results.tell(tell)


def _run(options: Namespace, results: Results) -> Callable[[], None]:
    """Replay the input, and write the results. Returns what prints the outcome of the ticks."""
    setup, config = results.setup, results.setup.config
    replay = Replay(open_log(setup.source, config, warn), config, warn)
    log, team, history = replay.log, replay.team, replay.history
    recorder, first_fix = Recorder(replay), FirstFix(config, team.model)
    with results.writing(replay) as folder:
        tracks, widened = defaultdict[str, Track](partial(_track_of, replay)), _allowance(results)
        ticks = replay.ticks(recorder.note_arrival if results.is_reported and log.from_messages else None)
        ticks = results.following(ticks, recorder.add)
        count = _write(replay, ticks, widened, folder, first_fix, tracks, with_bag=options.bag)
        history.redate(results.smooth(0 if first_fix.awaited else first_fix.ticks_before, widened))
        history.leave_undecided(undecided_in(setup.findings))
        sources = replay.sources()
        summary = summarise(config, count, log.read, log.drops, sources, team.calibrations())
        # A mistake that this run does not mend passes for a mount or a delay.
        is_mended = setup.text or not any(each.remedy for each in setup.findings)
        for name, keys in corrected_keys(replay).items() if is_mended else ():
            summary["sources"].get(name, {}).update(keys)
        summary["findings"] = [each._asdict() for each in _wrong_mounts(config, summary["sources"])]
        summary |= summarise_faults(history, sources) | summarise_robots(replay)
        summary["ticks_before_fix"] = first_fix.ticks_before
        results.conclude(summary, lambda: _verdict(replay, setup, summary, tracks, sources), recorder)
    return lambda: _tell(options, replay, first_fix, summary)


def _track_of(replay: Replay) -> Track:
    setting = replay.team.setting
    return Track(setting.model.state_names, has_own_origin=LONE in setting.names, needs_place=setting.has_sightings)


def _verdict(
    replay: Replay, setup: Setup, summary: Mapping[str, Any], tracks: Mapping[str, Track], sources: list[SourceStatus]
) -> Verdict:
    team, history, verdicts = replay.team, replay.history, {}
    owner = partial(owner_of, replay.config)
    blamed = {owner(each["source"]) if "source" in each else each["target"] for each in summary["faults"]}
    for name in sorted(history.robots):
        verdicts[name] = verdict_on(
            Run(
                robot=name,
                blamed=blamed,
                trial=setup.trials.get(name),
                # A finding of a topic that is no source is every robot's.
                findings=[each for each in setup.findings if not each.source or owner(each.source) == name],
                has_remedies=bool(setup.text),
                track=tracks[name],
                history=history,
                sources=[each for each in sources if owner(each.source_id) == name],
                overrulings=team.estimators[name].overrulings,
                seconds=summary["ticks"] / replay.config.rate,
                drops={key: each for key, each in summary["dropped_by_source"].items() if owner(key) == name},
            )
        )
    return joined(verdicts)


def _wrong_mounts(config: Config, entries: Mapping[str, Mapping[str, Any]]) -> Iterator[Finding]:
    """The filter mends a mount only once the robot has turned enough, so the next run is better off with the remedy."""
    sources = listed_sources(config)
    for name, entry in entries.items():
        if "mount" in entry and name in sources and not sources[name].position:
            text = f"{name} is not mounted as given, by what separate stretches of the motion show."
            yield Finding(name, "mount", text, {f"sources.{name}.mount": entry["mount"]}, sources[name].topic or None)


def _tell(options: Namespace, replay: Replay, first_fix: FirstFix, summary: dict[str, Any]) -> None:
    log, config, sources = replay.log, replay.config, replay.sources()
    robots = f"{len(summary['robots'])} robots, " if summary.get("robots") else ""
    say(f"{robots}{log.read} measurements, {summary['ticks']} ticks; {distrust_line(sources)}")
    tell_faults(replay.history, sources)
    for name, entry in summary["sources"].items():
        if keys := {f"sources.{name}.{key}": entry[key] for key in _PLACED if key in entry}:
            say(f"the motion shows that {name} is not placed or timed as given; it was taken to be {set_options(keys)}")
    if first_fix.awaited:
        warn("no fix came, so x and y are dead reckoning from the datum")
    elif first_fix.ticks_before >= config.rate:
        waited = first_fix.ticks_before / config.rate
        say(f"the first fix came after {waited:.4g} s, and estimates.csv starts there; {REMEDY}")
    if summary["overruled"] and any("source" in each for each in summary["faults"]):
        say("the estimate jumped to its sources, so a fault that ends may have been accepted rather than mended")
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
            other = Replay(open_log(results.setup.source, config, lambda _: None), config, lambda _: None)
            return Allowance(other, show).widened
    return lambda _, estimate: estimate


def _write(
    replay: Replay,
    ticks: Iterator[Tick],
    widened: _Widen,
    folder: Path,
    first_fix: FirstFix,
    tracks: Mapping[str, Track],
    *,
    with_bag: bool,
) -> int:
    """Run the ticks into the files and the `tracks`. Returns how many there were."""
    team, count, record = replay.team, 0, None
    with ExitStack() as stack:
        writer = stack.enter_context(result_writer(folder, team.model.state_names, with_names=replay.has_names))
        if with_bag:
            from srwo_ros.replay.result_bag import result_bag

            record = stack.enter_context(result_bag(folder / "estimates.mcap", replay))
        show = stack.enter_context(progress("replaying"))
        for tick in ticks:
            estimates = {name: widened(name, each) for name, each in tick.robots.items()}
            # Until some robot has a fix the rows are kept, in case none ever comes.
            if first_fix.awaited and any(map(first_fix.has_come, estimates.values())):
                writer.start_again()
                first_fix.ticks_before = count
            for name, estimate in estimates.items():
                writer.add(row := in_columns(team, name, estimate), name)
                if not first_fix.awaited:
                    tracks[name].add(row)
            if record:
                record(tick._replace(robots=estimates))
            count += 1
            if not count % 16:
                show(replay.log.progress())
    if first_fix.awaited:
        first_fix.ticks_before = count
    return count

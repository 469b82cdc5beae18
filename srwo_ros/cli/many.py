"""`srwo replay` of several recordings."""

import json
import os
from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from importlib import import_module
from itertools import chain, count
from pathlib import Path

from srwo_ros.cli import gate
from srwo_ros.cli.batch_index import INDEX_JSON, batch_index, failures_of, lines_of
from srwo_ros.cli.cases import Case
from srwo_ros.cli.results import files_of_replay, inputs_of_replay, subject_of
from srwo_ros.cli.terminal import say, warn
from srwo_ros.cli.workers import Ending, run_commands
from srwo_ros.config.load import load_config, with_settings
from srwo_ros.logs.log import LogError
from srwo_ros.logs.manifest import Manifest
from srwo_ros.logs.recordings import CASE_MEASUREMENTS
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.replay.series import Outcome, worst_first
from srwo_ros.report.story import INDEX
from srwo_ros.report.templates import compile_all
from srwo_ros.report.units import GivenScales

_ERROR, _WARNING = "srwo: error: ", "srwo: warning: "
_LONGEST_NAME = 100
_SUFFIXES = (".bag", ".csv", ".db3", ".mcap", ".ulg")
_VERSUS = ".versus"
"""Ends the name of the folder of a recording's second replay."""
_LOADED_ON_DEMAND = (
    "bs4",
    "numpy.ma",
    "numpy.random",
    "srwo_ros.diagnosis.robot_clocks",
    "srwo_ros.diagnosis.setup.choice",
    "srwo_ros.logs.bags.poses",
    "srwo_ros.report.page",
)


def run(options: Namespace, cases: Sequence[Case]) -> int:
    """Replay each in a process of its own, into a folder of its own, and write an index. Returns the exit status."""
    _check(options, cases)
    title = Path(os.path.commonpath([each.resolve() for each in options.inputs])).name or "recordings"
    output = options.output or Path("results", title)
    named = dict(zip(_names_of([case.recording for case in cases]), cases, strict=True))
    replays = {name: _options_for(case, options, options.set) for name, case in named.items()}
    if options.versus:
        settings = [*options.set, *options.versus]
        replays |= {name + _VERSUS: _options_for(case, options, settings) for name, case in named.items()}
    # Each replay writes its own folder. Their files are listed here too, so that a refusal comes before any work.
    files = [f"{name}/{file}" for name, own in replays.items() for file in files_of_replay(own, with_report=True)]
    inputs = [path for own in replays.values() for path in inputs_of_replay(own, [own.input])]
    plan = Plan([INDEX, INDEX_JSON, *files], inputs=inputs, subject=subject_of(options.inputs))
    with staged(output, plan, warn, is_default=not options.output) as (folder, output):
        done = _replay_all(replays, output)
        outcomes = worst_first(done[name]._replace(versus=done.get(name + _VERSUS)) for name in named)
        if not any(each.summary for each in outcomes):
            raise LogError(f"none of the {len(outcomes)} recordings could be replayed: {outcomes[0].error}")
        index = batch_index(options, named, outcomes)
        (folder / INDEX_JSON).write_text(json.dumps(index, indent=1) + "\n", encoding="utf-8")
        from srwo_ros.report.overview import write_overview

        scales = {each.name: _scales(replays[each.name], output / each.name) for each in outcomes if each.summary}
        write_overview(folder / INDEX, title, outcomes, scales, lines_of(index))
    if failed := sum(not each.summary for each in done.values()):
        warn(f"{failed} of {len(done)} recordings could not be replayed")
    for line in lines_of(index):
        say(line)
    say(f"results are in {output}: open {INDEX}")
    return gate.conclude(options, failures_of(index))


def _check(options: Namespace, cases: Sequence[Case]) -> None:
    """Refuse at once what every replay would refuse."""
    if cases[1:] and options.truth and os.path.isfile(options.truth):  # noqa: PTH113 (is_file raises for a long name.)
        raise LogError(
            f"--truth {options.truth} is of one recording; name a topic, or keep a truth.csv with each recording"
        )
    if options.versus and not any(case.truth for case in cases):
        raise LogError(
            "--versus compares errors against a truth; give --truth, or keep a truth.csv with each recording"
        )
    for settings in (options.set, [*options.set, *options.versus]):
        with_settings({}, settings)
        if options.config:
            load_config(options.config, settings)


def _options_for(case: Case, options: Namespace, settings: Sequence[str]) -> Namespace:
    own = {"input": case.recording, "config": case.config, "truth": case.truth, "set": settings}
    return Namespace(**vars(options) | own)


def _scales(options: Namespace, results: Path) -> GivenScales:
    if options.config:
        return GivenScales(load_config(options.config, options.set))
    return GivenScales(load_config(_result(results, "config.yaml")))


def _result(folder: Path, usual_name: str) -> Path:
    """A replay's file has another name if one of the user's was in the way."""
    return folder / Manifest.read(folder).name_given(usual_name)


def _names_of(recordings: Sequence[Path]) -> list[str]:
    """Of their folders of results, from what tells their paths apart."""
    paths = [each.resolve() for each in recordings]
    paths = [path.parent if path.name == CASE_MEASUREMENTS else path for path in paths]
    root, names = Path(os.path.commonpath([each.parent for each in paths])), list[str]()
    taken = {INDEX, INDEX_JSON}
    for path in paths:
        parts = (path.with_suffix("") if path.suffix in _SUFFIXES else path).relative_to(root).parts
        stem = "-".join(parts)[-_LONGEST_NAME:]
        for name in chain([stem], (f"{stem}-{number}" for number in count(2))):
            if taken.isdisjoint(folders := (name.casefold(), name.casefold() + _VERSUS)):
                break
        names.append(name)
        taken.update(folders)
    return names


def _command(name: str, options: Namespace, output: Path) -> list[str]:
    command = ["replay", "--report", f"--one-of-many={name}", f"--output={output / name}"]
    command += [f"--{key}={value}" for key in ("config", "truth", "robot") if (value := getattr(options, key))]
    command += [f"--{key}={value}" for key in ("set", "fault") for value in getattr(options, key)]
    if options.bag:
        command.append("--bag")
    if options.smooth is not None:
        command.append("--smooth" if options.smooth else "--no-smooth")
    return [*command, "--", str(options.input)]


def _replay_all(replays: Mapping[str, Namespace], output: Path) -> dict[str, Outcome]:
    _load_for_all()
    commands, outcomes = {name: _command(name, own, output) for name, own in replays.items()}, dict[str, Outcome]()
    with closing(run_commands(commands)) as endings:
        for ending in endings:
            each = outcomes[ending.name] = _outcome_of(ending, output / ending.name)
            say(f"{len(outcomes)} of {len(replays)}: {each.name}: {each.word}: {each.text}")
            for text in each.warnings:
                warn(f"{each.name}: {text}")
    return outcomes


def _load_for_all() -> None:
    """What a replay loads only when it needs it, so that the forks share it."""
    # A replay that needs a missing library says how to install it.
    with suppress(ModuleNotFoundError):
        for module in _LOADED_ON_DEMAND:
            import_module(module)
    compile_all()


def _outcome_of(ending: Ending, results: Path) -> Outcome:
    name, status, said = ending
    if status:
        error = said.partition(_ERROR)[2] or f"the replay ended with status {status}: {said[-300:]}"
        return Outcome(name, {}, error.strip())
    warnings = [line.removeprefix(_WARNING) for line in said.splitlines() if line.startswith(_WARNING)]
    return Outcome(name, json.loads(_result(results, "summary.json").read_bytes()), "", warnings)

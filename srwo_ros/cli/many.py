"""`srwo replay` of several recordings."""

import json
import os
import subprocess
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import chain, count
from pathlib import Path
from threading import Lock

from srwo_ros.cli.results import files_of_replay, inputs_of_replay, subject_of
from srwo_ros.cli.terminal import say, warn
from srwo_ros.config.load import load_config, with_settings
from srwo_ros.logs.log import LogError
from srwo_ros.logs.manifest import Manifest
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.nodes.program import srwo_command
from srwo_ros.replay.series import Outcome, worst_first
from srwo_ros.report.story import INDEX
from srwo_ros.report.units import GivenScales

_ERROR, _WARNING = "srwo: error: ", "srwo: warning: "
_LONGEST_NAME = 100
_SUFFIXES = (".bag", ".csv", ".db3", ".mcap", ".ulg")


def run(options: Namespace, recordings: Sequence[Path]) -> None:
    """Replay each in a process of its own, into a folder of its own, and write one page about them all."""
    if options.truth and os.path.isfile(options.truth):  # noqa: PTH113 (Path.is_file raises for a long name.)
        raise LogError(f"--truth {options.truth} is of one recording; name a topic, or replay each by itself")
    with_settings({}, options.set)
    config = load_config(options.config, options.set) if options.config else None
    recordings = list({each.resolve(): each for each in recordings}.values())
    title = Path(os.path.commonpath([each.resolve() for each in options.inputs])).name or "recordings"
    output, names = options.output or Path("results", title), _names_of(recordings)
    # Each replay writes its own folder. Their files are listed here too, so that a refusal comes before any work.
    files = [f"{name}/{file}" for name in names for file in files_of_replay(options, with_report=True)]
    plan = Plan([INDEX, *files], inputs=inputs_of_replay(options, recordings), subject=subject_of(options.inputs))
    with staged(output, plan, warn, is_default=not options.output) as (folder, output):
        outcomes = worst_first(_replay_all(options, dict(zip(names, recordings, strict=True)), output))
        if not any(each.summary for each in outcomes):
            raise LogError(f"none of the {len(outcomes)} recordings could be replayed: {outcomes[0].error}")
        from srwo_ros.report.overview import write_overview

        replayed = [each.name for each in outcomes if each.summary]
        scales = {name: GivenScales(config or load_config(_result(output / name, "config.yaml"))) for name in replayed}
        write_overview(folder / INDEX, title, outcomes, scales)
    if failed := sum(not each.summary for each in outcomes):
        warn(f"{failed} of {len(outcomes)} recordings could not be replayed")
    say(f"results are in {output}: open {INDEX}")


def _result(folder: Path, usual_name: str) -> Path:
    """A replay's file has another name if one of the user's was in the way."""
    return folder / Manifest.read(folder).name_given(usual_name)


def _names_of(recordings: Sequence[Path]) -> list[str]:
    """Of their folders of results, from what tells their paths apart."""
    paths, names = [each.resolve() for each in recordings], list[str]()
    root = Path(os.path.commonpath([each.parent for each in paths]))
    for path in paths:
        stem = "-".join((path.with_suffix("") if path.suffix in _SUFFIXES else path).relative_to(root).parts)[
            -_LONGEST_NAME:
        ]
        taken = {each.casefold() for each in (*names, INDEX)}
        names.append(
            next(each for each in chain([stem], (f"{stem}-{n}" for n in count(2))) if each.casefold() not in taken)
        )
    return names


def _replay_all(options: Namespace, recordings: dict[str, Path], output: Path) -> list[Outcome]:
    command = [*srwo_command(), "replay", "--report", *["--bag"] * options.bag]
    command += [f"--{key}={value}" for key in ("config", "truth", "robot") if (value := getattr(options, key))]
    command += [f"--set={each}" for each in options.set]
    command += [] if options.smooth is None else ["--smooth" if options.smooth else "--no-smooth"]
    children, turn, outcomes = list[subprocess.Popen[str]](), Lock(), list[Outcome]()

    def replay(name: str) -> Outcome:
        with turn:
            arguments = [*command, f"--one-of-many={name}", f"--output={output / name}", "--", str(recordings[name])]
            child = subprocess.Popen(
                arguments,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                errors="replace",
            )
            children.append(child)
        said = child.communicate()[1]
        if child.returncode:
            error = said.partition(_ERROR)[2] or f"the replay ended with status {child.returncode}: {said[-300:]}"
            return Outcome(name, {}, error.strip())
        warnings = [line.removeprefix(_WARNING) for line in said.splitlines() if line.startswith(_WARNING)]
        summary = _result(output / name, "summary.json")
        return Outcome(name, json.loads(summary.read_bytes()), "", warnings)

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores)
    try:
        for future in as_completed([pool.submit(replay, name) for name in recordings]):
            outcomes.append(each := future.result())
            say(f"{len(outcomes)} of {len(recordings)}: {each.name}: {each.word}: {each.text}")
            for text in each.warnings:
                warn(f"{each.name}: {text}")
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        with turn:
            for child in children:
                child.terminate()
        pool.shutdown()
    return outcomes

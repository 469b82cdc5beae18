"""Work on all cores."""

import multiprocessing
import os
import signal
import sys
import tempfile
from collections.abc import Generator, Mapping
from multiprocessing.connection import wait
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

from srwo_ros.cli.main import exit_on_sigterm, main

if sys.platform == "linux":
    from multiprocessing.context import ForkProcess as Process
else:
    from multiprocessing import Process


class Ending(NamedTuple):
    """How the command of this `name` ended. A negative `status` is the signal that killed it."""

    name: str
    status: int
    stderr: str


def core_count() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def process_pool(job_count: int) -> Pool:
    """Use it in a `with`, which ends the workers however it is left."""
    return multiprocessing.Pool(min(core_count(), job_count), _leave_signals_to_parent)


def _leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def run_commands(commands: Mapping[str, list[str]]) -> Generator[Ending, None, None]:
    """Run `srwo` with each list of arguments, one for each core at a time. Closing this ends those that still run.

    Each has a process of its own, so that a crash or a kill takes no other. It is a fork of this one, and so need not
    import again what this has imported.
    """
    waiting, running = list(commands), dict[str, tuple[Process, tempfile.TemporaryDirectory[str]]]()
    try:
        while waiting or running:
            while waiting and len(running) < core_count():
                name, scratch = waiting.pop(0), tempfile.TemporaryDirectory(prefix="srwo-")
                child = Process(target=_run_command, args=(commands[name], scratch.name), daemon=True)
                running[name] = child, scratch
                child.start()
            ended = wait([child.sentinel for child, _ in running.values()])
            name = next(name for name, (child, _) in running.items() if child.sentinel in ended)
            child, scratch = running.pop(name)
            with scratch as folder:
                child.join()
                said = Path(folder, "stderr")
                stderr = said.read_text(encoding="utf-8", errors="replace") if said.exists() else ""
            yield Ending(name, child.exitcode or 0, stderr)
    finally:
        alive = [child for child, _ in running.values() if child.is_alive()]
        for child in alive:
            child.terminate()
        for child in alive:
            child.join()
        for _, scratch in running.values():
            scratch.cleanup()


def _run_command(arguments: list[str], scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_on_sigterm()
    # A fork runs no finalisers as it exits, so the parent removes its temporary files.
    tempfile.tempdir = scratch
    # These stay open, for the traceback of a crash.
    sys.stdout = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    sys.stderr = Path(scratch, "stderr").open("w", encoding="utf-8", errors="backslashreplace")  # noqa: SIM115
    sys.exit(main(arguments))

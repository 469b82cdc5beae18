"""Runs trials on all cores. Each is in a fork, which starts from this process's state and leaves that as it is."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from srwo_ros.core.errors import SrwoError
from srwo_ros.whatif.faults.spec import Fault
from srwo_ros.whatif.trial import Trial

Search = Generator[Fault, Trial, None]
"""It yields each fault that it wants tried, and is sent what came of that."""
_ENDING = {signal.SIGINT, signal.SIGTERM}


def run_searches(
    searches: Iterable[Search], run: Callable[[Fault], Trial], cores: int, on_progress: Callable[[int], None]
) -> None:
    """`on_progress` is told how many searches have ended. No child outlives this, however it is left."""
    waiting = deque((search, next(search)) for search in searches)
    running: dict[Any, tuple[BaseProcess, Search, Fault]] = {}
    total, context = len(waiting), multiprocessing.get_context("fork")
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                search, fault = waiting.popleft()
                receiver, sender = context.Pipe(duplex=False)
                child = context.Process(target=_work, args=(run, fault, receiver, sender))
                # A Ctrl-C must not come between a child's start and its being listed here.
                before = signal.pthread_sigmask(signal.SIG_BLOCK, _ENDING)
                try:
                    child.start()
                    running[receiver] = child, search, fault
                finally:
                    signal.pthread_sigmask(signal.SIG_SETMASK, before)
                sender.close()
            for ready in wait(list(running), timeout=0.2):
                trial = _result(ready, running[ready][0], running[ready][2])
                _, search, _ = running.pop(ready)
                try:
                    waiting.appendleft((search, search.send(trial)))
                except StopIteration:
                    continue
            on_progress(total - len(waiting) - len(running))
    finally:
        for process, _, _ in running.values():
            process.kill()
            process.join()


def _work(run: Callable[[Fault], Trial], fault: Fault, receiver: Connection, sender: Connection) -> None:
    """Signals stay blocked, since the parent ends its children. If that is gone, so is the reader of the pipe."""
    receiver.close()
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sender.send(run(fault))


def _result(receiver: Any, child: BaseProcess, fault: Fault) -> Trial:
    with receiver:
        try:
            trial: Trial = receiver.recv()
        except EOFError:
            child.join()
            raise SrwoError(
                f"the trial of {fault!s:.200} ended with status {child.exitcode}; "
                "if memory ran out, use fewer cores, and else try that with `srwo replay --fault`"
            ) from None
    child.join()
    return trial

"""Runs a node's callbacks, and timers that do not go through its executor.

Each time an rclpy executor wakes, it builds its wait set anew in Python, which costs more than a tick. So it waits on
a thread of its own, and wakes only for a request or a message. Every callback still runs on the main thread.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from operator import attrgetter
from select import select
from socket import socketpair
from threading import Event
from typing import Any

from rclpy.executors import SingleThreadedExecutor

_STOP_SECONDS = 0.1
"""The longest wait, after which a request to stop is seen."""
_DUE = attrgetter("due")


@dataclass(eq=False, slots=True)
class Timer:
    """`due` is on `time.monotonic`. The callback may set it, to be called sooner or later than after `period`."""

    period: float
    callback: Callable[[], None]
    due: float


class Loop:
    """The timers run on the steady clock, so a /clock that is absent, paused or fast cannot stall or flood them."""

    def __init__(self) -> None:
        self._timers: list[Timer] = []

    def add_timer(self, period: float, callback: Callable[[], None]) -> Timer:
        """It is first called after one period, in seconds."""
        self._timers.append(Timer(period, callback, time.monotonic() + period))
        return self._timers[-1]

    def remove_timer(self, timer: Timer) -> None:
        """It is not called again."""
        self._timers.remove(timer)

    def run(self, node: Any, stop: Event, on_failure: Callable[[Exception], None]) -> None:
        """Until `stop` is set. Timers and the executor's callbacks take turns, so neither can starve the other."""
        with _Waiter(node) as waiter:
            while not stop.is_set():
                timer = min(self._timers, key=_DUE, default=None)
                wait = timer.due - time.monotonic() if timer else _STOP_SECONDS
                try:
                    waiter.serve(min(max(wait, 0.0), _STOP_SECONDS))
                    if timer and timer in self._timers and timer.due <= (now := time.monotonic()):
                        timer.due = now + timer.period
                        timer.callback()
                except Exception as error:  # A robot is better off with a node that limps than with none.
                    on_failure(error)


class _Waiter:
    """Waits for a node's next callback on another thread, which rests while that callback runs."""

    def __init__(self, node: Any) -> None:
        self._executor, self._thread = SingleThreadedExecutor(), ThreadPoolExecutor(1)
        self._executor.add_node(node)
        self._release = node.create_guard_condition(lambda: None)
        # Before Python 3.11, a lock's timeout follows the wall clock, which may be set back. A socket's does not.
        self._bell, self._ringer = socketpair()
        self._next = self._wait()

    def __enter__(self) -> "_Waiter":
        return self

    def __exit__(self, *_: object) -> None:
        self._release.trigger()
        self._thread.shutdown()
        # Python would warn of a coroutine that never ran.
        if not self._next.exception():
            self._next.result()[0]()
        self._bell.close()
        self._ringer.close()

    def serve(self, seconds: float) -> None:
        """Run the next callback, if it is ready within so long."""
        if not select([self._bell], [], [], seconds)[0]:
            return
        self._bell.recv(1)
        try:
            task, _, _ = self._next.result()
            task()
            task.result()
        finally:
            self._next = self._wait()

    def _wait(self) -> "Future[Any]":
        future = self._thread.submit(self._executor.wait_for_ready_callbacks)
        future.add_done_callback(lambda _: self._ringer.send(b"!"))
        return future

"""Starts ROS, spins a node, and stops cleanly on Ctrl-C."""

import gc
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from srwo_ros.core.text import printable
from srwo_ros.nodes.available import RosError
from srwo_ros.nodes.loop import Loop
from srwo_ros.nodes.params_file import rcl_arguments

_REPEAT_SECONDS = 10.0


@contextmanager
def ros_session(arguments: list[str]) -> Iterator[Event]:
    """ROS is up inside this. The event is set by SIGINT or SIGTERM, so that no tick is cut in half."""
    stop = Event()
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with TemporaryDirectory(prefix="srwo-") as scratch:
            try:
                rclpy.init(
                    args=["srwo", *rcl_arguments(arguments, Path(scratch))],
                    signal_handler_options=SignalHandlerOptions.NO,
                )
            except Exception as error:  # rclpy has no common base for these.
                raise RosError(f"ROS cannot start with these arguments: {error}") from None
        yield stop
    finally:
        rclpy.try_shutdown()
        for number, handler in handlers.items():
            # A launch file sends its own SIGINT just after the terminal's.
            signal.signal(number, signal.SIG_IGN if stop.is_set() else handler)


def run_node(make: Callable[[Loop], Any], arguments: list[str]) -> None:
    """Spin a node until asked to stop."""
    with ros_session(arguments) as stop:
        loop = Loop()
        node = make(loop)
        log = ThrottledLog(node)

        def warn(error: Exception) -> None:
            log.warn("fault", f"a callback failed, and the node goes on: {type(error).__name__}: {error}")

        # A collection that went through all the modules would hold up a tick for some 40 ms.
        gc.freeze()
        try:
            loop.run(node, stop, warn)
        finally:
            gc.unfreeze()
            node.destroy_node()


class ThrottledLog:
    """Logs each subject at most once in ten seconds, with strangers' text made harmless."""

    def __init__(self, node: Any) -> None:
        self._logger = node.get_logger()
        self._said: dict[str, float] = {}

    def warn(self, subject: str, text: str) -> bool:
        """Returns whether it was said."""
        now = time.monotonic()
        if now - self._said.get(subject, -_REPEAT_SECONDS) < _REPEAT_SECONDS:
            return False
        self._said[subject] = now
        self.notice(text)
        return True

    def notice(self, text: str) -> None:
        """Warn at once, of something that its caller says only once."""
        self._logger.warning(printable(text))

    def info_once(self, text: str) -> None:
        """The same as `info`, however often it is called."""
        if text not in self._said:
            self._said[text] = 0.0
            self.info(text)

    def info(self, text: str) -> None:
        """Say what is going as it should."""
        self._logger.info(printable(text))

"""Runs a command, and turns a user's mistake into one message."""

import argparse
import atexit
import gc
import importlib
import os
import signal
import sys

from srwo_ros.cli.options import make_parser

_NODES = ("observer", "source")
_OFFLINE = ("replay", "whatif", "export", "convert", "simulate", "reproduce")
_TAKING_ROS_ARGUMENTS = (["play"], ["watch"])
_OBJECTS_PER_COLLECTION = 50_000
_OBJECTS_PER_OFFLINE_COLLECTION = 250_000
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    if arguments is None:
        # The process is ours. Ticks make many small objects and next to no cycles, so most collections find nothing.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        arguments = sys.argv[1:]
        if arguments and arguments[0] in _OFFLINE:
            # Rarer ones take longer, which only a node minds. A short replay then needs none.
            gc.set_threshold(_OBJECTS_PER_OFFLINE_COLLECTION)
            # The last one only delays the exit. A node needs it, to leave the graph.
            atexit.register(gc.freeze)
        exit_on_sigterm()
    # The matrices are small, so more threads only take a robot's other cores. This must come before numpy does.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    is_node = bool(arguments) and arguments[0] in _NODES
    try:
        if is_node:
            return _run("node", argparse.Namespace(executable=arguments[0], ros=arguments[1:]))
        has_ros_arguments = arguments[:1] in _TAKING_ROS_ARGUMENTS and "--ros-args" in arguments
        cut = arguments.index("--ros-args") if has_ros_arguments else len(arguments)
        options = make_parser().parse_args(arguments[:cut], argparse.Namespace(ros=arguments[cut:]))
        return _run(options.command, options)
    except KeyboardInterrupt:
        return 0 if is_node else 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def exit_on_sigterm() -> None:
    """By an exception, so that unfinished results are cleared away."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


def _run(module: str, options: argparse.Namespace) -> int:
    from srwo_ros.cli.terminal import warn
    from srwo_ros.config.packages import install_advice
    from srwo_ros.core.errors import SrwoError

    try:
        status: int | None = importlib.import_module(f"srwo_ros.cli.{module}").run(options)
    except SrwoError as error:
        warn(str(error), "error")
        return 2
    except ModuleNotFoundError as error:
        if not (advice := install_advice(error)):
            raise
        warn(f"this needs a library that apt does not have; {advice}", "error")
        return 2
    return status or 0


if __name__ == "__main__":
    sys.exit(main())

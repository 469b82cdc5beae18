"""Parses the command line, and turns a user's mistake into one message."""

import argparse
import atexit
import gc
import importlib
import math
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_NODES = ("observer", "source")
_OFFLINE = ("replay", "convert", "simulate", "reproduce")
_OBJECTS_PER_COLLECTION = 50_000
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    if arguments is None:
        # The process is ours. Ticks make many small objects and next to no cycles, so most collections find nothing.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        arguments = sys.argv[1:]
        if arguments and arguments[0] in _OFFLINE:
            # Nor would the last one, which only delays the exit. A node needs it, to leave the graph.
            atexit.register(gc.freeze)
        # So that unfinished results are cleared away.
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # The matrices are small, so more threads only take a robot's other cores. This must come before numpy does.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    is_node = bool(arguments) and arguments[0] in _NODES
    try:
        if is_node:
            return _run("node", argparse.Namespace(executable=arguments[0], ros=arguments[1:]))
        cut = (
            arguments.index("--ros-args") if arguments[:1] == ["play"] and "--ros-args" in arguments else len(arguments)
        )
        options = make_parser().parse_args(arguments[:cut], argparse.Namespace(ros=arguments[cut:]))
        return _run(options.command, options)
    except KeyboardInterrupt:
        return 0 if is_node else 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _run(module: str, options: argparse.Namespace) -> int:
    from srwo_ros.cli.terminal import warn
    from srwo_ros.config.packages import install_advice
    from srwo_ros.core.errors import SrwoError

    try:
        importlib.import_module(f"srwo_ros.cli.{module}").run(options)
    except SrwoError as error:
        warn(str(error), "error")
        return 2
    except ModuleNotFoundError as error:
        if not (advice := install_advice(error)):
            raise
        warn(f"this needs a library that apt does not have; {advice}", "error")
        return 2
    return 0


def make_parser() -> argparse.ArgumentParser:
    """The commands and their options."""
    parser = argparse.ArgumentParser(
        prog="srwo", description="A state estimator that learns which sources to trust.", allow_abbrev=False
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> Callable[..., Any]:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False).add_argument

    def settings(add: Callable[..., Any]) -> None:
        add(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key of the observer; repeatable"
        )

    def scenario_options(add: Callable[..., Any]) -> None:
        add("--seed", type=_whole, default=0, metavar="N", help="default: 0")
        add("--duration", type=_positive, metavar="S", help="seconds; default: the scenario's")
        add("--robots", type=_whole, default=0, metavar="N", help="for team, beacons and fleet")
        settings(add)

    scenario_help = "paper, robot, drone, submarine, team, fleet, watchers, beacons, a fault such as bias, or a file"
    add = command("demo", "Run a scenario live, as separate ROS 2 processes.")
    add("scenario", nargs="?", default="paper", metavar="SCENARIO", help=f"{scenario_help}; default: paper")
    add("--output", type=Path, metavar="DIR", help="default: results/SCENARIO")
    scenario_options(add)

    add = command("replay", "Run CSV files or bags through the observer, offline.")
    add("inputs", type=Path, nargs="+", metavar="INPUT", help="one recording, or several, or a folder of them")
    add("--config", type=Path, metavar="FILE", help="ours, or robot_localization's; default: chosen for the bag")
    add("--output", type=Path, metavar="DIR", help="default: results/NAME, after the input")
    settings(add)
    add("--truth", type=Path, metavar="TRUTH", help="a topic, a TUM file, or a CSV of stamp and some states")
    add("--robot", metavar="NAMESPACE", help="the one to follow, where a bag without --config holds several")
    add("--report", action="store_true", help="also write report.html, as is done without --config")
    add("--smooth", action=argparse.BooleanOptionalAction, help="also write smoothed.csv, as is done without --config")
    # The name that a batch's index has for this recording. A folder may be a bag and hold other recordings too.
    add("--one-of-many", help=argparse.SUPPRESS)
    add("--bag", action="store_true", help="also write estimates.mcap")

    add = command("convert", "Write our configuration from robot_localization's.")
    add("input", type=Path, nargs="+", metavar="FILE", help="the filters', and navsat_transform's if that is apart")
    add("--output", type=Path, metavar="FILE", help="default: print it")
    add("--node", default="observer", metavar="NAME", help="convert the filter of this name alone")
    add("--process-noise", action="store_true", help="keep their process noise")

    add = command("simulate", "Write a scenario's measurements and truth.")
    add("scenario", metavar="SCENARIO", help=scenario_help)
    add("--output", type=Path, required=True, metavar="PATH", help="a folder for a CSV case, or a .mcap file")
    scenario_options(add)

    add = command("play", "Publish a CSV file or a bag on topics.")
    add("input", type=Path, metavar="INPUT")
    add("--clock", action="store_true", help="publish /clock and keep the stamps; without it they move to the present")
    add("--rate", type=_positive, default=1.0, metavar="X", help="times as fast as recorded; default: 1")
    add("--config", type=Path, metavar="FILE", help="the observer's file, for its topics and its last tick")

    add = command("reproduce", "Run the paper's experiment, and draw its figures.")
    add("--output", type=Path, required=True, metavar="DIR")
    add("--seed", type=_whole, default=0, metavar="N", help="default: 0")
    return parser


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number above zero, not {text!r}")


def _whole(text: str) -> int:
    if not text.isdecimal() or len(text) > 15:
        raise argparse.ArgumentTypeError(f"give a whole number from zero up, not {text!r}")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())

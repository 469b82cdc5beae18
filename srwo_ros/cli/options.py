"""The commands and their options. This imports nothing heavy, so that `--help` and a typo are answered at once."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

_Add = Callable[..., Any]
_SCENARIOS = "paper, robot, drone, submarine, team, fleet, watchers, beacons, a fault such as bias, or a file"
_MOST_SEEDS = 1000
_HIGHEST_PORT = 65535


def make_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="srwo", description="A state estimator that learns which sources to trust.", allow_abbrev=False
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> _Add:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False).add_argument

    _demo(command("demo", "Run a scenario live, as separate ROS 2 processes."))
    _watch(command("watch", "Show the running observers in a browser."))
    _replay(command("replay", "Run CSV files or bags through the observer, offline."))
    _whatif(command("whatif", "Break each of a recording's sources in turn, and show how the estimate copes."))
    _export(command("export", "Write what a replay learned as a URDF, a driver or a controller takes it."))
    _convert(command("convert", "Write our configuration from robot_localization's."))
    _simulate(command("simulate", "Write a scenario's measurements and truth."))
    _play(command("play", "Publish a CSV file or a bag on topics."))
    _reproduce(command("reproduce", "Run the paper's experiment, and draw its figures."))
    # These two are listed for --help. ROS parses their arguments.
    command("observer", "Run the observer's node; give parameters after --ros-args.")
    command("source", "Run a simulated source's node; give parameters after --ros-args.")
    return parser


def _demo(add: _Add) -> None:
    add("scenario", nargs="?", default="paper", metavar="SCENARIO", help=f"{_SCENARIOS}; default: paper")
    add("--output", type=Path, metavar="DIR", help="default: results/SCENARIO")
    add("--seed", type=_whole, default=0, metavar="N", help="default: 0")
    _add_scenario_options(add)
    add("--stay", action="store_true", help="go on until Ctrl-C, as it does anyway once the live view is opened")
    add("--compare", action="store_true", help="also run the paper's observer and the all-active one")
    _add_port(add)


def _watch(add: _Add) -> None:
    _add_port(add)


def _replay(add: _Add) -> None:
    add("inputs", type=Path, nargs="+", metavar="INPUT", help="one recording, or several, or a folder of them")
    _add_recording_options(add)
    add("--report", action="store_true", help="also write report.html, as is done without --config")
    add("--smooth", action=argparse.BooleanOptionalAction, help="also write smoothed.csv, as is done without --config")
    add("--bag", action="store_true", help="also write estimates.mcap")
    _add_fault(add)
    add("--strict", action="store_true", help="exit with 1 on a doubtful verdict, a fault or a driver's mistake")
    add("--max-rmse", type=_positive, metavar="M", help="exit with 1 if the RMSE against the truth is larger")
    add("--max-error", type=_positive, metavar="M", help="exit with 1 if the error against the truth is ever larger")
    add("--versus", action="append", default=[], metavar="KEY=VALUE", help="replay again with this set, and compare")
    # The name that a batch's index has for this recording. A folder may be a bag and hold other recordings too.
    add("--one-of-many", help=argparse.SUPPRESS)


def _whatif(add: _Add) -> None:
    add("input", type=Path, metavar="INPUT", help="one recording")
    _add_recording_options(add)


def _export(add: _Add) -> None:
    add("results", type=Path, metavar="RESULTS", help="the folder that a replay wrote")
    forms = ("urdf", "static_transform", "covariances", "diff_drive")
    add("--as", dest="form", choices=forms, help="write this form alone; default: all that apply")
    add("--controller", type=Path, metavar="FILE", help="the controllers' parameters that the robot was recorded with")
    add("--output", type=Path, metavar="FILE", help="default: print it")


def _convert(add: _Add) -> None:
    add("input", type=Path, nargs="+", metavar="FILE", help="the filters', and navsat_transform's if that is apart")
    add("--output", type=Path, metavar="FILE", help="default: print it")
    add("--node", default="observer", metavar="NAME", help="convert the filter of this name alone")
    add("--process-noise", action="store_true", help="keep their process noise")


def _simulate(add: _Add) -> None:
    add("scenario", metavar="SCENARIO", help=_SCENARIOS)
    add("--output", type=Path, required=True, metavar="PATH", help="a folder for a CSV case, or a .mcap file")
    add("--seed", type=_seeds, default=0, metavar="N", help="default: 0. FIRST-LAST writes a case for each")
    _add_scenario_options(add)


def _play(add: _Add) -> None:
    add("input", type=Path, metavar="INPUT")
    add("--clock", action="store_true", help="publish /clock and keep the stamps; without it they move to the present")
    add("--rate", type=_positive, default=1.0, metavar="X", help="times as fast as recorded; default: 1")
    add("--config", type=Path, metavar="FILE", help="the observer's file, for its topics and its last tick")
    _add_fault(add)


def _reproduce(add: _Add) -> None:
    add("--output", type=Path, required=True, metavar="DIR")
    add("--seed", type=_whole, default=0, metavar="N", help="default: 0")


def _add_settings(add: _Add) -> None:
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="override a key of the observer; repeatable")


def _add_scenario_options(add: _Add) -> None:
    add("--duration", type=_positive, metavar="S", help="seconds; default: the scenario's")
    add("--robots", type=_whole, default=0, metavar="N", help="for team, beacons and fleet")
    _add_settings(add)


def _add_recording_options(add: _Add) -> None:
    add("--config", type=Path, metavar="FILE", help="ours, or robot_localization's; default: chosen for the bag")
    add("--output", type=Path, metavar="DIR", help="default: a folder in results, named after the input")
    _add_settings(add)
    add("--truth", type=Path, metavar="TRUTH", help="a topic, a TUM file, or a CSV of stamp and some states")
    add("--robot", metavar="NAMESPACE", help="the one to follow, where a bag without --config holds several")


def _add_fault(add: _Add) -> None:
    text = "add a fault to a source, such as gnss:bias:15@60-75; repeatable"
    add("--fault", action="append", default=[], metavar="SOURCE:KIND[:SIZE]@FROM-TO", help=text)


def _add_port(add: _Add) -> None:
    add("--port", type=_port, metavar="N", help="of the live view, on this machine only; default: a free one")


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


def _port(text: str) -> int:
    if not 0 < _whole(text) <= _HIGHEST_PORT:
        raise argparse.ArgumentTypeError(f"give a port from 1 to {_HIGHEST_PORT}, not {text!r}")
    return int(text)


def _seeds(text: str) -> int | range:
    first, dash, last = text.partition("-")
    if not first.isdecimal() or (dash and not last.isdecimal()):
        raise argparse.ArgumentTypeError(f"give a whole number from zero up, or a range such as 1-50, not {text!r}")
    if not dash:
        return _whole(first)
    seeds = range(_whole(first), _whole(last) + 1)
    if not 0 < len(seeds) <= _MOST_SEEDS:
        raise argparse.ArgumentTypeError(f"give a range of 1 to {_MOST_SEEDS} seeds, lowest first, not {text!r}")
    return seeds

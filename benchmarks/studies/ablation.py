"""Turns off each mechanism of the default estimator, and halves and doubles each constant.

Each variant runs in a process of its own, on simulated runs or else on folders that have config.yaml and truth.csv.
"""

import argparse
import importlib.util
import pickle
import sys
import tempfile
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, SourceFileLoader
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from types import CodeType
from typing import Any
from unittest.mock import patch

TUNING = "srwo_ros.core.tuning"
ROBOTS = {"sound": 3, "gnss_step": 1, "gnss_drift": 2, "gnss_scatter": 1, "compass_drift": 0, "wheels_dead": 2}
SCENARIOS = {"bursts": 40, "turncoat": 60, "late_majority": 60, "kidnap": 80, "beacons": 40, "drone": 50}
SECONDS = 100
_FILTER = "srwo_ros.core.filter."
MECHANISMS: dict[str, dict[str, Any] | str] = {
    "any fault hypothesis": {_FILTER + "witnesses.can_fail": False, _FILTER + "witnesses.holds_against_imu": False},
    "detectors by the clock": {_FILTER + "faults.unnoticed": ()},
    "detectors on a jump in a rate": {_FILTER + "surprises.explain_jump": None},
    "gross innovations": "GROSS = 1e99",
    "returns from a drift": {_FILTER + "surprises._undoes_pull": False},
    "false alarms as a measure": {_FILTER + "detection._usual_score": 1.0},
    "new searches for the heading": {_FILTER + "recovery.propose_lost": None},
    "wide priors": {_FILTER + "priors.weigh": None, _FILTER + "priors.rivals": ()},
    "delays": "CALIBRATION['pose', 'delay'] = 0, 0",
    "the lead of dead reckoning": {_FILTER + "nominal.NominalFilter._lead": 0.0},
    "iron": "CALIBRATION['heading', 'iron'] = 0, 0",
    "correlated errors": "HABITS = {key: each._replace(correlated_share=0) for key, each in HABITS.items()}",
    "learned white noise": "NOISE_EVIDENCE = 10**9; SCATTER_SHARE = 0",
    "learned process noise": "NOISE_GAIN = 0",
    "the crowd's persistence": "MAX_PERSISTENCE = 1",
    "the crowd's relocation": "CONTEST = 1e9",
    "the crowd's variances": "PLACEHOLDER_RATIOS = 0, 1e99",
}
"""What stands in for each: the result of some functions, or other constants."""
FIXED = ("STEP_SECONDS",)


class EditedTuning:
    """Adds a line to the constants as they are imported, since some are used at once."""

    def __init__(self, line: str) -> None:
        self._line = line

    def find_spec(self, name: str, folders: list[str], _: object = None) -> ModuleSpec | None:
        if name != TUNING:
            return None
        path, line = Path(folders[0], "tuning.py"), self._line

        class Loader(SourceFileLoader):
            def get_code(self, fullname: str) -> CodeType:
                return compile(f"{path.read_text()}\n{line}", path, "exec")

        return importlib.util.spec_from_file_location(name, path, loader=Loader(name, str(path)))


def prepare(folders: list[Path], seconds: float = SECONDS) -> Iterator[tuple[str, Any, list[Any], Any]]:
    """Each run's name, configuration, measurements and truth."""
    from srwo_ros.sim.case import scored_truth
    from srwo_ros.sim.scenario import load_scenario
    from srwo_ros.sim.simulation import Simulation
    from studies.crowds import read_case
    from studies.robot import random_robot

    scenarios = {kind: (random_robot(kind, seed), seconds) for kind, seed in ROBOTS.items()}
    scenarios |= {name: (load_scenario(name), min(own, seconds)) for name, own in SCENARIOS.items()}
    for name, (scenario, duration) in scenarios.items() if not folders else ():
        run = Simulation(scenario, 0).run(duration)
        yield name, scenario.observer, run.measurements, scored_truth(scenario, run.stamps, run.truth)
    yield from ((folder.name, *read_case(folder)) for folder in folders)


def measure(runs: Path, change: dict[str, Any] | str) -> dict[str, tuple[float, frozenset[str]]]:
    """By run, the RMSE and the sources that were named. It needs a fresh process."""
    sys.meta_path.insert(0, EditedTuning(change if isinstance(change, str) else ""))
    from srwo_ros.logs.csv.truth import ErrorMeter
    from srwo_ros.replay.replay import MemoryLog, Replay

    for target, result in change.items() if isinstance(change, dict) else ():
        patch(target, lambda *_, result=result, **__: result).start()
    found = {}
    for name, config, measurements, truth in pickle.loads(runs.read_bytes()):
        replay = Replay(MemoryLog(measurements), config, lambda _: None)
        meter = ErrorMeter(truth, replay.estimator.model)
        for estimate in replay.estimates():
            meter.add(estimate)
        accounts = replay.history.accounts(replay.estimator.sources())
        found[name] = meter.scores()["rmse"], frozenset(each.source_id for each in accounts if each.notable)
    return found


def scaled(name: str, value: Any, factor: float) -> str:
    """The line that multiplies a constant, or all the numbers of a table."""
    if isinstance(value, dict):
        return "\n".join(
            scaled(f"{name}[list({name})[{place}]]", each, factor) for place, each in enumerate(value.values())
        )
    if isinstance(value, tuple):
        numbers = tuple(each if isinstance(each, bool) else each * factor for each in value)
        return f"{name} = {type(value).__name__ if hasattr(value, '_fields') else ''}{numbers}"
    return f"{name} = {type(value)(value * factor)}"


def variants() -> dict[str, dict[str, Any] | str]:
    constants = vars(importlib.import_module(TUNING))
    return {f"without {name}": change for name, change in MECHANISMS.items()} | {
        f"{name} x {factor}": scaled(name, value, factor)
        for name, value in constants.items()
        if name.isupper() and name not in FIXED
        for factor in (0.5, 2)
    }


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="NAME", help="variants whose names hold one of these"
    )
    parser.add_argument("--cases", nargs="+", type=Path, default=[], metavar="FOLDER")


def run(options: argparse.Namespace) -> None:
    chosen = {name: change for name, change in variants().items() if any(part in name for part in options.only)}
    with tempfile.TemporaryDirectory() as scratch, get_context("spawn").Pool(maxtasksperchild=1) as pool:
        (runs := Path(scratch, "runs")).write_bytes(pickle.dumps(list(prepare(options.cases))))
        pending = [pool.apply_async(measure, (runs, change)) for change in ("", *chosen.values())]
        usual = pending[0].get()
        print("| variant | error | best run | worst run | other sources named in |\n" + "|---" * 5 + "|")
        for name, result in zip(chosen, (each.get() for each in pending[1:]), strict=True):
            ratios = {run: result[run][0] / usual[run][0] for run in usual}
            best, worst = (
                f"{ratios[run]:.2f} {run}" for run in (min(ratios, key=ratios.get), max(ratios, key=ratios.get))
            )
            renamed = ", ".join(run for run in usual if result[run][1] != usual[run][1])
            print(f"| {name} | {geometric_mean(ratios.values()):.3f} | {best} | {worst} | {renamed} |", flush=True)

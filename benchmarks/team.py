"""A team's accuracy and blame on random fleets, and its cost by the number of robots: python benchmarks/team.py"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean, geometric_mean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import RobotConfig
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.logs.csv.truth import ErrorMeter, scores_of
from srwo_ros.messages.encounters import encode_encounter
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.replay.summary import summarise_faults
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import Scenario, crewed, load_scenario
from srwo_ros.sim.schema import GroupConfig

_LATER = (20.0, 1e9)
STORIES = {
    "sound": {},
    "a camera lies": {"robot4/camera": GroupConfig(fault="bias", size=6, during=_LATER)},
    "a receiver lies": {"robot2/fix": GroupConfig(fault="bias", size=8, during=_LATER)},
    "wheels slip": {"robot5/wheels": GroupConfig(fault="slip", size=15, during=(25, 35))},
    "a robot is carried off": {"robot5": GroupConfig(fault="moved", size=2, during=_LATER)},
    "a landmark is moved": {"gate": GroupConfig(fault="moved", size=1, during=_LATER)},
    "two markers are swapped": dict.fromkeys(("robot3", "robot5"), GroupConfig(fault="decoy", during=_LATER)),
}


class Outcome(NamedTuple):
    rmse: float
    nees: float
    named: set[str]
    seconds_per_tick: float
    bytes_per_second: float


def trial(
    scenario: Scenario, seed: int, cooperation: str, settling: float, carries: Callable[[Encounter], bool]
) -> Outcome:
    """The error is from `settling` seconds on. The bytes are those that each robot sends."""
    fleet, config = Fleet(scenario, seed), replace(scenario.observer, cooperation=cooperation)
    measurements, truths = fleet.run(scenario.keys.duration)
    placed = fleet.grid.stamp_of(fleet.first_tick) + settling * NANOSECONDS
    replay, sent, ticks = Replay(MemoryLog(measurements), config, print), 0, 0

    def counting(letter: Encounter) -> bool:
        nonlocal sent
        sent += len(encode_encounter(letter))
        return carries(letter)

    replay.team.post.carries = counting
    meters, started = {name: ErrorMeter(each, fleet.model) for name, each in truths.items()}, time.process_time()
    for tick in replay.ticks():
        ticks += 1
        for name, estimate in tick.robots.items():
            if tick.stamp >= placed:
                meters[name].add(estimate)
    cost, scores = (time.process_time() - started) / ticks, scores_of(meters.values())
    faults = summarise_faults(replay.history, replay.sources())["faults"]
    named = {each.get("source") or each["target"] for each in faults}
    return Outcome(scores["rmse"], scores["nees"], named, cost, sent / len(truths) / scenario.keys.duration)


def story(name: str, seconds: float = 60) -> Scenario:
    scenario = load_scenario("fleet", duration=seconds)
    return replace(scenario, keys=replace(scenario.keys, groups=STORIES[name]))


def accuracy_of(name: str, cooperation: str, loss: float, seed: int) -> Outcome:
    random = np.random.default_rng(seed)
    return trial(story(name), seed, cooperation, _LATER[0], lambda _: random.random() >= loss)


def cost_of(count: int, cooperation: str, seconds: float = 15) -> Outcome:
    """Each robot is told where it starts, since word of the receivers would take minutes to reach them all."""
    scenario = story("sound", seconds)
    scenario = replace(scenario, observer=crewed(scenario.observer, count))
    starts = zip(scenario.observer.robots, Fleet(scenario, 0).states(-1).tolist(), strict=True)
    robots = {name: RobotConfig(tuple(start), (0.01, 0.01, 0.003, 1, 0.01, 1)) for name, start in starts}
    return trial(
        replace(scenario, observer=replace(scenario.observer, robots=robots)), 0, cooperation, 0, lambda _: True
    )


def tell(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def accuracies(seeds: range) -> None:
    tell("story", "observers", "RMSE (m)", "worst run", "nees", "named", "others named")
    with Pool() as pool:
        for name, (cooperation, loss) in product(STORIES, (("joint", 0), ("peer", 0), ("peer", 0.3))):
            runs = pool.starmap(accuracy_of, [(name, cooperation, loss, seed) for seed in seeds])
            errors, culprits = [each.rmse for each in runs], set(STORIES[name])
            figures = f"{geometric_mean(errors):.3f}", f"{max(errors):.2f}", f"{fmean(each.nees for each in runs):.1f}"
            caught = f"{sum(len(each.named & culprits) for each in runs)} of {len(culprits) * len(runs)}"
            wronged = sum(len(each.named - culprits) for each in runs)
            tell(name, cooperation + f", {loss:.0%} lost" * bool(loss), *figures, caught, wronged)


def costs() -> None:
    tell("robots", "observers", "ms per tick", "ms per robot", "kB per robot per second", "nees")
    for count, cooperation in [*product((5, 10, 30, 50), ["joint"]), *product((10, 30, 100, 300), ["peer"])]:
        _, nees, _, seconds, sent = cost_of(count, cooperation)
        times = f"{1e3 * seconds:.1f}", f"{1e3 * seconds / count:.2f}"
        tell(count, cooperation, *times, f"{sent / 1e3:.1f}", f"{nees:.1f}")


def live(counts: tuple[int, ...] = (5, 10), seconds: int = 40) -> None:
    """The fleet's demo among peers, which keeps to a domain of its own. The load is of its last half."""
    from live import cpu_seconds

    tell("live peers", "share of a core each", "RMSE (m)", "in a replay", "nees", "named")
    for count in counts:
        with TemporaryDirectory() as folder:
            words = ["demo", "fleet", f"--robots={count}", f"--duration={seconds}", "--set=cooperation=peer"]
            command = [sys.executable, "-m", "srwo_ros.cli.main", *words, f"--output={folder}"]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
                next(line for line in demo.stdout if "wheels=" in line)
                children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
                peers = [int(pid) for pid in children if b"\0observer\0" in Path(f"/proc/{pid}/cmdline").read_bytes()]
                time.sleep(seconds / 2 - 5)
                before = fmean(map(cpu_seconds, peers))
                time.sleep(seconds / 2)
                share = (fmean(map(cpu_seconds, peers)) - before) / (seconds / 2)
                demo.communicate()
            result = json.loads(Path(folder, "summary.json").read_text())
        errors = (f"{result['errors'][key]:.2f}" for key in ("observer", "replay"))
        named = ", ".join(sorted({each.get("source") or each["target"] for each in result["faults"]}))
        tell(len(peers), f"{share:.1%}", *errors, f"{result['nees']:.1f}", named)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--only", choices=("accuracy", "cost", "live"))
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    for name, part in {"accuracy": lambda: accuracies(seeds), "cost": costs, "live": live}.items():
        if options.only in (None, name):
            part()


if __name__ == "__main__":
    main()

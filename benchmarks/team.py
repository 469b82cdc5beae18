"""A team's accuracy and blame on random fleets, and its cost by the number of robots: python benchmarks/team.py"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from multiprocessing import Pool
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import RobotConfig
from srwo_ros.core.team.encounters import Encounter
from srwo_ros.logs.csv.truth import ErrorMeter, scores_of
from srwo_ros.messages.encounters import encode_encounter
from srwo_ros.replay.replay import MemoryLog
from srwo_ros.replay.team import TeamReplay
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
    scenario: Scenario, seed: int, cooperation: str, carries: Callable[[Encounter], bool] | None = None
) -> Outcome:
    """The bytes are those that each robot sends."""
    fleet, config = Fleet(scenario, seed), replace(scenario.observer, cooperation=cooperation)
    measurements, truths = fleet.run(scenario.keys.duration)
    replay, sent, ticks = TeamReplay(MemoryLog(measurements), config, print), 0, 0
    replay.team.carries = carries or replay.team.carries
    meters, started = {name: ErrorMeter(each, fleet.model) for name, each in truths.items()}, time.process_time()
    for _, tick in replay.ticks():
        sent, ticks = sent + sum(len(encode_encounter(each)) for each in tick.sent), ticks + 1
        for name, estimate in tick.robots.items():
            meters[name].add(estimate)
    cost, scores = (time.process_time() - started) / ticks, scores_of(meters.values())
    named = {each.get("source") or each["target"] for each in replay.history.summary([])["faults"]}
    return Outcome(scores["rmse"], scores["nees"], named, cost, sent / len(truths) / scenario.keys.duration)


def story(name: str, seconds: float = 60) -> Scenario:
    scenario = load_scenario("fleet", duration=seconds)
    return replace(scenario, keys=replace(scenario.keys, groups=STORIES[name]))


def accuracy_of(name: str, cooperation: str, loss: float, seed: int) -> Outcome:
    random = np.random.default_rng(seed)
    return trial(story(name), seed, cooperation, lambda _: random.random() >= loss)


def cost_of(count: int, cooperation: str, seconds: float = 15) -> Outcome:
    """Each robot is told where it starts, since word of the receivers would take minutes to reach them all."""
    scenario = story("sound", seconds)
    scenario = replace(scenario, observer=crewed(scenario.observer, count))
    starts = zip(scenario.observer.robots, Fleet(scenario, 0).states(-1).tolist(), strict=True)
    robots = {name: RobotConfig(tuple(start), (0.01, 0.01, 0.003, 1, 0.01, 1)) for name, start in starts}
    return trial(replace(scenario, observer=replace(scenario.observer, robots=robots)), 0, cooperation)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--only", choices=("accuracy", "cost"))
    options = parser.parse_args()
    seeds, modes = range(options.first, options.first + options.seeds), (("joint", 0), ("peer", 0), ("peer", 0.3))
    if options.only != "cost":
        print("| story | observers | RMSE (m) | worst run | error squared over variance | named | others named |")
        with Pool() as pool:
            for name, (cooperation, loss) in product(STORIES, modes):
                runs = pool.starmap(accuracy_of, [(name, cooperation, loss, seed) for seed in seeds])
                errors, culprits = [each.rmse for each in runs], STORIES[name].keys()
                caught, wronged = (
                    sum(len(pick(each.named, culprits)) for each in runs) for pick in (set.intersection, set.difference)
                )
                cells = (
                    name,
                    cooperation + f", {loss:.0%} lost" * bool(loss),
                    f"{geometric_mean(errors):.3f}",
                    f"{max(errors):.2f}",
                )
                cells += (
                    f"{fmean(each.nees for each in runs):.1f}",
                    f"{caught} of {len(culprits) * len(runs)}",
                    str(wronged),
                )
                print(f"| {' | '.join(cells)} |", flush=True)
    if options.only != "accuracy":
        print(
            "| robots | observers | ms per tick | ms per robot | kB per robot per second | error squared over variance |"
        )
        for count, cooperation in [*product((5, 10, 30, 50), ["joint"]), *product((10, 30, 100, 300), ["peer"])]:
            _, nees, _, seconds, sent = cost_of(count, cooperation)
            print(
                f"| {count} | {cooperation} | {1e3 * seconds:.1f} | {1e3 * seconds / count:.2f} | {sent / 1e3:.1f} | {nees:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

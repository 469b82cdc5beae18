"""A team's error and blame on random fleets."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from multiprocessing import Pool
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.logs.csv.truth import ErrorMeter, scores_of
from srwo_ros.messages.encounters import encode_encounter
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.replay.summary import summarise_faults
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import Scenario, load_scenario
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
    bytes_per_second: float


def trial(
    scenario: Scenario, seed: int, cooperation: str, settling: float, carries: Callable[[Encounter], bool]
) -> Outcome:
    """The error is from `settling` seconds on. The bytes are those that each robot sends."""
    fleet, config = Fleet(scenario, seed), replace(scenario.observer, cooperation=cooperation)
    measurements, truths = fleet.run(scenario.keys.duration)
    placed = fleet.grid.stamp_of(fleet.first_tick) + settling * NANOSECONDS
    replay, sent = Replay(MemoryLog(measurements), config, print), 0

    def counting(letter: Encounter) -> bool:
        nonlocal sent
        sent += len(encode_encounter(letter))
        return carries(letter)

    replay.team.post.carries = counting
    meters = {name: ErrorMeter(each, fleet.model) for name, each in truths.items()}
    for tick in replay.ticks():
        for name, estimate in tick.robots.items():
            if tick.stamp >= placed:
                meters[name].add(estimate)
    scores = scores_of(meters.values())
    faults = summarise_faults(replay.history, replay.sources())["faults"]
    named = {each.get("source") or each["target"] for each in faults}
    return Outcome(scores["rmse"], scores["nees"], named, sent / len(truths) / scenario.keys.duration)


def story(name: str, seconds: float = 60) -> Scenario:
    scenario = load_scenario("fleet", duration=seconds)
    return replace(scenario, keys=replace(scenario.keys, groups=STORIES[name]))


def accuracy_of(name: str, cooperation: str, loss: float, seed: int) -> Outcome:
    random = np.random.default_rng(seed)
    return trial(story(name), seed, cooperation, _LATER[0], lambda _: random.random() >= loss)


def tell(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def accuracies(seeds: range) -> None:
    tell("story", "observers", "RMSE (m)", "worst run", "nees", "named", "others named", "kB/s sent by each")
    with Pool() as pool:
        for name, (cooperation, loss) in product(STORIES, (("joint", 0), ("peer", 0), ("peer", 0.3))):
            runs = pool.starmap(accuracy_of, [(name, cooperation, loss, seed) for seed in seeds])
            errors, culprits = [each.rmse for each in runs], set(STORIES[name])
            figures = f"{geometric_mean(errors):.3f}", f"{max(errors):.2f}", f"{fmean(each.nees for each in runs):.1f}"
            caught = f"{sum(len(each.named & culprits) for each in runs)} of {len(culprits) * len(runs)}"
            wronged = sum(len(each.named - culprits) for each in runs)
            traffic = f"{fmean(each.bytes_per_second for each in runs) / 1e3:.1f}"
            tell(name, cooperation + f", {loss:.0%} lost" * bool(loss), *figures, caught, wronged, traffic)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--first", type=int, default=100, help="the first seed")


def run(options: argparse.Namespace) -> None:
    accuracies(range(options.first, options.first + options.seeds))

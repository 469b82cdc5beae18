"""Error and blame on random ground robots with one of each sensor."""

import argparse
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import MountConfig
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.scenario import Scenario, load_scenario
from srwo_ros.sim.schema import GroupConfig, span_at
from srwo_ros.sim.simulation import Simulation
from studies.oracle import oracle_scores

DURATION = 180
KINDS: dict[str, dict[str, tuple[str, float]]] = {
    "sound": {},
    "gnss_step": {"gnss": ("bias", 25)},
    "gnss_drift": {"gnss": ("drift", 40)},
    "gnss_scatter": {"gnss": ("noisy", 12)},
    "gnss_frozen": {"gnss": ("stuck", 0)},
    "compass_step": {"compass": ("bias", 12)},
    "compass_drift": {"compass": ("drift", 20)},
    "compass_scatter": {"compass": ("noisy", 10)},
    "compass_frozen": {"compass": ("stuck", 0)},
    "gyro_step": {"gyro": ("bias", 15)},
    "gyro_drift": {"gyro": ("drift", 30)},
    "gyro_scatter": {"gyro": ("noisy", 20)},
    "gyro_dead": {"gyro": ("dead", 0)},
    "wheels_slip": {"wheels": ("slip", 0)},
    "wheels_step": {"wheels": ("bias", 15)},
    "wheels_frozen": {"wheels": ("stuck", 0)},
    "wheels_dead": {"wheels": ("dead", 0)},
    "gnss_and_compass": {"gnss": ("bias", 25), "compass": ("bias", 12)},
    "wheels_and_gyro": {"wheels": ("dead", 0), "gyro": ("bias", 15)},
}
"""Each faulty source's fault, and its size in standard deviations of the white noise. A scatter varies about it."""


class Result(NamedTuple):
    """The RMSE over the oracle's, and the shares of readings that were blamed during a fault and away from any."""

    ratio: float
    nees: float
    caught: float
    wronged: float


def random_robot(kind: str, seed: int) -> Scenario:
    """From an indoor robot to a car, with its own rates, noise, calibration and honesty about its covariances."""
    random, faults = np.random.default_rng([seed, zlib.crc32(kind.encode())]), KINDS[kind]
    scenario = load_scenario("robot", duration=DURATION)
    speed, fix = [(0.5, 0.1), (1.6, 0.3), (1.6, 0.03), (8.0, 0.5)][seed % 4]
    wheel, turn, gyro, compass = np.array([0.02 * speed**0.7, 0.04, 0.01, 0.04]) * 2 ** random.uniform(-1, 0.5, 4)
    sound = GroupConfig(activity=1)
    skid = random.choice([1, 1.4])
    groups = {
        "wheels": replace(sound, rate=random.choice([10, 20, 50]), noise=(wheel**2, wheel**2, turn**2), encoder=True),
        "gyro": replace(sound, rate=random.choice([20, 50]), noise=(gyro**2,), offset=(random.normal(0, 0.015),)),
        "compass": replace(sound, rate=random.choice([10, 25]), noise=(compass**2,), offset=(random.normal(0, 0.15),)),
        "gnss": replace(sound, rate=random.choice([2, 5, 10]), noise=(fix**2,) * 2),
    }
    groups["wheels"] = replace(groups["wheels"], scale=(random.normal(1, 0.04), 1, skid))
    groups["gnss"] = replace(groups["gnss"], slow=(fix**2 * random.uniform(1, 5),), slow_seconds=random.uniform(10, 50))
    if "compass" not in faults and random.random() < 0.4:
        del groups["compass"]
    starts = np.array([50, 120]) + random.uniform(0, 20, 2)
    for name, (fault, size) in faults.items():
        during = np.column_stack([starts, starts + random.uniform(12, 25, 2)]).ravel() + random.uniform(0, 3)
        size *= 2 ** np.random.default_rng(seed).uniform(-1.5, 2) if fault == "noisy" else 1
        groups[name] = replace(groups[name], fault=fault, size=size, during=tuple(during.tolist()))
    placeholder = random.choice([0, 0, 1e-9, 0.5])
    sources = {}
    for name, group in groups.items():
        honest = tuple(np.add(group.noise, group.slow).tolist())
        sources[name] = replace(scenario.observer.sources[name], covariance=(name != "gnss") * placeholder or honest)
    sources["gnss"] = replace(sources["gnss"], mount=MountConfig((*random.uniform(-0.5, 0.5, 2), 1.0)))
    pose = (*random.uniform(-3000, 3000, 2), random.uniform(-3, 3), 0, 0, 0)
    truth = replace(scenario.keys.truth, speed=speed, initial_state=pose, stops=(0, random.uniform(0, 5), 100, 112))
    return replace(
        scenario,
        keys=replace(scenario.keys, truth=truth, groups=groups),
        observer=replace(scenario.observer, sources=sources, rate=float(random.choice([2, 10, 10, 20]))),
        cast={name: (name, group) for name, group in groups.items()},
    )


def trial(kind: str, seed: int, duration: float = DURATION) -> Result:
    """A fault is not counted for its first 3 s, nor its source for 10 s after it."""
    scenario = random_robot(kind, seed)
    run = Simulation(scenario, seed).run(duration)
    truth = scored_truth(scenario, run.stamps, run.truth)
    replay = Replay(MemoryLog(run.measurements), scenario.observer, print)
    meter, faulty, sound = ErrorMeter(truth, replay.estimator.model), [], {name: [] for name in scenario.cast}
    for estimate in replay.estimates():
        meter.add(estimate)
        seconds = (estimate.stamp - run.stamps[0]) / 1e9
        for name, score in zip(estimate.source_ids, estimate.scores, strict=True):
            times = scenario.cast[name][1].during if name in KINDS[kind] else ()
            if span_at(times, seconds) and span_at(times, seconds - 3):
                faulty.append(score < 0.5)
            elif not span_at(times, seconds) and not span_at(times, seconds - 10):
                sound[name].append(score < 0.5)
    scores, oracle = meter.scores(), oracle_scores(scenario, run, truth)
    return Result(
        scores["rmse"] / oracle["rmse"], scores["nees"], fmean(faulty or [1]), max(map(fmean, sound.values()))
    )


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"some of {', '.join(KINDS)}")
    parser.add_argument("--seeds", type=int, default=4)


def run(options: argparse.Namespace) -> None:
    runs = list(product(options.kinds or KINDS, range(options.seeds)))
    with ProcessPoolExecutor() as pool:
        results = dict(zip(runs, pool.map(trial, *zip(*runs, strict=True)), strict=True))
    print("| Fault | RMSE ratio | Worst run | NEES | Detection rate | False alarm rate |\n" + "|---" * 6 + "|")
    for kind in (*(options.kinds or KINDS), "all"):
        ratios, nees, caught, wronged = zip(
            *(each for run, each in results.items() if kind in (run[0], "all")), strict=True
        )
        figures = geometric_mean(ratios), max(ratios), geometric_mean(nees), fmean(caught), fmean(wronged)
        print(f"| {kind} | {' | '.join(f'{figure:.2f}' for figure in figures)} |")

"""Error and false accusations on robots with nothing wrong, drawn widely."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from statistics import geometric_mean

import numpy as np

from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.scenario import Scenario, load_scenario
from srwo_ros.sim.schema import GroupConfig
from srwo_ros.sim.simulation import Simulation
from studies.oracle import oracle_scores

DURATION = 60


def sound_robot(seed: int) -> Scenario:
    """From 0.2 to 25 m/s, with sensors from 1 to 200 Hz and from RTK to metres. It has at least one of position."""
    random, scenario = np.random.default_rng(seed), load_scenario("robot", duration=DURATION)

    def drawn(least: float, most: float) -> float:
        return float(np.exp(random.uniform(np.log(least), np.log(most))))

    def group(rates: list[int], *deviations: float) -> GroupConfig:
        return GroupConfig(activity=1, rate=float(random.choice(rates)), noise=tuple(np.square(deviations).tolist()))

    speed, fix, spot = drawn(0.2, 25), drawn(0.01, 2), drawn(0.003, 0.3)
    wheel = drawn(0.003, 0.05) * max(speed, 0.3)
    groups = {
        "wheels": replace(group([5, 10, 20, 50, 100], wheel, wheel, drawn(0.005, 0.2)), encoder=True),
        "gyro": group([10, 50, 100, 200], drawn(0.001, 0.03)),
        "compass": group([5, 10, 50], drawn(0.005, 0.1)),
        "gnss": replace(group([1, 2, 5, 10, 20], fix, fix), slow=(fix**2 * random.choice([0, 2]),)),
        "pose": group([1, 5, 30], spot, spot, drawn(0.003, 0.05)),
    }
    kept = random.random(5) < [0.85, 0.8, 0.4, 0.8, 0.3]
    kept[3] |= not kept[4]
    groups = {name: each for (name, each), keep in zip(groups.items(), kept, strict=True) if keep}
    known = scenario.observer.sources
    known = known | {"pose": replace(known["gnss"], measures=("x", "y", "yaw"))}
    sources = {
        name: replace(known[name], covariance=tuple(np.add(each.noise, each.slow))) for name, each in groups.items()
    }
    start = (*random.uniform(-100, 100, 2), random.uniform(-3, 3), 0, 0, 0)
    truth = replace(scenario.keys.truth, speed=speed, initial_state=start, stops=(0, random.uniform(0, 4), 35, 45))
    return replace(
        scenario,
        keys=replace(scenario.keys, truth=truth, groups=groups),
        observer=replace(scenario.observer, sources=sources),
        cast={name: (name, each) for name, each in groups.items()},
    )


def trial(seed: int, rate: float = 10.0, duration: float = DURATION) -> tuple[float, float, list[str]]:
    """The RMSE over the oracle's, the nees, and the sources that are named."""
    scenario = sound_robot(seed)
    run = Simulation(scenario, seed).run(duration)
    truth = scored_truth(scenario, run.stamps, run.truth)
    replay = Replay(MemoryLog(run.measurements), replace(scenario.observer, rate=rate), print)
    meter = ErrorMeter(truth, replay.estimator.model)
    for estimate in replay.estimates():
        meter.add(estimate)
    named = [each for each in replay.history.accounts(replay.estimator.sources()) if each.notable]
    ratio = meter.scores()["rmse"] / oracle_scores(scenario, run, truth)["rmse"]
    return ratio, meter.scores()["nees"], [f"{each.source_id} ({each.reason})" for each in named]


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--robots", type=int, default=100)
    parser.add_argument("--first", type=int, default=5000)
    parser.add_argument("--rate", type=float, default=10.0)


def run(options: argparse.Namespace) -> None:
    seeds = range(options.first, options.first + options.robots)
    with ProcessPoolExecutor() as pool:
        ratios, nees, named = zip(*pool.map(partial(trial, rate=options.rate), seeds), strict=True)
    for seed, ratio, own, names in zip(seeds, ratios, nees, named, strict=True):
        if names or ratio > 2 or own > 4:
            print(f"robot {seed}: {ratio:.2f} times the oracle, nees {own:.1f}, named: {', '.join(names) or 'nobody'}")
    print(f"{geometric_mean(ratios):.2f} times the oracle, worst {max(ratios):.2f}, nees {geometric_mean(nees):.2f}")
    print(f"a sound source is named on {sum(map(bool, named))} of {len(seeds)}")

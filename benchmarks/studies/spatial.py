"""Error and blame on a drone and a submarine."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from srwo_ros.core.models.spatial import ATTITUDE
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.scenario import Scenario, load_scenario
from srwo_ros.sim.schema import span_at
from srwo_ros.sim.simulation import Simulation
from studies.oracle import oracle_scores


class Result(NamedTuple):
    """Angles are in degrees. By source, the shares of its ticks that were blamed during its fault, and away from it."""

    rmse: float
    oracle: float
    nees: float
    tilt: float
    heading: float
    caught: dict[str, float]
    wronged: dict[str, float]


def trial(scenario: Scenario, seed: int) -> Result:
    """A fault is not counted for its first 3 s, nor its source for 10 s after it."""
    run = Simulation(scenario, seed).run(scenario.keys.duration)
    truth = scored_truth(scenario, run.stamps, run.truth)
    replay = Replay(MemoryLog(run.measurements), scenario.observer, print)
    model, states = replay.estimator.model, dict(zip(run.stamps.tolist(), run.truth, strict=True))
    meter, turns, faulty, sound = ErrorMeter(truth, model), [], {}, {}
    for estimate in replay.estimates():
        meter.add(estimate)
        if estimate.stamp >= truth.stamps[0]:
            turns.append(model.minus(estimate.state, states[estimate.stamp])[ATTITUDE])
        seconds = (estimate.stamp - run.stamps[0]) / 1e9
        for name, score in zip(estimate.source_ids, estimate.scores, strict=True):
            group = scenario.cast[name][1]
            times = () if group.fault == "none" else group.during
            if span_at(times, seconds) and span_at(times, seconds - 3):
                faulty.setdefault(name, []).append(score < 0.5)
            elif not span_at(times, seconds) and not span_at(times, seconds - 10):
                sound.setdefault(name, []).append(score < 0.5)
    scores, oracle = meter.scores(), oracle_scores(scenario, run, truth)
    squares = np.square(np.degrees(turns)).mean(axis=0)
    shares = ({name: fmean(blamed) for name, blamed in each.items()} for each in (faulty, sound))
    return Result(scores["rmse"], oracle["rmse"], scores["nees"], squares[:2].sum() ** 0.5, squares[2] ** 0.5, *shares)


def report(name: str, results: list[Result]) -> None:
    rmse, oracle, nees, tilt, heading, caught, wronged = zip(*results, strict=True)
    ratios = np.divide(rmse, oracle)
    print(f"\n{name}: {geometric_mean(ratios):.2f} times the oracle, and {ratios.max():.2f} at worst")
    for text, figures in (("RMSE (m)", rmse), ("nees", nees), ("tilt (deg)", tilt), ("heading (deg)", heading)):
        print(f"  {text} {geometric_mean(figures):.2f}")
    print("| source | caught | least | wronged | most |\n" + "|---" * 5 + "|")
    for source in wronged[0]:
        own, others = [each.get(source, np.nan) for each in caught], [each[source] for each in wronged]
        print(f"| {source} | {fmean(own):.2f} | {min(own):.2f} | {fmean(others):.2f} | {max(others):.2f} |")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenarios", nargs="*", default=["drone", "submarine"], metavar="SCENARIO")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first", type=int, default=0)


def run(options: argparse.Namespace) -> None:
    seeds = range(options.first, options.first + options.seeds)
    with ProcessPoolExecutor() as pool:
        for name in options.scenarios:
            report(name, list(pool.map(trial, [load_scenario(name)] * len(seeds), seeds)))

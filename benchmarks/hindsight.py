"""What smoothing gains on random robots, and what it costs: python benchmarks/hindsight.py [--seeds 4] [KIND ...]"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import geometric_mean
from typing import NamedTuple

from robot import DURATION, KINDS, random_robot

from srwo_ros.config.build import build_estimator
from srwo_ros.core import smooth
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.replay.replay import measure
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.simulation import Simulation


class Result(NamedTuple):
    """The smoothed RMSE and the time, each over the live estimator's."""

    ratio: float
    nees: float
    cost: float


def trial(kind: str, seed: int, duration: float = DURATION) -> Result:
    scenario = random_robot(kind, seed)
    run = Simulation(scenario, seed).run(duration)
    truth, started = scored_truth(scenario, run.stamps, run.truth), time.process_time()
    live, halfway = measure(scenario.observer, run.measurements, truth), time.process_time()
    estimator = build_estimator(scenario.observer, from_messages=False)
    meter = ErrorMeter(truth, estimator.model)
    for estimate in smooth(estimator, sorted(run.measurements, key=lambda each: each.stamp)):
        meter.add(estimate)
    cost, scores = (time.process_time() - halfway) / (halfway - started), meter.scores()
    return Result(scores["rmse"] / live["rmse"], scores["nees"], cost)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"some of {', '.join(KINDS)}")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    options = parser.parse_args()
    runs = list(product(options.kinds or KINDS, range(options.first, options.first + options.seeds)))
    with ProcessPoolExecutor() as pool:
        results = dict(zip(runs, pool.map(trial, *zip(*runs, strict=True)), strict=True))
    print("| fault | error | worst run | error squared over variance | worst run | time |\n" + "|---" * 6 + "|")
    for kind in (*(options.kinds or KINDS), "all"):
        ratios, nees, costs = zip(*(each for run, each in results.items() if kind in (run[0], "all")), strict=True)
        figures = geometric_mean(ratios), max(ratios), geometric_mean(nees), max(nees), geometric_mean(costs)
        print(f"| {kind} | {' | '.join(f'{figure:.2f}' for figure in figures)} |")


if __name__ == "__main__":
    main()

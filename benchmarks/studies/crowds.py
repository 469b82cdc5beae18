"""Every estimator's error, on the simulated fault kinds or on a folder of recorded cases."""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from srwo_ros.config.build import build_estimator, build_model, build_sources
from srwo_ros.config.load import load_config
from srwo_ros.config.schema import Config
from srwo_ros.core import Estimator, Measurement, Timeline
from srwo_ros.logs.csv.truth import ErrorMeter, Truth, read_truth
from srwo_ros.replay.replay import open_log
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.scenario import load_scenario, shipped_scenarios
from srwo_ros.sim.simulation import Simulation
from studies.reference_filters import RULES, ReferenceFilter

Errors = dict[str, float]


def error_of(estimator: Estimator, measurements: Sequence[Measurement], truth: Truth) -> tuple[float, np.ndarray]:
    """The RMSE, and a typical predicted covariance."""
    timeline, meter = Timeline(estimator, 0, live=False), ErrorMeter(truth, estimator.model)
    estimates = []
    for measurement in measurements:
        estimates += timeline.advance(measurement.stamp)
        timeline.add(measurement)
    for estimate in estimates + timeline.finish():
        meter.add(estimate)
    _, jacobian, noise = estimator.model.predict(estimate.state, 1 / estimator.rate, 0)
    typical = sorted((each.covariance for each in estimates[::10]), key=np.trace)[len(estimates) // 20]
    return meter.scores()["rmse"], jacobian @ typical @ jacobian.T + noise


def compare(config: Config, measurements: Sequence[Measurement], valid: Sequence[Measurement], truth: Truth) -> Errors:
    """The paper's observer gets its best chance: the oracle's own predicted covariance as its fixed prior."""
    model, start = build_model(config.model), config.model
    sources = build_sources(config, model)
    options = {
        "rate": config.rate,
        "initial_state": start.initial_state,
        "initial_covariance": start.initial_covariance,
    }
    oracle, prior = error_of(ReferenceFilter(RULES["all-active"], model, sources, **options), valid, truth)
    paper = replace(config, estimator="paper", paper=replace(config.paper, prior_covariance=prior))
    estimators = {"adaptive": build_estimator(config), "paper": build_estimator(paper)}
    estimators |= {name: ReferenceFilter(rule, model, sources, **options) for name, rule in RULES.items()}
    return {"oracle": oracle} | {name: error_of(each, measurements, truth)[0] for name, each in estimators.items()}


def simulated(name: str, seed: int, seconds: float = 120) -> Errors:
    scenario = load_scenario(name, duration=seconds)
    result = Simulation(scenario, seed).run(seconds)
    return compare(
        scenario.observer, result.measurements, result.valid, scored_truth(scenario, result.stamps, result.truth)
    )


def read_case(folder: Path) -> tuple[Config, list[Measurement], Truth]:
    config = load_config(folder / "config.yaml")
    log = next(path for name in ("measurements.csv", "input.mcap") if (path := folder / name).exists())
    measurements = [each for _, each in open_log(log, config, print).arrivals()]
    return config, measurements, read_truth(folder / "truth.csv", build_model(config.model).state_names, print)


def recorded(folder: Path) -> Errors:
    config, measurements, truth = read_case(folder)
    nuisance = (folder / "nuisance.txt").read_text().split() if (folder / "nuisance.txt").exists() else []
    return compare(config, measurements, [each for each in measurements if each.source_id not in nuisance], truth)


def with_moved_landmarks(folder: Path, seed: int) -> float:
    """The error with three landmarks misplaced by 0.5 to 0.95 m, over the error without those three."""
    config, measurements, truth = read_case(folder)
    random, sources = np.random.default_rng([seed, *folder.name.encode()]), dict(config.sources)
    moved = random.choice([name for name, source in sources.items() if source.position], 3, replace=False).tolist()
    for name in moved:
        shift = random.uniform(0.5, 0.95) * np.exp(2j * np.pi * random.random())
        sources[name] = replace(sources[name], position=np.add(sources[name].position, [shift.real, shift.imag]))
    rest = [each for each in measurements if each.source_id not in moved]
    return (
        error_of(build_estimator(replace(config, sources=sources)), measurements, truth)[0]
        / error_of(build_estimator(config), rest, truth)[0]
    )


def print_table(cases: dict[str, list[Errors]]) -> None:
    """The oracle's RMSE, and the others' over it, as geometric means over the runs of each case."""
    names = list(next(iter(cases.values()))[0])[1:]
    print(f"| case | oracle's RMSE | {' | '.join(names)} |\n{'|---' * (len(names) + 2)}|")
    everything = [each for runs in cases.values() for each in runs]
    for case, runs in (cases | {"all": everything}).items():
        ratios = [geometric_mean(each[name] / each["oracle"] for each in runs) for name in names]
        cells = [f"{ratio:.2f}" if ratio < 100 else f"{ratio:.0f}" for ratio in ratios]
        cells[int(np.argmin(ratios))] = f"**{cells[int(np.argmin(ratios))]}**"
        print(f"| {case} | {geometric_mean(each['oracle'] for each in runs):.3f} | {' | '.join(cells)} |")
    worst = max((each["adaptive"] / each["oracle"], case) for case, runs in cases.items() for each in runs)
    print(f"\nadaptive's worst single run: {worst[0]:.2f}, on {worst[1]}")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--move-landmarks", action="store_true")


def run(options: argparse.Namespace) -> None:
    folders = sorted(path.parent for path in options.folder.rglob("truth.csv")) if options.folder else []
    with ProcessPoolExecutor() as pool:
        if options.move_landmarks:
            ratios = sorted(pool.map(with_moved_landmarks, *zip(*product(folders, range(options.seeds)), strict=True)))
            print(f"{len(ratios)} runs: median {np.median(ratios):.2f}, the worst three {np.round(ratios[-3:], 2)}")
        elif options.folder:
            print_table(
                {folder.name: [each] for folder, each in zip(folders, pool.map(recorded, folders), strict=True)}
            )
        else:
            stories = "team", "fleet", "watchers", "beacons", "robot", "drone", "submarine"
            kinds = [name for name in shipped_scenarios() if name not in stories]
            print_table(
                {name: list(pool.map(simulated, [name] * options.seeds, range(options.seeds))) for name in kinds}
            )

"""A simulated run as files, and the errors that an observer's is compared with."""

import json
from pathlib import Path

from srwo_ros.config.build import build_model
from srwo_ros.config.load import dump_config
from srwo_ros.config.schema import Config
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.logs.csv.truth import Truth
from srwo_ros.logs.csv.writer import write_measurements, write_truth
from srwo_ros.replay.replay import measure
from srwo_ros.sim.scenario import Scenario
from srwo_ros.sim.simulation import Run, scored, trusting

CASE_FILES = ("config.yaml", "measurements.csv", "truth.csv")
COMPARISON_FILES = ("peers.json", "nuisance.txt")
"""What a result is scored against. A fleet's case has neither."""


def scored_truth(scenario: Scenario, stamps: Ints, states: Floats) -> Truth:
    """The part of the truth that errors are measured against."""
    names = build_model(scenario.observer.model).state_names
    ticks, columns = scored(scenario, names, (stamps - stamps[0]) / 1e9)
    return Truth([names[column] for column in columns], stamps[ticks], states[ticks][:, columns])


def peer_errors(config: Config, run: Run, truth: Truth) -> dict[str, float]:
    """The RMSE of the same observer when it is told which readings are valid, and when it trusts them all."""
    peers = {"oracle": run.valid, "all": run.measurements}
    scores = {name: measure(trusting(config), measurements, truth) for name, measurements in peers.items()}
    return {name: score["rmse"] for name, score in scores.items() if score}


def write_case(folder: Path, scenario: Scenario, run: Run) -> None:
    """config.yaml, measurements.csv, truth.csv, peers.json and nuisance.txt."""
    truth = scored_truth(scenario, run.stamps, run.truth)
    write_measurements(folder / "measurements.csv", run.measurements)
    write_truth(folder / "truth.csv", truth)
    for name, text in (
        ("config.yaml", dump_config(scenario.observer)),
        ("peers.json", json.dumps(peer_errors(scenario.observer, run, truth), indent=1) + "\n"),
        ("nuisance.txt", "".join(f"{source_id}\n" for source_id in scenario.nuisance())),
    ):
        (folder / name).write_text(text, encoding="utf-8")

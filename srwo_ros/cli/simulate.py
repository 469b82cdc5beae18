"""`srwo simulate`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from srwo_ros.cli import fleet
from srwo_ros.cli.terminal import progress, say, warn
from srwo_ros.config.load import dump_config
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.messages.own import MEASUREMENT, STATE, encode_measurement, encode_state
from srwo_ros.sim.case import CASE_FILES, COMPARISON_FILES, write_case
from srwo_ros.sim.scenario import Scenario, load_scenario
from srwo_ros.sim.simulation import Run, Simulation


def run(options: Namespace) -> None:
    """Write a case folder, or a bag with its configuration beside it."""
    scenario, output = load_scenario(options.scenario, options.robots, options.set, options.duration), options.output
    is_bag, is_fleet = output.suffix == ".mcap", scenario.keys.layout == "fleet"
    inputs = [scenario.path, scenario.observer_path]
    if is_bag:
        config = output.with_suffix(".config.yaml")
        plan = Plan([output.name, config.name], inputs=inputs)
    else:
        config = output / "config.yaml"
        plan = Plan(CASE_FILES if is_fleet else CASE_FILES + COMPARISON_FILES, COMPARISON_FILES, inputs)
    with staged(config.parent, plan, warn) as stage:
        write = fleet.simulate if is_fleet else _simulate
        count = write(stage.scratch, output.name if is_bag else "", scenario, options.seed)
    say(f"{count} measurements are in {output}, and the observer's configuration in {config}")


def _simulate(folder: Path, bag: str, scenario: Scenario, seed: int) -> int:
    simulation = Simulation(scenario, seed)
    with progress("simulating") as show:
        result = simulation.run(scenario.keys.duration, lambda: show(simulation.progress()))
    if bag:
        _write_bag(folder / bag, scenario, result, simulation.model.state_names)
    else:
        write_case(folder, scenario, result)
    return len(result.measurements)


def _write_bag(path: Path, scenario: Scenario, result: Run, names: tuple[str, ...]) -> None:
    from srwo_ros.logs.bags.writer import bag_writer

    is_spread, certain = scenario.keys.layout == "team", np.zeros((len(names), len(names)))
    records = [
        (
            each.stamp,
            f"/{each.source_id.partition('-')[0]}/measurements" if is_spread else "/measurements",
            encode_measurement(each),
        )
        for each in result.measurements
    ]
    types = {topic: MEASUREMENT for _, topic, _ in records} | {"/truth": STATE}
    for stamp, state in zip(result.stamps.tolist(), result.truth, strict=True):
        records.append((stamp, "/truth", encode_state(stamp, "", names, state, certain)))
    with bag_writer(path, types) as write:
        for stamp, topic, raw in sorted(records, key=lambda record: record[0]):
            write(topic, stamp, raw)
    path.with_suffix(".config.yaml").write_text(dump_config(scenario.observer), encoding="utf-8")

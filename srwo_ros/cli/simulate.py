"""`srwo simulate`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from srwo_ros.cli import fleet
from srwo_ros.cli.terminal import progress, say, warn
from srwo_ros.cli.workers import process_pool
from srwo_ros.config.load import dump_config
from srwo_ros.logs.log import LogError
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.messages.own import MEASUREMENT, STATE, encode_measurement, encode_state
from srwo_ros.sim.case import CASE_FILES, COMPARISON_FILES, write_case
from srwo_ros.sim.scenario import Scenario, load_scenario
from srwo_ros.sim.simulation import Run, Simulation


def run(options: Namespace) -> None:
    """Write a case folder, or one for each seed, or a bag with its configuration beside it."""
    scenario, output = load_scenario(options.scenario, options.robots, options.set, options.duration), options.output
    if isinstance(options.seed, range):
        _write_cases(output, scenario, options.seed)
        return
    is_bag = output.suffix == ".mcap"
    config = output.with_suffix(".config.yaml") if is_bag else output / "config.yaml"
    inputs = [scenario.path, scenario.observer_path]
    if is_bag:
        plan = Plan([output.name, config.name], inputs=inputs)
    else:
        plan = Plan(_files_of_case(scenario), COMPARISON_FILES, inputs)
    with staged(config.parent, plan, warn) as stage, progress("simulating") as show:
        count = _simulate(stage.scratch, output.name if is_bag else "", scenario, options.seed, show)
    say(f"{count} measurements are in {output}, and the observer's configuration in {config}")


def _write_cases(output: Path, scenario: Scenario, seeds: range) -> None:
    if output.suffix == ".mcap":
        raise LogError(f"{output} would hold one seed; give a folder as --output, or one --seed")
    folders = {f"seed-{seed}": seed for seed in seeds}
    # A batch would take the cases of other seeds, perhaps of another scenario, for part of this set.
    if others := sorted({path.parent.name for path in output.glob("seed-*/measurements.csv")} - folders.keys()):
        raise LogError(f"{output} holds other cases, such as {others[0]}; move those away, or choose another --output")
    files = [f"{folder}/{name}" for folder in folders for name in _files_of_case(scenario)]
    plan = Plan(files, COMPARISON_FILES, [scenario.path, scenario.observer_path])
    with staged(output, plan, warn) as stage, progress("simulating") as show, process_pool(len(seeds)) as pool:
        jobs = [(stage.scratch / folder, scenario, seed) for folder, seed in folders.items()]
        for done, _ in enumerate(pool.imap_unordered(_write_case, jobs), 1):
            show(done / len(seeds))
    say(f"{len(seeds)} cases are in {output}; give that folder to srwo replay")


def _write_case(job: tuple[Path, Scenario, int]) -> None:
    folder, scenario, seed = job
    folder.mkdir()
    _simulate(folder, "", scenario, seed, lambda _: None)


def _files_of_case(scenario: Scenario) -> tuple[str, ...]:
    return CASE_FILES if scenario.keys.layout == "fleet" else CASE_FILES + COMPARISON_FILES


def _simulate(folder: Path, bag: str, scenario: Scenario, seed: int, show: Callable[[float], None]) -> int:
    """Write a case, or a bag of this name. Returns the count of the measurements."""
    if scenario.keys.layout == "fleet":
        return fleet.simulate(folder, bag, scenario, seed)
    simulation = Simulation(scenario, seed)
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

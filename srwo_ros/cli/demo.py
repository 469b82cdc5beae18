"""`srwo demo`."""

import os
from argparse import Namespace
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np

from srwo_ros.cli import fleet
from srwo_ros.cli.live_demo import LiveDemo, keep_to_ourselves
from srwo_ros.cli.live_results import add_verdict, audited, report_live
from srwo_ros.cli.results import OUTDATED, subject_of
from srwo_ros.cli.terminal import distrust_line, say, tell_faults, warn
from srwo_ros.config.build import build_model
from srwo_ros.config.load import dump_config
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.setting import LONE
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.logs.csv.writer import result_writer, write_measurements, write_truth
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.nodes.available import RosError, require_ros
from srwo_ros.nodes.processes import running
from srwo_ros.replay.summary import summarise, summarise_faults, write_summary
from srwo_ros.sim.case import COMPARISON_FILES, peer_errors, scored_truth
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.graph import MOST_NODES, scenario_nodes
from srwo_ros.sim.rivals import rival_nodes
from srwo_ros.sim.scenario import Scenario, load_scenario
from srwo_ros.sim.simulation import Run, Simulation
from srwo_ros.watch.server import Server

if TYPE_CHECKING:
    from srwo_ros.nodes.monitor import Recording

_NOT_YET = 2.0**31 - 1
_CONFIG = "config.yaml"
_FILES_OF_OBSERVER = ("measurements.csv", "truth.csv", "estimates.csv", "weights.csv", "summary.json", "report.html")


def run(options: Namespace) -> None:
    """Run the scenario's nodes, show their weights, and write the results."""
    scenario = load_scenario(options.scenario, options.robots, options.set, options.duration)
    is_fleet = scenario.keys.layout == "fleet"
    (Fleet if is_fleet else Simulation)(scenario, options.seed)
    require_ros()
    output = options.output or Path("results", scenario.path.stem)
    with (
        Server(options.port) as server,
        staged(output, _plan_for(scenario), warn, is_default=not options.output) as (folder, output),
    ):
        (folder / _CONFIG).write_text(dump_config(scenario.observer), encoding="utf-8")
        start, recordings = _play(scenario, options, server, folder)
        scenario = replace(scenario, observer=_with_added_sources(scenario.observer, recordings.values()))
        (folder / _CONFIG).write_text(dump_config(scenario.observer), encoding="utf-8")
        if is_fleet:
            fleet.conclude(folder, scenario, Fleet(scenario, options.seed, start), recordings)
        for name, recording in () if is_fleet else recordings.items():
            if not recording.states or not recording.truth:
                raise RosError("the observer published nothing; give a longer --duration, or check DDS on this host")
            (folder / name).mkdir(exist_ok=True)
            _conclude(folder / name, f"{name}: " if name else "", scenario, recording)
    say(f"results are in {output}; open report.html there" + " for each robot" * (scenario.keys.layout == "each"))


def _plan_for(scenario: Scenario) -> Plan:
    """Where each robot has an observer of its own, it has a folder of its own."""
    files = [str(Path(robot, name)) for robot in scenario.robot_names() for name in _FILES_OF_OBSERVER]
    return Plan(
        writes=[_CONFIG, "nodes.log", *files],
        outdates=[*_FILES_OF_OBSERVER, *OUTDATED, *COMPARISON_FILES],
        inputs=[scenario.path, scenario.observer_path],
        subject=subject_of([scenario.path]),
    )


def _play(scenario: Scenario, options: Namespace, server: Server, folder: Path) -> tuple[int, dict[str, "Recording"]]:
    """Run the nodes until the demo ends. Returns the stamp at which the scenario began, and what was heard."""
    from srwo_ros.nodes.monitor import Monitor
    from srwo_ros.nodes.runtime import ros_session
    from srwo_ros.nodes.watcher import Watcher
    from srwo_ros.watch.page import live_page

    keep_to_ourselves()
    is_fleet = scenario.keys.layout == "fleet"
    with TemporaryDirectory(prefix="srwo-") as scratch:
        nodes = scenario_nodes(replace(scenario, observer_path=folder.absolute() / _CONFIG), options.seed, _NOT_YET)
        rivals = rival_nodes(scenario, options.seed, Path(scratch), warn) if options.compare else []
        if rivals and len(nodes) + len(rivals) > MOST_NODES:
            raise RosError(
                f"with --compare this takes {len(nodes) + len(rivals)} nodes, and DDS finds {MOST_NODES} beside the "
                "demo on one host; ask for fewer --robots"
            )
        say(
            f"{scenario.keys.description} "
            f"Starting {len(nodes) + len(rivals)} nodes in ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}."
        )
        with (
            running([*nodes, *rivals], folder / "nodes.log") as check,
            ros_session([]) as stop,
            closing(Monitor(nodes, rivals, is_fleet=is_fleet, targets=scenario.observer.targets)) as monitor,
        ):
            demo = LiveDemo(scenario, stop)
            with closing(Watcher(demo.shown, stop.set)) as watcher, server.serving(live_page(), watcher):
                demo.stays = lambda: options.stay or (watcher.has_been_seen and not options.duration)
                say(f"The live view is at {server.url}" + " until Ctrl-C, which writes the results" * options.stay)
                demo.begin(monitor, check)
                demo.follow(monitor, check, server.url)
    return round(demo.start * NANOSECONDS), monitor.recordings


def _with_added_sources(config: Config, recordings: Iterable["Recording"]) -> Config:
    """A source that was added described itself in its messages, which measurements.csv has no columns for."""
    readings = {each.source_id: each for own in recordings for each in own.measurements}
    added = {
        source_id: SourceConfig(observation=each.observation, covariance=each.covariance)
        for source_id, each in readings.items()
        if isinstance(each.observation, tuple) and isinstance(each.covariance, tuple)
    }
    return replace(config, sources=config.sources | added)


def _conclude(folder: Path, label: str, scenario: Scenario, recording: "Recording") -> None:
    config, model, estimates = scenario.observer, build_model(scenario.observer.model), recording.estimates()
    measurements = sorted(each for each in recording.measurements if each.stamp <= estimates[-1].stamp)
    truth = scored_truth(scenario, np.array(list(recording.truth)), np.array(list(recording.truth.values())))
    write_measurements(folder / "measurements.csv", measurements)
    write_truth(folder / "truth.csv", truth)
    meter = ErrorMeter(truth, model)
    with result_writer(folder, model.state_names) as writer:
        for estimate in estimates:
            writer.add(estimate)
            meter.add(estimate)

    invalid = {(each.stamp, each.source_id) for each in recording.invalid}
    valid = [each for each in measurements if (each.stamp, each.source_id) not in invalid]
    peers = peer_errors(config, Run(measurements, valid, truth.stamps, truth.values), truth)
    errors = {"observer": meter.scores().get("rmse"), "all_active": peers.get("all"), "oracle": peers.get("oracle")}

    audit, recorder = audited(measurements, config)
    replay = audit.replay
    replayed, learned = replay.sources(), replay.team.calibrations()
    summary = summarise(config, len(estimates), len(measurements), Drops(), recording.sources, learned)
    summary |= summarise_faults(replay.history, replayed) | {"dropped": recording.dropped, "errors": errors}
    add_verdict(summary, audit, measurements)
    write_summary(folder, (summary := summary | meter.scores()) | {"findings": []})
    rows = [(LONE, each) for each in estimates]
    report_live(folder, f"{label}{scenario.path.stem}", summary, recorder, rows, {LONE: truth})
    say(f"{label}{summary['verdict']}: {summary['verdict_text']}")
    say(label + distrust_line(recording.sources))
    tell_faults(replay.history, replayed, label)
    say(f"{label}rmse: " + ", ".join(f"{name.replace('_', '-')} {rmse:.3f}" for name, rmse in errors.items() if rmse))

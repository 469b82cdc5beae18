"""`srwo demo`."""

import os
import random
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

import numpy as np

from srwo_ros.cli import fleet
from srwo_ros.cli.live_results import add_verdict, audited, report_live
from srwo_ros.cli.live_table import live_table
from srwo_ros.cli.results import OUTDATED, subject_of
from srwo_ros.cli.terminal import distrust_line, say, tell_faults, warn
from srwo_ros.config.load import dump_config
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
from srwo_ros.sim.graph import scenario_nodes
from srwo_ros.sim.scenario import Scenario, load_scenario
from srwo_ros.sim.simulation import Simulation

if TYPE_CHECKING:
    from srwo_ros.nodes.monitor import Monitor, Recording

_NOT_YET = 2.0**31 - 1
_STARTUP_SECONDS = 120
_SETTLING_SECONDS = 1.5
_DISCOVERY_SECONDS = 0.5
_DOMAINS_TRIED = 5
_FILES_OF_OBSERVER = ("measurements.csv", "truth.csv", "estimates.csv", "weights.csv", "summary.json", "report.html")


def run(options: Namespace) -> None:
    """Run the scenario's nodes, show their weights, and write the results."""
    scenario = load_scenario(options.scenario, options.robots, options.set, options.duration)
    is_fleet = scenario.keys.layout == "fleet"
    (Fleet if is_fleet else Simulation)(scenario, options.seed)
    require_ros()
    from srwo_ros.nodes.monitor import Monitor
    from srwo_ros.nodes.runtime import ros_session

    output = options.output or Path("results", scenario.path.stem)
    with staged(output, _plan_for(scenario), warn, is_default=not options.output) as (folder, output):
        _keep_to_ourselves()
        (config := folder.absolute() / "config.yaml").write_text(dump_config(scenario.observer), encoding="utf-8")
        nodes = scenario_nodes(replace(scenario, observer_path=config), options.seed, _NOT_YET)
        say(f"{scenario.keys.description} Starting {len(nodes)} nodes in ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}.")
        with (
            running(nodes, folder / "nodes.log") as check,
            ros_session([]) as stop,
            closing(Monitor(nodes, is_fleet=is_fleet, targets=scenario.observer.targets)) as monitor,
        ):
            start = _watch(scenario, monitor, len(nodes), stop, check)
        if is_fleet:
            fleet.conclude(
                folder, scenario, Fleet(scenario, options.seed, round(start * NANOSECONDS)), monitor.recordings
            )
        for robot, (name, recording) in enumerate(() if is_fleet else monitor.recordings.items()):
            if not recording.states or not recording.truth:
                raise RosError("the observer published nothing; give a longer --duration, or check DDS on this host")
            (folder / name).mkdir(exist_ok=True)
            simulation = Simulation(scenario, options.seed, round(start * NANOSECONDS), robot)
            _conclude(folder / name, f"{name}: " if name else "", scenario, simulation, recording)
    say(f"results are in {output}; open report.html there" + " for each robot" * (scenario.keys.layout == "each"))


def _plan_for(scenario: Scenario) -> Plan:
    """Where each robot has an observer of its own, it has a folder of its own."""
    files = [str(Path(robot, name)) for robot in scenario.robot_names() for name in _FILES_OF_OBSERVER]
    return Plan(
        writes=["config.yaml", "nodes.log", *files],
        outdates=[*_FILES_OF_OBSERVER, *OUTDATED, *COMPARISON_FILES],
        inputs=[scenario.path, scenario.observer_path],
        subject=subject_of([scenario.path]),
    )


def _keep_to_ourselves() -> None:
    """Unless told otherwise, stay on this machine, and in a domain that nobody else uses."""
    from srwo_ros.nodes.monitor import is_domain_free
    from srwo_ros.nodes.runtime import ros_session

    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ.setdefault("ROS_LOCALHOST_ONLY", "1")
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    given = os.environ.get("ROS_DOMAIN_ID")
    for domain in [given] if given else map(str, random.sample(range(1, 101), _DOMAINS_TRIED)):
        os.environ["ROS_DOMAIN_ID"] = domain
        with ros_session([]) as stop:
            if is_domain_free(_DISCOVERY_SECONDS) and not stop.is_set():
                return
        if stop.is_set():
            raise KeyboardInterrupt
    raise _domain_in_use()


def _domain_in_use() -> RosError:
    return RosError(
        f"ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']} is in use by another observer or its sources; "
        "end those, or set ROS_DOMAIN_ID to another number"
    )


def _watch(scenario: Scenario, monitor: "Monitor", count: int, stop: Event, check: Callable[[], None]) -> float:
    """Wait for the nodes, start the story, and show it. Returns when it started."""
    deadline = time.monotonic() + _STARTUP_SECONDS
    while monitor.ready() < count:
        check()
        if stop.wait(0.1):
            raise KeyboardInterrupt
        if time.monotonic() > deadline:
            raise RosError(
                f"only {monitor.ready()} of {count} nodes were found; check that DDS can use this host's loopback"
            )
    monitor.spin()
    stop.wait(_SETTLING_SECONDS / 2)
    start = round(time.time() + _SETTLING_SECONDS, 1) + 0.0005
    monitor.begin(start)
    with live_table() as show:
        while (elapsed := time.time() - start) < scenario.keys.duration and not stop.is_set():
            monitor.spin()
            if monitor.strangers():
                raise _domain_in_use()
            sources = {name: each.sources for name, each in monitor.recordings.items()}
            if scenario.keys.layout == "fleet":
                sources = {"": list({each.source_id: each for own in sources.values() for each in own}.values())}
            if elapsed > 0 and show(elapsed, sources):
                check()
    return start


def _conclude(folder: Path, label: str, scenario: Scenario, simulation: Simulation, recording: "Recording") -> None:
    config, model, estimates = scenario.observer, simulation.model, recording.estimates()
    measurements = sorted(each for each in recording.measurements if each.stamp <= estimates[-1].stamp)
    truth = scored_truth(scenario, np.array(list(recording.truth)), np.array(list(recording.truth.values())))
    write_measurements(folder / "measurements.csv", measurements)
    write_truth(folder / "truth.csv", truth)
    meter = ErrorMeter(truth, model)
    with result_writer(folder, model.state_names) as writer:
        for estimate in estimates:
            writer.add(estimate)
            meter.add(estimate)

    # The sources are seeded, so running them again here tells which of the recorded readings were valid.
    rerun = simulation.run((estimates[-1].stamp - simulation.grid.stamp_of(simulation.first_tick)) / NANOSECONDS + 1)
    invalid = set(rerun.measurements) - set(rerun.valid)
    heard = replace(rerun, measurements=measurements, valid=[each for each in measurements if each not in invalid])
    peers = peer_errors(config, heard, truth)
    errors = {"observer": meter.scores().get("rmse"), "all_active": peers.get("all"), "oracle": peers.get("oracle")}

    audit, recorder = audited(measurements, config)
    replay = audit.replay
    replayed, learned = replay.sources(), replay.team.calibrations()
    summary = summarise(config, len(estimates), len(measurements), Drops(), recording.sources, learned)
    summary |= summarise_faults(replay.history, replayed) | {"dropped": recording.dropped, "errors": errors}
    add_verdict(summary, audit, measurements)
    write_summary(folder, (summary := summary | meter.scores()) | {"findings": []})
    report_live(folder, f"{label}{scenario.path.stem}", summary, recorder, config, {LONE: truth})
    say(f"{label}{summary['verdict']}: {summary['verdict_text']}")
    say(label + distrust_line(recording.sources))
    tell_faults(replay.history, replayed, label)
    say(f"{label}rmse: " + ", ".join(f"{name.replace('_', '-')} {rmse:.3f}" for name, rmse in errors.items() if rmse))

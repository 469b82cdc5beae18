"""The files of a fleet's run, for `srwo demo` and `srwo simulate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from srwo_ros.cli.live_results import add_verdict, audited, report_live
from srwo_ros.cli.terminal import distrust_line, say, tell_faults
from srwo_ros.config.load import dump_config
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.team import Team, Tick, is_placed
from srwo_ros.logs.csv.truth import ErrorMeter, scores_of
from srwo_ros.logs.csv.writer import result_writer, write_measurements, write_truths
from srwo_ros.messages.own import MEASUREMENT, SIGHTING, encode_measurement
from srwo_ros.nodes.available import RosError
from srwo_ros.replay.columns import in_columns
from srwo_ros.replay.summary import summarise, summarise_faults, summarise_robots, write_summary
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import Scenario

if TYPE_CHECKING:
    from srwo_ros.nodes.monitor import Recording


def simulate(folder: Path, bag: str, scenario: Scenario, seed: int) -> int:
    """Write a case, or a bag of this name with its configuration. Returns the count of the measurements."""
    measurements, truths = Fleet(scenario, seed).run(scenario.keys.duration)
    config = (folder / bag).with_suffix(".config.yaml") if bag else folder / "config.yaml"
    config.write_text(dump_config(scenario.observer), encoding="utf-8")
    if not bag:
        write_measurements(folder / "measurements.csv", measurements)
        write_truths(folder / "truth.csv", truths)
        return len(measurements)
    from srwo_ros.logs.bags.writer import bag_writer

    with bag_writer(folder / bag, types := dict[str, str]()) as write:
        for each in measurements:
            topic = f"/{each.source_id.partition('/')[0]}/{'sightings' if each.observation else 'measurements'}"
            types[topic] = SIGHTING if each.observation else MEASUREMENT
            write(topic, each.stamp, encode_measurement(each))
    return len(measurements)


def conclude(folder: Path, scenario: Scenario, fleet: Fleet, recordings: Mapping[str, "Recording"]) -> None:
    """The estimates and their error are the live nodes'. The faults and the report are from a replay."""
    estimates = sorted((each.stamp, name, each) for name, own in recordings.items() for each in own.estimates())
    if not estimates:
        raise RosError("the observers published nothing; give a longer --duration, or check DDS on this host")
    heard = (each for own in recordings.values() for each in own.measurements if each.stamp <= estimates[-1][0])
    measurements = sorted(heard, key=lambda each: each[:3])
    truths = fleet.truths(range(fleet.grid.tick_of(estimates[-1][0]) - fleet.first_tick + 1))
    write_measurements(folder / "measurements.csv", measurements)
    write_truths(folder / "truth.csv", truths)
    config = scenario.observer
    replayed = {name: ErrorMeter(each, fleet.model) for name, each in truths.items()}

    def measure(tick: Tick, team: Team) -> None:
        for name, estimate in tick.robots.items():
            if is_placed(estimate):
                replayed[name].add(in_columns(team, name, estimate))

    audit, recorder = audited(measurements, config, measure)
    replay, team = audit.replay, audit.replay.team
    live = {name: ErrorMeter(each, fleet.model) for name, each in truths.items()}
    rows = [(name, in_columns(team, name, estimate)) for _, name, estimate in estimates]
    with result_writer(folder, fleet.model.state_names, with_names=True) as writer:
        for (_, name, estimate), (_, row) in zip(estimates, rows, strict=True):
            writer.add(row, name)
            if is_placed(estimate):
                live[name].add(row)

    sources = list({each.source_id: each for own in recordings.values() for each in own.sources}.values())
    ticks = round((estimates[-1][0] - estimates[0][0]) / NANOSECONDS * config.rate) + 1
    scores = scores_of(live.values())
    errors = {"observer": scores.get("rmse"), "replay": scores_of(replayed.values()).get("rmse")}
    target_errors = {name: live[name].scores().get("rmse") for name in config.targets}
    summary = summarise(config, ticks, len(measurements), Drops(), sources, team.calibrations())
    summary |= summarise_faults(replay.history, replay.sources()) | summarise_robots(replay) | scores
    summary["errors"] = errors | ({"targets": target_errors} if target_errors else {})
    add_verdict(summary, audit, measurements)
    write_summary(folder, summary | {"findings": []})
    report_live(folder, scenario.path.stem, summary, recorder, rows, truths)
    say(f"{summary['verdict']}: {summary['verdict_text']}")
    say(distrust_line(sources))
    tell_faults(replay.history, replay.sources())
    figures = [f"{name} {rmse:.3f}" for name, rmse in (*errors.items(), *target_errors.items()) if rmse]
    say(f"rmse, once each robot is placed: {', '.join(figures) or 'not measured'}")

"""Changes to simulated sources while they run, and the observers that a demo compares on them."""

from pathlib import Path

import numpy as np
import pytest

from srwo_ros.config import tree
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import load_config
from srwo_ros.replay.replay import measure
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.live import LiveSources
from srwo_ros.sim.rivals import rival_nodes
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.schema import SourceNodeConfig
from srwo_ros.sim.simulation import Simulation
from support.files import SECOND


def keys(values):
    return tree.build(SourceNodeConfig, tree.check(SourceNodeConfig, values))


def playing(scenario, **given):
    return LiveSources(load_scenario(scenario), keys(given), 1000 * SECOND)


def heard(sources, ticks):
    """The readings by source, and the sources of the invalid ones."""
    readings, invalid = {}, set()
    for tick in ticks:
        _, found, wrong = sources.step(tick)
        invalid |= {each.source_id for each in wrong}
        for each in found:
            readings.setdefault(each.source_id, []).append(each)
    return readings, invalid


def values(readings):
    return np.array([each.value for each in readings])


@pytest.mark.parametrize(("scenario", "source", "deviation"), [("clean", "s03", 0.3), ("fleet", "robot1/fix", 0.3)])
def test_one_of_several_sources_is_broken_resized_and_mended(scenario, source, deviation):
    changed, plain = playing(scenario), playing(scenario)
    offsets = []
    for step, change in enumerate([{"fault": "bias", "size": 10}, {"size": 20}, {"fault": "none"}]):
        changed.change(keys({f"sources.{source}.{key}": value for key, value in change.items()}), 3.0 * step)
        ticks = range(30 * step, 30 * step + 30)
        (ours, invalid), (usual, _) = heard(changed, ticks), heard(plain, ticks)
        offsets.append(np.linalg.norm(values(ours.pop(source)) - values(usual.pop(source)), axis=1).mean())
        assert (ours, invalid) == (usual, {source} if step < 2 else set())
    assert offsets[0] >= 9.99 * deviation
    assert offsets[1:] == pytest.approx([2 * offsets[0], 0])


def test_a_fleet_s_source_can_stick_or_fall_silent():
    sources = playing("fleet")
    sources.change(keys({"sources.robot1/wheels.fault": "stuck", "sources.robot1/fix.fault": "silent"}), 0)
    readings, _ = heard(sources, range(50))
    assert (len({each.value for each in readings["robot1/wheels"]}), "robot1/fix" in readings) == (1, False)


def test_a_fault_at_the_start_keeps_to_the_scenario_s_times_and_a_live_one_does_not():
    sources = playing("robot", source_id="compass", fault="noisy", size=5)
    assert [sources.played(seconds)[0][1:3] for seconds in (10, 25)] == [("none", 5), ("noisy", 5)]
    sources.change(keys({"fault": "none"}), 12)
    assert sources.played(25)[0].fault == "none"


@pytest.mark.parametrize(("scenario", "like"), [("robot", "gnss"), ("fleet", "robot1/fix")])
def test_an_added_source_describes_itself_and_outlasts_a_new_start(scenario, like):
    sources = playing(scenario)
    sources.change(keys({f"sources.{like}_2.like": like}), 0)
    sources.begin(2000 * SECOND)
    readings, invalid = heard(sources, range(50))
    added = readings[f"{like}_2"]
    assert (added[0].observation, invalid) == (tuple(np.eye(6)[:2].flat), set())
    assert values(added).mean(axis=0) == pytest.approx(values(readings[like]).mean(axis=0), abs=2)


@pytest.mark.parametrize(
    ("scenario", "change", "complaint"),
    [
        ("robot", {"sources.gnns.fault": "bias"}, "did you mean 'gnss'"),
        ("robot", {"sources.gyro.fault": "slip", "sources.gnss.fault": "bias"}, "gyro cannot have the fault slip"),
        ("robot", {"sources.gyro.like": "gnss"}, "is taken"),
        ("fleet", {"sources.robot1/eye.like": "robot1/camera"}, "cannot be copied"),
        ("fleet", {"sources.robot2/more.like": "robot1/fix"}, "robot1/NAME"),
        ("clean", {f"sources.new{number}.like": "s00" for number in range(101)}, "at most 100"),
    ],
)
def test_a_refused_change_says_why_and_changes_nothing(scenario, change, complaint):
    sources = playing(scenario)
    before = sources.played(1)
    with pytest.raises(ConfigError, match=complaint):
        sources.change(keys(change), 0)
    assert sources.played(1) == before


def test_the_paper_s_observer_is_a_fair_rival_and_publishes_no_tf(tmp_path):
    scenario = load_scenario("watchers")
    nodes = {node.name: node for node in rival_nodes(scenario, 0, tmp_path, pytest.fail)}
    configs = {name: load_config(Path(node.parameters["config"])) for name, node in nodes.items()}
    assert not any(config.frames.publish_tf for config in configs.values())
    # With the paper's own prior, it would never correct the velocity, and be tens of metres out.
    run = Simulation(scenario, 0).run(20)
    assert measure(configs["paper"], run.measurements, scored_truth(scenario, run.stamps, run.truth))["rmse"] < 0.3


def test_a_fleet_s_rival_moves_every_body_s_topics_aside(tmp_path):
    warnings = []
    [node] = rival_nodes(load_scenario("team"), 0, tmp_path, warnings.append)
    assert dict(node.remaps)["/ball/state"] == "/ball/compare/all_active/state"
    assert "the paper's observer is left out" in warnings[0]

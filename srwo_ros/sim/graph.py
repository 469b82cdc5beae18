"""The nodes of a scenario. `srwo demo` and the launch files both start this list."""

import os
import time
from collections.abc import Mapping
from typing import NamedTuple

from srwo_ros.sim.scenario import Scenario, load_scenario

Parameters = Mapping[str, object]
MOST_NODES = 31
"""Beside a demo's own process. Kept to one host, DDS discovers 32 participants."""
COMPARE = "compare"
"""An estimate on `compare/LABEL/state` is a second opinion on the body that has `state` in that namespace."""


class NodeSpec(NamedTuple):
    """One process: an executable of this package, and how to start it."""

    executable: str
    name: str
    namespace: str
    parameters: Parameters
    remaps: tuple[tuple[str, str], ...] = ()


def scenario_nodes(scenario: Scenario, seed: int, start: float) -> list[NodeSpec]:
    """The observers, then the sources. The story begins at `start`, in seconds."""
    layout = scenario.keys.layout
    observer = {"config": str(scenario.observer_path)}
    common = {"scenario": str(scenario.path), "seed": seed, "start": float(start)}
    if layout != "shared":
        common["robots"] = scenario.keys.robots
    if layout == "fleet":
        names, cooperation = list(scenario.observer.robots), scenario.observer.cooperation
        homes = [""] if cooperation == "joint" else names
        return [NodeSpec("observer", "observer", name, observer | {"cooperation": cooperation}) for name in homes] + [
            NodeSpec("source", "sensors", name, common | {"robot": robot, "truth_topic": "truth"})
            for robot, name in enumerate(names)
        ]
    if layout == "each":
        names = scenario.robot_names()
        return [NodeSpec("observer", "observer", name, observer | {"frames.prefix": name}) for name in names] + [
            NodeSpec("source", "sensors", name, common | {"robot": robot, "truth_topic": "truth"})
            for robot, name in enumerate(names)
        ]
    nodes = [NodeSpec("observer", "observer", "", observer)]
    for index, source_id in enumerate(scenario.cast):
        own: dict[str, object] = {"source_id": source_id}
        if index == 0:
            own["truth_topic"] = "/truth" if layout == "team" else "truth"
        nodes.append(NodeSpec("source", f"source_{index:02d}", source_id if layout == "team" else "", common | own))
    return nodes


def launch_nodes(name: str, robots: int, seed: int, cooperation: str = "") -> list[NodeSpec]:
    """A scenario's nodes for a launch file. The story begins once they have all had time to start."""
    scenario = load_scenario(name, robots, [f"cooperation={cooperation}"] * bool(cooperation))
    startup = 2 + len(scenario_nodes(scenario, seed, 0)) / (os.cpu_count() or 1)
    return scenario_nodes(scenario, seed, round(time.time() + startup))

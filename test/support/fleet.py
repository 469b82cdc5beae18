"""The shipped fleets, with other faults."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import RobotConfig
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.replay.summary import summarise_faults
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.schema import GroupConfig

START = 1000


def fault(kind, size=3.0, start=12, end=1e9):
    return GroupConfig(fault=kind, size=size, during=(start, end))


def fleet_of(groups=None, cooperation="joint", seed=0, *, told=True, name="fleet"):
    """The simulation and its configuration. If `told`, each robot knows where it starts."""
    scenario = load_scenario(name)
    fleet = Fleet(replace(scenario, keys=replace(scenario.keys, groups=groups or {})), seed)
    starts = zip(fleet.names, fleet.states(-1).tolist(), strict=False)
    robots = {name: RobotConfig(tuple(start), (0.01, 0.01, 0.003, 1, 0.01, 1)) for name, start in starts}
    return fleet, replace(scenario.observer, cooperation=cooperation, **{"robots": robots} if told else {})


def faults_of(replay):
    """The reason and the second of each fault in the summary, by who is blamed."""
    faults = summarise_faults(replay.history, replay.sources())["faults"]
    return {each.get("source") or each["target"]: (each["reason"], each["start"] - START) for each in faults}


class Run(NamedTuple):
    """`errors` and `variances` are of the position, by tick, body and axis, and NaN where a body is absent."""

    errors: np.ndarray
    variances: np.ndarray
    faults: dict
    replay: Replay

    def rmse(self, start=0):
        return np.sqrt(np.nanmean(np.square(self.errors[10 * start :]).sum(axis=2), axis=0))

    def nees(self, start=0):
        return np.nanmean(np.square(self.errors[10 * start :]) / self.variances[10 * start :])


def run(fleet, config, seconds=30, measurements=None, carries=None, each_tick=None):
    replay = Replay(MemoryLog(measurements or fleet.run(seconds)[0]), config, print)
    replay.team.post.carries = carries or replay.team.post.carries
    errors, variances = np.full((2, 10 * seconds, len(fleet.bodies), 2), np.nan)
    for tick, found in enumerate(replay.ticks()):
        states = fleet.states(tick)
        for name, estimate in found.robots.items():
            body = fleet.bodies.index(name)
            errors[tick, body] = estimate.state[:2] - states[body, :2]
            variances[tick, body] = estimate.covariance.diagonal()[:2]
        if each_tick:
            each_tick(tick / 10, replay.team)
    return Run(errors, variances, faults_of(replay), replay)

"""The shipped fleet, with other faults."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srwo_ros.config.schema import RobotConfig
from srwo_ros.replay.replay import MemoryLog
from srwo_ros.replay.team import TeamReplay
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.schema import GroupConfig

START = 1000


def fault(kind, size=3.0, start=12, end=1e9):
    return GroupConfig(fault=kind, size=size, during=(start, end))


def fleet_of(groups=None, cooperation="joint", seed=0, *, told=True):
    """The simulation and its configuration. If `told`, each robot knows where it starts."""
    scenario = load_scenario("fleet")
    fleet = Fleet(replace(scenario, keys=replace(scenario.keys, groups=groups or {})), seed)
    starts = zip(fleet.names, fleet.states(-1).tolist(), strict=True)
    robots = {name: RobotConfig(tuple(start), (0.01, 0.01, 0.003, 1, 0.01, 1)) for name, start in starts}
    return fleet, replace(scenario.observer, cooperation=cooperation, **{"robots": robots} if told else {})


class Run(NamedTuple):
    """`errors` and `variances` are of the position, by tick, robot and axis, and NaN where a robot is absent."""

    errors: np.ndarray
    variances: np.ndarray
    faults: dict
    replay: TeamReplay

    def rmse(self, start=0):
        return np.sqrt(np.nanmean(np.square(self.errors[10 * start :]).sum(axis=2), axis=0))

    def nees(self, start=0):
        return np.nanmean(np.square(self.errors[10 * start :]) / self.variances[10 * start :])


def run(fleet, config, seconds=30, measurements=None, carries=None, each_tick=None):
    replay = TeamReplay(MemoryLog(measurements or fleet.run(seconds)[0]), config, print)
    replay.team.carries = carries or replay.team.carries
    errors, variances = np.full((2, 10 * seconds, len(fleet.names), 2), np.nan)
    for tick, found in enumerate(each.tick for each in replay.estimates()):
        states = fleet.states(tick)
        for name, estimate in found.robots.items():
            robot = fleet.names.index(name)
            errors[tick, robot] = estimate.state[:2] - states[robot, :2]
            variances[tick, robot] = estimate.covariance.diagonal()[:2]
        if each_tick:
            each_tick(tick / 10, replay.team)
    faults = replay.history.summary([])["faults"]
    named = {each.get("source") or each["target"]: (each["reason"], each["start"] - START) for each in faults}
    return Run(errors, variances, named, replay)

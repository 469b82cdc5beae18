"""The shipped robot, simulated and estimated."""

from dataclasses import replace

from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.simulation import Simulation
from support.files import SECOND

FAULT = (30.0, 40.0)


class Drive:
    """The shipped robot without its faults, and with these changes to its sensors. None leaves one out."""

    def __init__(self, seconds=50, settings=(), truth=None, edit=lambda each: each, **sensors):
        scenario = load_scenario("robot", settings=settings)
        groups = {
            name: replace(group, **{"fault": "none", "during": FAULT} | sensors.get(name, {}))
            for name, group in scenario.keys.groups.items()
            if sensors.get(name, {}) is not None
        }
        keys = replace(scenario.keys, groups=groups, truth=replace(scenario.keys.truth, **truth or {}))
        scenario = replace(scenario, keys=keys, cast={name: (name, group) for name, group in groups.items()})
        self.config, self.run = scenario.observer, Simulation(scenario, seed=2).run(seconds)
        played = Replay(MemoryLog([edit(each) for each in self.run.measurements]), self.config, print)
        meter = ErrorMeter(scored_truth(scenario, self.run.stamps, self.run.truth), played.estimator.model)
        self.estimates = list(played.estimates())
        for estimate in self.estimates:
            meter.add(estimate)
        self.estimator, self.history, self.error = played.estimator, played.history, meter.scores()
        self.learned = {(each.source_id, each.value): each for each in self.estimator.calibrations()}

    def faults(self):
        """By source: the reason, and the seconds at which it began and was forgiven."""
        return {
            each.source_id: (each.reason, self.seconds(each.episodes[0].start), self.seconds(each.episodes[-1].end))
            for each in self.history.accounts(self.estimator.sources())
            if each.notable
        }

    def seconds(self, stamp):
        return (stamp - self.run.stamps[0]) / SECOND

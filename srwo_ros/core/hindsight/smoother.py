"""Follows a run, and then gives each of its ticks again, with all the readings."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from tempfile import TemporaryFile
from types import TracebackType
from typing import IO, Any

import numpy as np

from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.adaptive import AdaptiveEstimator
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.filter import tape
from srwo_ros.core.filter.description import Member
from srwo_ros.core.hindsight.robot import Moment, Rerun, fault_spans, smoothed_robot
from srwo_ros.core.hindsight.spool import Spool
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.setting import LONE, Setting
from srwo_ros.core.team.team import Team, Tick
from srwo_ros.core.time.timeline import Timeline

Row = tuple[int, str, int, Floats, Floats]
"""A tick's number, a robot, the stamp, the state and its covariance."""
_NOTHING = np.empty(0)
_ROWS = 128
"""How many of one observer's are in memory at a time."""


class _Run:
    """The estimator of the robot `name`, until it is reset or its clock goes back."""

    def __init__(self, file: IO[bytes], model: MotionModel, name: str) -> None:
        self._file, self.model, self._name = file, model, name
        self.ticks = Spool[list[Any]](file, _ROWS)
        self.beginning: tape.Beginning | None = None
        self.ending: tape.Ending | None = None
        self.last_stamp = 0
        self._tick: list[Any] = []
        self._members: list[Member] = []
        self.rows = Spool[Row](file, _ROWS)

    def record(self, entry: tape.Entry) -> None:
        """Take the next of what is done to a filter. A sensor model may not go into a file, so it stays in memory."""
        match entry:
            case tape.Beginning():
                self.beginning = entry
            case tape.Ending():
                self.ending = entry
            case tape.Joining(source_id, member):
                self._tick.append((source_id, len(self._members)))
                self._members.append(member)
            case tape.Tick(stamp):
                self.ticks.append([*self._tick, entry])
                self._tick, self.last_stamp = [], stamp
            case _:
                self._tick.append(entry)

    def smoothed(self, show: Callable[[int], None]) -> Iterator[Row]:
        """A tick between two steps is interpolated. One that has no step after it has nothing to learn."""
        found, model = Spool[Row](self._file, _ROWS), self.model
        moments: Iterator[Moment] = iter(())
        if self.beginning and self.ending:
            moments = smoothed_robot(Rerun(model, self.beginning, self.ending, self._members), self.ticks, self._name)
        after: Moment | None = None
        before = next(moments, None)
        for number, name, stamp, *own in reversed(self.rows):
            while before and before[0] > stamp:
                after, before = before, next(moments, None)
            first, second = (each[1].get(name) if each else None for each in (before, after))
            if before and first and before[0] == stamp:
                own[:] = first
            elif before and after and first and second:
                share = (stamp - before[0]) / (after[0] - before[0])
                own[:] = (
                    model.plus(first[0], share * model.minus(second[0], first[0])),
                    first[1] + share * (second[1] - first[1]),
                )
            show(number)
            state = own[0].copy()
            state[model.angle_indices] = wrap_angle(state[model.angle_indices])
            found.append((number, name, stamp, state, own[1]))
        return reversed(found)


class Smoother:
    """Make it before the team's first tick, and `add` each. What it keeps goes to a temporary file.

    `faults` has, by source, the first and the last stamp of each fault of the hypothesis that won.
    """

    def __init__(self, team: Team) -> None:
        self._file, self._ticks = TemporaryFile(), 0  # noqa: SIM115
        self._runs: list[_Run] = []
        self._followed: dict[str, tuple[_Run, Callable[[], None]]] = {}
        """By robot, its present run and what ends that."""
        self.faults: dict[str, list[list[int]]] = {}
        team.on_joining = self._follow
        for name, estimator in team.estimators.items():
            self._follow(name, estimator)

    def __enter__(self) -> "Smoother":
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self._file.close()

    def add(self, tick: Tick) -> None:
        """Take the next tick."""
        for name, own in tick.robots.items():
            self._followed[name][0].rows.append((self._ticks, name, own.stamp, own.state, own.covariance))
        self._ticks += 1

    def estimates(self, show: Callable[[float], None] = lambda _: None) -> Iterator[tuple[int, str, Estimate]]:
        """Once the run is over: each tick's number, the robot, and the estimate, in that order."""
        for _, finish in list(self._followed.values()):
            finish()
        runs = (each.smoothed(lambda number: show(1 - number / self._ticks)) for each in self._runs)
        rows = heapq.merge(*runs, key=lambda row: row[:2])
        return (
            (number, name, Estimate(stamp, state, covariance, [], _NOTHING, _NOTHING, []))
            for number, name, stamp, state, covariance in rows
        )

    def _follow(self, name: str, estimator: Estimator) -> None:
        if not isinstance(estimator, AdaptiveEstimator):
            raise ModelError(
                "only the default estimator can be smoothed, since the paper's has no covariance of its error"
            )
        self._runs.append(run := _Run(self._file, estimator.model, name))
        estimator.tape = partial(self._record, name)
        self._followed[name] = run, estimator.end_tape

    def _record(self, name: str, entry: tape.Entry) -> None:
        run, finish = self._followed[name]
        if run.ending:
            if not isinstance(entry, tape.Beginning):
                return
            # The estimator was reset.
            self._runs.append(run := _Run(self._file, run.model, name))
            self._followed[name] = run, finish
        run.record(entry)
        if run.ending:
            for (source_id, _), spans in fault_spans(run.ending.events).items():
                own = [[int(first), int(min(end, run.last_stamp))] for first, end in spans]
                self.faults[source_id] = sorted(self.faults.get(source_id, []) + own)


def smooth(estimator: Estimator, measurements: Iterable[Measurement]) -> Iterator[Estimate]:
    """Run an `AdaptiveEstimator` through measurements that are in the order of their stamps, and give every tick again.

    Each estimate then rests on all the readings, with the final calibration, and with the faults where they proved to
    be. It lists no sources. Memory does not grow with the run, and the estimator is left as it is after the last tick.
    """
    team = Team(Setting(estimator.model, estimator.rate, lambda _: estimator, [LONE]))
    timeline = Timeline(team, 0.0, live=False)
    with Smoother(team) as smoother:
        last = None
        for each in measurements:
            if last is not None and each.stamp < last:
                raise ModelError(f"the stamp {each.stamp} comes after {last}; sort the measurements by their stamps")
            for estimate in timeline.iter_advance(last := each.stamp):
                smoother.add(estimate)
            timeline.add(each)
        for estimate in timeline.iter_finish():
            smoother.add(estimate)
        estimates = smoother.estimates()
        assert isinstance(estimator, AdaptiveEstimator)
        estimator.tape = None
        yield from (each for *_, each in estimates)

"""Follows a run, and then gives each of its ticks again, with all the readings."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from tempfile import TemporaryFile
from types import TracebackType
from typing import IO, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.adaptive import AdaptiveEstimator
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.filter import tape
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.tape import Reel
from srwo_ros.core.hindsight.backward import Moment, smoothed_ticks
from srwo_ros.core.hindsight.reel import ReelWriter
from srwo_ros.core.hindsight.rerun import Rerun, fault_spans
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
_Live = tuple[int, int, tuple[Floats, Floats] | None]
"""A tick's number and stamp, and the live state and covariance unless the tape has that tick."""


class _Piece(NamedTuple):
    """Smoothed rows as they wait on disk, the last first. Each covariance is its upper triangle."""

    numbers: list[int]
    stamps: list[int]
    states: Floats
    triangles: Floats


class _Run:
    """The estimator of the robot `name`, until it is reset or its clock goes back."""

    def __init__(self, file: IO[bytes], model: MotionModel, name: str) -> None:
        self._file, self.model, self._name = file, model, name
        self._reels, self._writer = Spool[Reel](file, 1), ReelWriter()
        self.beginning: tape.Beginning | None = None
        self.ending: tape.Ending | None = None
        self.last_stamp: int | None = None
        self._members: list[Member] = []
        self._live = Spool[_Live](file, _ROWS)

    def record(self, entry: tape.Entry) -> None:
        """Take the next of what is done to a filter. A sensor model may not go into a file, so it stays in memory."""
        match entry:
            case tape.Taking():
                self._writer.add(entry)
            case tape.Tick():
                self._writer.add(entry)
                self.last_stamp = entry.stamp
                if self._writer.ticks == _ROWS:
                    self._change_reel()
            case tape.Beginning():
                self.beginning = entry
            case tape.Ending():
                self.ending = entry
                self._change_reel()
            case tape.Joining(source_id, member):
                self._writer.add((source_id, len(self._members)))
                self._members.append(member)
            case _:
                self._writer.add(entry)

    def add(self, number: int, live: Estimate) -> None:
        """Take the estimate of the team's tick of this number."""
        is_taped = self.beginning and live.stamp == self.last_stamp
        self._live.append((number, live.stamp, None if is_taped else (live.state, live.covariance)))

    def smoothed(self, show: Callable[[int], None]) -> Iterator[Row]:
        """The backward pass is run at once, and its rows are read back as they are asked for."""
        pieces, rows = Spool[_Piece](self._file, 1), self._backwards()
        first, second = np.triu_indices(len(self.model.state_names))
        while block := list(islice(rows, _ROWS)):
            numbers, stamps, states, covariances = zip(*block, strict=True)
            piece = _Piece([*numbers], [*stamps], np.array(states), np.array(covariances)[:, first, second])
            piece.states[:, self.model.angle_indices] = wrap_angle(piece.states[:, self.model.angle_indices])
            pieces.append(piece)
            show(numbers[-1])
        return chain.from_iterable(map(self._rows_of, reversed(pieces)))

    def _change_reel(self) -> None:
        if self._writer.ticks:
            self._reels.append(self._writer.reel())
        self._writer = ReelWriter()

    def _backwards(self) -> Iterator[tuple[int, int, Floats, Floats]]:
        """A tick between two steps is interpolated. One that has no step after it has nothing to learn."""
        model = self.model
        moments: Iterator[Moment] = iter(())
        if self.beginning and self.ending and len(self._reels):
            moments = smoothed_ticks(Rerun(model, self.beginning, self.ending, self._members), self._reels)
        after: Moment | None = None
        before = next(moments, None)
        for number, stamp, live in reversed(self._live):
            while before and before[0] > stamp:
                after, before = before, next(moments, None)
            if before and before[0] == stamp:
                yield number, *before
            elif before and after:
                share = (stamp - before[0]) / (after[0] - before[0])
                state = model.plus(before[1], share * model.minus(after[1], before[1]))
                yield number, stamp, state, before[2] + share * (after[2] - before[2])
            else:
                assert live, "it would have been on the tape"
                yield number, stamp, *live

    def _rows_of(self, piece: _Piece) -> Iterator[Row]:
        count, size = piece.states.shape
        first, second = np.triu_indices(size)
        covariances = np.empty((count, size, size))
        covariances[:, first, second] = covariances[:, second, first] = piece.triangles
        for row in reversed(range(count)):
            yield piece.numbers[row], self._name, piece.stamps[row], piece.states[row], covariances[row]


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
            self._followed[name][0].add(self._ticks, own)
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
                own = [[int(first), int(min(end, run.last_stamp or 0))] for first, end in spans]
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

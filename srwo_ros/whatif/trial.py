"""One fault, from the estimator's state just before it."""

from bisect import bisect_left
from collections import deque
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.inputs.nuisance import SILENT
from srwo_ros.replay.history import CONFLICT
from srwo_ros.replay.replay import Replay
from srwo_ros.whatif.baseline import Baseline, Blame, blames_in, tracks_of
from srwo_ros.whatif.faults.injection import Injector, added
from srwo_ros.whatif.faults.recording import converted
from srwo_ros.whatif.faults.spec import Fault
from srwo_ros.whatif.faults.subjects import Subject
from srwo_ros.whatif.plan import AFTERMATH


class Trial(NamedTuple):
    """`delay` is the seconds until the source was named, or None if it was not while its fault lasted.

    The fault touched so many `readings`. `others` were named though they are sound.
    `trace` has rows of a time, and the distance from the reference.
    """

    fault: Fault
    readings: int
    delay: float | None
    others: list[str]
    is_conflict: bool
    trace: Floats

    @property
    def is_caught(self) -> bool:
        """Whether the source was named."""
        return self.delay is not None

    def drag(self, seconds: float = np.inf) -> float | None:
        """The largest distance in the first so many seconds of the fault. None if there is no reference then."""
        times, distances = self.trace.T
        own = distances[: np.searchsorted(times, self.fault.start + seconds) + 1]
        return float(own.max()) if len(own) else None


class Bench:
    """A second unharmed run, which stops where faults are to begin. `run` uses it up, so call that in a fork."""

    def __init__(self, baseline: Baseline, subjects: list[Subject]) -> None:
        recording = baseline.recording
        self._baseline, self._subjects = baseline, {each.source_id: each for each in subjects}
        self._replay = Replay(recording.open(), recording.config, lambda _: None)
        self._taps = {each.source_id: recording.tap(each) for each in subjects}
        self._latest = list(accumulate((record[0] for record in baseline.records), max))
        """The latest time up to each record, since a recorder may write them slightly out of order."""
        self._done = 0

    def advance_to(self, seconds: float) -> None:
        """Take all that arrived before this time."""
        end = self._index_at(seconds)
        records, self._done = self._baseline.records[self._done : end], end
        for tap in filter(None, self._taps.values()):
            for time, topic, raw in records:
                tap.edited(time, topic, raw, None)
        deque(self._replay.feed(self._replay.log.converted(iter(records))), maxlen=0)

    def run(self, fault: Fault) -> Trial:
        """The fault must start where the bench stands."""
        baseline, replay = self._baseline, self._replay
        begin, end = baseline.stopwatch.time_at(fault.start), baseline.stopwatch.time_at(fault.end)
        injector = Injector(added(fault, self._subjects[fault.source], "", begin, end))
        until = fault.end if fault.kind == SILENT else fault.end + AFTERMATH
        records = iter(baseline.records[self._done : self._index_at(until)])
        arrivals = converted(replay.log, records, [(injector, self._taps[fault.source])], is_last=False)
        # With its only source silent, the estimator has just the clock to go by.
        ticks = chain(replay.feed(arrivals), replay.advance(baseline.stopwatch.time_at(until)))
        trace = baseline.distances(tracks_of(ticks, replay.team))
        trace = trace[(trace[:, 0] >= fault.start) & (trace[:, 0] <= fault.end)]

        blames = [each for each in blames_in(replay) if self._is_new(each, begin, end)]
        named = [each for each in blames if each.reason != CONFLICT]
        noticed = min((each.noticed for each in named if each.name == fault.source), default=None)
        return Trial(
            fault,
            injector.count,
            None if noticed is None else round(max(baseline.stopwatch.seconds_at(noticed) - fault.start, 0), 3),
            sorted({each.name for each in named} - {fault.source}),
            any(each.name == fault.source and each.reason == CONFLICT for each in blames),
            trace,
        )

    def _is_new(self, blame: Blame, begin: int, end: int) -> bool:
        """Whether it falls in the fault's span, and the unharmed run has none like it then."""

        def meets(other: Blame) -> bool:
            return other.noticed < end and other.end >= begin

        alike = (each for each in self._baseline.blames if (each.reason == CONFLICT) == (blame.reason == CONFLICT))
        return meets(blame) and not any(each.name == blame.name and meets(each) for each in alike)

    def _index_at(self, seconds: float) -> int:
        return bisect_left(self._latest, self._baseline.stopwatch.time_at(seconds))

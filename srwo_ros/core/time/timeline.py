"""Sorts measurements into ticks by their stamps, and drives an estimator through them."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, Protocol, TypeVar

from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_IDLE_TICKS, MAX_LEAD_SECONDS, MAX_PER_SOURCE_PER_TICK, MAX_WAITING
from srwo_ros.core.models.failures import take_failures
from srwo_ros.core.periods import NANOSECONDS, as_stamp
from srwo_ros.core.readings.drops import Drop, Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.ticks import TickGrid, format_stamp

_Result = TypeVar("_Result")
_Estimate = TypeVar("_Estimate", bound="_Outcome", covariant=True)
_SNAPSHOTS = 8
_CLOCK_JITTER = NANOSECONDS // 2
_MOST_LEAD = MAX_LEAD_SECONDS * NANOSECONDS
_WARY_SECONDS = 2.0
"""For so long after a latecomer, every tick gets a snapshot, since more are likely to follow."""
_RECENT_SECONDS = 0.15
"""Up to this late, as from a serial base, a reading is what a controller steers by, and cannot wait."""
_RECENT_RATE = 50
"""Hz. Faster ticks take recent latecomers in only about this often, or the work would grow as the rate squared."""
_RERUNS_PER_TICK = 1.5
"""What older latecomers may cost on average."""
_RERUNS_SAVED = 100
"""The most that can be saved up for them, so that a rare one need not wait."""


class _Outcome(Protocol):
    @property
    def dropped(self) -> list[Drop]: ...


class Driven(Protocol[_Estimate]):
    """An `Estimator`, or a team of them."""

    rate: float

    def step(self, stamp: int, measurements: Sequence[Measurement] = ()) -> _Estimate: ...
    def snapshot(self) -> object: ...
    def restore(self, snapshot: object) -> None: ...
    def knows(self, source_id: str) -> bool: ...
    def reset(self) -> None: ...
    def doubt_state(self) -> None: ...


class _Tick:
    def __init__(self) -> None:
        self.measurements: list[Measurement] = []
        self.counts: Counter[str] | None = None
        """Measurements per source, kept only once the tick is crowded."""
        self.before: object = None
        self.dropped: list[Drop] = []
        self.actions: list[Callable[[], object]] = []
        """What the operator did after this tick, to be done again if the tick is."""


class Timeline(Generic[_Estimate]):
    """Makes the result depend on stamps alone. `add` measurements as they come, and `advance` the clock.

    A measurement up to `max_delay` seconds late counts at its own stamp. A `live` timeline runs each tick as soon as
    it is due, and runs it again when something arrives for it late. Otherwise each tick waits out `max_delay` and runs
    once. Both end in the same state. `on_notice` is told when the clock jumps.

    While `thrifty` is set, a stream of latecomers that are over 0.15 s late is taken in several at a time, which bounds
    the work. More recent ones do not wait for them.
    """

    def __init__(
        self,
        estimator: Driven[_Estimate],
        max_delay: float = 1.0,
        *,
        live: bool = True,
        on_notice: Callable[[str], None] = lambda _: None,
    ) -> None:
        if not 0 <= max_delay < float("inf"):
            raise ModelError(f"max_delay must be zero or more seconds; got {max_delay}")
        self.estimator = estimator
        self.drops = Drops()
        self.thrifty = False
        self._reruns_left: float = _RERUNS_SAVED
        self._grid = TickGrid(estimator.rate)
        self._delay = round(max_delay * NANOSECONDS)
        self._stride = max(1, round(max_delay * estimator.rate / _SNAPSHOTS))
        self._recent = math.ceil(_RECENT_SECONDS * estimator.rate)
        self._recent_stride = max(1, int(estimator.rate / _RECENT_RATE))
        self._wary_ticks, self._ticks_since_late = _WARY_SECONDS * estimator.rate, 0
        self._live = live
        self._notify = on_notice
        self._ticks: dict[int, _Tick] = {}
        self._waiting = 0
        self._now: int | None = None
        self._closed = 0
        """The newest tick that can take nothing more."""
        self._next_due = 0
        self._first = 0
        """The oldest tick that is still kept, once the estimator has started."""
        self._done: int | None = None
        self._late: set[int] = set()
        """The ticks that have got a latecomer since they last ran."""

    def add(self, measurement: Measurement) -> None:
        """Queue a measurement for its tick, or count why it cannot be."""
        stamp, now = measurement.stamp, self._now
        if type(stamp) is not int:
            stamp = as_stamp(stamp)
        index = self._grid.tick_of(stamp)
        if now is not None and (index <= self._closed or stamp - now > _MOST_LEAD):
            lead = (stamp - now) / NANOSECONDS
            reason, detail = (
                ("late", f"{-lead:.4g} s late") if index <= self._closed else ("future", f"{lead:.4g} s ahead")
            )
            self.drops.add(reason, measurement.source_id, detail=detail)
            return
        tick = self._ticks.get(index)
        if tick is None:
            tick = self._ticks[index] = _Tick()
        crowded = len(tick.measurements) >= MAX_PER_SOURCE_PER_TICK or self._waiting >= MAX_WAITING // 2
        if crowded and not self._has_room(tick, index, measurement.source_id):
            self.drops.add("overload", measurement.source_id)
            if not tick.measurements and (self._done is None or index > self._done):
                del self._ticks[index]
            return
        tick.measurements.append(measurement)
        self._waiting += 1
        if self._done is not None and index <= self._done:
            self._late.add(index)
            self._ticks_since_late = 0

    def advance(self, now: int) -> list[_Estimate]:
        """Set the clock, and return the estimates of the ticks that this makes due."""
        return list(self.iter_advance(now))

    def finish(self, end: int | None = None) -> list[_Estimate]:
        """Run what is still queued. Ticks after the one that holds `end` are dropped as `future`."""
        return list(self.iter_finish(end))

    def revise(self) -> _Estimate | None:
        """Take in latecomers now rather than at the next tick. Returns the last tick anew, if there were any."""
        return self._run_again(min(self._late)) if self._late else None

    def apply(self, action: Callable[[], _Result]) -> _Result:
        """Change the estimator now, in a way that a late measurement will not undo."""
        result = action()
        if self._done in self._ticks:
            self._ticks[self._done].actions.append(action)
        return result

    def reset(self) -> None:
        """Start again: the initial state, no records, nothing queued."""
        self._discard("reset", lambda index: self._done is None or index > self._done)
        self._ticks.clear()
        self._late.clear()
        self._waiting, self._done = 0, None
        self.estimator.reset()

    def is_latecomer(self, stamp: int) -> bool:
        """Whether this is in time to count, and for a tick that has been given already."""
        return self._done is not None and self._closed < self._grid.tick_of(stamp) <= self._done

    def is_due(self, now: int) -> bool:
        """Whether advancing to `now` would do more than move the clock within a tick."""
        return self._now is None or not self._now <= now < self._next_due

    def iter_finish(self, end: int | None = None) -> Iterator[_Estimate]:
        """`finish`, running each tick only when it is asked for."""
        if end is not None:
            last = self._grid.tick_of(as_stamp(end))
            self._discard("future", lambda index: index > last)
        self.revise()
        if self._ticks:
            yield from self._run_to(max(self._ticks))

    def iter_advance(self, now: int) -> Iterator[_Estimate]:
        """`advance`, running each tick only when it is asked for. Take them all before the next call."""
        now = as_stamp(now)
        if self._now is not None and now < self._now - _CLOCK_JITTER:
            if not self._live:
                yield from self.iter_finish(self._now)
            self._notify(f"the clock went back from {format_stamp(self._now)} to {format_stamp(now)}; starting again")
            self.reset()
            self._now = None
        first_time = self._now is None
        self._now = now = now if self._now is None else max(now, self._now)
        self._closed = self._grid.last_due(now - self._delay - 1)
        self._next_due = self._grid.stamp_of(self._closed + 1) + self._delay + 1
        last = self._grid.last_due(now) if self._live else self._closed
        if self._live:
            self._next_due = min(self._next_due, self._grid.stamp_of(last + 1))
        if first_time:
            early, self._ticks, self._waiting = self._ticks, {}, 0
            for tick in early.values():
                for measurement in tick.measurements:
                    self.add(measurement)
        yield from self._run_to(last)

    def _has_room(self, tick: _Tick, index: int, source_id: str) -> bool:
        """Shed fairly: repeats and early stamps go first, then IDs that are not known, and known sources last."""
        if tick.counts is None:
            tick.counts = Counter(measurement.source_id for measurement in tick.measurements)
        count = tick.counts[source_id]
        if self._waiting < MAX_WAITING // 2:
            room = count < MAX_PER_SOURCE_PER_TICK
        else:
            early = self._now is not None and index > self._grid.tick_of(self._now + NANOSECONDS)
            limit = MAX_WAITING if self.estimator.knows(source_id) else MAX_WAITING * 3 // 4
            room = not count and not early and self._waiting < limit
        if room:
            tick.counts[source_id] = count + 1
        return room

    def _run_to(self, last: int) -> Iterator[_Estimate]:
        if self._done is not None and self._done < last:
            self._take_latecomers(self._done, last)
        while self._done is None or self._done < last:
            if (self._done is None or last - self._done > MAX_IDLE_TICKS) and not self._skip_idle(last):
                return
            assert self._done is not None
            self._done += 1
            self._ticks_since_late += 1
            is_wary = self._ticks_since_late <= self._wary_ticks
            yield self._run(self._done, snapshot=is_wary or self._done == self._first or self._done % self._stride == 0)
            self._release(self._done)

    def _take_latecomers(self, done: int, last: int) -> None:
        """Those that are not to wait, before the ticks after `done` and up to `last` run."""
        self._reruns_left = min(self._reruns_left + _RERUNS_PER_TICK * (last - done), _RERUNS_SAVED)
        if not self._late:
            return
        reruns = done + 1 - min(self._late)
        if not self.thrifty or last - done > _RERUNS_SAVED:
            self.revise()
        elif reruns > self._recent and min(reruns, _RERUNS_SAVED) <= self._reruns_left:
            self._reruns_left = max(self._reruns_left - reruns, -_RERUNS_SAVED)
            self.revise()
        elif last // self._recent_stride > done // self._recent_stride:
            recent = [index for index in self._late if index > done - self._recent]
            if recent:
                self._run_again(min(recent))

    def _run_again(self, late: int) -> _Estimate:
        """Go back to the nearest snapshot before this tick, and on to the last tick that was run."""
        assert self._done is not None
        start = max(late, self._first)
        while (before := self._ticks[start].before) is None:
            start -= 1
        self.estimator.restore(before)
        start = min(start, late)
        self._first = min(self._first, late)
        self._late = {index for index in self._late if index < start}
        for index in range(start, self._done + 1):
            # A source that is always late is next heard just after this reading. Elsewhere a few snapshots are enough.
            estimate = self._run(index, snapshot=index <= late + 1 or index % self._stride == 0)
        return estimate

    def _skip_idle(self, last: int) -> bool:
        """Go to the next tick that holds a measurement if too many lie before it. False if nothing is due."""
        done = self._done
        upcoming = min((index for index in self._ticks if done is None or index > done), default=last + 1)
        if done is not None:
            if min(upcoming, last) - done <= MAX_IDLE_TICKS:
                return True
            self._notify(
                f"the clock leapt, or nothing was heard, for over {MAX_IDLE_TICKS} ticks after "
                f"{format_stamp(self._grid.stamp_of(done))}; the estimate goes on from where it was, as a mere guess"
            )
            self._discard(None, lambda index: index <= done)
            self.estimator.doubt_state()
        self._done = upcoming - 1 if upcoming <= last else None
        self._first = upcoming
        return self._done is not None

    def _run(self, index: int, *, snapshot: bool) -> _Estimate:
        tick = self._ticks.get(index)
        if tick is None:
            tick = self._ticks[index] = _Tick()
        if self._live:
            tick.before = self.estimator.snapshot() if snapshot else None
            # Most latecomers are recent; further back, a few snapshots are enough.
            if (old := index - self._recent) > self._first and old % self._stride:
                self._ticks[old].before = None
        estimate = self.estimator.step(self._grid.stamp_of(index), tick.measurements)
        if estimate.dropped or tick.dropped:
            change = Counter(estimate.dropped)
            change.subtract(tick.dropped)
            for (reason, source_id), count in change.items():
                self.drops.add(reason, source_id, count)
            tick.dropped = estimate.dropped
        for method, text in take_failures().items():
            self.drops.add("model_failed", method, detail=text)
        for action in tick.actions:
            action()
        return estimate

    def _release(self, done: int) -> None:
        """Let go of the ticks that no latecomer can need."""
        keep = min(self._closed + 1, done) if self._live else done + 1
        if self._late:
            keep = min(keep, *self._late)
        while self._live and keep > self._first and self._ticks[keep].before is None:
            keep -= 1
        while self._first < keep:
            self._waiting -= len(self._ticks.pop(self._first).measurements)
            self._first += 1

    def _discard(self, reason: str | None, chosen: Callable[[int], bool]) -> None:
        for index in [index for index in self._ticks if chosen(index)]:
            measurements = self._ticks.pop(index).measurements
            self._waiting -= len(measurements)
            if reason:
                for measurement in measurements:
                    self.drops.add(reason, measurement.source_id)

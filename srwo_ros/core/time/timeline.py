"""Drives an estimator through the ticks, and back again for a measurement that comes late."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, Protocol, TypeVar

from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_IDLE_TICKS
from srwo_ros.core.models.failures import take_failures
from srwo_ros.core.periods import NANOSECONDS, as_stamp
from srwo_ros.core.readings.drops import Drop, Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.inbox import Inbox
from srwo_ros.core.time.ticks import TickGrid, format_stamp

_Result = TypeVar("_Result")
_Estimate = TypeVar("_Estimate", bound="_Outcome", covariant=True)
_SNAPSHOTS = 8
_CLOCK_JITTER = NANOSECONDS // 2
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
        self._ticks_since_late = 0
        self._live = live
        self._notify = on_notice
        self._inbox = Inbox(self._grid, estimator.knows)
        self._next_due = 0
        self._first = 0
        """The oldest tick that is still kept, once the estimator has started."""

    def add(self, measurement: Measurement) -> None:
        """Queue a measurement for its tick, or count why it cannot be."""
        if refusal := self._inbox.add(measurement):
            self.drops.add(refusal[0], measurement.source_id, detail=refusal[1])

    def advance(self, now: int) -> list[_Estimate]:
        """Set the clock, and return the estimates of the ticks that this makes due."""
        return list(self.iter_advance(now))

    def finish(self, end: int | None = None) -> list[_Estimate]:
        """Run what is still queued. Ticks after the one that holds `end` are dropped as `future`."""
        return list(self.iter_finish(end))

    def revise(self) -> _Estimate | None:
        """Take in latecomers now rather than at the next tick. Returns the last tick anew, if there were any."""
        return self._run_again(min(self._inbox.late)) if self._inbox.late else None

    def apply(self, action: Callable[[], _Result]) -> _Result:
        """Change the estimator now, in a way that a late measurement will not undo."""
        result, inbox = action(), self._inbox
        if inbox.done in inbox.slots:
            inbox.slots[inbox.done].actions.append(action)
        return result

    def reset(self) -> None:
        """Start again: the initial state, no records, nothing queued."""
        inbox = self._inbox
        self._discard("reset", lambda index: inbox.done is None or index > inbox.done)
        self._discard(None, lambda _: True)
        inbox.late, inbox.done = set(), None
        self.estimator.reset()

    def is_latecomer(self, stamp: int) -> bool:
        """Whether this is in time to count, and for a tick that has been given already."""
        inbox = self._inbox
        return inbox.done is not None and inbox.closed < self._grid.tick_of(stamp) <= inbox.done

    def is_due(self, now: int) -> bool:
        """Whether advancing to `now` would do more than move the clock within a tick."""
        clock = self._inbox.now
        return clock is None or not clock <= now < self._next_due

    def iter_finish(self, end: int | None = None) -> Iterator[_Estimate]:
        """`finish`, running each tick only when it is asked for."""
        if end is not None:
            last = self._grid.tick_of(as_stamp(end))
            self._discard("future", lambda index: index > last)
        self.revise()
        if self._inbox.slots:
            yield from self._run_to(max(self._inbox.slots))

    def iter_advance(self, now: int) -> Iterator[_Estimate]:
        """`advance`, running each tick only when it is asked for. Take them all before the next call."""
        now, inbox, grid = as_stamp(now), self._inbox, self._grid
        if inbox.now is not None and now < inbox.now - _CLOCK_JITTER:
            if not self._live:
                yield from self.iter_finish(inbox.now)
            self._notify(f"the clock went back from {format_stamp(inbox.now)} to {format_stamp(now)}; starting again")
            self.reset()
            inbox.now = None
        first_time = inbox.now is None
        inbox.now = now = now if inbox.now is None else max(now, inbox.now)
        inbox.closed = last = grid.last_due(now - self._delay - 1)
        self._next_due = grid.stamp_of(inbox.closed + 1) + self._delay + 1
        if self._live:
            last = grid.last_due(now)
            self._next_due = min(self._next_due, grid.stamp_of(last + 1))
        if first_time:
            for early in [inbox.remove(index) for index in list(inbox.slots)]:
                for measurement in early:
                    self.add(measurement)
        yield from self._run_to(last)

    def _run_to(self, last: int) -> Iterator[_Estimate]:
        inbox = self._inbox
        if inbox.done is not None and inbox.done < last:
            self._take_latecomers(inbox.done, last)
        while inbox.done is None or inbox.done < last:
            if (inbox.done is None or last - inbox.done > MAX_IDLE_TICKS) and not self._skip_idle(last):
                return
            assert inbox.done is not None
            inbox.done = index = inbox.done + 1
            self._ticks_since_late += 1
            # A snapshot costs about as much as a tick, so only frequent latecomers repay one for every tick.
            is_wary = self._ticks_since_late <= self._stride
            yield self._run(index, snapshot=is_wary or index == self._first or index % self._stride == 0)
            self._release(inbox.done)

    def _take_latecomers(self, done: int, last: int) -> None:
        """Those that are not to wait, before the ticks after `done` and up to `last` run."""
        self._reruns_left = min(self._reruns_left + _RERUNS_PER_TICK * (last - done), _RERUNS_SAVED)
        if not self._inbox.late:
            return
        reruns = done + 1 - min(self._inbox.late)
        if not self.thrifty or last - done > _RERUNS_SAVED:
            self.revise()
        elif reruns > self._recent and min(reruns, _RERUNS_SAVED) <= self._reruns_left:
            self._reruns_left = max(self._reruns_left - reruns, -_RERUNS_SAVED)
            self.revise()
        elif last // self._recent_stride > done // self._recent_stride:
            recent = [index for index in self._inbox.late if index > done - self._recent]
            if recent:
                self._run_again(min(recent))

    def _run_again(self, late: int) -> _Estimate:
        """Go back to the nearest snapshot before this tick, and on to the last tick that was run."""
        assert self._inbox.done is not None
        self._ticks_since_late, start = 0, max(late, self._first)
        while (before := self._inbox.slots[start].before) is None:
            start -= 1
        self.estimator.restore(before)
        start = min(start, late)
        self._first = min(self._first, late)
        self._inbox.late = {index for index in self._inbox.late if index < start}
        for index in range(start, self._inbox.done + 1):
            # A source that is always late is next heard just after this reading. Elsewhere a few snapshots are enough.
            estimate = self._run(index, snapshot=index <= late + 1 or index % self._stride == 0)
        return estimate

    def _skip_idle(self, last: int) -> bool:
        """Go to the next tick that holds a measurement if too many lie before it. False if nothing is due."""
        done = self._inbox.done
        upcoming = min((index for index in self._inbox.slots if done is None or index > done), default=last + 1)
        if done is not None:
            if min(upcoming, last) - done <= MAX_IDLE_TICKS:
                return True
            self._notify(
                f"the clock leapt, or nothing was heard, for over {MAX_IDLE_TICKS} ticks after "
                f"{format_stamp(self._grid.stamp_of(done))}; the estimate goes on from where it was, as a mere guess"
            )
            self._discard(None, lambda index: index <= done)
            self.estimator.doubt_state()
        self._inbox.done = upcoming - 1 if upcoming <= last else None
        self._first = upcoming
        return self._inbox.done is not None

    def _run(self, index: int, *, snapshot: bool) -> _Estimate:
        tick = self._inbox.slot(index)
        if self._live:
            tick.before = self.estimator.snapshot() if snapshot else None
            # Most latecomers are recent; further back, a few snapshots are enough.
            if (old := index - self._recent) > self._first and old % self._stride:
                self._inbox.slots[old].before = None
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
        keep = min(self._inbox.closed + 1, done) if self._live else done + 1
        if self._inbox.late:
            keep = min(keep, *self._inbox.late)
        while self._live and keep > self._first and self._inbox.slots[keep].before is None:
            keep -= 1
        while self._first < keep:
            self._inbox.remove(self._first)
            self._first += 1

    def _discard(self, reason: str | None, chosen: Callable[[int], bool]) -> None:
        for index in [index for index in self._inbox.slots if chosen(index)]:
            measurements = self._inbox.remove(index)
            if reason:
                for measurement in measurements:
                    self.drops.add(reason, measurement.source_id)

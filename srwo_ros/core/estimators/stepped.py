"""Makes steps of a fixed length out of ticks at any rate."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.base import Estimator, Heard
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import MAX_STEPS_PER_TICK
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.averaging import in_steps
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.measurement import Measurement

STEPPING = ("_ticks", "_pending", "_counted")
"""The ticks since the last step, their measurements, and which of those have been counted as dropped."""


class SteppedEstimator(Estimator):
    """A long tick is taken in several steps. Short ones are gathered into one, and each only peeks ahead."""

    _averages = True
    _ticks = 0.0
    _pending: tuple[Measurement, ...] = ()
    _counted: Sequence[Drop] = ()

    @cached_property
    def _steps_per_tick(self) -> int:
        step = tuning.STEP_SECONDS if self.model.any_period else self.model.longest_step
        return min(max(round(self._period / step), 1), MAX_STEPS_PER_TICK)

    @cached_property
    def _ticks_per_step(self) -> int:
        return max(round(tuning.STEP_SECONDS / self._period), 1) if self.model.any_period else 1

    def _take(self, measurements: Sequence[Measurement]) -> Estimate:
        if self._ticks_per_step == 1:
            return super()._take(measurements)
        drops: list[Drop] = []
        fresh = self._with_silent(measurements)
        self._pending, self._ticks = (*self._pending, *fresh), self._ticks + self._seconds / self._period
        heard = self._hear(self._catalogue.batch(self._pending, drops), drops) if self._pending else None
        counted, self._counted = self._counted, drops
        names, own = {each.source_id for each in fresh}, None
        if heard and not names.issuperset(heard[0].source_ids):
            own = np.flatnonzero([name in names for name in heard[0].source_ids])
        return self._tick(heard, list((Counter(drops) - Counter(counted)).elements()) if drops else [], own)

    def step_arrays(
        self, stamp: int, source_ids: Sequence[str], values: ArrayLike, stamps: ArrayLike | None = None
    ) -> Estimate:
        if self._ticks_per_step == 1:
            return super().step_arrays(stamp, source_ids, values, stamps)
        ids, times, rows = self._checked_arrays(stamp, source_ids, values, stamps)
        return self.step(stamp, list(map(Measurement, times.tolist(), ids, rows.copy())))

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        super().set_state(state, covariance)
        # What was read before is of the old state.
        self._pending, self._ticks, self._counted = (), 0, ()

    def _advance(self, heard: Heard | None) -> tuple[Floats, Floats]:
        """A source's weight is its mean over the steps of a long tick."""
        if self._ticks_per_step > 1:
            seconds = self._ticks * self._period
            # Steps end on the same stamps at any rate.
            on_grid = round(self._stamp * self.rate / NANOSECONDS) % self._ticks_per_step == 0
            if not on_grid and self._ticks < self._ticks_per_step and self._can_peek():
                return self._peek(heard, seconds)
            self._pending, self._ticks, self._counted = (), 0, ()
            return self._step(heard, seconds)
        if self._steps_per_tick == 1:
            return self._step(heard, self._seconds)
        end, seconds, idle = self._stamp, self._seconds / self._steps_per_tick, 0
        parts = in_steps(heard[0], end, seconds * NANOSECONDS, self._steps_per_tick) if heard else {}
        sums, counts = np.zeros((2, len(heard[1]) if heard else 0))
        for back in reversed(range(self._steps_per_tick)):
            self._stamp, idle = end - round(back * seconds * NANOSECONDS), idle + 1
            if heard and back in parts:
                batch, index = parts[back]
                prediction, weights = self._step((batch, heard[1][index]), idle * seconds)
                sums[index], counts[index], idle = sums[index] + weights, counts[index] + 1, 0
            elif not back or (idle + 1) * seconds > self.model.longest_step:
                prediction, idle = self._step(None, idle * seconds)[0], 0
        return prediction, sums / counts

    @abstractmethod
    def _step(self, heard: Heard | None, seconds: float) -> tuple[Floats, Floats]:
        """`_advance`, for the step of so many seconds that ends at `_stamp`."""

    @abstractmethod
    def _peek(self, heard: Heard | None, seconds: float) -> tuple[Floats, Floats]:
        """The same for a step that is not over. Only the estimate may change."""

    @abstractmethod
    def _can_peek(self) -> bool:
        """Whether a step has been taken since the state was set."""

"""What all estimators share: the tick, the source table, and the operator's controls."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, Ints, as_covariance, as_vector, wrap_angle
from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators import standing
from srwo_ros.core.estimators.estimate import Calibration, Estimate, Outcome, SourceStatus, Suspicion, Workings
from srwo_ros.core.filter.neighbours import Place
from srwo_ros.core.limits import MAX_IDLE_TICKS, UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.periods import MAX_RATE, NANOSECONDS, as_stamp, period_of
from srwo_ros.core.readings.catalogue import Catalogue
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.readings.packing import as_arrays
from srwo_ros.core.readings.readings import Readings
from srwo_ros.core.readings.silence import Silence
from srwo_ros.core.readings.targets import Targets
from srwo_ros.core.sources.export import check_saved_for, export_table, import_table
from srwo_ros.core.sources.table import BANNED, TRUSTED, Column, Heard, SourceTable
from srwo_ros.core.sources.verdict import Verdict


class Estimator(ABC):
    """Estimates the state of `model` from sources that it learns to trust, one tick per call of `step`.

    `sources` maps IDs to what is known of them; the entry "default" serves every other ID. `initial_state` is the
    estimate one tick before the first. Without one, the state starts at zero and is taken to be unknown.
    """

    _evolving: ClassVar[tuple[str, ...]] = ()
    """The attributes, beside the table and the estimate, that a tick replaces. They are never changed in place."""
    overrulings = 0
    """How often the sources have overruled the estimate."""
    places: Mapping[str, Place] = {}
    """Where the other robots of its team are. Not part of the stable API."""

    def __init__(
        self,
        model: MotionModel,
        sources: Mapping[str, Source] | None = None,
        *,
        rate: float = 10.0,
        initial_state: ArrayLike | None = None,
        initial_covariance: ArrayLike | None = None,
    ) -> None:
        self.model = model
        self.rate = rate
        self._period = period_of(rate)
        self._catalogue = Catalogue(model, sources or {}, self._hidden_names())
        size = len(model.state_names)
        if initial_covariance is None:
            initial_covariance = self._unknown_variances() if initial_state is None else 1.0
        self._initial = (
            as_vector(np.zeros(size) if initial_state is None else initial_state, size, "initial_state"),
            as_covariance(initial_covariance, size, "initial_covariance", definite=False),
        )
        self._stamp, self._silence = 0, Silence()
        self.targets = Targets()
        """What it may sight. Not part of the stable API."""
        self._has_stepped = self._follows_on = False
        """Whether there has been a step since the start or a leap of the clock, and whether one came before this."""
        self._seconds = self._period
        """The length of this tick."""
        self._read = 0
        """A bit for each state that some source has read."""
        self._state, self._covariance = self._with_hidden(*self._initial)
        self._table = SourceTable(self._columns())

    def step(self, stamp: int, measurements: Sequence[Measurement] = ()) -> Estimate:
        """Predict to `stamp`, in nanoseconds, then correct with the measurements since the last step."""
        self._begin_tick(stamp)
        return self._take(measurements)

    def _begin_tick(self, stamp: int) -> None:
        """Work out how long the tick is. Those that a caller has left out are run without measurements."""
        stamp, period = as_stamp(stamp), self._period * NANOSECONDS
        if self._has_stepped and stamp - self._stamp > MAX_IDLE_TICKS * period:
            self.doubt_state()
        elapsed = stamp - self._stamp if self._has_stepped else period
        self._follows_on = self._has_stepped
        if elapsed < NANOSECONDS / MAX_RATE / 2 and not self.model.discrete:
            raise ModelError(
                f"the step to {stamp} follows one to {self._stamp}; give stamps in nanoseconds, "
                f"each at least {1e3 / MAX_RATE:g} ms after the last, or add the measurements to a Timeline"
            )
        ticks = max(round(elapsed / period), 1)
        length = elapsed / ticks
        # A tick's stamp is rounded to the nanosecond, and its length is not.
        self._seconds = self._period if self.model.discrete or abs(length - period) <= 1 else length / NANOSECONDS
        for left in range(ticks - 1, 0, -1):
            self._stamp = stamp - round(left * length)
            self._take(())
        self._stamp, self._has_stepped = stamp, True

    def _take(self, measurements: Sequence[Measurement]) -> Estimate:
        drops: list[Drop] = []
        catalogue = self._catalogue
        measurements = self.targets.numbered(measurements, catalogue, drops)
        if quiet := catalogue.silent_when_still:
            self._silence, measurements = self._silence.filled(self.model, quiet, measurements, self._stamp)
        return self._tick(self._hear(catalogue.checked(measurements, drops), drops) if measurements else None, drops)

    def step_arrays(
        self, stamp: int, source_ids: Sequence[str], values: ArrayLike, stamps: ArrayLike | None = None
    ) -> Estimate:
        """`step`, with a row of `values` for each ID. They were read at `stamps`, or else at the tick.

        The sources' models and covariances must be among what the estimator was given.
        """
        ids, times, rows = as_arrays(stamp, source_ids, values, stamps)
        if not ids or self._catalogue.silent_when_still:
            return self.step(stamp, list(map(Measurement, times.tolist(), ids, rows)))
        self._begin_tick(stamp)
        drops: list[Drop] = []
        return self._tick(self._hear(self._catalogue.checked_arrays(ids, times, rows, drops), drops), drops)

    def _tick(self, heard: Heard | None, drops: list[Drop]) -> Estimate:
        active = self._advance(heard, drops)
        stamp, table, travel = self._stamp, self._table, self._travel()
        state, covariance = self._visible(self._state, self._published_covariance())
        if active is None:
            return Estimate(stamp, state, covariance, [], np.empty(0), np.empty(0), drops, None, travel)
        readings, rows = active
        ids, weights, scores = readings.source_ids.copy(), table["weight"][rows], self._scores(rows)
        counts, onsets = table["count"][rows], table["onset"][rows]
        workings = Workings(readings, self._state, counts, partial(self._verdicts, rows), onsets)
        return Estimate(stamp, state, covariance, ids, weights, scores, drops, workings, travel)

    def _travel(self) -> Floats | None:
        return None

    def sources(self) -> list[SourceStatus]:
        """Every source with a record, and the most recent of those without one."""
        rows = standing.listed(self._table)
        is_silent = standing.silent(self._table, self._stamp, self._period)[rows]
        return standing.statuses(self._table, rows, self._scores(rows), self._verdicts(rows), is_silent)

    def states_read(self) -> frozenset[str]:
        """The states that some source has read since the last reset. Not part of the stable API."""
        return standing.named(self._read, self.model.state_names)

    def silent_since(self) -> dict[str, int]:
        """By source that has fallen silent, the stamp of its last reading. Not part of the stable API."""
        return standing.silent_since(self._table, self._stamp, self._period)

    def last_fix(self) -> int | None:
        """The stamp at which a source of position was last believed, if that is known. Not part of the stable API."""
        return None

    def mean_nis(self) -> dict[str, float]:
        """By source, where it is known: the NIS for each value, with faults left out. Not part of the stable API."""
        return {}

    def collect(self) -> Outcome:
        """What has come of its sightings since the tick began, or this was last called. Not part of the stable API."""
        return Outcome([], [], [])

    def receive(self, letter: Encounter) -> None:
        """After a step: take another robot's side of a sighting. Not part of the stable API."""
        raise ModelError(f"{letter.source_id} has sighted a robot, which only the adaptive estimator can use")

    def revised(self, estimate: Estimate) -> Estimate:
        """The last step's estimate, with what has been received since. Not part of the stable API."""
        return estimate

    def suspicions(self) -> dict[str, Suspicion]:
        """What it holds against targets, and against other robots' sensors. Not part of the stable API."""
        return {}

    def calibrations(self) -> list[Calibration]:
        """What has been learned of the sources' offsets, scales and noise, by source and in the order of its values."""
        return []

    def placements(self) -> list[Calibration]:
        """What the motion has shown to be wrong with where and when the sources read. Each figure is an `offset`.

        The values are `x`, `y` and `z`, the place on the body; `yaw` and `delay`, beyond what was given; and `iron`,
        the most by which a compass's error varies with its heading.
        """
        return []

    def set_sources(self, sources: Mapping[str, Source]) -> None:
        """Replace what is known of the sources. Their records stay."""
        self._catalogue = Catalogue(self.model, sources, self._hidden_names())

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        """Put the estimate somewhere. The sources' records stay."""
        size = len(self.model.state_names)
        self._state, self._covariance = self._with_hidden(
            self._wrapped(as_vector(state, size, "state")),
            as_covariance(covariance, size, "covariance", definite=False),
        )

    def reset(self) -> None:
        """Go back to the initial state, and forget every source."""
        self._table, self._silence = SourceTable(self._columns()), Silence()
        self._has_stepped, self._read = False, 0
        self.set_state(*self._initial)

    def trust(self, source_id: str) -> None:
        """Hold the source's weight at 1 until it is banned or forgotten."""
        self._table.override(source_id, TRUSTED, self._stamp)

    def ban(self, source_id: str) -> None:
        """Drop all that the source says until it is trusted or forgotten."""
        self._table.override(source_id, BANNED, self._stamp)

    def forget(self, source_id: str) -> bool:
        """Erase the source's record, with any `trust` or `ban`. Returns whether it had one."""
        row = self._table.rows.get(source_id)
        if row is not None:
            self._table.remove([row])
        return row is not None

    def start_over(self) -> None:
        """Take the state to be unknown. The sources' records stay."""
        self.set_state(self._initial[0], self._unknown_variances())

    def doubt_state(self) -> None:
        """Take the state for a mere guess. The sources' records stay."""
        self.set_state(self.current()[0], self._unknown_variances())
        self._has_stepped = False

    def current(self) -> tuple[Floats, Floats]:
        """The state and its covariance as they stand, in the form that `set_state` takes."""
        return self._visible(self._state, self._covariance)

    def knows(self, source_id: str) -> bool:
        """Whether anything is remembered of this source."""
        return source_id in self._table.rows

    def snapshot(self) -> object:
        """All that a tick changes, for `restore` to return to."""
        names = ("_stamp", "_has_stepped", "_state", "_covariance", "_silence", *self._evolving)
        return {"_table": self._table.copy(), **{name: getattr(self, name) for name in names}}

    def restore(self, snapshot: object) -> None:
        """Return to one of this estimator's snapshots, which is used up."""
        vars(self).update(cast(dict[str, Any], snapshot))

    def export_records(self) -> dict[str, Any]:
        """What has been learned of the sources, as data that JSON can hold. The state is not part of it."""
        return {
            "estimator": type(self).__name__,
            "state_names": self.model.state_names + self._hidden_names(),
            **export_table(self._table),
        }

    def import_records(self, records: Mapping[str, Any]) -> None:
        """Replace what is remembered of the sources with what `export_records` gave. If that fails, nothing changes."""
        try:
            check_saved_for(records, type(self).__name__, self.model.state_names)
            self._import(records)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
            raise ModelError(f"{error} is missing" if isinstance(error, KeyError) else str(error)) from None

    def _import(self, records: Mapping[str, Any]) -> None:
        self._table = import_table(records, self._columns())

    def _verdicts(self, rows: Ints) -> Ints:
        """The opinion of each of these sources, which is worked out only when asked for."""
        override = self._table["override"][rows]
        if not np.count_nonzero(override):
            return self._judge(rows)
        verdicts = np.where(override == TRUSTED, int(Verdict.TRUSTED), self._judge(rows))
        return np.where(override == BANNED, int(Verdict.BANNED), verdicts)

    def _hear(self, readings: Readings, drops: list[Drop]) -> Heard | None:
        """The readings of the sources that have a row in the table and are not banned, with those rows."""
        table = self._table
        refused = len(drops)
        rows = table.admit(readings.source_ids, self._stamp, drops)
        if len(drops) > refused:
            readings, rows = readings.take((rows >= 0).nonzero()[0]), rows[rows >= 0]
        overrides = table["override"][rows]
        if np.count_nonzero(overrides):
            allowed = overrides != BANNED
            drops.extend(("banned", name) for name in compress(readings.source_ids, ~allowed))
            readings, rows = readings.trusting(overrides == TRUSTED).take(allowed.nonzero()[0]), rows[allowed]
        if not len(rows):
            return None
        table.widen(len(readings.values))
        self._read |= readings.states()
        return readings, rows

    def _scores(self, rows: Ints) -> Floats:
        scores: Floats = self._table["score"].take(rows)
        return scores

    def _published_covariance(self) -> Floats:
        return self._covariance

    def _hidden_names(self) -> tuple[str, ...]:
        """What a sensor may read beside the model's states."""
        return ()

    def _with_hidden(self, state: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        extra = 0, len(self._hidden_names())
        return np.pad(state, extra), np.pad(covariance, extra)

    def _visible(self, state: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        size = len(self.model.state_names)
        return state[:size].copy(), covariance[:size, :size].copy()

    def _wrapped(self, state: Floats) -> Floats:
        for index in self.model.angle_indices:
            if not -math.pi <= state.item(index) < math.pi:
                state = state.copy()
                state[index] = wrap_angle(state[index])
        return state

    def _unknown_variances(self) -> Floats:
        variances = np.full(len(self.model.state_names), UNKNOWN_VARIANCE)
        variances[self.model.angle_indices] = UNKNOWN_ANGLE_VARIANCE
        return variances

    @abstractmethod
    def _columns(self) -> dict[str, Column]:
        """What this estimator remembers of a source, `score` included."""

    @abstractmethod
    def _advance(self, heard: Heard | None, drops: list[Drop]) -> Heard | None:
        """Take the estimate through a tick, and update the records and weights. Returns a reading for each source."""

    @abstractmethod
    def _judge(self, rows: Ints) -> Ints:
        """A Verdict on each of these sources."""

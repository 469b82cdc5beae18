"""The default estimator. docs/estimators.md explains it."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.estimators import relocation
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.calibration import calibrations, export_calibration, import_calibration, known_figures
from srwo_ros.core.estimators.crowd import Crowd, Step
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.estimators.monitoring import Integrated, Monitoring
from srwo_ros.core.estimators.pull import Pull
from srwo_ros.core.hypotheses.tracker import Tracker
from srwo_ros.core.limits import MAX_STEPS_PER_TICK
from srwo_ros.core.models.accelerating import Accelerating
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.models.strapdown import Strapdown
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.readings.averaging import in_steps
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.trust import records, redundancy, relapse, selection, variance
from srwo_ros.core.trust.table import Column, least_patience
from srwo_ros.core.trust.verdict import Verdict


class AdaptiveEstimator(Estimator):
    """A bank of Kalman filters, each a hypothesis of who is at fault, which also learn calibration and noise.

    Where sources are many enough to outvote one another, each one's record sets its weight instead.
    """

    _averages = True
    _evolving = ("_pull", "overrulings", "_relocations", "_last_heard", "_heard")

    def __init__(
        self,
        model: MotionModel,
        sources: Mapping[str, Source] | None = None,
        *,
        rate: float = 10.0,
        initial_state: ArrayLike | None = None,
        initial_covariance: ArrayLike | None = None,
    ) -> None:
        super().__init__(model, sources, rate=rate, initial_state=initial_state, initial_covariance=initial_covariance)
        names = self._filtered.state_names
        self._is_rate = np.array([Quantity.of(name).is_rate or name.startswith("slope_") for name in names])
        self._steps = min(max(round(self._period / model.longest_step), 1), MAX_STEPS_PER_TICK)
        self._period /= self._steps
        self._every_state = np.ones(len(names), dtype=bool)
        self._links: Flags | None = None
        self._integrated: Integrated | None = None
        """What the IMUs left of this step, if the model is spatial."""
        self._begin()

    def reset(self) -> None:
        self._begin()
        super().reset()

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        super().set_state(state, covariance)
        self._tracker.place(self._state, self._covariance, self._stamp)
        self._pull, self._crowd.relocation, self._crowd.persistence = Pull(), None, 1.0

    def forget(self, source_id: str) -> bool:
        self._monitoring().release(source_id, keep=False)
        return super().forget(source_id)

    def snapshot(self) -> object:
        return cast(dict[str, Any], super().snapshot()) | {
            "_tracker": self._tracker.copy(),
            "_crowd": shallow_copy(self._crowd),
        }

    def set_sources(self, sources: Mapping[str, Source]) -> None:
        before = self._catalogue
        super().set_sources(sources)
        # What was learned was on top of what was known.
        for source_id in {*self._tracker.roster.monitors, *self._tracker.roster.kept}:
            old, new = before.source(source_id), self._catalogue.source(source_id)
            if (known_figures(old), old.calibrate) != (known_figures(new), new.calibrate):
                self._monitoring().release(source_id, keep=False)

    def calibrations(self) -> list[Calibration]:
        return list(calibrations(self._table, self._tracker, self._catalogue, self._filtered.state_names))

    def export_records(self) -> dict[str, Any]:
        return super().export_records() | {"calibration": export_calibration(self._tracker, self._catalogue)}

    def _import(self, records: Mapping[str, Any]) -> None:
        kept = import_calibration(records["calibration"], self._catalogue)
        super()._import(records)
        for source_id in list(self._tracker.roster.monitors):
            self._monitoring().release(source_id)
        table = self._table
        # The hypotheses are not saved, so whoever was monitored starts without blame.
        table["score"][table["finding"] >= 0] = 1.0
        table.clear(slice(None), ["finding", "onset", "unreviewed"])
        self._tracker.roster.kept, self._crowd.rescaling = kept, bool((table["baseline"] != 1).any())

    def _begin(self) -> None:
        self._tracker, self._crowd = Tracker(self._filtered, *self._with_hidden(*self._initial)), Crowd(self._filtered)
        self._pull, self._relocations, self._last_heard, self._heard = Pull(), 0, 0, 0

    def _monitoring(self) -> Monitoring:
        return Monitoring(self._filtered, self._table, self._tracker, self._stamp, self._period)

    def _extended(self, sources: Mapping[str, Source]) -> MotionModel:
        if isinstance(self.model, Spatial):
            return Strapdown(self.model)
        accelerometer = any(source.sensor and source.sensor.forces for source in sources.values())
        return Accelerating(self.model) if accelerometer and isinstance(self.model, Planar) else self.model

    def _columns(self) -> dict[str, Column]:
        size = len(self._filtered.state_names)
        return (
            records.COLUMNS
            | redundancy.columns(size)
            | relocation.COLUMNS
            | selection.columns(size)
            | relapse.COLUMNS
            | variance.COLUMNS
        )

    def _scores(self, rows: Ints) -> Floats:
        return records.beliefs(self._table, rows)

    def _published_covariance(self) -> Floats:
        # Where the crowd's errors persist, so do the model's, and averaging gains less than the filter believes.
        return self._covariance * self._crowd.persistence

    def _advance(self, heard: tuple[Batch, Ints] | None) -> tuple[Floats, Floats]:
        """A tick that is too long for the model is taken in steps. A source's weight is its mean over them."""
        if self._steps == 1:
            return super()._advance(heard)
        end, length = self._stamp, self._period * NANOSECONDS
        parts = in_steps(heard[0], end, length, self._steps) if heard else {}
        sums, counts = np.zeros((2, len(heard[1]) if heard else 0))
        for back in reversed(range(self._steps)):
            self._stamp = end - round(back * length)
            if heard and back in parts:
                batch, index = parts[back]
                prediction, weights = super()._advance((batch, heard[1][index]))
                sums[index] += weights
                counts[index] += 1
            else:
                prediction = super()._advance(None)[0]
        return prediction, sums / counts

    def _predict(self, heard: tuple[Batch, Ints] | None) -> None:
        if isinstance(self._filtered, Strapdown):
            if heard:
                self._review(*heard)
            self._integrated = self._monitoring().integrate(self._filtered, heard)
        else:
            self._tracker.predict(self._period, self._stamp)
        self._state, self._covariance = self._tracker.estimate()

    def _correct(self, batch: Batch, rows: Ints) -> Floats:
        table, tracker = self._table, self._tracker
        if self._integrated is None:
            self._review(batch, rows)
        ages = self._stamp - batch.stamps
        lags = ages.astype(float) * (1e-9 / self._period) if self.model.continuous and np.count_nonzero(ages) else None
        step = Step(self._stamp, batch, rows, lags)
        if tracker.roster.monitors or tracker.roster.pending:
            weights, loose = self._correct_both(step)
        else:
            weights, loose = self._crowd.correct(tracker, table, step), self._every_state
            self._prune()
        state, covariance = tracker.estimate()
        correction = self._filtered.minus(state, self._state)
        if (relocations := tracker.bank.relocations.item(0)) != self._relocations:
            jumped = (np.square(correction) > tuning.SURPRISE * self._covariance.diagonal()).any()
            self.overrulings += bool(jumped or tracker.bank.foundings[0] == self._stamp)
            self._pull, self._relocations = Pull(), relocations
        else:
            self._pull = self._pull.after(correction, self._covariance, covariance)
            # Sources that are known to be wrong pull too, however faintly.
            self._pull.loosen(tracker.bank, loose & (self._is_rate | self._crowd.believed))
        self._state, self._covariance = state, covariance
        return weights

    def _correct_both(self, step: Step) -> tuple[Floats, Flags]:
        """The monitored sources, then the crowd. Returns the weights, and the states that may be loosened."""
        stamp, batch, rows, lags = step
        table, monitoring, weights = self._table, self._monitoring(), np.empty(len(step.rows))
        own, loose = monitoring.chosen(batch, rows), self._is_rate
        shares = monitoring.correct(batch, own, lags, self._integrated)
        self._prune()
        if len(own) < len(rows):
            rest = np.delete(np.arange(len(rows)), own)
            crowd = Step(
                stamp,
                monitoring.allowing_for_offsets(batch.take(rest), rows[rest]),
                rows[rest],
                None if lags is None else lags[rest],
            )
            weights[rest] = self._crowd.correct(self._tracker, table, crowd)
            self._prune()
            # Loosening a pose that only the dynamics can check would hide every fault.
            loose = loose | (table["reads"][:, table["finding"] >= 0].sum(axis=1) == 0)
        monitoring.judge()
        for index, share in zip(own, shares, strict=True):
            row = rows.item(index)
            weights[index] = weight = 1.0 if batch.trusted[index] else share * table["score"].item(row)
            redundancy.note_agreement(table, row, weight)
        return weights, loose

    def _prune(self) -> None:
        self._crowd.weigh_relocation(self._tracker.bank)
        self._tracker.prune(self._stamp)

    def _review(self, batch: Batch, rows: Ints) -> None:
        """What changes slowly is worked out now and then."""
        table = self._table
        # While nobody is heard, as in a blackout or a restart, nobody is the one who is missing.
        redundancy.note_heard(
            table["absence"], rows, min(max(self._stamp - self._last_heard, 0), least_patience(self._period) / 2)
        )
        if self._heard % tuning.REVIEW_TICKS == 0:
            table["patience"][:] = table.patience(self._period)
        self._last_heard, self._heard = self._stamp, self._heard + 1
        if len(rows) > tuning.MEASURED_CROWD and not self._tracker.roster.monitors:
            # In so large a crowd, it is rare for one source to stand out.
            if self._heard % tuning.CROWD_SELECTION_TICKS != 1:
                return
            due = list(range(len(rows)))
        else:
            # Sooner, for a source that has been restored or released with a long record.
            columns = table["count"], table["unreviewed"], rows
            due = selection.due_for_review(*columns, tuning.PROBATION)
            spared = due and not selection.due_for_review(*columns, tuning.STEADY_REVIEW_READINGS)
            if spared and self._monitoring().is_steady():
                return
        if due:
            if self._links is None:
                self._links = selection.links(self._filtered, self._period, self._stamp)
            self._monitoring().select(batch.take(np.array(due)), rows[due], self._catalogue, self._links)

    def _judge(self, rows: Ints) -> Ints:
        findings = self._table["finding"].take(rows)
        if np.count_nonzero(slighted := self._table["weight"].take(rows) < 0.5):
            findings[(findings == int(Verdict.TRUSTED)) & slighted] = int(Verdict.OUTLIER)
        crowd = findings < 0
        return np.where(crowd, records.verdicts(self._table, rows), findings) if np.count_nonzero(crowd) else findings

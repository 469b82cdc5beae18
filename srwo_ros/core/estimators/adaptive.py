"""The default estimator. docs/estimators.md explains it."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.bank import pruning, tracker
from srwo_ros.core.bank.blame import blame
from srwo_ros.core.bank.flight import Flight
from srwo_ros.core.bank.ground import Ground
from srwo_ros.core.bank.layout import FOUNDED, RELOCATIONS, SHARE
from srwo_ros.core.bank.lineage import Lineage
from srwo_ros.core.bank.motion import Motion
from srwo_ros.core.bank.state import State
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.crowd import records, redundancy, relocation, variance
from srwo_ros.core.crowd.crowd import Crowd, Step
from srwo_ros.core.estimators import calibration, selection
from srwo_ros.core.estimators.base import Heard
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.estimators.selection import PENDING, Selection
from srwo_ros.core.estimators.stepped import STEPPING, SteppedEstimator
from srwo_ros.core.limits import MAX_MAGNITUDE, MAX_MEASURED_CROWD, REVIEW_STEPS
from srwo_ros.core.models.motion import MotionModel, tilts
from srwo_ros.core.models.quantity import FORCES
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.packing import are_within
from srwo_ros.core.sources.table import Column, least_patience
from srwo_ros.core.sources.verdict import DISTRUSTED, Verdict

_OVERFLOWING = 1e3 * MAX_MAGNITUDE


class AdaptiveEstimator(SteppedEstimator):
    """A bank of Kalman filters, each a hypothesis of who is at fault, which also learn calibration and noise.

    Where sources are many enough to outvote one another, each one's record sets its weight instead. Both work in steps
    of a tenth of a second, whatever the rate. A tick within a step has the likeliest filter's view of the
    readings so far.
    """

    _evolving = (*STEPPING, "overrulings", "_relocations", "_last_heard", "_heard", "_blend", "_attendance")
    _blend: tuple[Floats, Floats] | None
    """What the other hypotheses added to the likeliest one's mean and covariance in the last step."""
    lineage: Lineage | None = None
    """The smoother's. Not part of the stable API."""

    def __init__(
        self,
        model: MotionModel,
        sources: Mapping[str, Source] | None = None,
        *,
        rate: float = 10.0,
        initial_state: ArrayLike | None = None,
        initial_covariance: ArrayLike | None = None,
    ) -> None:
        felt = any(source.sensor and source.sensor.forces for source in (sources or {}).values())
        self._motion = _motion_of(model, felt=felt)
        super().__init__(model, sources, rate=rate, initial_state=initial_state, initial_covariance=initial_covariance)
        self._links: Flags | None = None
        self._begin()

    def reset(self) -> None:
        self._begin()
        super().reset()
        if self.lineage:
            self.lineage.on_reset()

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        super().set_state(state, covariance)
        self._bank.place(*self._with_motion_s(self._state, self._covariance))
        self._crowd.relocation, self._crowd.persistence = None, 1.0
        self._blend = None

    def forget(self, source_id: str) -> bool:
        self._release([source_id], keep=False)
        return super().forget(source_id)

    def snapshot(self) -> object:
        return cast(dict[str, Any], super().snapshot()) | {
            "_bank": self._bank.copy(),
            "_crowd": shallow_copy(self._crowd),
        }

    def set_sources(self, sources: Mapping[str, Source]) -> None:
        before = self._catalogue
        super().set_sources(sources)

        def is_changed(source_id: str) -> bool:
            old, new = before.source(source_id), self._catalogue.source(source_id)
            given = [
                (calibration.known_figures(each), each.calibrate, each.applied, each.unsigned) for each in (old, new)
            ]
            return given[0] != given[1]

        # What was learned was on top of what was known.
        owners = {*self._bank.roster.entries, *(key[0] for key in self._bank.kept)}
        self._release(sorted(filter(is_changed, owners)), keep=False)

    def calibrations(self) -> list[Calibration]:
        return list(calibration.calibrations(self._table, self._bank, self._catalogue))

    def placements(self) -> list[Calibration]:
        return list(calibration.placements(self._bank))

    def export_records(self) -> dict[str, Any]:
        return super().export_records() | {"calibration": calibration.export_calibration(self._bank, self._catalogue)}

    def _import(self, records: Mapping[str, Any]) -> None:
        kept = calibration.import_calibration(records["calibration"], self._catalogue)
        super()._import(records)
        table = self._table
        # The hypotheses are not saved, so whoever was monitored starts without blame.
        table["score"][table["finding"] >= 0] = 1.0
        table.clear(slice(None), ["finding", "onset", "unreviewed"])
        if "steps" not in records["columns"]:
            table["steps"][:] = table["count"]
        self._release(list(self._bank.roster.entries), keep=False)
        self._bank.kept, self._crowd.rescaling = kept, bool((table["baseline"] != 1).any())

    def _begin(self) -> None:
        motion = shallow_copy(self._motion)
        self._bank, self._crowd = State(motion, *self._with_motion_s(*self._initial)), Crowd(len(self._state))
        self._relocations, self._last_heard, self._heard, self._blend = 0.0, 0, 0, None
        self._attendance: object = None
        """Who was present at the last review, if another would find nothing new while that holds."""

    def _hidden_names(self) -> tuple[str, ...]:
        return FORCES[: self._motion.forces]

    def _with_motion_s(self, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """With all of the motion's hidden states."""
        size, variances = self._motion.visible, self._motion.hidden_variances
        extra = 0, len(variances)
        return np.pad(mean[:size], extra), np.pad(covariance[:size, :size], extra) + np.diag(
            [0.0] * size + [*variances]
        )

    def _columns(self) -> dict[str, Column]:
        size = len(self._state)
        return (
            records.COLUMNS | redundancy.columns(size) | relocation.COLUMNS | selection.columns(size) | variance.COLUMNS
        )

    def _scores(self, rows: Ints) -> Floats:
        return records.beliefs(self._table, rows)

    def _published_covariance(self) -> Floats:
        # Where the crowd's errors persist, so do the model's, and averaging gains less than the filter believes.
        return self._covariance if self._crowd.persistence == 1 else self._covariance * self._crowd.persistence

    def _step(self, heard: Heard | None, seconds: float) -> tuple[Floats, Floats]:
        state, size = self._bank, len(self._state)
        if not self._heard:
            # What happens by the clock is timed from the first reading, and so alike at any rate.
            state.clock = state.began_at + tuning.STEP_SECONDS * bool(heard) - seconds
        if heard:
            self._review(*heard)
        own = self._monitored(heard) if state.roster.entries else []
        outcome, shares = tracker.Tracker(state, heard and heard[0], own, self._stamp, seconds).run(self.lineage)
        weights = np.empty(len(heard[1]) if heard else 0)
        self._prune()
        if heard and len(own) < len(weights):
            rest, step = self._crowd_s(heard, own, outcome.pace * seconds, seconds)
            weights[rest] = self._crowd.correct(state, self._table, step)
            self._prune()
        if state.roster.entries:
            self._judge_monitored()
        for index, row in zip(own, heard[1][own].tolist() if heard else (), strict=True):
            weights[index] = self._weight(state, heard, index, shares)
            redundancy.note_agreement(self._table, row, weights.item(index))
        self._conclude(outcome.prediction)
        if self.lineage:
            self.lineage.note(state, has_crowd=bool(self._crowd.steps))
        return self._wrapped(outcome.prediction[:size]), weights

    def _can_peek(self) -> bool:
        return self._blend is not None

    def _peek(self, heard: Heard | None, seconds: float) -> tuple[Floats, Floats]:
        """Nothing is learned, and a source that no step has seen yet has no weight."""
        state, size = self._bank.copy(), len(self._state)
        own = self._monitored(heard, release=False)
        outcome = tracker.Tracker(state, heard and heard[0], own, self._stamp, seconds).peek()
        weights = np.zeros(len(heard[1]) if heard else 0)
        for index in own if heard else ():
            weights[index] = self._weight(state, heard, index, outcome.found[0, :, SHARE])
        if heard and len(own) < len(weights):
            unready = (self._table["unreviewed"] | (self._table["finding"] >= 0)).take(heard[1]).nonzero()[0].tolist()
            if len(unready) < len(weights):
                rest, step = self._crowd_s(heard, unready, outcome.pace * seconds, seconds)
                weights[rest] = self._crowd.peek(state, self._table, step)
        mean, covariance = pruning.estimate(state)
        if self._blend and are_within(mean[None], _OVERFLOWING):
            self._state = self._wrapped(state.motion.plus(mean, self._blend[0])[:size])
            self._covariance = (covariance + self._blend[1])[:size, :size]
        return self._wrapped(outcome.prediction[:size]), weights

    def _conclude(self, prediction: Floats) -> None:
        state, size = self._bank, len(self._state)
        bank, motion = state.bank, state.motion
        mean, covariance = pruning.estimate(state)
        if not (are_within(bank.means[:1], _OVERFLOWING) and are_within(covariance, _OVERFLOWING**2)):
            # An unstable model left without measurements, or readings that are absurd; start over before it overflows.
            self._release(list(state.roster.entries), keep=False)
            state.bank.facts[:], state.briskness = 0, motion.least_briskness
            self.start_over()
            return
        if (relocations := bank.facts.item(0, RELOCATIONS)) != self._relocations:
            steps = motion.minus(mean, prediction)[:size]
            jumped = (np.square(steps) > tuning.SURPRISE * self._covariance.diagonal()).any()
            self.overrulings += bool(jumped or bank.facts[0, FOUNDED] == state.clock)
            self._relocations = relocations
        self._state, self._covariance = self._wrapped(mean[:size]), covariance[:size, :size]
        if self._ticks_per_step > 1:
            # Only what can be added to any covariance.
            gaps = motion.minus(mean, bank.means[0, : motion.size])
            self._blend = (
                gaps,
                np.diag(np.maximum((covariance - bank.covariances[0, : motion.size, : motion.size]).diagonal(), 0)),
            )

    def _monitored(self, heard: Heard | None, *, release: bool = True) -> list[int]:
        """The places of those of these sources that are monitored. One that no longer reads what it did is not."""
        if heard is None:
            return []
        (batch, rows), entries, own = heard, self._bank.roster.entries, []
        for index in (self._table["finding"].take(rows) >= 0).nonzero()[0].tolist():
            if selection.value_names(batch, index, self.model) == entries[batch.source_ids[index]].monitor.names:
                own.append(index)
            elif release:
                self._release([batch.source_ids[index]], keep=True)
                self._table["reshapes"][rows[index]] += 1
        return own

    def _weight(self, state: State, heard: Heard | None, index: int, shares: Floats) -> float:
        assert heard
        batch, rows = heard
        if batch.trusted.item(index):
            return 1.0
        channels = state.roster.entries[batch.source_ids[index]].channels
        return float(min([shares.item(each.number) for each in channels]) * self._table["score"].item(rows.item(index)))

    def _crowd_s(self, heard: Heard, others: list[int], stride: Floats, seconds: float) -> tuple[Any, Step]:
        """The places of the sources but for the `others`, and their step."""
        batch, rows = heard
        rest: Any = slice(None)
        pending = self._table["finding"].take(rows) == PENDING
        if others or np.count_nonzero(pending):
            rest = np.delete(np.arange(len(rows)), others)
            batch, rows, pending = batch.take(rest), rows[rest], pending[rest]
            # A range that waits to be monitored may have flaws, which are not to be held against it.
            scales = batch.whiteners[0, 0]
            scales[pending] = (scales[pending] ** -2 + selection.range_doubt(batch.values[0, pending])) ** -0.5
        ages = self._stamp - batch.stamps
        moving = self.model.continuous
        lags = ages.astype(float) * (1e-9 / seconds) if moving and np.count_nonzero(ages) else None
        return rest, Step(batch, rows, lags, stride[: len(self._state)] if moving else None)

    def _prune(self) -> None:
        self._crowd.weigh_relocation(self._bank.bank)
        pruning.prune(self._bank)

    def _judge_monitored(self) -> None:
        table, clock = self._table, self._bank.clock
        onsets, scores, findings = table["onset"], table["score"], table["finding"]
        for source_id, (score, verdict, onset) in blame(self._bank).items():
            row, began = table.rows[source_id], self._stamp - round((clock - (onset or clock)) * NANOSECONDS)
            onsets[row] = (onsets.item(row) or began) if verdict in DISTRUSTED else 0
            scores[row], findings[row] = score, int(verdict)

    def _selection(self) -> Selection:
        if self._links is None:
            self._links = selection.links(self.model, len(self._state), self._period, self._stamp)
        return Selection(self._table, self._bank, self._links)

    def _release(self, source_ids: Sequence[str], *, keep: bool) -> None:
        if source_ids:
            chooser, self._attendance = self._selection(), None
            for source_id in source_ids:
                chooser.release(source_id, keep=keep)
            chooser.check()

    def _review(self, batch: Batch, rows: Ints) -> None:
        """What changes slowly is worked out now and then."""
        table, entries = self._table, self._bank.roster.entries
        # While nobody is heard, as in a blackout or a restart, nobody is the one who is missing.
        elapsed = min(max(self._stamp - self._last_heard, 0), least_patience(self._period) / 2)
        due = redundancy.note_heard(table["absence"], table["steps"], table["unreviewed"], rows, elapsed)
        if self._heard % REVIEW_STEPS == 0:
            table["patience"][:] = table.patience(self._period)
        self._last_heard, self._heard = self._stamp, self._heard + 1
        if len(rows) > MAX_MEASURED_CROWD and not entries:
            # In so large a crowd, it is rare for one source to stand out.
            due = list(range(len(rows))) * (self._heard % (10 * REVIEW_STEPS) == 1)
        if not due:
            return
        attendance = len(table.rows), (redundancy.presence(table) > tuning.LEAST_CHECK).tobytes()
        if attendance != self._attendance or table["steps"][rows[due[0]]] % (10 * tuning.PROBATION) == 1:
            self._selection().review(batch.take(np.array(due)), rows[due], self._catalogue)
            entries = self._bank.roster.entries
            direct = len(entries) == len(table.rows) and all(min(each.monitor.states) >= 0 for each in entries.values())
            self._attendance = attendance if direct else None

    def _judge(self, rows: Ints) -> Ints:
        findings = self._table["finding"].take(rows)
        if np.count_nonzero(slighted := self._table["weight"].take(rows) < 0.5):
            findings[(findings == int(Verdict.TRUSTED)) & slighted] = int(Verdict.OUTLIER)
        crowd = findings < 0
        return np.where(crowd, records.verdicts(self._table, rows), findings) if np.count_nonzero(crowd) else findings


def _motion_of(model: Any, *, felt: bool) -> Motion:
    """A process noise that is given is taken as it is, unless an accelerometer needs more states."""
    if tilts(model):
        return Flight(model)
    if model.rigid and (model.rolls or felt):
        return Ground(model, model.process_noise, 2 * felt)
    return Motion(model)

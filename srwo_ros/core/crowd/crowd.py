"""The crowd's part of a step: sources that can outvote one another are weighed by their records."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.crowd import records, relocation, variance
from srwo_ros.core.crowd.loops import note_correction, weighted_rows
from srwo_ros.core.crowd.records import Records
from srwo_ros.core.crowd.redundancy import Redundancy, note_agreement, note_heard
from srwo_ros.core.crowd.relocation import Relocation
from srwo_ros.core.crowd.robust import Belief, Correction, Innovation, fuse
from srwo_ros.core.filter import history
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.kalman import Kalman
from srwo_ros.core.filter.nominal import NominalFilter, Summary
from srwo_ros.core.filter.tape import CrowdUpdate, Entry
from srwo_ros.core.limits import REVIEW_STEPS
from srwo_ros.core.models.motion import minus, plus, predicted
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.sources.table import SourceTable, least_patience

Tape = Callable[[Entry], None] | None


@dataclass
class Crowd:
    """What is known of the crowd as a whole. `persistence` is how many of its readings share one error.

    A step has each source's mean reading over `tuning.STEP_SECONDS`, or over a tick if the model takes no other period.
    """

    size: int
    """How many states its sources can read: the model's, and then any forces, which it leaves alone."""
    usual_bias: float = 0.0
    rescaling: bool = False
    """Whether any declared variance has been replaced."""
    persistence: float = 1.0
    relocation: Relocation | None = None
    challenged_at: int = 0
    steps: int = 0
    heard_at: int = 0

    def peek(
        self, bank: NominalFilter, leader: Kalman, stamp: int, table: SourceTable, batch: Batch, rows: Ints
    ) -> Correction:
        """The `leader` at this stamp, corrected by a step that is not over. Nothing is learned."""
        record, seen = self._compared(bank, leader, stamp, table, batch, rows)
        return fuse(
            seen, record.scores, table["admission"].take(rows) * (table["steps"].take(rows) > 0 if self.steps else 1)
        )

    def correct(self, bank: NominalFilter, table: SourceTable, batch: Batch, rows: Ints, tape: Tape) -> Floats:
        """Correct every hypothesis with the weights that the leader gives, and return those."""
        self._note_attendance(bank, table, rows)
        record, seen = self._compared(bank, bank.peek(bank.hypotheses[0], bank.stamp), bank.stamp, table, batch, rows)
        batch = seen.batch
        peers = Redundancy(table, rows, batch.reads(seen.jacobians))
        admission = peers.admission
        admission[batch.trusted] = 1
        fused = fuse(seen, record.scores, admission)
        self._apply(bank, bank.hypotheses, fused, tape)

        checks = peers.checks()
        strict = record.learn(fused.residuals, fused.doubts, seen.gates, checks, admission, self.usual_bias)
        dissenters = peers.credit(record.scores, strict, seen.fits)
        reviewing = self.steps % REVIEW_STEPS == 0
        if variance.is_due(table, rows, self.steps):
            variance.learn(table, batch, rows, seen.residuals, fused.residuals, seen.gates * record.spreads)
            self.rescaling |= reviewing and variance.revise_baselines(table, batch, rows)
        if reviewing:
            peers.remember(record.scores, checks * REVIEW_STEPS)
            self.usual_bias = records.usual_bias(table, peers.voting())
            self.persistence = records.usual_persistence(table, peers.support())
        self.steps += 1
        if np.count_nonzero(record.scores > 0.5):
            # Sources that are known to be wrong pull too, however faintly, and say nothing of the motion.
            size = bank.motion.visible
            step = minus(bank.model, fused.state[:size], seen.prior.state[:size])
            note_correction(bank.corrections, bank.reductions, step, seen.prior.covariance, fused.covariance)
        if bank.challenger or dissenters:
            self._contest(bank, table, rows, seen, peers, tape)
        return fused.weights

    def note_absence(self, table: SourceTable, stamp: int, step: int) -> None:
        """Some source has been heard now. While nobody is, as in a blackout, nobody is the one who is missing."""
        table["absence"][:] += min(max(stamp - self.heard_at, 0), least_patience(step / NANOSECONDS) / 2)
        self.heard_at = stamp

    def _note_attendance(self, bank: NominalFilter, table: SourceTable, rows: Ints) -> None:
        self.note_absence(table, bank.stamp, bank.step)
        note_heard(table, rows)
        for name, channels in bank.layout.sources.items():
            if (record := bank.records[channels[0].number]).is_present(bank.time):
                note_heard(table, np.array([table.rows[name]]))
                note_agreement(table, table.rows[name], record.weight)
        if self.steps % REVIEW_STEPS == 0:
            table["patience"][:] = table.patience(bank.step / NANOSECONDS)

    def _contest(
        self, bank: NominalFilter, table: SourceTable, rows: Ints, seen: Innovation, peers: Redundancy, tape: Tape
    ) -> None:
        """Keep an estimate of where the dissenters say the state is, for as long as they might outvote the rest."""
        states, challenger, bank.challenger = relocation.disputed(table, peers), bank.challenger, None
        if not np.count_nonzero(states):
            return
        if challenger and self.relocation:
            theirs = seen.against(self._belief(bank, bank.peek(challenger, bank.stamp), seen.prior.motion))
            self.relocation, fused = relocation.weigh_evidence(self.relocation, table, rows, seen, theirs, peers)
            self._apply(bank, [challenger], fused, tape)
        elif proposed := relocation.propose(table, rows, seen, states):
            challenger, size = bank.hypotheses[0].copy(), bank.motion.visible
            self.relocation, self.challenged_at = Relocation(states), bank.stamp
            bank.put(challenger, proposed.state[:size], proposed.covariance[:size, :size])
            if tape:
                tape(CrowdUpdate(bank.stamp, _summary(proposed, size), is_challenger_s=True))
        else:
            return
        if self.relocation.lead > 0:
            relocation.adopt(table, self.relocation.states)
            history.note(challenger, history.Overthrow(self.challenged_at, bank.stamp))
            challenger.relocations, challenger.founded = challenger.relocations + 1, bank.time
            bank.hypotheses, self.usual_bias = [challenger], 0.0
        elif self.relocation.age < tuning.RECORD_MEMORY:
            bank.challenger = challenger

    def _compared(
        self, bank: NominalFilter, leader: Kalman, stamp: int, table: SourceTable, batch: Batch, rows: Ints
    ) -> tuple[Records, Innovation]:
        if self.rescaling:
            batch = variance.rescaled(table, batch, rows)
        ages, stride, lags = stamp - batch.stamps, None, None
        if bank.model.continuous and np.count_nonzero(ages):
            state, stride = np.array(leader.mean[: bank.motion.visible]), np.zeros(self.size)
            stride[: len(state)] = minus(
                bank.model, predicted(bank.model, state, bank.step / NANOSECONDS, stamp)[0], state
            )
            lags = ages / bank.step
        record = Records(table, rows, batch)
        return record, Innovation(self._belief(bank, leader, stride), batch, record.spreads, record.persistences, lags)

    def _belief(self, bank: NominalFilter, kalman: Kalman, stride: Floats | None) -> Belief:
        size, (mean, covariance, _) = bank.motion.visible, kalman.arrays()
        if size == self.size:
            return Belief(mean[:size], covariance[:size, :size], stride, partial(plus, bank.model))
        state, spread = np.zeros(self.size), np.eye(self.size)
        state[:size], spread[:size, :size] = mean[:size], covariance[:size, :size]
        return Belief(state, spread, stride, partial(_moved, bank))

    def _apply(self, bank: NominalFilter, hypotheses: list[Hypothesis], fused: Correction, tape: Tape) -> None:
        size = bank.motion.visible
        is_whole = len(hypotheses) == 1 and hypotheses[0].kalman.size == size and not bank.model.rigid
        summary = _summary(fused, size) if tape or not is_whole else None
        if is_whole:
            mean, covariance, _ = hypotheses[0].kalman.arrays()
            mean[:], covariance[:] = fused.state, fused.covariance
        elif summary:
            for hypothesis in hypotheses:
                bank.take_summary(hypothesis, summary)
        if tape and summary:
            tape(CrowdUpdate(bank.stamp, summary, is_challenger_s=hypotheses is not bank.hypotheses))


def _moved(bank: NominalFilter, state: Floats, step: Floats) -> Floats:
    size, moved = bank.motion.visible, state + step
    moved[:size] = plus(bank.model, state[:size], step[:size])
    return moved


def _summary(fused: Correction, size: int) -> Summary:
    """Any number of weighted readings say no more of so many states than as many readings can."""
    rows = weighted_rows(fused.jacobians[:size], fused.residuals, fused.precisions)
    if len(rows) > size:
        # This is mode="r", which takes longer to clear the lower triangle than to factorise.
        rows = np.linalg.qr(rows, mode="raw")[0].T[:size] * _upper_triangle(size)
    return Summary(rows[:, :size], rows[:, size], fused.state[:size], (np.zeros(len(fused.state)) + fused.slack)[:size])


@cache
def _upper_triangle(size: int) -> Floats:
    return np.triu(np.ones((size, size + 1)))

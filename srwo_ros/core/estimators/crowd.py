"""The crowd's part of a step: sources that can outvote one another are weighed by their records."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.estimators import relocation
from srwo_ros.core.estimators.relocation import Relocation
from srwo_ros.core.estimators.robust import Belief, Correction, Innovation, fuse
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.correction import absorb
from srwo_ros.core.hypotheses.tracker import Tracker
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.trust import records, relapse, variance
from srwo_ros.core.trust.records import Records
from srwo_ros.core.trust.redundancy import Redundancy
from srwo_ros.core.trust.table import SourceTable


class Step(NamedTuple):
    """The crowd's readings in one step. `lags` is how far back in it each was taken."""

    stamp: int
    batch: Batch
    rows: Ints
    lags: Floats | None


@dataclass
class Crowd:
    """What is known of the crowd as a whole. `persistence` is how many of its readings share one error."""

    model: MotionModel
    usual_bias: float = 0.0
    rescaling: bool = False
    """Whether any declared variance has been replaced."""
    persistence: float = 1.0
    relocation: Relocation | None = None
    steps: int = 0
    believed: bool = True
    """Whether any source of its last step has a good record."""

    def correct(self, tracker: Tracker, table: SourceTable, step: Step) -> Floats:
        """Correct every hypothesis with the weights that the likeliest gives, and return those."""
        if self.rescaling:
            step = step._replace(batch=variance.rescaled(table, step.batch, step.rows))
        _, batch, rows, lags = step
        record = Records(table, rows, batch)
        seen = Innovation(self._belief(tracker.bank), batch, record.spreads, record.persistences, lags)
        peers = Redundancy(table, rows, seen.reads())
        admission = peers.admission()
        if isinstance(admission, np.ndarray):
            admission[batch.trusted] = 1
        sound: Floats | float = 1.0
        explained: Floats | float = 0.0
        if np.count_nonzero(table["watch"]):
            relapsed, explained = relapse.weigh(table, rows, seen.residuals / np.sqrt(seen.variances) * ~batch.trusted)
            sound = 1.0 - relapsed * ~batch.trusted
        fused = fuse(seen, record.scores * sound, admission)
        contested = tracker.bank.contested.nonzero()[0] if self.relocation else ()
        rival = tracker.bank.take(contested) if len(contested) else None
        if rival:
            tracker.bank = tracker.bank.take((~tracker.bank.contested).nonzero()[0])
        tracker.bank = self._applied(tracker.bank, fused, tracker.model)

        residuals = fused.residuals / np.sqrt(fused.doubts + record.spreads) - explained
        checks = peers.checks()
        strict = record.learn(residuals, seen.gates, checks, admission, self.usual_bias, seen.unmoved())
        fits = seen.fits * sound
        dissent = strict * fits < 0.5
        peers.credit(record.scores * fits, dissent)
        reviewing = self.steps % tuning.REVIEW_TICKS == 0
        if variance.is_due(table, rows, self.steps):
            variance.learn(table, batch, rows, seen.residuals, fused.residuals, seen.gates * record.spreads)
            self.rescaling |= reviewing and variance.revise_baselines(table, batch, rows)
        if reviewing:
            peers.remember(record.scores, checks * tuning.REVIEW_TICKS)
            self.usual_bias = records.usual_bias(table, peers.voting)
            self.persistence = records.usual_persistence(table, peers.support)
        self.steps, self.believed = self.steps + 1, bool(record.scores.max() > 0.5)
        if rival or np.count_nonzero(dissent):
            self._contest(tracker, rival, table, step, seen, peers)
        else:
            self.relocation = None
        return fused.weights

    def _contest(
        self, tracker: Tracker, rival: Bank | None, table: SourceTable, step: Step, seen: Innovation, peers: Redundancy
    ) -> None:
        """Keep a hypothesis that the state is where the dissenters say, for as long as they might outvote the rest."""
        states, standing, self.relocation = relocation.disputed(table, peers), self.relocation, None
        if not np.count_nonzero(states):
            return
        if rival and standing:
            theirs = seen.against(self._belief(rival))
            self.relocation, fused = relocation.weigh_evidence(standing, table, step.rows, seen, theirs, peers)
            rival = self._applied(rival, fused, tracker.model)
        elif proposed := relocation.propose(table, step.rows, seen, states):
            rival, self.relocation = tracker.bank.take([0]), Relocation(states)
            rival.put(proposed.state, proposed.covariance)
            rival.relocations += 1
        else:
            return
        if self.relocation.lead > 0:
            relocation.adopt(table, self.relocation.states)
            rival.contested[:], rival.foundings[:] = False, step.stamp
            tracker.bank, self.relocation, self.usual_bias = rival, None, 0.0
        elif self.relocation.age < tuning.RELOCATION_AGE:
            rival.contested[:] = True
            tracker.bank = tracker.bank.joined([rival])
        else:
            self.relocation = None

    def weigh_relocation(self, bank: Bank) -> None:
        """Each vote that a relocation lacks is a source that it would have to blame, and costs what a fault does."""
        if self.relocation:
            best = bank.weights[~bank.contested].max()
            bank.weights[bank.contested] = best + tuning.FAULT_COST * min(self.relocation.lead, -1e-3)

    def _belief(self, bank: Bank) -> Belief:
        size, motion = bank.motions.shape[1], bank.motions[0] if self.model.continuous else None
        return Belief(bank.means[0, :size], bank.covariances[0, :size, :size], motion, self.model.plus)

    def _applied(self, bank: Bank, fused: Correction, model: MotionModel) -> Bank:
        size = len(fused.state)
        if bank.means.shape == (1, size):
            bank.means, bank.covariances = fused.state[None], fused.covariance[None]
            return bank
        roots = np.sqrt(np.broadcast_to(fused.precisions, fused.residuals.shape)).ravel()
        rows = np.vstack([fused.jacobians.reshape(size, -1), fused.residuals.ravel()]).T * roots[:, None]
        if len(rows) > size:
            rows = np.asarray(np.linalg.qr(rows, mode="r"))[:size]
        design = rows[:, :size]
        gaps = model.minus(bank.means[:, :size], fused.state)
        bank = absorb(bank, model, design, rows[:, size] - gaps @ design.T)
        bank.covariances[:, range(size), range(size)] += fused.slack
        return bank

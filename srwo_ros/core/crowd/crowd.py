"""The crowd's part of a step: sources that can outvote one another are weighed by their records."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.correction import correct_plainly
from srwo_ros.core.bank.layout import FOUNDED, RELOCATIONS
from srwo_ros.core.bank.state import State
from srwo_ros.core.crowd import records, relocation, variance
from srwo_ros.core.crowd.records import Records
from srwo_ros.core.crowd.redundancy import Redundancy
from srwo_ros.core.crowd.relocation import Relocation
from srwo_ros.core.crowd.robust import Belief, Correction, Innovation, fuse
from srwo_ros.core.limits import REVIEW_STEPS
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.sources.table import SourceTable


class Step(NamedTuple):
    """The crowd's readings in one step. `lags` is how far back in it each was taken.

    `stride` is how far the state moved in it, if that moves smoothly.
    """

    batch: Batch
    rows: Ints
    lags: Floats | None
    stride: Floats | None


@dataclass
class Crowd:
    """What is known of the crowd as a whole. `persistence` is how many of its readings share one error."""

    size: int
    """How many states its sources can read."""
    usual_bias: float = 0.0
    rescaling: bool = False
    """Whether any declared variance has been replaced."""
    persistence: float = 1.0
    relocation: Relocation | None = None
    steps: int = 0

    def peek(self, state: State, table: SourceTable, step: Step) -> Floats:
        """Correct the bank with the weights that the records give, and return those. Nothing is learned."""
        step, record, seen = self._compared(state, table, step)
        fused = fuse(seen, record.scores, table["admission"].take(step.rows))
        state.bank = self._applied(state, state.bank, fused)
        return fused.weights

    def correct(self, state: State, table: SourceTable, step: Step) -> Floats:
        """Correct every hypothesis with the weights that the likeliest gives, and return those."""
        step, record, seen = self._compared(state, table, step)
        batch, rows, bank = step.batch, step.rows, state.bank
        peers = Redundancy(table, rows, batch.reads(seen.jacobians))
        admission = peers.admission()
        if isinstance(admission, np.ndarray):
            admission[batch.trusted] = 1
        fused, rival = fuse(seen, record.scores, admission), None
        if self.relocation and bank.contested.any():
            rival, bank = bank.take(bank.contested.nonzero()[0]), bank.take((bank.contested == 0).nonzero()[0])
        state.bank = self._applied(state, bank, fused)

        residuals, checks = fused.residuals / np.sqrt(fused.doubts + record.spreads), peers.checks()
        strict = record.learn(residuals, seen.gates, checks, admission, self.usual_bias)
        dissent = strict * seen.fits < 0.5
        peers.credit(record.scores * seen.fits, dissent)
        reviewing = self.steps % REVIEW_STEPS == 0
        if variance.is_due(table, rows, self.steps):
            variance.learn(table, batch, rows, seen.residuals, fused.residuals, seen.gates * record.spreads)
            self.rescaling |= reviewing and variance.revise_baselines(table, batch, rows)
        if reviewing:
            peers.remember(record.scores, checks * REVIEW_STEPS)
            self.usual_bias = records.usual_bias(table, peers.voting)
            self.persistence = records.usual_persistence(table, peers.support)
        self.steps += 1
        if record.scores.max() > 0.5:
            # Sources that are known to be wrong pull too, however faintly, and say nothing of the motion.
            state.taught[0, : self.size] += state.motion.minus(fused.state, seen.prior.state)
            state.taught[1, : self.size] += np.abs((seen.prior.covariance - fused.covariance).diagonal())
        if rival or np.count_nonzero(dissent):
            self._contest(state, rival, table, step, seen, peers)
        else:
            self.relocation = None
        return fused.weights

    def _contest(
        self, state: State, rival: Bank | None, table: SourceTable, step: Step, seen: Innovation, peers: Redundancy
    ) -> None:
        """Keep a hypothesis that the state is where the dissenters say, for as long as they might outvote the rest."""
        states, standing, self.relocation = relocation.disputed(table, peers), self.relocation, None
        if not np.count_nonzero(states):
            return
        if rival and standing:
            theirs = seen.against(self._belief(state, rival, step))
            self.relocation, fused = relocation.weigh_evidence(standing, table, step.rows, seen, theirs, peers)
            rival = self._applied(state, rival, fused)
        elif proposed := relocation.propose(table, step.rows, seen, states):
            rival, self.relocation = state.bank.take([0]), Relocation(states)
            rival.put(proposed.state, proposed.covariance)
            rival.facts[:, RELOCATIONS] += 1
        else:
            return
        if self.relocation.lead > 0:
            relocation.adopt(table, self.relocation.states)
            rival.contested[:], rival.facts[:, FOUNDED] = 0, state.clock
            state.bank, self.relocation, self.usual_bias = rival, None, 0.0
        elif self.relocation.age < tuning.RECORD_MEMORY:
            rival.contested[:] = 1
            state.bank = state.bank.joined([rival])
        else:
            self.relocation = None

    def weigh_relocation(self, bank: Bank) -> None:
        """Each vote that a relocation lacks is a source that it would have to blame, and costs what a fault does."""
        if self.relocation:
            contested, cost = bank.contested > 0, -math.log(tuning.FAILING_RATE)
            bank.weights[contested] = bank.weights[~contested].max() + cost * min(self.relocation.lead, -1e-3)

    def _compared(self, state: State, table: SourceTable, step: Step) -> tuple[Step, Records, Innovation]:
        if self.rescaling:
            step = step._replace(batch=variance.rescaled(table, step.batch, step.rows))
        record, belief = Records(table, step.rows, step.batch), self._belief(state, state.bank, step)
        return step, record, Innovation(belief, step.batch, record.spreads, record.persistences, step.lags)

    def _belief(self, state: State, bank: Bank, step: Step) -> Belief:
        size = self.size
        return Belief(
            bank.means[0, :size].copy(), bank.covariances[0, :size, :size].copy(), step.stride, state.motion.plus
        )

    def _applied(self, state: State, bank: Bank, fused: Correction) -> Bank:
        size, motion = self.size, state.motion
        if bank.means.shape == (1, size):
            return Bank(fused.state[None].copy(), fused.covariance[None].copy(), bank.facts)
        roots = np.sqrt(np.broadcast_to(fused.precisions, fused.residuals.shape)).ravel()
        rows = np.vstack([fused.jacobians.reshape(size, -1), fused.residuals.ravel()]).T * roots[:, None]
        if len(rows) > size:
            rows = np.asarray(np.linalg.qr(rows, mode="r"))[:size]
        design, before = rows[:, :size], bank.means[:, : motion.size].copy()
        gaps = motion.minus(before[:, :size], fused.state)
        correct_plainly(bank.means, bank.covariances, bank.facts, design, rows[:, size] - gaps @ design.T, True)
        motion.settle(bank, before)
        bank.covariances[:, range(size), range(size)] += fused.slack
        return bank

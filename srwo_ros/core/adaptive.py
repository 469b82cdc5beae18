"""The default estimator. docs/estimators.md gives its equations on one page."""

import numpy as np

from srwo_ros.core import appeal, records, witnesses
from srwo_ros.core.appeal import Appeal
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.batch import Batch
from srwo_ros.core.estimate import Verdict
from srwo_ros.core.estimator import Estimator
from srwo_ros.core.robust import Belief, Innovation, fuse
from srwo_ros.core.table import Column
from srwo_ros.core.witnesses import Witnesses
from numpy.typing import ArrayLike

_CHECKED = 0.1
DEBUG = None


class AdaptiveEstimator(Estimator):
    """A Kalman filter in which each source's record sets its weight, and the sources can overrule the prediction."""

    _averages = True
    _evolving = (*Estimator._evolving, "_appeal")
    _appeal: Appeal | None = None

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        super().set_state(state, covariance)
        self._appeal = None

    def _columns(self) -> dict[str, Column]:
        return records.COLUMNS | witnesses.columns(len(self.model.state_names)) | appeal.COLUMNS

    def _predict(self) -> None:
        self.state, self.covariance, self._motion = self._moved(Belief(self.state, self.covariance))
        if self._appeal:
            self._appeal = self._appeal._replace(belief=self._moved(self._appeal.belief))

    def _moved(self, belief: Belief) -> Belief:
        state, jacobian, noise = self.model.predict(belief.state, self._period, self.stamp)
        covariance = jacobian @ belief.covariance @ jacobian.T + noise
        return Belief(state, (covariance + covariance.T) / 2, state - belief.state if self.model.continuous else None)

    def _correct(self, batch: Batch, rows: Ints) -> tuple[Floats, Ints]:
        table, trusted = self._table, batch.trusted
        lags = (self.stamp - batch.stamps) * (1e-9 / self._period) if self.model.continuous else None
        spreads = np.where(trusted, 1, records.spreads(table, rows))
        seen = Innovation(Belief(self.state, self.covariance, self._motion), batch, spreads, lags)
        reads = seen.jacobians.any(axis=1).astype(float)
        table["reads"][rows] = reads
        present = Witnesses(table, self.stamp, self._period)
        welcome = present.welcome(rows, reads)
        shares = np.where(trusted, 1, table["score"].take(rows) * welcome * seen.tails)
        fused = fuse(seen, shares)
        self.state, self.covariance = fused.state, fused.covariance

        residuals = fused.residuals / np.sqrt(fused.doubts + spreads[:, None])
        checks = present.checks(rows, reads)
        biases = records.learn(table, rows, batch, residuals, checks * ~trusted, spreads)
        usual = self._usual_bias(present)
        scores = records.trust(table, rows, batch, biases, max(records.TOLERANCE**2, records.POP * usual))
        scores[trusted] = 1
        table["score"][rows] = scores
        agreement = np.where(trusted, 1, scores * seen.tails)
        present.credit(rows, reads, agreement)
        strict = records.trust(table, rows, batch, biases, records.TOLERANCE**2)
        table["dissent"][rows] = (strict * seen.tails < 0.7) & ~trusted
        self._hear_appeal(rows, seen, lags, present)

        verdicts = np.where(checks < _CHECKED, int(Verdict.UNCHECKED), int(Verdict.TRUSTED))
        verdicts[seen.tails < 0.5] = Verdict.OUTLIER
        verdicts[welcome < 0.5] = Verdict.NEW
        bad = scores < 0.5 * spreads
        if np.count_nonzero(bad):
            verdicts = np.where(bad, records.faults(table, rows, scores, spreads), verdicts)
        verdicts[trusted] = Verdict.TRUSTED
        return fused.weights, verdicts

    def _usual_bias(self, present: Witnesses) -> float:
        table = self._table
        biases = np.einsum("nm,nm->n", table["bias"], table["bias"])
        say = present.presence * table["standing"] * table["memory"] * table["score"]**USE_SCORE
        order = biases.argsort()
        running = say.take(order).cumsum()
        return float(biases[order[running.searchsorted(running[-1] * QUANT)]])

    def _hear_appeal(self, rows: Ints, seen: Innovation, lags: Floats | None, present: Witnesses) -> None:
        table = self._table
        if not self._appeal and not np.count_nonzero(table["dissent"].take(rows)):
            return
        states = appeal.disputed(table, present)
        if not np.count_nonzero(states):
            self._appeal = None
        elif not self._appeal:
            self._appeal = appeal.open_appeal(table, rows, seen, lags, states)
        else:
            theirs = Innovation(self._appeal.belief, seen.batch, seen.spreads, lags)
            self._appeal, won = appeal.hear_appeal(self._appeal, table, rows, seen, theirs, present)
            if won and self._appeal:
                if DEBUG is not None: DEBUG.append((self.stamp, [table.ids[r] for r in (table["evidence"] >= appeal.DECISIVE).nonzero()[0]]))
                self.state, self.covariance, _ = self._appeal.belief
                self._appeal = None
                winners = table["evidence"] >= appeal.DECISIVE / 2
                table.clear(winners, ["score", "bias", "recent", "memory", "dissent", "last_residual"])
                table["agreement"][winners] = 1
                losers = table["evidence"] <= -appeal.DECISIVE / 2
                table["agreement"][losers], table["dissent"][losers], table["memory"][losers], table["score"][losers] = 0, 1, 0, 0.01
USE_SCORE = 0
QUANT = 0.5

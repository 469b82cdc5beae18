"""The default estimator. docs/estimators.md gives its equations on one page."""

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.estimators import relocation
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.relocation import Relocation
from srwo_ros.core.estimators.robust import Belief, Correction, Innovation, fuse
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.trust import records, redundancy
from srwo_ros.core.trust.records import Records
from srwo_ros.core.trust.redundancy import Redundancy
from srwo_ros.core.trust.table import Column, least_patience


class AdaptiveEstimator(Estimator):
    """A Kalman filter in which each source's record sets its weight, and the sources can overrule the prediction."""

    _averages = True
    _evolving = (
        "_relocation",
        "_pull",
        "_pull_variance",
        "_widening",
        "overrulings",
        "_last_heard",
        "_heard",
        "_usual_bias",
    )
    _relocation: Relocation | None = None
    _pull: Floats | float = 0.0
    _pull_variance: Floats | float = 0.0
    _widening = 1.0
    _usual_bias = 0.0
    _last_heard = _heard = 0

    def reset(self) -> None:
        super().reset()
        self._heard, self._usual_bias = 0, 0.0

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        super().set_state(state, covariance)
        self._relocation, self._pull, self._pull_variance, self._widening = None, 0.0, 0.0, 1.0

    def _columns(self) -> dict[str, Column]:
        return records.COLUMNS | redundancy.columns(len(self.model.state_names)) | relocation.COLUMNS

    def _published_covariance(self) -> Floats:
        # Where the sensors' errors persist, so do the model's, and averaging gains less than the filter believes.
        return self._covariance * self._widening

    def _predict(self) -> None:
        self._state, self._covariance, self._motion = self._moved(Belief(self._state, self._covariance))
        if self._relocation:
            self._relocation = self._relocation._replace(belief=self._moved(self._relocation.belief))

    def _moved(self, belief: Belief) -> Belief:
        state, jacobian, noise = self.model.predict(belief.state, self._period, self._stamp)
        covariance = jacobian.dot(belief.covariance).dot(jacobian.T) + noise
        return Belief(state, (covariance + covariance.T) * 0.5, state - belief.state if self.model.continuous else None)

    def _correct(self, batch: Batch, rows: Ints) -> Floats:
        table = self._table
        record = Records(table, rows, batch)
        ages = self._stamp - batch.stamps
        lags = ages.astype(float) * (1e-9 / self._period) if self.model.continuous and np.count_nonzero(ages) else None
        seen = Innovation(
            Belief(self._state, self._covariance, self._motion), batch, record.spreads, record.persistences, lags
        )
        # While nobody is heard, as in a blackout or a restart, nobody is the one who is missing.
        elapsed = min(max(self._stamp - self._last_heard, 0), least_patience(self._period) / 2)
        present = Redundancy(table, rows, seen.reads(), elapsed)
        admission = present.admission()
        if isinstance(admission, np.ndarray):
            admission[batch.trusted] = 1
        fused = fuse(seen, record.scores, admission)
        self._accept(fused)

        residuals = fused.residuals / np.sqrt(fused.doubts + record.spreads)
        strict = record.learn(residuals, seen.gates, present.checks(), admission, self._usual_bias)
        dissent = strict * seen.fits < 0.5
        present.credit(record.scores * seen.fits, dissent)
        if self._heard % tuning.REVIEW_TICKS == 0:
            table["patience"][:] = table.patience(self._period)
            self._usual_bias = records.usual_bias(table, present.voting)
            self._widening = records.usual_persistence(table, present.support)
        self._last_heard, self._heard = self._stamp, self._heard + 1
        if self._relocation or np.count_nonzero(dissent):
            self._test_relocation(rows, seen, present)
        return fused.weights

    def _judge(self, rows: Ints) -> Ints:
        return records.verdicts(self._table, rows)

    def _accept(self, fused: Correction) -> None:
        """Take the correction. The prediction has a record too: if it is always pulled one way, it is loosened."""
        variances = fused.covariance.diagonal()
        self._pull = (1 - tuning.PULL_GAIN) * self._pull + (fused.state - self._state)
        self._pull_variance = (1 - tuning.PULL_GAIN) ** 2 * self._pull_variance + np.abs(
            self._covariance.diagonal() - variances
        )
        self._state, self._covariance = fused.state, fused.covariance
        excess = np.square(self._pull) - tuning.PULL_GATE * self._pull_variance
        if max(excess.tolist()) > 0:
            self._covariance = self._covariance + np.diag(np.clip(tuning.PULL_GAIN * excess, 0, variances))

    def _test_relocation(self, rows: Ints, seen: Innovation, present: Redundancy) -> None:
        table, states = self._table, relocation.disputed(self._table, present)
        if not np.count_nonzero(states):
            self._relocation = None
        elif not self._relocation:
            self._relocation = relocation.propose(table, rows, seen, states)
        else:
            rival, won = relocation.weigh_evidence(self._relocation, table, rows, seen, present)
            self._relocation = rival if rival.age < tuning.RELOCATION_AGE else None
            if won:
                relocation.adopt(table, rival.states)
                self._state, self._covariance, _ = rival.belief
                self._relocation, self._pull, self._pull_variance, self._usual_bias = None, 0.0, 0.0, 0.0
                self.overrulings += 1

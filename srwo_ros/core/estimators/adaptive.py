"""The default estimator. docs/estimators.md gives its equations on one page."""

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.estimators import relocation as appeal
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.relocation import Appeal
from srwo_ros.core.estimators.robust import Belief, Correction, Innovation, fuse
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.trust import records
from srwo_ros.core.trust import redundancy as witnesses
from srwo_ros.core.trust.records import Records
from srwo_ros.core.trust.redundancy import Witnesses
from srwo_ros.core.trust.table import Column, least_patience

_PULL_GAIN = 0.05
_PULL_GATE = 9.0
_REVIEW_TICKS = 5
"""What is usual among the sources changes slowly, and is worked out once in this many ticks."""


class AdaptiveEstimator(Estimator):
    """A Kalman filter in which each source's record sets its weight, and the sources can overrule the prediction."""

    _averages = True
    _evolving = (
        *Estimator._evolving,
        "_appeal",
        "_pull",
        "_pull_variance",
        "_widening",
        "_overrulings",
        "_last_heard",
        "_heard",
        "_usual_bias",
    )
    _appeal: Appeal | None = None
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
        self._appeal, self._pull, self._pull_variance, self._widening = None, 0.0, 0.0, 1.0

    def _columns(self) -> dict[str, Column]:
        return records.COLUMNS | witnesses.columns(len(self.model.state_names)) | appeal.COLUMNS

    def _published_covariance(self) -> Floats:
        # Where the sensors' errors persist, so do the model's, and averaging gains less than the filter believes.
        return self._covariance * self._widening

    def _predict(self) -> None:
        self._state, self._covariance, self._motion = self._moved(Belief(self._state, self._covariance))
        if self._appeal:
            self._appeal = self._appeal._replace(belief=self._moved(self._appeal.belief))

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
            Belief(self._state, self._covariance, self._motion), batch, record.spreads, record.redundancies, lags
        )
        # While nobody is heard, as in a blackout or a restart, nobody is the one who is missing.
        elapsed = min(max(self._stamp - self._last_heard, 0), least_patience(self._period) / 2)
        present = Witnesses(table, rows, seen.reads(), elapsed)
        welcome = present.welcome()
        if isinstance(welcome, np.ndarray):
            welcome[batch.trusted] = 1
        fused = fuse(seen, record.scores, welcome)
        self._accept(fused)

        residuals = fused.residuals / np.sqrt(fused.doubts + record.spreads)
        strict = record.learn(residuals, seen.gates, present.checks(), welcome, self._usual_bias)
        dissent = strict * seen.fits < 0.5
        present.credit(record.scores * seen.fits, dissent)
        if self._heard % _REVIEW_TICKS == 0:
            table["patience"][:] = table.patience(self._period)
            self._usual_bias = records.usual_bias(table, present.say)
            self._widening = records.usual_redundancy(table, present.consent)
        self._last_heard, self._heard = self._stamp, self._heard + 1
        if self._appeal or np.count_nonzero(dissent):
            self._hear_appeal(rows, seen, present)
        return fused.weights

    def _judge(self, rows: Ints) -> Ints:
        return records.verdicts(self._table, rows)

    def _accept(self, fused: Correction) -> None:
        """Take the correction. The prediction has a record too: if it is always pulled one way, it is loosened."""
        variances = fused.covariance.diagonal()
        self._pull = (1 - _PULL_GAIN) * self._pull + (fused.state - self._state)
        self._pull_variance = (1 - _PULL_GAIN) ** 2 * self._pull_variance + np.abs(
            self._covariance.diagonal() - variances
        )
        self._state, self._covariance = fused.state, fused.covariance
        excess = np.square(self._pull) - _PULL_GATE * self._pull_variance
        if max(excess.tolist()) > 0:
            self._covariance = self._covariance + np.diag(np.clip(_PULL_GAIN * excess, 0, variances))

    def _hear_appeal(self, rows: Ints, seen: Innovation, present: Witnesses) -> None:
        table, states = self._table, appeal.disputed(self._table, present)
        if not np.count_nonzero(states):
            self._appeal = None
        elif not self._appeal:
            self._appeal = appeal.open_appeal(table, rows, seen, states)
        else:
            rival, won = appeal.hear_appeal(self._appeal, table, rows, seen, present)
            self._appeal = rival if rival.age < appeal.MAX_AGE else None
            if won:
                appeal.overturn(table, rival.states)
                self._state, self._covariance, _ = rival.belief
                self._appeal, self._pull, self._pull_variance, self._usual_bias = None, 0.0, 0.0, 0.0
                self._overrulings += 1

"""The default estimator. docs/estimators.md gives its equations on one page."""

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import appeal, records, witnesses
from srwo_ros.core.appeal import Appeal
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.batch import Batch
from srwo_ros.core.estimate import Verdict
from srwo_ros.core.estimator import Estimator
from srwo_ros.core.records import Records
from srwo_ros.core.robust import Belief, Correction, Innovation, fuse
from srwo_ros.core.table import RECORD_TICKS, Column
from srwo_ros.core.witnesses import Witnesses

_PULL_GAIN = 0.05
_PULL_GATE = 9.0
_LEAST_CHECK = 0.1


class AdaptiveEstimator(Estimator):
    """A Kalman filter in which each source's record sets its weight, and the sources can overrule the prediction."""

    _averages = True
    _evolving = (*Estimator._evolving, "_appeal", "_pull", "_pull_variance", "_widening", "_overrulings", "_last_heard")
    _appeal: Appeal | None = None
    _pull: Floats | float = 0.0
    _pull_variance: Floats | float = 0.0
    _widening = 1.0
    _last_heard = 0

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
        covariance = jacobian @ belief.covariance @ jacobian.T + noise
        return Belief(state, (covariance + covariance.T) / 2, state - belief.state if self.model.continuous else None)

    def _correct(self, batch: Batch, rows: Ints) -> tuple[Floats, Ints]:
        table, trusted = self._table, batch.trusted
        record = Records(table, rows, batch)
        lags = (self._stamp - batch.stamps).astype(float) * (1e-9 / self._period) if self.model.continuous else None
        prediction = Belief(self._state, self._covariance, self._motion)
        seen = Innovation(prediction, batch, record.spreads, record.redundancies, lags)
        present = Witnesses(table, rows, seen.reads(), self._stamp - self._last_heard, self._period)
        self._last_heard = self._stamp
        welcome = np.maximum(present.welcome(), trusted)
        fused = fuse(seen, record.scores * seen.tails, welcome)
        self._accept(fused)

        checks = present.checks()
        strict = record.learn(fused.residuals / np.sqrt(fused.doubts + record.spreads[:, None]), checks, present.say)
        fits = seen.tails * seen.shoulders
        present.credit(record.scores * fits, strict * fits < 0.5)
        self._widening = records.usual_redundancy(table, present.consent)
        if self._appeal or np.count_nonzero(table["dissent"].take(rows)):
            self._hear_appeal(rows, seen, present)

        verdicts = np.where(checks < _LEAST_CHECK, int(Verdict.UNCHECKED), int(Verdict.TRUSTED))
        if np.count_nonzero(fused.weights < 0.5) or np.count_nonzero(record.scores < 0.5):
            verdicts[(fused.weights < 0.5) & (checks >= _LEAST_CHECK)] = Verdict.OUTLIER
            verdicts[welcome < 0.5] = Verdict.NEW
            guilty = (record.scores < 0.5 * record.spreads) & (table["count"].take(rows) >= RECORD_TICKS)
            verdicts = np.where(guilty, record.faults(), verdicts)
        verdicts[trusted] = Verdict.TRUSTED
        return fused.weights, verdicts

    def _accept(self, fused: Correction) -> None:
        """Take the correction. The prediction has a record too: if it is always pulled one way, it is loosened."""
        learned = np.maximum(self._covariance.diagonal() - fused.covariance.diagonal(), 0)
        self._pull = (1 - _PULL_GAIN) * self._pull + (fused.state - self._state)
        self._pull_variance = (1 - _PULL_GAIN) ** 2 * self._pull_variance + learned
        self._state, self._covariance = fused.state, fused.covariance
        excess = np.square(self._pull) - _PULL_GATE * self._pull_variance
        if excess.max() > 0:
            self._covariance = self._covariance + np.diag(np.clip(_PULL_GAIN * excess, 0, fused.covariance.diagonal()))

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
                self._appeal, self._pull, self._pull_variance = None, 0.0, 0.0
                self._overrulings += 1

"""Kalman filters that weigh each reading by a common robust rule, one reading at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import chi2

from srwo_ros.core import Estimator
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.batch import Batch
from srwo_ros.core.table import Column

Rule = Callable[[float, float, int, float], float]
"""From e' R^-1 e, e' (H P H' + R)^-1 e, the dimension and the source's running mean of the first, to a weight."""

_GATES = {level: chi2.ppf(level, np.arange(33)) for level in (0.99, 0.999)}
RULES: dict[str, Rule] = {
    "gate 0.99": lambda _, surprise, size, __: float(surprise < _GATES[0.99][size]),
    "gate 0.999": lambda _, surprise, size, __: float(surprise < _GATES[0.999][size]),
    "huber 1.345": lambda square, *_: 1.345 / max(square**0.5, 1.345),
    "imq 1.5": lambda square, *_: 1 / (1 + square / 1.5**2),
    "imq 3.0": lambda square, *_: 1 / (1 + square / 3.0**2),
    "adaptive_r 0.02": lambda *given: 1 / max(1, given[3]),
}


class ReferenceFilter(Estimator):
    """An update with R / w. A source's readings in one tick are averaged first, which only helps it."""

    _averages = True

    def __init__(self, rule: Rule, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._rule = rule

    def _columns(self) -> dict[str, Column]:
        return {"score": Column(1.0)}

    def _predict(self) -> None:
        self._state, jacobian, noise = self.model.predict(self._state, self._period, self._stamp)
        self._covariance = jacobian @ self._covariance @ jacobian.T + noise

    def _correct(self, batch: Batch, rows: Ints) -> Floats:
        residuals, jacobians = batch.whitened(self._state)
        means, weights = self._table["score"], np.ones(len(batch))
        step, covariance = np.zeros_like(self._state), self._covariance
        for index, (row, size) in enumerate(zip(rows.tolist(), batch.dimensions.tolist(), strict=True)):
            jacobian = jacobians[:, :size, index].T
            residual, cross = residuals[:size, index] - jacobian @ step, covariance @ jacobian.T
            square, doubt = residual @ residual, jacobian @ cross
            means[row] += 0.02 * (square / size - means[row])
            if not batch.trusted[index]:
                surprise = residual @ np.linalg.solve(doubt + np.eye(size), residual)
                weights[index] = self._rule(square, surprise, size, means[row])
            gain = weights[index] * cross @ np.linalg.inv(weights[index] * doubt + np.eye(size))
            step, covariance = step + gain @ residual, covariance - gain @ cross.T
        self._state, self._covariance = self._state + step, (covariance + covariance.T) / 2
        return weights

    def _judge(self, rows: Ints) -> Ints:
        return np.zeros_like(rows)

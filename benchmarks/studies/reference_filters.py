"""Kalman filters that weigh each reading by a common robust rule."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import chi2

from srwo_ros.core import Estimator
from srwo_ros.core.algebra.least_squares import correct, square_root
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.readings.averaging import one_per_source
from srwo_ros.core.readings.batch import Batch, total
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.sources.table import Column, Heard

Rule = Callable[[Floats, Floats, Ints, Floats], Floats]
"""From e' R^-1 e, e' (H P H' + R)^-1 e, the dimension and the source's running mean of the first, to a weight."""

_GATES = {level: chi2.ppf(level, np.arange(33)) for level in (0.99, 0.999)}
RULES: dict[str, Rule] = {
    "all-active": lambda squares, *_: np.ones_like(squares),
    "gate 0.99": lambda _, surprises, sizes, __: 1.0 * (surprises < _GATES[0.99][sizes]),
    "gate 0.999": lambda _, surprises, sizes, __: 1.0 * (surprises < _GATES[0.999][sizes]),
    "huber 1.345": lambda squares, *_: 1.345 / np.maximum(np.sqrt(squares), 1.345),
    "imq 1.5": lambda squares, *_: 1 / (1 + squares / 1.5**2),
    "imq 3.0": lambda squares, *_: 1 / (1 + squares / 3.0**2),
    "adaptive_r 0.02": lambda *given: 1 / np.maximum(1, given[3]),
}


class ReferenceFilter(Estimator):
    """An update with R / w. A source's readings in one tick are averaged first, which only helps it."""

    def __init__(self, rule: Rule, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._rule = rule

    def _columns(self) -> dict[str, Column]:
        return {"score": Column(1.0)}

    def _advance(self, heard: Heard | None, drops: list[Drop]) -> Heard | None:
        heard = heard and one_per_source(*heard, drops, average=True)
        if heard:
            self._table.count(*heard, self._stamp)
        self._state, jacobian, noise = self.model.predict(self._state, self._period, self._stamp)
        self._covariance = jacobian @ self._covariance @ jacobian.T + noise
        if heard:
            self._table["weight"][heard[1]] = self._correct(heard[0].batch(), heard[1])
        return heard

    def _correct(self, batch: Batch, rows: Ints) -> Floats:
        residuals, jacobians = batch.whitened(self._state)
        root, squares, means = square_root(self._covariance), total(np.square(residuals)), self._table["score"]
        design = np.tensordot(root, jacobians, (0, 0))
        spreads = design.T @ design.transpose(2, 0, 1) + np.eye(len(residuals))
        surprises = total(residuals * np.linalg.solve(spreads, residuals.T[..., None])[..., 0].T)
        means[rows] += 0.02 * (squares / batch.dimensions - means[rows])
        weights = np.maximum(self._rule(squares, surprises, batch.dimensions, means[rows]), batch.trusted)
        step, root = correct(root, jacobians, batch.marks(jacobians), residuals, weights[None])
        self._state, self._covariance = self._state + step, root @ root.T
        return weights

    def _judge(self, rows: Ints) -> Ints:
        return np.zeros_like(rows)

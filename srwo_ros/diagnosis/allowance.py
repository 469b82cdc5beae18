"""Widens a covariance for a doubt that the log cannot settle, by how far the other explanation moves the estimate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.replay.replay import Replay


class Allowance:
    """`other` is the same log, under the configuration that would be right if the doubts were founded."""

    def __init__(self, other: Replay, show: Callable[[float], None]) -> None:
        self._model, self._states = other.estimator.model, {}
        self._gaps: dict[int, Floats] = {}
        for estimate in other.estimates():
            self._states[estimate.stamp] = estimate.state
            show(other.log.progress())

    def widened(self, estimate: Estimate) -> Estimate:
        """With a covariance that holds both. A smoothed one gets as much as the live one of its stamp got."""
        if (other := self._states.pop(estimate.stamp, None)) is not None:
            self._gaps[estimate.stamp] = self._model.minus(other, estimate.state)
        gap = self._gaps.get(estimate.stamp, np.zeros(1))
        return replace(estimate, covariance=estimate.covariance + np.outer(gap, gap))

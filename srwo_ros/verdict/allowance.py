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
        self._team, self._states = other.team, dict[tuple[str, int], Floats]()
        self._gaps: dict[tuple[str, int], Floats] = {}
        for tick in other.ticks():
            self._states |= {(name, tick.stamp): each.state for name, each in tick.robots.items()}
            show(other.log.progress())

    def widened(self, robot: str, estimate: Estimate) -> Estimate:
        """With a covariance that holds both. A smoothed one gets as much as the live one of its stamp got."""
        key = robot, estimate.stamp
        if (other := self._states.pop(key, None)) is not None:
            self._gaps[key] = self._team.estimators[robot].model.minus(other, estimate.state)
        gap = self._gaps.get(key, np.zeros(1))
        return replace(estimate, covariance=estimate.covariance + np.outer(gap, gap))

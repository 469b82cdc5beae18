"""The hypotheses as one stack of arrays, and what can be done to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from srwo_ros.core.algebra.filters import forget, loosen, transform
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.layout import CONTESTED, MODES, WEIGHT


@dataclass(slots=True)
class Bank:
    """The hypotheses are the first axis, with the likeliest first between steps. `layout` explains the facts.

    A mean is the state, the flaws, the slow errors, and the faults with their rates. A step starts by copying the
    arrays, so a snapshot can keep the old ones.
    """

    means: Floats
    covariances: Floats
    facts: Floats

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> "Bank":
        """One hypothesis, with nothing monitored."""
        return cls(np.array([mean]), np.array([covariance]), np.zeros((1, MODES)))

    def __len__(self) -> int:
        return len(self.facts)

    @property
    def weights(self) -> Floats:
        """The log posteriors, up to a constant."""
        return self.facts[:, WEIGHT]

    @property
    def contested(self) -> Floats:
        """Marks the one that the crowd is voting on."""
        return self.facts[:, CONTESTED]

    def take(self, index: Any) -> "Bank":
        """The chosen hypotheses, copied."""
        return Bank(self.means.take(index, 0), self.covariances.take(index, 0), self.facts.take(index, 0))

    def copy(self) -> "Bank":
        """One to change, since a snapshot may hold this."""
        return Bank(self.means.copy(), self.covariances.copy(), self.facts.copy())

    def joined(self, others: Sequence["Bank"]) -> "Bank":
        """These and then the others, copied."""
        if not others:
            return self.copy()
        parts = [self, *others]
        return Bank(*(np.concatenate([getattr(each, name) for each in parts]) for name in self.__slots__))

    def rearranged(self, slots: list[int], facts: list[int]) -> "Bank":
        """With each slot and fact taken from the given place. -1 gives a zero."""
        means, known = (np.pad(each, ((0, 0), (0, 1))) for each in (self.means, self.facts))
        covariances = np.pad(self.covariances, ((0, 0), (0, 1), (0, 1)))
        return Bank(means.take(slots, 1), covariances.take(slots, 1).take(slots, 2), known.take(facts, 1))

    def renew(self, slot: int, variance: float, mean: Floats | float = 0.0) -> None:
        """Forget all that is known of one figure."""
        forget(self.covariances, slot, variance)
        self.means[:, slot] = mean

    def put(self, state: Floats, covariance: Floats) -> None:
        """Replace the first figures. The others stay."""
        size = len(state)
        self.covariances[:, :size] = self.covariances[:, :, :size] = 0
        self.means[:, :size], self.covariances[:, :size, :size] = state, covariance

    def loosen(self, direction: Mapping[int, float], variance: float) -> None:
        """Let the figures be off together, each by its factor times an amount with this variance."""
        loosen(self.covariances, direction, variance)

    def add(self, slot: int, other: int) -> None:
        """Add another figure to this one."""
        self.means[:, slot] += self.means[:, other]
        self.covariances[:, slot] += self.covariances[:, other]
        self.covariances[:, :, slot] += self.covariances[:, :, other]

    def transform(self, rows: slice, columns: slice, jacobians: Floats) -> None:
        """Let the errors of the figures in `rows` be these functions of the errors of those in `columns`."""
        transform(self.covariances, rows.start, columns.start, jacobians)

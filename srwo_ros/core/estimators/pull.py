"""The prediction has a record too: if it is always pulled one way, the process noise is too small."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.compiled import compiled
from srwo_ros.core.hypotheses.bank import Bank


class Pull(NamedTuple):
    """For each state, a fading sum of the corrections, and the variance that chance would give that sum."""

    total: Floats | float = 0.0
    variance: Floats | float = 0.0

    def after(self, correction: Floats, before: Floats, after: Floats) -> "Pull":
        """With one more correction, which took the covariance from `before` to `after`."""
        return Pull(*add_pull(*self, correction, before, after))

    def loosen(self, bank: Bank, allowed: Flags) -> None:
        """Add to the variance of each allowed state that is pulled further than chance can explain."""
        give_way(bank.covariances, *self, allowed)


@compiled
def add_pull(
    total: Floats | float, variance: Floats | float, correction: Floats, before: Floats, after: Floats
) -> tuple[Floats, Floats]:
    """`Pull.after`."""
    kept = 1 - tuning.PULL_GAIN
    return kept * total + correction, kept * kept * variance + np.abs((before - after).diagonal())


@compiled
def give_way(covariances: Floats, total: Floats | float, variance: Floats | float, allowed: Flags) -> None:
    """`Pull.loosen`."""
    excess, states = (np.square(total) - tuning.PULL_GATE * variance) * allowed, np.arange(len(allowed))
    covariances[:, states, states] += np.clip(tuning.PULL_GAIN * excess, 0, np.abs(covariances[:, states, states]))

"""The prediction has a record too: if it is always pulled one way, the process noise is too small."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.hypotheses.bank import Bank


class Pull(NamedTuple):
    """For each state, a fading sum of the corrections, and the variance that chance would give that sum."""

    total: Floats | float = 0.0
    variance: Floats | float = 0.0

    def after(self, correction: Floats, variance: Floats) -> "Pull":
        """With one more correction, and the variance that it took away."""
        kept = 1 - tuning.PULL_GAIN
        return Pull(kept * self.total + correction, kept * kept * self.variance + np.abs(variance))

    def loosen(self, bank: Bank, allowed: Flags) -> None:
        """Add to the variance of each allowed state that is pulled further than chance can explain."""
        excess = (np.square(self.total) - tuning.PULL_GATE * self.variance) * allowed
        if max(excess.tolist()) > 0:
            states = np.arange(len(excess))
            variances = bank.covariances[:, states, states]
            bank.covariances[:, states, states] += np.clip(tuning.PULL_GAIN * excess, 0, np.abs(variances))

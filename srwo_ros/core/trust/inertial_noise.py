"""The noise of one of an IMU's values."""

import math
from dataclasses import dataclass

from srwo_ros.core import tuning
from srwo_ros.core.limits import MIN_VARIANCE
from srwo_ros.core.trust.noise import Noise


@dataclass(slots=True)
class InertialNoise(Noise):
    """It rises and falls with the vehicle's vibration, so only another IMU can show that it is too much."""

    scatter: float = 0.0
    """The variance of one sample, as the integration finds it."""
    share: float = 1.0
    """The share of that which adds up."""
    ratio: float = 1.0
    """That of its channel, over the quietest other IMU's."""
    usual_ratio: float = 1.0

    @property
    def excess(self) -> float:
        rise = self.ratio / self.usual_ratio
        return rise if rise > tuning.NOISIER_THAN_PEER else 1.0

    def compare(self, ratio: float, seconds: float, *, starting: bool) -> None:
        """Take a step's `ratio`. A lasting one becomes the usual."""
        growth = math.exp(min(seconds / tuning.SCATTER_SECONDS, 1.0))
        usual = ratio if starting else min(max(ratio, self.usual_ratio / growth), self.usual_ratio * growth)
        self.ratio, self.usual_ratio = ratio, max(usual, 1.0)

    def note_corrections(self, ratio: float) -> None:
        least, most = tuning.INERTIAL_RANGE
        self.slow_factor = min(max(self.slow_factor * math.exp(tuning.INERTIAL_GAIN * (ratio - 1)), least), most)

    def derive(self) -> None:
        scatter, whiteness = max(self.scatter, MIN_VARIANCE), self.whiteness
        # An output that has been filtered shows too little of its noise.
        self.white = self.usual = max(scatter, self.declared ** (1 - whiteness) * scatter**whiteness)
        self.white = max(self.white * self.share, min(self.white, self.declared))
        if self.readings < tuning.NOISE_EVIDENCE:
            self.white = max(self.white, tuning.HABITS[self.quantity].noise ** 2)
        self.slow_prior = tuning.INERTIAL_SLOW[self.quantity]

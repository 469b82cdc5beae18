"""One step of the smoother's backward pass. This module is compiled.

It is Bryson and Frazier's, which inverts no covariance. With a tick's filtered x and P,

    smoothed x = x + P b        smoothed P = P - P A P

where the adjoint b and its information A sum up what all the later readings say of that tick's error.
"""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.filter.motion import Motion

_ROUNDING = 1e-13
"""The share of a filtered variance under which a smoothed one is only rounding."""


class Step:
    """A tick's filter, and what has come since the tick before: the error's transition, and the readings' b and A.

    The hypothesis has watched every element since then.
    """

    def __init__(self, stamp: int, motion: Motion, hypothesis: Hypothesis, last_fix: int | None) -> None:
        self.stamp, self._motion, self.last_fix = stamp, motion, last_fix
        self._take(hypothesis)

    def _take(self, hypothesis: Hypothesis) -> None:
        mean, covariance, self._transition = hypothesis.kalman.arrays()
        self._kalman = Kalman(mean.copy(), covariance.copy(), np.empty((len(mean), 0)))
        self._adjoint, self._information = hypothesis.scores, hypothesis.information
        self.size = len(mean)

    def unknown(self, limits: Floats) -> list[int]:
        """The states whose filtered variances are over these limits."""
        return [state for state in range(limits.shape[0]) if self._kalman.covariance[state, state] > limits[state]]

    def smoothed(self, adjoint: Floats, information: Floats, lead: float, work: Innovation) -> tuple[Floats, Floats]:
        """The model's state and covariance, from the later readings' b and A. The filtered ones are used up."""
        kalman, size = self._kalman, self._motion.visible
        mean, covariance, _ = kalman.arrays()
        self._motion.add(kalman.mean, covariance.dot(adjoint))
        self._motion.set_back(kalman.mean, lead)
        self._reduce(covariance.dot(information).dot(covariance))
        self._motion.to_model(kalman, work)
        return mean[:size], covariance[:size, :size].copy()

    def _reduce(self, reduction: Floats) -> None:
        """Where rounding would leave no variance, the filter's own covariance stands."""
        covariance = self._kalman.covariance
        for i in range(self.size):
            if not covariance[i, i] - reduction[i, i] >= _ROUNDING * covariance[i, i]:
                return
        for i in range(self.size):
            for j in range(self.size):
                covariance[i, j] -= reduction[i, j]

    def earlier(self, adjoint: Floats, information: Floats) -> tuple[Floats, Floats]:
        """The b and A of the tick before, from this tick's."""
        transition = self._transition
        scores_array = scores = adjoint.dot(transition)
        sums_array = sums = transition.T.dot(information).dot(transition)
        for i in range(scores.shape[0]):
            scores[i] += self._adjoint[i]
            for j in range(scores.shape[0]):
                sums[i, j] += self._information[i, j]
        return scores_array, sums_array

"""What the leader's body has been doing. All hypotheses share it."""

import math

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.kalman import Kalman
from srwo_ros.core.filter.kinematics import Kinematics
from srwo_ros.core.models.body import VELOCITY
from srwo_ros.core.tuning import GATE

_AXES = 6
"""A velocity and the turn rates, in the body's axes."""


class Course:
    """`travel` is the integral of the body's twist, and `steady` the twist at which its calibration is linearised.

    A scale or a delay multiplies a rate. If its Jacobian followed that rate's noise, it would be learned from the
    noise, since a larger scale or delay makes dead reckoning look smoother. So the point of linearisation moves only
    when the rate has changed by more than chance.
    """

    def __init__(self) -> None:
        self.travel = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        self.steady = self.travel[:]
        self._travelled_at = 0.0

    def copy(self) -> "Course":
        twin = Course.__new__(Course)
        twin.travel, twin.steady, twin._travelled_at = self.travel[:], self.steady[:], self._travelled_at
        return twin

    def travel_on(self, body: Kinematics, mean: Floats, time: float) -> None:
        """The body has moved as this state says, up to this time."""
        body.load(mean)
        for axis in range(_AXES):
            self.travel[axis] += _twist(body, axis) * (time - self._travelled_at)
        self._travelled_at = time

    def relinearise(self, body: Kinematics, kalman: Kalman) -> None:
        """After a reading."""
        body.load(kalman.mean)
        for axis in range(_AXES):
            element, now = body.elements[VELOCITY + axis], _twist(body, axis)
            if element >= 0 and abs(now - self.steady[axis]) > math.sqrt(GATE * kalman.covariance[element, element]):
                self.steady[axis] = now
        self.lend(body)

    def lend(self, body: Kinematics) -> None:
        """Tell the body's Jacobians. Copies of a filter share the body, so each has to before it works."""
        body.steady_velocity = (self.steady[0], self.steady[1], self.steady[2])
        body.steady_rates = (self.steady[3], self.steady[4], self.steady[5])


def _twist(body: Kinematics, axis: int) -> float:
    return vec.component(body.velocity if axis < 3 else body.rates, axis % 3)

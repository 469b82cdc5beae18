"""A ground robot."""

from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, as_covariance, as_states
from srwo_ros.core.models.coasting import planar_coast
from srwo_ros.core.models.motion import MotionModel


class Planar(MotionModel):
    """A ground robot: x y yaw in the world, vx vy yaw_rate in its own frame, with process noise per second.

    The default noise suits anything from a small indoor robot to a car. It comes with the assumption that a robot whose
    wheels give no `vy` does not move sideways.
    """

    any_period = True

    def __init__(self, process_noise: ArrayLike | None = None) -> None:
        super().__init__(["x", "y", "yaw", "vx", "vy", "yaw_rate"], ["yaw"])
        # A user's subclass may have changed `predict`.
        self.rolls, self.rigid = process_noise is None, type(self).predict is Planar.predict
        drift, rate = tuning.PROCESS_NOISE
        given = (drift, drift, 0.0, rate, rate, rate) if process_noise is None else process_noise
        self.process_noise = as_covariance(given, 6, "process_noise", definite=False)

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        moved, jacobians, noises = planar_coast(as_states(state, 6, 1)[None], period, self.process_noise)
        return moved[0], jacobians[0], noises[0]

    def predict_each(self, states: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        if not self.rigid:
            return super().predict_each(states, period, stamp)
        return planar_coast(as_states(states, 6, 2), period, self.process_noise)


MOTION_TYPES = {"planar": Planar}

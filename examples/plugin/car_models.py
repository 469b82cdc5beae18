"""A car that steers with its front wheels, and cameras on the walls that see it in pixels."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core import MotionModel, SensorModel

NEAREST_DEPTH = 0.1  # m


class Bicycle(MotionModel):
    """The kinematic bicycle model. `wheelbase` is in metres, and `process_noise` has variances per second."""

    any_period = True

    def __init__(self, wheelbase: float, process_noise: Sequence[float] = (1e-4, 1e-4, 1e-4, 0.1, 0.01)) -> None:
        super().__init__(["x", "y", "yaw", "vx", "steering"], angles=["yaw"])
        if not wheelbase > 0:
            raise ValueError("the wheelbase must be positive")
        self.wheelbase = wheelbase
        self.process_noise = np.diag(np.broadcast_to(process_noise, 5))

    def predict(self, state: np.ndarray, period: float, stamp: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the state after `period` seconds, the Jacobian of that, and the covariance that is added."""
        _, _, yaw, speed, steering = state
        cos, sin, curvature = np.cos(yaw), np.sin(yaw), np.tan(steering) / self.wheelbase
        rates = np.array([speed * cos, speed * sin, speed * curvature, 0, 0])
        rates_jacobian = np.zeros((5, 5))
        rates_jacobian[0, 2:4] = -speed * sin, cos
        rates_jacobian[1, 2:4] = speed * cos, sin
        rates_jacobian[2, 3:5] = curvature, speed / (self.wheelbase * np.cos(steering) ** 2)
        return state + period * rates, np.eye(5) + period * rates_jacobian, period * self.process_noise


class WallCamera(SensorModel):
    """A level pinhole camera at `position` (x y z) that faces `heading`, in radians.

    It reads where the car stands in its image, in pixels to the right of the centre and below it.
    """

    def __init__(self, model: MotionModel, position: Sequence[float], heading: float, focal_length: float) -> None:
        super().__init__(dimension=2)
        self.value_names = ("u", "v")
        self.indices = model.indices(["x", "y"])
        self.position = position  # The report and RViz draw the sensor there.
        x, y, self.height = position
        self.place, self.focal_length = np.array([x, y]), focal_length
        self.forward = np.array([np.cos(heading), np.sin(heading)])
        self.right = np.array([np.sin(heading), -np.cos(heading)])

    def observe(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the expected reading, and its Jacobian."""
        offset = state[self.indices] - self.place
        depth, side = self.forward @ offset, self.right @ offset
        jacobian = np.zeros((2, len(state)))
        if depth < NEAREST_DEPTH:
            # An estimate may stray behind the camera. NaN says that there is no expected reading there.
            return np.full(2, np.nan), jacobian
        zoom = self.focal_length / depth
        jacobian[0, self.indices] = zoom * (self.right - side / depth * self.forward)
        jacobian[1, self.indices] = -zoom * self.height / depth * self.forward
        return zoom * np.array([side, self.height]), jacobian

"""Sensor models: what a valid source would report in a given state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_matrix, as_numbers, as_vector
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_VALUES
from srwo_ros.core.models.motion import MotionModel

# Closer to a landmark than this, its direction means nothing.
_NEAREST = 1e-6


class SensorModel(ABC):
    """Subclass this for a sensor of your own. `angles` lists the positions of the values that wrap at pi."""

    def __init__(self, dimension: int, angles: Sequence[int] = ()) -> None:
        if not 1 <= dimension <= MAX_VALUES:
            raise ModelError(f"a sensor must give 1 to {MAX_VALUES} values; got {dimension}")
        if not all(0 <= index < dimension for index in angles):
            raise ModelError(f"angles must be positions from 0 to {dimension - 1}; got {list(angles)}")
        self.dimension = dimension
        self.angles = tuple(angles)

    @abstractmethod
    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        """Return the expected values, h(x), and their Jacobian, H."""

    @classmethod
    def observe_many(cls, sensors: Sequence[Any], state: Floats) -> tuple[Floats, Floats]:
        """`observe` for sensors of one class and dimension, stacked. Override it to vectorise."""
        expected, jacobians = zip(*(sensor.observe(state) for sensor in sensors), strict=True)
        return np.array(expected, dtype=float), np.array(jacobians, dtype=float)


@dataclass(frozen=True)
class Source:
    """What is known of a source beforehand. Whatever is None must come with each measurement.

    `covariance` is R. A `trusted` source keeps weight 1.
    """

    sensor: SensorModel | None = None
    covariance: ArrayLike | None = None
    trusted: bool = False


class LinearSensor(SensorModel):
    """y = H x."""

    def __init__(self, model: MotionModel, observation: ArrayLike) -> None:
        self.observation = as_matrix(observation, len(model.state_names), "observation")
        super().__init__(len(self.observation), np.flatnonzero(angular_rows(self.observation, model)).tolist())

    @classmethod
    def measuring(cls, model: MotionModel, names: Sequence[str]) -> "LinearSensor":
        """A sensor that reads the named states directly."""
        return cls(model, np.eye(len(model.state_names))[model.indices(names)])

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        return self.observation @ state, self.observation


def angular_rows(observation: Floats, model: MotionModel) -> Any:
    """Which rows of H read one angle and nothing else."""
    reads_angle = (np.abs(observation[..., model.angle_indices]) == 1).any(axis=-1)
    return reads_angle & (np.count_nonzero(observation, axis=-1) == 1)


class _Vectorised(SensorModel):
    """A sensor whose algebra is written once, for many at a time."""

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, jacobian = self._observe_all([self], state)
        return expected[0], jacobian[0]

    @classmethod
    def observe_many(cls, sensors: Sequence[Any], state: Floats) -> tuple[Floats, Floats]:
        # A user's subclass may have changed `observe`.
        unchanged = cls.observe is _Vectorised.observe
        return cls._observe_all(sensors, state) if unchanged else super().observe_many(sensors, state)

    @staticmethod
    @abstractmethod
    def _observe_all(sensors: Sequence[Any], state: Floats) -> tuple[Floats, Floats]: ...


class RangeSensor(_Vectorised):
    """The distance to a fixed `position` (x y, or x y z). An axis that the state lacks counts as zero."""

    def __init__(self, model: MotionModel, position: ArrayLike) -> None:
        super().__init__(1)
        given = np.atleast_1d(as_numbers(position, "position"))
        if given.ndim > 1 or not 1 <= given.size <= 3:
            raise ModelError(f"position must be x y or x y z; got {given.tolist()!r:.200}")
        model.indices(["x"])
        self.position = np.pad(given, (0, 3 - given.size))
        self._selector = np.zeros((3, len(model.state_names)))
        for axis, name in enumerate("xyz"[: given.size]):
            if name in model.state_names:
                self._selector[axis, model.state_names.index(name)] = 1

    @staticmethod
    def _observe_all(sensors: Sequence["RangeSensor"], state: Floats) -> tuple[Floats, Floats]:
        selectors = np.array([sensor._selector for sensor in sensors])
        offsets = selectors @ state - np.array([sensor.position for sensor in sensors])
        distances = np.sqrt((offsets * offsets).sum(axis=1, keepdims=True))
        return distances, (offsets / np.maximum(distances, _NEAREST))[:, None, :] @ selectors


class RangeBearingSensor(_Vectorised):
    """The distance to a landmark at `position` (x y), then its bearing from the robot's heading."""

    def __init__(self, model: MotionModel, position: ArrayLike) -> None:
        super().__init__(2, angles=[1])
        self.position = as_vector(position, 2, "position")
        self._pose = model.indices(["x", "y", "yaw"])

    @staticmethod
    def _observe_all(sensors: Sequence["RangeBearingSensor"], state: Floats) -> tuple[Floats, Floats]:
        x, y, yaw = sensors[0]._pose
        dx, dy = (np.array([sensor.position for sensor in sensors]) - (state[x], state[y])).T
        distance = np.maximum(np.hypot(dx, dy), _NEAREST)
        cos, sin = dx / distance, dy / distance
        jacobian = np.zeros((len(sensors), 2, len(state)))
        jacobian[:, 0, x], jacobian[:, 0, y] = -cos, -sin
        jacobian[:, 1, x], jacobian[:, 1, y], jacobian[:, 1, yaw] = sin / distance, -cos / distance, -1
        return np.array([distance, np.arctan2(dy, dx) - state[yaw]]).T, jacobian


class OffsetSensor(SensorModel):
    """Another sensor, mounted `lever` (x y z, in the body frame) away from the robot's origin.

    It sees the position and the body velocity of that point instead of the origin's.
    """

    def __init__(self, model: MotionModel, sensor: SensorModel, lever: ArrayLike) -> None:
        super().__init__(sensor.dimension, sensor.angles)
        self.inner = sensor
        self._lever = as_vector(lever, 3, "lever").tolist()
        self._index = {name: index for index, name in enumerate(model.state_names)}

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        forward, left, up = self._lever
        at, moved, jacobian = self._index, state.copy(), np.eye(len(state))
        if at.keys() >= {"x", "y", "yaw"}:
            cos, sin = math.cos(state[at["yaw"]]), math.sin(state[at["yaw"]])
            dx, dy = cos * forward - sin * left, sin * forward + cos * left
            moved[[at["x"], at["y"]]] += dx, dy
            jacobian[[at["x"], at["y"]], at["yaw"]] = -dy, dx
        if "z" in at:
            moved[at["z"]] += up
        for name, arm in (("vx", -left), ("vy", forward)):
            if name in at and "yaw_rate" in at:
                moved[at[name]] += arm * state[at["yaw_rate"]]
                jacobian[at[name], at["yaw_rate"]] = arm
        expected, inner = self.inner.observe(moved)
        return expected, inner @ jacobian

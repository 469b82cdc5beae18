"""Motion models: how the state moves between ticks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_covariance, as_matrix, as_vector
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_STATES


class MotionModel(ABC):
    """Subclass this for dynamics of your own.

    `angles` names the states that wrap at pi. `continuous` says that the state moves smoothly within a tick, so a
    measurement can be compared with the state at its own stamp.
    """

    def __init__(self, state_names: Sequence[str], angles: Sequence[str] = (), *, continuous: bool = True) -> None:
        self.state_names = tuple(state_names)
        if not 1 <= len(self.state_names) <= MAX_STATES:
            raise ModelError(f"state_names must list 1 to {MAX_STATES} names; got {len(self.state_names)}")
        if len(set(self.state_names)) < len(self.state_names) or not all(self.state_names):
            raise ModelError(f"state_names must be distinct and not empty; got {list(self.state_names)}")
        self.angle_indices = self.indices(angles)
        self.continuous = continuous

    def indices(self, names: Sequence[str]) -> list[int]:
        """Where the named states are in the state vector."""
        for name in names:
            if name not in self.state_names:
                raise ModelError(f"{name!r} is not a state; choose from {', '.join(self.state_names)}")
        return [self.state_names.index(name) for name in names]

    @abstractmethod
    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        """Move `period` seconds on, to `stamp`. Return the new state, the Jacobian A and the added covariance Q."""


class LinearModel(MotionModel):
    """x' = A x + u, with A, u and the process noise all per tick.

    `known_input` (u) is a vector, or a function from the stamp of the tick being predicted to a vector.
    """

    def __init__(
        self,
        state_names: Sequence[str],
        transition: ArrayLike,
        process_noise: ArrayLike,
        known_input: ArrayLike | Callable[[int], ArrayLike] | None = None,
    ) -> None:
        super().__init__(state_names, continuous=False)
        size = len(self.state_names)
        self.transition = as_matrix(transition, size, "transition", size)
        self.process_noise = as_covariance(process_noise, size, "process_noise", definite=False)
        self._input: Floats | Callable[[int], ArrayLike] = (
            known_input
            if callable(known_input)
            else as_vector(np.zeros(size) if known_input is None else known_input, size, "known_input")
        )

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        push = as_vector(self._input(stamp), len(state), "known_input") if callable(self._input) else self._input
        return self.transition @ state + push, self.transition, self.process_noise


class RandomWalk(MotionModel):
    """The state stays put but for process noise, given per second. A state named `yaw` wraps."""

    def __init__(self, state_names: Sequence[str], process_noise: ArrayLike) -> None:
        super().__init__(state_names, ["yaw"] if "yaw" in state_names else [], continuous=False)
        self._identity = np.eye(len(self.state_names))
        self._noise = as_covariance(process_noise, len(self.state_names), "process_noise", definite=False)

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        return state.copy(), self._identity, self._noise * period


class ConstantVelocity(MotionModel):
    """Positions (x y z), then their velocities (vx vy vz), with process noise per second."""

    def __init__(self, dimensions: int, process_noise: ArrayLike) -> None:
        if dimensions not in (1, 2, 3):
            raise ModelError(f"dimensions must be 1, 2 or 3; got {dimensions}")
        axes = "xyz"[:dimensions]
        super().__init__([*axes, *(f"v{axis}" for axis in axes)])
        self._noise = as_covariance(process_noise, 2 * dimensions, "process_noise", definite=False)
        self._per_period: dict[float, tuple[Floats, Floats]] = {}

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        if period not in self._per_period:
            coupling = period * np.eye(len(state), k=len(state) // 2)
            self._per_period = {period: (np.eye(len(state)) + coupling, _integrate(self._noise, coupling, period))}
        transition, noise = self._per_period[period]
        return transition.dot(state), transition, noise


class Planar(MotionModel):
    """A ground robot: x y yaw in the world, vx vy yaw_rate in its own frame, with process noise per second."""

    def __init__(self, process_noise: ArrayLike) -> None:
        super().__init__(["x", "y", "yaw", "vx", "vy", "yaw_rate"], ["yaw"])
        self._identity = np.eye(6)
        self._noise = as_covariance(process_noise, 6, "process_noise", definite=False)

    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        x, y, yaw, vx, vy, yaw_rate = state.tolist()
        heading = yaw + yaw_rate * period / 2
        cos, sin = period * math.cos(heading), period * math.sin(heading)
        dx, dy = cos * vx - sin * vy, sin * vx + cos * vy
        coupling = np.zeros((6, 6))
        coupling[0, 2:] = -dy, cos, -sin, -dy * period / 2
        coupling[1, 2:] = dx, sin, cos, dx * period / 2
        coupling[2, 5] = period
        moved = np.array([x + dx, y + dy, yaw + yaw_rate * period, vx, vy, yaw_rate])
        return moved, self._identity + coupling, _integrate(self._noise, coupling, period)


def _integrate(density: Floats, coupling: Floats, period: float) -> Floats:
    """The covariance that white noise adds over a tick whose transition is I + coupling."""
    cross = coupling @ density
    return period * (density + (cross + cross.T) / 2 + cross @ coupling.T / 3)

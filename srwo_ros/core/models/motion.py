"""Motion models: how the state moves between ticks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from srwo_ros.core.arrays import Floats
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


def integrate_noise(density: Floats, coupling: Floats, period: float) -> Floats:
    """The covariance that white noise adds over a tick whose transition is I + coupling."""
    cross = coupling @ density
    return period * (density + (cross + cross.T) / 2 + cross @ coupling.T / 3)

"""One tick's measurements as arrays."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.arrays import Flags, Floats, Ints, wrap_angle
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.sensors import SensorModel


@dataclass(slots=True)
class Batch:
    """A row per measurement, padded with zeros to the widest, so that mixed dimensions share one code path."""

    source_ids: NDArray[np.object_]
    stamps: Ints
    dimensions: Ints
    values: Floats
    observations: Floats
    """H of a linear sensor; zero where `sensors` has a model."""
    whiteners: Floats
    """The inverse of R's Cholesky factor."""
    angles: Flags
    sensors: NDArray[np.object_]
    nonlinear: Flags
    trusted: Flags

    def __len__(self) -> int:
        return len(self.stamps)

    def take(self, index: NDArray[Any]) -> "Batch":
        """The chosen rows, copied."""
        return Batch(*(getattr(self, name).take(index, axis=0) for name in _COLUMNS))

    def residuals(self, state: Floats, shifts: Floats | None = None) -> tuple[Floats, Floats]:
        """y - h(x) with angles wrapped, and H. `shifts` moves the state by a little for each row."""
        jacobians = self.observations
        residuals = self.values - (jacobians.reshape(-1, len(state)) @ state).reshape(self.values.shape)
        if np.count_nonzero(self.nonlinear):
            jacobians = jacobians.copy()
            self._observe_nonlinear(state, residuals, jacobians)
        if shifts is not None:
            residuals -= np.einsum("nmd,nd->nm", jacobians, shifts)
        if np.count_nonzero(self.angles):
            residuals = np.where(self.angles, wrap_angle(residuals), residuals)
        return residuals, jacobians

    def whitened(self, state: Floats, shifts: Floats | None = None) -> tuple[Floats, Floats]:
        """`residuals`, in units in which each source's declared covariance is the identity."""
        residuals, jacobians = self.residuals(state, shifts)
        return np.einsum("nij,nj->ni", self.whiteners, residuals), self.whiteners @ jacobians

    def _observe_nonlinear(self, state: Floats, residuals: Floats, jacobians: Floats) -> None:
        families: dict[tuple[type[SensorModel], int], list[int]] = {}
        for row in self.nonlinear.nonzero()[0].tolist():
            sensor = self.sensors[row]
            families.setdefault((type(sensor), sensor.dimension), []).append(row)
        for (family, size), members in families.items():
            rows = np.array(members)
            expected, jacobian = family.observe_many(self.sensors[rows], state)
            if expected.shape != (len(rows), size) or jacobian.shape != (len(rows), size, len(state)):
                raise ModelError(
                    f"{family.__name__}.observe must return {size} values and a {size}x{len(state)} Jacobian; "
                    f"got shapes {expected.shape[1:]} and {jacobian.shape[1:]}"
                )
            residuals[rows, :size] -= expected
            jacobians[rows, :size] = jacobian
        if not np.abs(jacobians).max() + np.abs(residuals).max() <= MAX_MAGNITUDE**2:
            # A model that is singular at this state says nothing about it.
            singular = ~(np.abs(jacobians).max(axis=(1, 2)) + np.abs(residuals).max(axis=1) <= MAX_MAGNITUDE**2)
            residuals[singular], jacobians[singular] = 0, 0


_COLUMNS = [column.name for column in fields(Batch)]

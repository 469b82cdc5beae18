"""One tick's measurements as arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.algebra.least_squares import dependences
from srwo_ros.core.arrays import Flags, Floats, Ints, take_each, wrap_angle
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.sensor import SensorModel, observed_by_many
from srwo_ros.core.readings.loops import squared_lengths as squared_lengths

_Found = TypeVar("_Found")


@dataclass
class Batch:
    """Values are padded with zeros to the widest, so that mixed dimensions share one code path.

    Here and in the source table, the sources are the last axis, along which numpy is several times faster:
    values are (value, source), and Jacobians (state, value, source).
    """

    source_ids: list[str]
    stamps: Ints
    dimensions: Ints
    values: Floats
    observations: Floats
    """H of a linear sensor. For a `nonlinear` one, it is zero but for the hidden states."""
    whiteners: Floats
    """The inverse of R's Cholesky factor."""
    angles: Flags
    sensors: NDArray[np.object_]
    """None where a measurement gave only H."""
    nonlinear: Flags
    trusted: Flags
    correlated: bool
    """False only if every whitener is diagonal."""
    visible: int
    """How many of the states a sensor model is shown."""
    kept: dict[Any, Any] = field(default_factory=dict)
    """What has been worked out from the readings' forms, for all the batches that share those, whatever their IDs."""

    @classmethod
    def blank(cls, count: int, states: int, width: int, visible: int) -> "Batch":
        """With room for so many readings, of which nothing is known yet."""
        stamps, dimensions = np.zeros((2, count), np.int64)
        matrices = np.zeros((width, count)), np.zeros((states, width, count)), np.zeros((width, width, count))
        angles, sensors = np.zeros((width, count), bool), np.empty(count, object)
        nonlinear, trusted = np.zeros((2, count), bool)
        return cls([""] * count, stamps, dimensions, *matrices, angles, sensors, nonlinear, trusted, False, visible)

    def __len__(self) -> int:
        return len(self.stamps)

    def take(self, index: Ints) -> "Batch":
        """The chosen sources, copied."""
        arrays = take_each(_ARRAYS(self), index, -1)
        source_ids = list(map(self.source_ids.__getitem__, index.tolist()))
        return Batch(source_ids, *arrays, self.correlated, self.visible)  # type: ignore[call-arg]

    def with_readings(self, source_ids: list[str], stamps: Ints, values: Floats) -> "Batch":
        """Other readings of the same forms. What describes them is shared."""
        twin = shallow_copy(self)
        twin.source_ids, twin.stamps, twin.values = source_ids, stamps, values
        return twin

    def covariances(self) -> Floats:
        """The declared R of each source, padded with the identity. Here the sources are the first axis."""
        if "covariances" not in self.kept:
            width = len(self.values)
            whiteners = (
                self.whiteners.transpose(2, 0, 1)
                + np.eye(width) * (np.arange(width) >= self.dimensions[:, None])[:, None]
            )
            if self.correlated:
                roots = np.linalg.inv(whiteners)
                self.kept["covariances"] = roots @ roots.swapaxes(1, 2)
            else:
                self.kept["covariances"] = np.eye(width) / np.square(whiteners.diagonal(0, 1, 2))[:, None]
        covariances: Floats = self.kept["covariances"]
        return covariances

    def scales(self) -> Floats:
        """The whiteners' diagonals."""
        return self.whiteners.reshape(-1, len(self.stamps))[:: len(self.values) + 1]

    def residuals(
        self, state: Floats, motion: Floats | None = None, lags: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """y - h(x) with angles wrapped, and H. For each source, the state is `lags` times `motion` further back."""
        jacobians = self.observations
        residuals = self.values - through(state, jacobians)
        if np.count_nonzero(self.nonlinear):
            jacobians = jacobians.copy()
            self._observe_nonlinear(state[: self.visible], residuals, jacobians[: self.visible])
        if motion is not None and lags is not None:
            residuals += through(motion, jacobians) * lags
        if np.count_nonzero(self.angles):
            residuals = np.where(self.angles, wrap_angle(residuals), residuals)
        return residuals, jacobians

    def whitened(
        self, state: Floats, motion: Floats | None = None, lags: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """`residuals`, in units in which each source's declared covariance is the identity."""
        residuals, jacobians = self.residuals(state, motion, lags)
        if jacobians is not self.observations:
            return self._white(residuals), self._white(jacobians)
        if "jacobians" not in self.kept:
            self.kept["jacobians"] = self._white(jacobians)
        return self._white(residuals), self.kept["jacobians"]

    def marks(self, jacobians: Floats) -> Flags:
        """The `dependences` of Jacobians that `whitened` gave."""
        return self._of(jacobians, dependences)

    def reads(self, jacobians: Floats) -> Floats:
        """Likewise, for each state and source: 1 if the source's reading depends on the state, else 0."""
        return self._of(jacobians, _reads)

    def _of(self, jacobians: Floats, function: Callable[[Floats], _Found]) -> _Found:
        if jacobians is not self.kept.get("jacobians"):
            return function(jacobians)
        if function not in self.kept:
            self.kept[function] = function(jacobians)
        found: _Found = self.kept[function]
        return found

    def _white(self, figures: Floats) -> Floats:
        return np.einsum("ijn,...jn->...in", self.whiteners, figures) if self.correlated else figures * self.scales()

    def _observe_nonlinear(self, state: Floats, residuals: Floats, jacobians: Floats) -> None:
        families: dict[tuple[type[SensorModel], int], list[int]] = {}
        for row in self.nonlinear.nonzero()[0].tolist():
            sensor = self.sensors[row]
            if sensor.oriented:
                size, length = sensor.dimension, sensor.dimension + sensor.context
                misses, slopes = sensor.compare(state[None], residuals[None, :length, row])
                residuals[:size, row], residuals[size:, row], jacobians[:, :size, row] = misses[0], 0, slopes[0].T
            else:
                families.setdefault((type(sensor), sensor.dimension), []).append(row)
        for (_, size), members in families.items():
            rows = np.array(members)
            expected, jacobian = observed_by_many(self.sensors[rows], state)
            residuals[:size, rows] -= expected.T
            jacobians[:, :size, rows] = jacobian.T
        if not np.abs(jacobians).max() + np.abs(residuals).max() <= MAX_MAGNITUDE**2:
            # A model that is singular at this state says nothing about it.
            singular = ~(np.abs(jacobians).max(axis=(0, 1)) + np.abs(residuals).max(axis=0) <= MAX_MAGNITUDE**2)
            residuals[:, singular], jacobians[..., singular] = 0, 0


_ARRAYS = attrgetter(*[column.name for column in fields(Batch)][1:-3])


def _reads(jacobians: Floats) -> Floats:
    return np.asarray(np.logical_or.reduce(jacobians != 0, 1), float)


def through(state: Floats, jacobians: Floats) -> Floats:
    """H x, for every source."""
    values: Floats = state.dot(jacobians.reshape(len(state), -1)).reshape(jacobians.shape[1:])
    return values


def total(values: Floats) -> Floats:
    """The sum over the first axis: over each source's values."""
    sums: Floats = np.add.reduce(values)
    return sums

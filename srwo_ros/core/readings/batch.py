"""One tick's measurements as arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from itertools import compress
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from srwo_ros.core.algebra.least_squares import dependences
from srwo_ros.core.arrays import Flags, Floats, Ints, take_each, wrap_angle
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel, observed_by_many
from srwo_ros.core.readings.loops import squared_lengths as squared_lengths

_MOST_KEPT = 100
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
    uniform: bool = False
    """Whether each source's readings are known to share one description."""
    kept: dict[Any, Any] = field(default_factory=dict)
    """What has been worked out from the sources' descriptions, for all the batches that share those."""

    def __len__(self) -> int:
        return len(self.stamps)

    def take(self, index: Ints) -> "Batch":
        """The chosen sources, copied."""
        arrays = take_each(_ARRAYS(self), index, -1)
        source_ids = list(map(self.source_ids.__getitem__, index.tolist()))
        return Batch(source_ids, *arrays, self.correlated, self.visible, self.uniform)  # type: ignore[call-arg]

    def part(self, index: Ints) -> "Batch":
        """`take`, with descriptions that are shared, and so must not be changed."""
        if (found := self.kept.get(key := index.tobytes())) is None:
            if len(self.kept) >= _MOST_KEPT:
                self.kept.clear()
            found = self.kept[key] = self.take(index)
        return Batch.with_readings(found, self.stamps.take(index), self.values.take(index, 1))

    def with_readings(self, stamps: Ints, values: Floats) -> "Batch":
        """The same sources in another tick. What describes them is shared."""
        twin = shallow_copy(self)
        twin.stamps, twin.values = stamps, values
        return twin

    def length(self, index: int) -> int:
        """How many numbers a source's readings have, with any context."""
        return int(self.dimensions.item(index) + (self.sensors[index].context if self.nonlinear[index] else 0))

    def joined(self, later: "Batch") -> "Batch":
        """These measurements and then those, copied."""
        width = max(len(self.values), len(later.values))
        arrays = [np.concatenate(both, -1) for both in zip(self._widened(width), later._widened(width), strict=True)]
        return Batch(self.source_ids + later.source_ids, *arrays, self.correlated or later.correlated, self.visible)  # type: ignore[call-arg, arg-type]

    def _widened(self, width: int) -> list[NDArray[Any]]:
        arrays = list(_ARRAYS(self))
        if extra := width - len(self.values):
            for place, axes in ((2, [0]), (3, [1]), (4, [0, 1]), (5, [0])):
                arrays[place] = np.pad(
                    arrays[place], [(0, extra * (axis in axes)) for axis in range(arrays[place].ndim)]
                )
        return arrays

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

    def states_read(self, model: MotionModel) -> frozenset[str]:
        """The states that these sources read. A value that is not named after one may be of any."""
        if "states" not in self.kept:
            names = {*compress(model.state_names, np.count_nonzero(self.observations, axis=(1, 2)))}
            for sensor in self.sensors[self.nonlinear]:
                values = {name.removeprefix("world_") for name in sensor.value_names} - {*sensor.forces}
                names |= values if values <= {*model.state_names} else {*model.state_names}
            self.kept["states"] = frozenset(names)
        states: frozenset[str] = self.kept["states"]
        return states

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


_ARRAYS = attrgetter(*[column.name for column in fields(Batch)][1:-4])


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

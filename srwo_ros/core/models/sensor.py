"""Sensor models: what a valid source would report in a given state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.arrays import Floats, as_states
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_VALUES
from srwo_ros.core.models.failures import report_failure
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.returns import as_observation

# Closer to a landmark than this, its direction means nothing.
NEAREST = 1e-6


class Geometry(Enum):
    """The kinds of sensor whose lever arm, delay and axes the default estimator understands."""

    LINEAR = auto()
    """The rows of its `observation`, and any `forces`."""
    FIELD = auto()
    """A magnetometer's heading."""
    WORLD_TWIST = auto()
    """Velocities and turn rates in the world's axes."""
    LANDMARK = auto()
    """The range, and perhaps the bearing, of its `position`."""
    SIGHTING = auto()
    """Where each reading's target is, as seen from the sensor."""
    MARKER = auto()
    """What a target is sighted by."""
    OWN = auto()
    """Whatever its `observe` says."""


class SensorModel(ABC):
    """Subclass this for a sensor of your own. `angles` lists the positions of the values that wrap at pi.

    `value_names` names the values in results. One that has a state's name must read that state, in its units.
    """

    oriented = False
    """Whether it reads an attitude, so that its readings need `compare` and `mean`. Not part of the stable API."""
    context = 0
    """How many numbers follow the values of a reading, for `compare` to use. Likewise."""
    forces: tuple[str, ...] = ()
    """The values that are an accelerometer's. Likewise."""
    gravity_removed = False
    """Whether those read zero at rest. Not part of the stable API."""

    def __init__(self, dimension: int, angles: Sequence[int] = ()) -> None:
        if not 1 <= dimension <= MAX_VALUES:
            raise ModelError(f"a sensor must give 1 to {MAX_VALUES} values; got {dimension}")
        if not all(0 <= index < dimension for index in angles):
            raise ModelError(f"angles must be positions from 0 to {dimension - 1}; got {list(angles)}")
        self.dimension = dimension
        self.angles = tuple(angles)
        self.value_names = tuple(f"y{index}" for index in range(dimension))

    @property
    def geometry(self) -> Geometry:
        """How the default estimator can work out what it reads. Not part of the stable API."""
        return Geometry.OWN

    @abstractmethod
    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        """Return the expected values, h(x), and their Jacobian, H."""

    @classmethod
    def observe_many(cls, sensors: Sequence[Any], state: Floats) -> tuple[Floats, Floats]:
        """`observe` for sensors of one class and dimension, stacked. Override it to vectorise."""
        expected, jacobians = zip(*(observed(sensor, state) for sensor in sensors), strict=True)
        return np.array(expected), np.array(jacobians)

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        """`observe` for a stack of states. Override it to vectorise."""
        expected, jacobians = zip(*(observed(self, state) for state in states), strict=True)
        return np.array(expected), np.array(jacobians)

    def compare(self, states: Floats, readings: Floats) -> tuple[Floats, Floats]:
        """The residuals and H, for a stack of states and either one reading or as many."""
        expected, jacobians = observed(self, states)
        return readings - expected, jacobians

    def mean(self, readings: Floats, plain: Floats) -> Floats:
        """The mean of a stack of readings. `plain` is that of each value by itself, and may be changed."""
        return plain


def is_sensor(given: object) -> TypeGuard[SensorModel]:
    """Whether it is a sensor model. `isinstance` takes several times as long, since the class is abstract."""
    return SensorModel in type(given).__mro__


def observed(sensor: SensorModel, states: Floats) -> tuple[Floats, Floats]:
    """What the sensor expects in one state or a stack, checked."""
    method, shape = sensor.observe_each if np.ndim(states) == 2 else sensor.observe, np.shape(states)
    return _checked(method, (np.copy(states),), (*shape[:-1], sensor.dimension), shape[-1] if shape else 0)


def observed_by_many(sensors: Sequence[SensorModel], state: Floats) -> tuple[Floats, Floats]:
    """What sensors of one class and dimension expect in one state, checked."""
    first = sensors[0]
    return _checked(first.observe_many, (sensors, state.copy()), (len(sensors), first.dimension), len(state))


def _checked(
    method: Callable[..., Any], arguments: tuple[Any, ...], shape: tuple[int, ...], state_size: int
) -> tuple[Floats, Floats]:
    try:
        return as_observation(method, method(*arguments), shape, state_size)
    except Exception as error:
        report_failure(method, error)
    # The estimators take NaN to say nothing about the state.
    return np.full(shape, np.nan), np.zeros((*shape, state_size))


def quantities_of(names: Sequence[str], sensor: SensorModel | None, model: MotionModel) -> list[Quantity]:
    """Of a source's values."""
    known = {"range": Quantity.RANGE} | dict.fromkeys(sensor.forces if sensor else (), Quantity.FORCE)
    known |= zip(model.state_names, model.quantities, strict=False)
    return [known.get(name, Quantity.OTHER) for name in names]


@dataclass(frozen=True)
class Source:
    """What is known of a source beforehand. Whatever is None must come with each measurement.

    `covariance` is R. A `trusted` source keeps weight 1. A reading is `scale * true + offset`, per value, and is
    corrected before use. With `calibrate`, what is left of such errors is learned. If it is
    `silent_when_still`, it is taken to read rates of zero whenever it is overdue. A `command` is what the robot was
    told to do: it is not calibrated, and its zero proves no standstill. `applied` lists any figures by which its
    stamps or axes were corrected beforehand; what is learned of those holds only while they stay the same.
    If it is `unsigned`, its speed ahead has no sign, which is then found from the other sources.
    """

    sensor: SensorModel | None = None
    covariance: ArrayLike | None = None
    trusted: bool = False
    offset: ArrayLike | None = None
    scale: ArrayLike | None = None
    calibrate: bool = True
    silent_when_still: bool = False
    command: bool = False
    applied: tuple[float, ...] = ()
    unsigned: bool = False


class VectorisedSensor(SensorModel):
    """A sensor whose algebra is written once, for many at a time."""

    state_size: int

    @property
    def geometry(self) -> Geometry:
        return Geometry.LANDMARK if type(self).observe is VectorisedSensor.observe else Geometry.OWN

    def observe(self, state: Floats) -> tuple[Floats, Floats]:
        expected, jacobian = self._observe_all([self], as_states(state, self.state_size, 1)[None])
        return expected[0], jacobian[0]

    @classmethod
    def observe_many(cls, sensors: Sequence[Any], state: Floats) -> tuple[Floats, Floats]:
        state = as_states(state, sensors[0].state_size, 1)
        # A user's subclass may have changed `observe`.
        unchanged = cls.observe is VectorisedSensor.observe
        return cls._observe_all(sensors, state[None]) if unchanged else super().observe_many(sensors, state)

    def observe_each(self, states: Floats) -> tuple[Floats, Floats]:
        states = as_states(states, self.state_size, 2)
        unchanged = type(self).observe is VectorisedSensor.observe
        return self._observe_all([self], states) if unchanged else super().observe_each(states)

    @staticmethod
    @abstractmethod
    def _observe_all(sensors: Sequence[Any], states: Floats) -> tuple[Floats, Floats]:
        """Many sensors in a stack of one state, or one sensor in many."""

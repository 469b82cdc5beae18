"""Motion models: how the state moves between ticks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from srwo_ros.core.arrays import Floats, as_states
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_STATES, UNKNOWN_VARIANCE
from srwo_ros.core.models.body import Body, named_body
from srwo_ros.core.models.failures import report_failure
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.returns import as_moved, as_prediction


class MotionModel(ABC):
    """Subclass this for dynamics of your own.

    `angles` names the states that wrap at pi. `continuous` says that the state moves smoothly within a tick, so a
    measurement can be compared with the state at its own stamp. `bodies` says what the states are, which calibration
    and blame rest on. Without it, that follows from the names x y z, yaw, vx vy vz and yaw_rate.
    """

    any_period = False
    """Whether `predict` takes any period, so that the default estimator can take each reading at its own stamp."""
    discrete = False
    """Whether `predict` moves by one tick, whatever the period."""
    rigid = False
    """Whether it is one body that keeps its velocities but for `process_noise`, for which an IMU can stand in."""
    gravity = 0.0
    """What an accelerometer on it feels at rest, in metres per second squared."""
    rolls = False
    """Whether `vy` is taken to be zero while a source reads `vx` and none reads `vy`."""

    def __init__(
        self,
        state_names: Sequence[str],
        angles: Sequence[str] = (),
        *,
        continuous: bool = True,
        bodies: Sequence[Body] = (),
    ) -> None:
        self.state_names = tuple(state_names)
        if not 1 <= len(self.state_names) <= MAX_STATES:
            raise ModelError(f"state_names must list 1 to {MAX_STATES} names; got {len(self.state_names)}")
        if len(set(self.state_names)) < len(self.state_names) or not all(self.state_names):
            raise ModelError(f"state_names must be distinct and not empty; got {list(self.state_names)}")
        self.angle_indices = self.indices(angles)
        self.continuous = continuous
        self.bodies = tuple(bodies) or (named_body(self.state_names),)
        known = {name: quantity for body in self.bodies for name, quantity in body.quantities().items()}
        self.indices(list(known))
        self.quantities = tuple(known.get(name, Quantity.OTHER) for name in self.state_names)

    def indices(self, names: Sequence[str]) -> list[int]:
        """Where the named states are in the state vector."""
        for name in names:
            if name not in self.state_names:
                raise ModelError(f"{name!r} is not a state; choose from {', '.join(self.state_names)}")
        return [self.state_names.index(name) for name in names]

    def plus(self, states: Floats, steps: Floats) -> Floats:
        """The states, each moved by a step. Jacobians and covariances are of such steps."""
        states, steps = paired_states(self, states, steps)
        return states + steps

    def minus(self, states: Floats, origins: Floats) -> Floats:
        """The steps that lead from `origins` to `states`."""
        return wrapped_minus(*paired_states(self, states, origins), self.angle_indices)

    @abstractmethod
    def predict(self, state: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        """Move `period` seconds on, to `stamp`. Return the new state, the Jacobian A and the added covariance Q."""

    def predict_each(self, states: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        """`predict` for a stack of states. Override it to vectorise."""
        states = as_states(states, len(self.state_names), 2)
        moved, jacobians, noises = zip(*[predicted(self, state, period, stamp) for state in states], strict=True)
        return np.array(moved), np.array(jacobians), np.array(noises)


def predicted(model: MotionModel, states: Floats, period: float, stamp: int) -> tuple[Floats, Floats, Floats]:
    """The model's prediction for one state or a stack, checked."""
    method = model.predict if states.ndim == 1 else model.predict_each
    try:
        return as_prediction(method, method(states.copy(), period, stamp), states.shape)
    except Exception as error:
        report_failure(method, error)
    # With so much noise, the readings alone move the state, perhaps to where the model works again.
    identity = np.tile(np.eye(states.shape[-1]), (*states.shape[:-1], 1, 1))
    return states.copy(), identity, identity * UNKNOWN_VARIANCE * abs(period)


def plus(model: MotionModel, states: Floats, steps: Floats) -> Floats:
    """The model's, checked."""
    try:
        return as_moved(model.plus, model.plus(states, steps), _common_shape(states, steps))
    except Exception as error:
        report_failure(model.plus, error)
    return MotionModel.plus(model, states, steps)


def minus(model: MotionModel, states: Floats, origins: Floats) -> Floats:
    """The model's, checked."""
    try:
        return as_moved(model.minus, model.minus(states, origins), _common_shape(states, origins))
    except Exception as error:
        report_failure(model.minus, error)
    return MotionModel.minus(model, states, origins)


def _common_shape(first: Floats, second: Floats) -> tuple[int, ...]:
    return first.shape if first.shape == second.shape else np.broadcast_shapes(first.shape, second.shape)


def paired_states(model: MotionModel, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Two states, or stacks of them that match."""
    first, second = as_states(first, len(model.state_names)), as_states(second, len(model.state_names))
    if first.shape != second.shape and 1 not in (first[..., 0].size, second[..., 0].size):
        try:
            np.broadcast_shapes(first.shape, second.shape)
        except ValueError:
            raise ModelError(f"give stacks of as many states; got shapes {first.shape} and {second.shape}") from None
    return first, second


def wrapped_minus(states: Floats, origins: Floats, angles: list[int]) -> Floats:
    """The differences, with those at `angles` taken the short way round."""
    steps = np.subtract(states, origins, order="C")
    for angle in angles:
        # Unlike `wrap_angle`, this leaves a small difference exact.
        steps[..., angle] -= np.floor((steps[..., angle] + math.pi) / math.tau) * math.tau
    return steps


def tilts(model: MotionModel) -> bool:
    """Whether it is one body that is free to move and turn in three dimensions."""
    return model.rigid and Quantity.TILT in model.quantities

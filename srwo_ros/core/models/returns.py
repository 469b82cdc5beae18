"""Checks what a model returns, since it may be a user's, and the estimators take its shapes on trust.

This module is compiled.
"""

import math
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.errors import ModelError
from srwo_ros.core.models.failures import name_of


def as_prediction(method: Any, returned: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats, Floats]:
    """Of `predict` or `predict_each`, which was given states of this shape."""
    size = shape[len(shape) - 1]
    square = (*shape, size)
    state, jacobian, noise = _arrays(method, returned, {"state": shape, "Jacobian": square, "covariance Q": square})
    if not math.isfinite(_sum(state.ravel()) + _sum(jacobian.ravel()) + _sum(noise.ravel())):
        raise ModelError(f"{name_of(method)} returned NaN or infinity; mend it to hold for any state")
    if _has_negative_variance(noise.ravel(), size):
        raise ModelError(f"{name_of(method)} returned a covariance Q with a negative variance")
    return state, jacobian, noise


def _sum(numbers: Floats) -> float:
    total = 0.0
    for at in range(numbers.shape[0]):
        total += numbers[at]
    return total


def _has_negative_variance(covariances: Floats, size: int) -> bool:
    """They are flat, and each has so many rows."""
    for row in range(covariances.shape[0] // size):  # noqa: SIM110 (A generator is not compiled.)
        if covariances[row * size + row % size] < 0:
            return True
    return False


def as_observation(method: Any, returned: Any, shape: tuple[int, ...], states: int) -> tuple[Floats, Floats]:
    """Of `observe` or one of its kin, which has to give values of this shape."""
    values, jacobian = _arrays(method, returned, {"values": shape, "Jacobian": (*shape, states)})
    return values, jacobian


def as_moved(method: Any, returned: Any, shape: tuple[int, ...]) -> Floats:
    """Of `plus` or `minus`."""
    return _arrays(method, [returned], {"state": shape})[0]


def _arrays(method: Any, returned: Any, shapes: dict[str, tuple[int, ...]]) -> list[Floats]:
    """Copies in float64. A matrix may be given once for a whole stack."""
    try:
        arrays = [np.array(each, dtype=float, order="C") for each in returned]
    except (TypeError, ValueError, OverflowError):
        arrays = []
    if len(arrays) != len(shapes):
        raise ModelError(f"{name_of(method)} must return arrays of numbers: the {', the '.join(shapes)}")
    for place, (part, shape) in enumerate(shapes.items()):
        found = arrays[place].shape
        if len(shape) == 3 and found in (shape[1:], (1, *shape[1:])):
            arrays[place] = np.broadcast_to(arrays[place], shape).copy()
        elif found != shape:
            raise ModelError(f"{name_of(method)} must return its {part} in the shape {shape}; got {found}")
    return arrays

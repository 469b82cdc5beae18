"""Array types, and the one place where a caller's matrices are checked."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srwo_ros.core.covariances import positive_definite
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_MAGNITUDE, MAX_VARIANCE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def wrap_angle(angle: Any) -> Any:
    """The same direction in [-pi, pi), for a number or an array."""
    return (angle + math.pi) % math.tau - math.pi


def take_each(arrays: Sequence[NDArray[Any]], index: Any, axis: int) -> list[Any]:
    """The same entries of each array, copied."""
    return [array.take(index, axis) for array in arrays]


def as_numbers(value: ArrayLike, name: str, largest: float = MAX_MAGNITUDE) -> Floats:
    """A finite float array of any shape."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be numbers, in rows of equal length; got {value!r:.200}") from None
    if not (np.abs(array) <= largest).all():
        raise ModelError(f"{name} must be finite and at most {largest:g} in size; got {value!r:.200}")
    return array


def as_vector(value: ArrayLike, size: int, name: str) -> Floats:
    """A vector of exactly `size` numbers."""
    array = np.atleast_1d(as_numbers(value, name))
    if array.shape != (size,):
        raise ModelError(f"{name} must be a list of {size} numbers; got {array.tolist()!r:.200}")
    return array


def as_states(value: Any, size: int, *dimensions: int) -> Floats:
    """One state of `size` numbers, or a stack of them, as `dimensions` allows. It is cheap enough for every step."""
    try:
        array = np.asarray(value, dtype=float)
        if array.shape[-1] == size and array.ndim in (dimensions or (array.ndim,)):
            return array
    except (TypeError, ValueError, OverflowError, IndexError):
        pass
    what = "rows" if dimensions == (2,) else "a list"
    raise ModelError(f"give the state as {what} of {size} numbers; got {value!r:.200}")


def as_matrix(value: ArrayLike, columns: int, name: str, rows: int | None = None) -> Floats:
    """A matrix, from nested rows or a flat row-major list."""
    given = as_numbers(value, name)
    array = given.reshape(-1, columns) if given.ndim < 2 and given.size % columns == 0 else given
    if array.ndim != 2 or array.shape[1] != columns or not array.size or rows not in (None, len(array)):
        raise ModelError(
            f"{name} must have {rows or 'one or more'} rows of {columns} numbers, nested or flat; "
            f"got {given.tolist()!r:.200}"
        )
    return array


def as_covariance(value: ArrayLike, size: int, name: str, *, definite: bool = True) -> Floats:
    """A covariance, from one variance, a diagonal, nested rows or a flat row-major list."""
    array = as_numbers(value, name, MAX_VARIANCE)
    if array.size == 1 or array.shape == (size,):
        array = np.eye(size) * array.ravel()
    elif array.shape in ((size * size,), (size, size)):
        array = array.reshape(size, size)
    else:
        raise ModelError(
            f"{name} must be one variance, {size} variances or a {size}x{size} matrix; got {array.tolist()!r:.200}"
        )
    usable = positive_definite(array[None])[0] if definite else _positive_semidefinite(array)
    if not usable:
        need = "definite (every variance above zero)" if definite else "semi-definite (no negative variance)"
        raise ModelError(f"{name} must be symmetric and positive {need}; got {array.tolist()!r:.200}")
    return (array + array.T) / 2


def _positive_semidefinite(matrix: Floats) -> bool:
    tolerance = 1e-9 * np.abs(matrix).max()
    return bool(
        np.abs(matrix - matrix.T).max() <= tolerance
        and matrix.diagonal().min() >= 0
        and np.linalg.eigvalsh(matrix)[0] >= -tolerance
    )

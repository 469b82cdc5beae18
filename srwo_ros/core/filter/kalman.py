# cython: boundscheck=False
"""The algebra of one extended Kalman filter. It knows nothing of what its state means.

Nearly all the time goes into these loops, which bounds checks would keep from being vectorised. So the sizes are
checked once instead: as a filter is made, and as an entry is added to a Jacobian.
"""

import math

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import DRAWS, MAX_ELEMENTS, MAX_STATES

_CONDITION = 1e-12
"""The share of a variance below which rounding decides."""


class Jacobian:
    """A sparse matrix with `height` rows, and a column for each of the `width` elements of a state."""

    def __init__(self) -> None:
        capacity = MAX_STATES * 2 * MAX_STATES
        self._rows, self._columns = np.zeros((2, capacity), dtype=np.int64)
        self._factors = np.zeros(capacity)
        self._count = self.height = self.width = 0
        self.is_shared = False
        """Whether the residual has an error that is a combination of the team's draws."""

    def clear(self, height: int, width: int) -> None:
        if height > MAX_STATES:
            raise IndexError("a Jacobian has too many rows")
        self._count, self.height, self.width = 0, height, width
        self.is_shared = False

    def add(self, row: int, column: int, factor: float) -> None:
        """Add to one entry. A negative column is an element that this state lacks."""
        if column < 0 or factor == 0:
            return
        if not 0 <= row < self.height or column >= self.width or self._count == self._factors.shape[0]:
            raise IndexError("an entry is outside its Jacobian")
        self._rows[self._count], self._columns[self._count], self._factors[self._count] = row, column, factor
        self._count += 1

    def scale_row(self, row: int, factor: float) -> None:
        for entry in range(self._count):
            if self._rows[entry] == row:
                self._factors[entry] *= factor

    def applied(self, row: int, vector: Floats) -> float:
        """One row of J v."""
        total = 0.0
        for entry in range(self._count):
            if self._rows[entry] == row:
                total += self._factors[entry] * vector[self._columns[entry]]
        return total

    def dense(self) -> Floats:
        matrix = np.zeros((self.height, self.width))
        for entry in range(self._count):
            matrix[self._rows[entry], self._columns[entry]] += self._factors[entry]
        return matrix

    def multiply(self, matrix: Floats, product: Floats) -> None:
        """J M."""
        if matrix.shape[0] != self.width:
            raise IndexError("the Jacobian is of another state")
        for row in range(self.height):
            for j in range(matrix.shape[1]):
                product[row, j] = 0.0
        for entry in range(self._count):
            row, column, factor = self._rows[entry], self._columns[entry], self._factors[entry]
            for j in range(matrix.shape[1]):
                product[row, j] += factor * matrix[column, j]

    def complete(self, product: Floats, square: Floats) -> None:
        """J P J', from the product J P."""
        for row in range(self.height):
            for j in range(self.height):
                square[row, j] = 0.0
        for entry in range(self._count):
            row, column, factor = self._rows[entry], self._columns[entry], self._factors[entry]
            for j in range(self.height):
                square[row, j] += factor * product[j, column]


class Innovation:
    """The workings of one prediction or update. One serves all filters in turn, so that no step allocates.

    The caller fills in `jacobian` (H), `residual` (e) and `noise` (R). `signature` is how a fault of unit size would
    show in the residual, for each of the filter's directions.
    """

    def __init__(self) -> None:
        self.jacobian = Jacobian()
        self.targets = np.zeros(MAX_STATES, dtype=np.int64)
        """In a prediction, the element that each row of the Jacobian is of."""
        self.residual, self.whitened = np.zeros((2, MAX_STATES))
        self.noise, self.predicted, self.root = np.zeros((3, MAX_STATES, MAX_STATES))
        self.crossed, self.signature, self.moved = np.zeros((3, MAX_STATES, MAX_ELEMENTS))
        self.correction, self.reduction = np.zeros((2, MAX_ELEMENTS))
        """What the last update added to the mean, and took from each variance."""
        self.nis = self.log_determinant = 0.0
        self.shared = np.zeros((MAX_STATES, DRAWS))
        """If the Jacobian `is_shared`, the coefficients G of the residual's error on the team's draws."""

    def add_noise(self, gradient: Floats, covariance: Floats) -> None:
        """The residual has this gradient by errors of this covariance, which are independent of the state."""
        count = _checked_width(gradient, covariance, self.jacobian.height)
        for i in range(self.jacobian.height):
            for k in range(count):
                for j in range(i + 1 if gradient[i, k] != 0 else 0):
                    for m in range(count):
                        self.noise[i, j] += gradient[i, k] * covariance[k, m] * gradient[j, m]

    def share(self, gradient: Floats, named: Floats) -> None:
        """The residual has this gradient by errors that have these coefficients on the team's draws."""
        count, self.jacobian.is_shared = _checked_width(gradient, named, self.jacobian.height), True
        for i in range(self.jacobian.height):
            for draw in range(DRAWS):
                self.shared[i, draw] = 0.0
            for k in range(count):
                for draw in range(min(DRAWS, named.shape[1])):
                    self.shared[i, draw] += gradient[i, k] * named[k, draw]

    def factorise(self, inflation: float) -> None:
        """Work out S = H P H' + inflation R, and the normalised innovation squared, e' S^-1 e."""
        size = self.jacobian.height
        for i in range(size):
            for j in range(i + 1):
                self.root[i, j] = self.predicted[i, j] + inflation * self.noise[i, j]
            self.whitened[i] = self.residual[i]
        self.log_determinant = cholesky(self.root, size)
        self.nis = whiten(self.root, self.whitened, size)


class Kalman:
    """A mean and its covariance P.

    Each column of `directions` (V) is how the mean is off for a fault of unit size that the filter does not know of.
    It goes through the same linear steps as the error does, as in Willsky and Jones's (1976) test.

    Once it has met another filter, its last `draws` columns (N) are the covariance of its error with the team's draws.
    """

    def __init__(self, mean: Floats, covariance: Floats, directions: Floats, draws: int = 0) -> None:
        """The arrays become this filter's own."""
        self.mean, self.covariance, self.directions = mean, covariance, directions
        self.size = size = self.mean.shape[0]
        self.draws = draws
        if (draws != 0 and draws != DRAWS) or draws > self.directions.shape[1]:
            raise IndexError("a filter has other draws than the team")
        if size > MAX_ELEMENTS or self.directions.shape[1] > MAX_ELEMENTS:
            raise IndexError("a filter is too large")
        if self.covariance.shape[0] != size or self.covariance.shape[1] != size or self.directions.shape[0] != size:
            raise IndexError("a filter's arrays differ in size")

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """Views of the mean, the covariance and the directions."""
        return np.asarray(self.mean), np.asarray(self.covariance), np.asarray(self.directions)

    def copy(self) -> "Kalman":
        return Kalman(np.array(self.mean), np.array(self.covariance), np.array(self.directions), self.draws)

    def transform(self, work: Innovation) -> None:
        """Let the errors of the target elements be the Jacobian times the old errors: P = F P F', and V = F V."""
        jacobian = work.jacobian
        jacobian.multiply(self.covariance, work.crossed)
        jacobian.complete(work.crossed, work.predicted)
        jacobian.multiply(self.directions, work.moved)
        for row in range(jacobian.height):
            target = work.targets[row]
            self._check(target)
            for j in range(self.size):
                self.covariance[target, j] = self.covariance[j, target] = work.crossed[row, j]
            for j in range(self.directions.shape[1]):
                self.directions[target, j] = work.moved[row, j]
        for row in range(jacobian.height):
            for j in range(row + 1):
                first, second = work.targets[row], work.targets[j]
                self.covariance[first, second] = self.covariance[second, first] = work.predicted[row, j]
            # Rounding can take a variance just below zero.
            first = work.targets[row]
            self.covariance[first, first] = abs(self.covariance[first, first])

    def fade(self, element: int, kept: float, variance: float) -> None:
        """Keep a share of one element, and add an independent error of this variance."""
        self._check(element)
        if kept != 1:
            self.mean[element] *= kept
            for j in range(self.size):
                self.covariance[element, j] *= kept
                self.covariance[j, element] *= kept
            for j in range(self.directions.shape[1]):
                self.directions[element, j] *= kept
        self.covariance[element, element] += variance

    def renew(self, element: int, mean: float, variance: float) -> None:
        """Forget all that is known of one element."""
        self.fade(element, 0.0, variance)
        self.mean[element] = mean

    def project(self, work: Innovation) -> None:
        """Work out H P and H P H', and factorise S."""
        work.jacobian.multiply(self.covariance, work.crossed)
        if work.jacobian.is_shared:
            self._project_shared(work)
        else:
            work.jacobian.complete(work.crossed, work.predicted)
        work.factorise(1.0)

    def _project_shared(self, work: Innovation) -> None:
        """H P becomes H P + G N', and H P H' becomes (H N + G) (H N + G)' plus what is private to this filter."""
        height, first = work.jacobian.height, self.directions.shape[1] - self.draws
        for i in range(height):
            for k in range(self.size):
                total = 0.0
                for draw in range(self.draws):
                    total += work.shared[i, draw] * self.directions[k, first + draw]
                work.crossed[i, k] += total
        work.jacobian.complete(work.crossed, work.predicted)
        work.jacobian.multiply(self.directions, work.moved)
        for i in range(height):
            for j in range(height):
                total = 0.0
                for draw in range(DRAWS):
                    total += work.shared[i, draw] * work.shared[j, draw]
                for draw in range(self.draws):
                    total += work.shared[i, draw] * work.moved[j, first + draw]
                work.predicted[i, j] += total

    def update(self, work: Innovation) -> None:
        """After `project`: take K H P from the covariance, and leave K e in `work.correction`.

        The mean is left to the motion model, which knows how to add to a rotation. With S = L L', `work.crossed`
        becomes L^-1 H P, and `work.signature` becomes L^-1 (H V + signature).
        """
        height, count = work.jacobian.height, self.directions.shape[1]
        work.jacobian.multiply(self.directions, work.moved)
        for i in range(height):
            for draw in range(self.draws):
                work.signature[i, count - self.draws + draw] = work.shared[i, draw] if work.jacobian.is_shared else 0.0
            for j in range(count):
                work.signature[i, j] += work.moved[i, j]
        _whiten_rows(work.root, work.crossed, height, self.size)
        _whiten_rows(work.root, work.signature, height, count)
        for k in range(self.size):
            work.correction[k] = work.reduction[k] = 0.0
            for i in range(height):
                gain = work.crossed[i, k]
                if gain != 0:
                    work.correction[k] += gain * work.whitened[i]
                    work.reduction[k] += gain * gain
                    for j in range(self.size):
                        self.covariance[k, j] -= gain * work.crossed[i, j]
                    for j in range(count):
                        self.directions[k, j] -= gain * work.signature[i, j]
        for k in range(self.size):
            # A precise reading of an unknown element leaves only rounding of its variance.
            if self.covariance[k, k] < _CONDITION * work.reduction[k]:
                self.renew(k, self.mean[k], _CONDITION * work.reduction[k])

    def _check(self, element: int) -> None:
        if not 0 <= element < self.size:
            raise IndexError("no such element")


def _checked_width(gradient: Floats, errors: Floats, height: int) -> int:
    if gradient.shape[0] < height or errors.shape[0] != gradient.shape[1] or errors.shape[1] < errors.shape[0]:
        raise IndexError("the errors do not fit their gradient")
    return int(gradient.shape[1])


def cholesky(matrix: Floats, size: int) -> float:
    """Replace the lower triangle by its Cholesky factor. Returns the logarithm of the matrix's determinant."""
    log_determinant = 0.0
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
            else:
                total = max(abs(total), _CONDITION * abs(matrix[i, i]), 1e-300)
                matrix[i, i] = math.sqrt(total)
                log_determinant += math.log(total)
    return log_determinant


def whiten(root: Floats, vector: Floats, size: int) -> float:
    """Replace the vector by L^-1 times it, and return its squared length."""
    square = 0.0
    for i in range(size):
        for k in range(i):
            vector[i] -= root[i, k] * vector[k]
        vector[i] /= root[i, i]
        square += vector[i] * vector[i]
    return square


def _whiten_rows(root: Floats, rows: Floats, height: int, width: int) -> None:
    for i in range(height):
        for k in range(i):
            factor = root[i, k]
            for j in range(width):
                rows[i, j] -= factor * rows[k, j]
        factor = 1 / root[i, i]
        for j in range(width):
            rows[i, j] *= factor

# cython: boundscheck=False
"""The algebra of one extended Kalman filter. It knows nothing of what its state means.

Nearly all the time goes into these loops, which bounds checks would keep from being vectorised. So the sizes are
checked once instead: as a filter is made, and as an entry is added to a Jacobian.
"""

import math

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.filter.jacobian import Jacobian
from srwo_ros.core.limits import DRAWS, MAX_ELEMENTS, MAX_STATES

_CONDITION = 1e-12
"""The share of a variance below which rounding decides."""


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
        self.step = np.zeros(MAX_STATES)
        """From one filter's state to another's."""
        self.noise, self.predicted, self.root = np.zeros((3, MAX_STATES, MAX_STATES))
        self.crossed, self.signature, self.moved = np.zeros((3, MAX_STATES, MAX_ELEMENTS))
        self.correction, self.reduction = np.zeros((2, MAX_ELEMENTS))
        """What the last update added to the mean, and took from each variance."""
        self.nis = self.log_determinant = 0.0
        self.shared = np.zeros((MAX_STATES, DRAWS))
        """If the Jacobian `is_shared`, the coefficients G of the residual's error on the team's draws."""
        self.basis = np.empty((DRAWS, DRAWS))
        """Of the draws that a filter has named."""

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

    def add_evidence(self, widths: Ints, share: float, scores: Floats, information: Floats) -> None:
        """After an update: add a share of G' w to the scores, and of the diagonal blocks of G' G to the information.

        G is the whitened signature, and w the whitened residual. The blocks have these widths, and are stacked.
        """
        first = 0
        for block in range(widths.shape[0]):
            width = widths[block]
            if width > information.shape[1] or first + width > min(scores.shape[0], information.shape[0]):
                raise IndexError("a block is outside its evidence")
            for i in range(first, first + width):
                for row in range(self.jacobian.height):
                    seen = share * self.signature[row, i]
                    scores[i] += seen * self.whitened[row]
                    for j in range(width):
                        information[i, j] += seen * self.signature[row, first + j]
            first += width


class Kalman:
    """A mean and its covariance P.

    Each column of `directions` (V) is how the mean is off for a fault of unit size that the filter does not know of.
    It goes through the same linear steps as the error does, as in Willsky and Jones's (1976) test.

    Once it has met another filter, its last `draws` columns (N) are the covariance of its error with the team's draws.
    """

    def __init__(self, mean: Floats, covariance: Floats, directions: Floats, draws: int = 0) -> None:
        """The arrays become this filter's own."""
        self.mean, self.covariance, self.directions = mean, covariance, directions
        self._arrays = mean, covariance, directions
        self.size = size = self.mean.shape[0]
        self.draws = draws
        if (draws != 0 and draws != DRAWS) or draws > self.directions.shape[1]:
            raise IndexError("a filter has other draws than the team")
        if size > MAX_ELEMENTS or self.directions.shape[1] > MAX_ELEMENTS:
            raise IndexError("a filter is too large")
        if self.covariance.shape[0] != size or self.covariance.shape[1] != size or self.directions.shape[0] != size:
            raise IndexError("a filter's arrays differ in size")

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """The mean, the covariance and the directions, for numpy. They are not copies."""
        return self._arrays

    def copy(self) -> "Kalman":
        mean, covariance, directions = self._arrays
        return Kalman(mean.copy(), covariance.copy(), directions.copy(), self.draws)

    def rearranged(self, elements: Ints) -> "Kalman":
        """With each element taken from the given place. -1 gives a zero that is certain."""
        size, count = elements.shape[0], self.directions.shape[1]
        twin = Kalman(np.zeros(size), np.zeros((size, size)), np.zeros((size, count)), self.draws)
        for i in range(size):
            if elements[i] >= 0:
                self._check(elements[i])
                twin.mean[i] = self.mean[elements[i]]
                for j in range(count):
                    twin.directions[i, j] = self.directions[elements[i], j]
                for j in range(i + 1):
                    if elements[j] >= 0:
                        twin.covariance[i, j] = self.covariance[elements[i], elements[j]]
                        twin.covariance[j, i] = self.covariance[elements[j], elements[i]]
        return twin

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
        if self.draws:
            for k in range(self.size):
                for i in range(height):
                    work.crossed[i, k] += dot_over_draws(work.shared, i, 0, self.directions, k, first)
        work.jacobian.complete(work.crossed, work.predicted)
        work.jacobian.multiply(self.directions, work.moved)
        for i in range(height):
            for j in range(i + 1):
                work.predicted[i, j] += dot_over_draws(work.shared, i, 0, work.shared, j, 0)
                if self.draws:
                    work.predicted[i, j] += dot_over_draws(work.shared, i, 0, work.moved, j, first)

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
        _subtract_product(self.covariance, work.crossed, work.crossed, height)
        _subtract_product(self.directions, work.crossed, work.signature, height)
        for k in range(self.size):
            correction = reduction = 0.0
            for i in range(height):
                gain = work.crossed[i, k]
                correction += gain * work.whitened[i]
                reduction += gain * gain
            work.correction[k], work.reduction[k] = correction, reduction
            # A precise reading of an unknown element leaves only rounding of its variance.
            if self.covariance[k, k] < _CONDITION * reduction:
                self.renew(k, self.mean[k], _CONDITION * reduction)

    def _check(self, element: int) -> None:
        if not 0 <= element < self.size:
            raise IndexError("no such element")


def _checked_width(gradient: Floats, errors: Floats, height: int) -> int:
    if gradient.shape[0] < height or errors.shape[0] != gradient.shape[1] or errors.shape[1] < errors.shape[0]:
        raise IndexError("the errors do not fit their gradient")
    return int(gradient.shape[1])


def dot_over_draws(left: Floats, i: int, left_first: int, right: Floats, j: int, right_first: int) -> float:
    """The dot product of the draws of two rows, which begin at these columns.

    Four sums can run side by side, which one cannot. `DRAWS` is a multiple of four.
    """
    one = two = three = four = 0.0
    for draw in range(0, DRAWS - 3, 4):
        one += left[i, left_first + draw] * right[j, right_first + draw]
        two += left[i, left_first + draw + 1] * right[j, right_first + draw + 1]
        three += left[i, left_first + draw + 2] * right[j, right_first + draw + 2]
        four += left[i, left_first + draw + 3] * right[j, right_first + draw + 3]
    return one + two + three + four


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


def _subtract_product(matrix: Floats, left: Floats, right: Floats, height: int) -> None:
    """Subtract A' B, for the first rows of each. Passes over the matrix are what costs, so one takes three rows."""
    for i in range(0, height - 2, 3):
        for k in range(matrix.shape[0]):
            first, second, third = left[i, k], left[i + 1, k], left[i + 2, k]
            if first != 0 or second != 0 or third != 0:
                for j in range(matrix.shape[1]):
                    matrix[k, j] -= first * right[i, j] + second * right[i + 1, j] + third * right[i + 2, j]
    for i in range(height - height % 3, height):
        for k in range(matrix.shape[0]):
            first = left[i, k]
            if first != 0:
                for j in range(matrix.shape[1]):
                    matrix[k, j] -= first * right[i, j]


def _whiten_rows(root: Floats, rows: Floats, height: int, width: int) -> None:
    for i in range(height):
        for k in range(i):
            factor = root[i, k]
            for j in range(width):
                rows[i, j] -= factor * rows[k, j]
        factor = 1 / root[i, i]
        for j in range(width):
            rows[i, j] *= factor

# cython: boundscheck=False
"""A sparse Jacobian. An entry's place is checked as it is added, so that the products need no bounds checks."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.vectors import Vector
from srwo_ros.core.limits import MAX_STATES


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
        if column >= 0 and factor != 0:
            if not 0 <= row < self.height or column >= self.width or self._count == self._factors.shape[0]:
                raise IndexError("an entry is outside its Jacobian")
            self._rows[self._count], self._columns[self._count], self._factors[self._count] = row, column, factor
            self._count += 1

    def add_three(self, row: int, columns: tuple[int, int, int], factors: Vector) -> None:
        """Add to three entries of a row."""
        self.add(row, columns[0], factors[0])
        self.add(row, columns[1], factors[1])
        self.add(row, columns[2], factors[2])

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
        entry = 0
        while entry < self._count:
            row, column, factor = self._rows[entry], self._columns[entry], self._factors[entry]
            # Passes over a row of the product are what costs, so one takes three entries where it can.
            if entry + 2 < self._count and self._rows[entry + 1] == row and self._rows[entry + 2] == row:
                second, second_factor = self._columns[entry + 1], self._factors[entry + 1]
                third, third_factor = self._columns[entry + 2], self._factors[entry + 2]
                for j in range(matrix.shape[1]):
                    product[row, j] += (
                        factor * matrix[column, j] + second_factor * matrix[second, j] + third_factor * matrix[third, j]
                    )
                entry += 3
            else:
                for j in range(matrix.shape[1]):
                    product[row, j] += factor * matrix[column, j]
                entry += 1

    def complete(self, product: Floats, square: Floats) -> None:
        """The lower triangle of J P J', from the product J P."""
        for row in range(self.height):
            for j in range(row + 1):
                square[row, j] = 0.0
        for entry in range(self._count):
            row, column, factor = self._rows[entry], self._columns[entry], self._factors[entry]
            for j in range(row + 1):
                square[row, j] += factor * product[j, column]

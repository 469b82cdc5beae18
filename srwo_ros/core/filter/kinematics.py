"""Where one body is and how it moves, read from a filter's state, and the way back for a Jacobian."""

from collections.abc import Sequence

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.jacobian import Jacobian
from srwo_ros.core.filter.vectors import Vector
from srwo_ros.core.models.body import ATTITUDE, FORCE, POSITION, RATES, VELOCITY

LEAST_SCALE = 0.1
"""A scale is held above this, since the true value is the reading divided by it."""


class Kinematics:
    """Every body is treated as one in space. `elements` has each axis's place in the state, or -1 if it stays zero.

    The attitude's error is a small rotation about the world's axes. The state has the velocity in the body's axes if
    `in_body_axes`, and else in the world's.

    A speed or a turn rate may be kept as its reference sensor reads it, so that the true one is that divided by the
    sensor's scale. Were the scale a factor in the reading, it would grow so as to make the motion look smoother.
    `speed_scale` and `turn_scale` are the elements that hold those scales less one, or -1.
    """

    def __init__(
        self,
        number: int,
        elements: Sequence[int],
        *,
        in_body_axes: bool = True,
        speed_scale: int = -1,
        turn_scale: int = -1,
    ) -> None:
        self.number, self.elements = number, list(elements)
        self.in_body_axes, self.speed_scale, self.turn_scale = in_body_axes, speed_scale, turn_scale
        self.tilts = elements[ATTITUDE] >= 0
        self.angles, self.attitude = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
        self.steady_velocity = self.steady_rates = (0.0, 0.0, 0.0)
        """The twist at which a scale or a delay is linearised. The `Course` sets it."""

    def load(self, mean: Floats) -> None:
        """Take the body's vectors from this state. The methods below then hold for it."""
        self.load_attitude(mean)
        self.position, self.force = self.read(mean, POSITION), self.read(mean, FORCE)
        self.speed_gain, self.turn_gain = gain_of(mean, self.speed_scale), gain_of(mean, self.turn_scale)
        self.rates = vec.times(self.read(mean, RATES), 1 / self.turn_gain)
        if self.in_body_axes:
            self.velocity = vec.times(self.read(mean, VELOCITY), 1 / self.speed_gain)
            self.world_velocity = vec.rotate(self.attitude, self.velocity)
        else:
            self.world_velocity = self.read(mean, VELOCITY)
            self.velocity = vec.unrotate(self.attitude, self.world_velocity)

    def load_attitude(self, mean: Floats) -> None:
        """Take `angles` and `attitude` alone. Often they are as they were, which saves the trigonometry."""
        angles = self.read(mean, ATTITUDE)
        if angles[0] != self.angles[0] or angles[1] != self.angles[1] or angles[2] != self.angles[2]:
            self.angles, self.attitude = angles, vec.from_angles(angles)

    def read(self, mean: Floats, first: int) -> Vector:
        """Three axes, as the state has them."""
        x, y, z = self.elements[first], self.elements[first + 1], self.elements[first + 2]
        return mean[x] if x >= 0 else 0.0, mean[y] if y >= 0 else 0.0, mean[z] if z >= 0 else 0.0

    def write(self, mean: Floats, first: int, vector: Vector) -> None:
        """Set those of three axes that the state has."""
        for axis in range(3):
            if self.elements[first + axis] >= 0:
                mean[self.elements[first + axis]] = vec.component(vector, axis)

    def by(self, jacobian: Jacobian, row: int, first: int, gradient: Vector) -> None:
        """Add to a row its gradient by three axes, as the state has them."""
        jacobian.add_three(row, (self.elements[first], self.elements[first + 1], self.elements[first + 2]), gradient)

    def by_rates(self, jacobian: Jacobian, row: int, gradient: Vector) -> None:
        """Add its gradient by the true turn rates."""
        self.by(jacobian, row, RATES, vec.times(gradient, 1 / self.turn_gain))
        jacobian.add(row, self.turn_scale, -vec.dot(gradient, self.steady_rates) / self.turn_gain)

    def by_velocity(self, jacobian: Jacobian, row: int, gradient: Vector) -> None:
        """Add its gradient by the true velocity in the body's axes."""
        if self.in_body_axes:
            self.by(jacobian, row, VELOCITY, vec.times(gradient, 1 / self.speed_gain))
            jacobian.add(row, self.speed_scale, -vec.dot(gradient, self.steady_velocity) / self.speed_gain)
        else:
            in_world = vec.rotate(self.attitude, gradient)
            self.by(jacobian, row, VELOCITY, in_world)
            self.by(jacobian, row, ATTITUDE, vec.cross(in_world, self.world_velocity))

    def by_world_velocity(self, jacobian: Jacobian, row: int, gradient: Vector) -> None:
        """Add its gradient by the true velocity in the world's axes."""
        if self.in_body_axes:
            self.by_velocity(jacobian, row, vec.unrotate(self.attitude, gradient))
            self.by(jacobian, row, ATTITUDE, vec.cross(self.world_velocity, gradient))
        else:
            self.by(jacobian, row, VELOCITY, gradient)


def gain_of(mean: Floats, scale: int) -> float:
    """The scale whose excess over one is in this element. It is one if there is no such element."""
    return max(1 + mean[scale], LEAST_SCALE) if scale >= 0 else 1.0

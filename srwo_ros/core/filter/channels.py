"""What each kind of sensor is expected to read, and the Jacobian of that.

A channel is those of a source's values that are compared, and that fail, together: its pose, its speeds, its turn rates
or its forces. For each value,

    reading = scale * true + offset + correlated error + white noise
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import kinematics
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.jacobian import Jacobian
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.filter.kinematics import Kinematics
from srwo_ros.core.filter.motion import Motion
from srwo_ros.core.filter.vectors import Vector
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.body import ATTITUDE, FORCE, POSITION, RATES, VELOCITY
from srwo_ros.core.models.quantity import INERTIAL, Quantity
from srwo_ros.core.models.quantity import RATES as RATE_QUANTITIES
from srwo_ros.core.models.sensor import NEAREST, SensorModel
from srwo_ros.core.tuning import CREEPING_SPEED, HABITS, ROLLING_SPEED, STEEP


class Value:
    """One of a channel's values. `place` is where it is in the source's reading, and `axis` which of a body's it reads.

    The other numbers are elements of the state, or -1: the one that it reads directly, and those of its errors.
    """

    def __init__(self, name: str, quantity: Quantity, place: int, axis: int, element: int, *, is_angle: bool) -> None:
        self.name, self.quantity, self.habits = name, quantity, HABITS[quantity]
        self.place, self.axis, self.element, self.is_angle = place, axis, element, is_angle
        self.scale = self.offset = self.shared_offset = self.skid = self.correlated = -1
        self.is_sighted = False
        """Whether it is of each reading's own target."""


class Reading:
    """One measurement of a source. `lever` is where the sensor was given to be on its body.

    A sighting has a `Party`.
    """

    def __init__(
        self,
        source_id: str,
        stamp: int,
        values: Floats,
        covariance: Floats,
        lever: Vector,
        trusted: bool,
        party: Any = None,
    ) -> None:
        self.source_id, self.stamp, self.values, self.covariance = source_id, stamp, values, covariance
        self.lever, self.trusted, self.party = lever, trusted, party


class Channel:
    """The layout fills in the elements of its calibration. Of a vector, that is the first.

    `is_driving` says that it reads rates that nothing else in the state predicts, so that it is dead reckoning.
    `is_alone` says that it reads a speed, and that no other source shows how far the body goes.
    """

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics) -> None:
        self.source_id, self.values, self.size, self.body = source_id, list(values), len(values), body
        self.key, self.quantity = (source_id, values[0].name), values[0].quantity
        self.is_rate, self.is_inertial = self.quantity in RATE_QUANTITIES, self.quantity in INERTIAL
        self.is_landmark = self.quantity is Quantity.RANGE and self.size > 1
        """Whether it reads a range with a bearing."""
        self.number = self.delay = self.lever = self.mount_yaw = self.iron = -1
        self.is_driving = self.is_odometry = self.is_unsigned = self.is_alone = False
        self.drift = 0.0
        """The variance per second by which its offsets wander."""

    def compare(self, kalman: Kalman, reading: Reading, lag: float, work: Innovation) -> None:
        """Fill in the residual and its Jacobian, for a reading that is `lag` seconds older than the state."""
        mean, jacobian = kalman.mean, work.jacobian
        jacobian.clear(self.size, kalman.size)
        self.aim(kalman, reading, lag)
        self.expect(mean, reading, work)
        for row in range(self.size):
            value = self.values[row]
            expected = self.calibrated(mean, value, work.residual[row], jacobian, row)
            read = reading.values[value.place]
            if self.is_unsigned and value.axis == VELOCITY and expected < 0:
                read = -read
            work.residual[row] = vec.wrap(read - expected) if value.is_angle else read - expected

    def aim(self, kalman: Kalman, reading: Reading, lag: float) -> None:
        """Work out where and when the sensor read, by this filter."""
        mean = kalman.mean
        self.body.load(mean)
        self._delay = lag + (mean[self.delay] if self.delay >= 0 else 0.0)
        self._lever = reading.lever
        if self.lever >= 0:
            learned = (mean[self.lever], mean[self.lever + 1], mean[self.lever + 2] if self.body.tilts else 0.0)
            self._lever = vec.plus(reading.lever, learned)

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        """Put in `work.residual` what a perfect sensor would read, and fill in the Jacobian of that."""
        raise NotImplementedError

    def calibrated(self, mean: Floats, value: Value, true: float, jacobian: Jacobian, row: int) -> float:
        """What is read of a true value. Its row of the Jacobian is completed."""
        expected = true
        if value.scale >= 0:
            gain = kinematics.gain_of(mean, value.scale)
            expected *= gain
            jacobian.scale_row(row, gain)
            jacobian.add(row, value.scale, self.steady_value(value, true))
        # Wheels of unequal size turn the robot as it rolls, and only then. In a turn they also lose speed.
        speed = self.body.steady_velocity[0]
        rolling = min(max(speed / ROLLING_SPEED, -1.0), 1.0) if self.is_odometry else 1.0
        expected += _term(mean, value.offset, rolling, jacobian, row)
        if value.skid >= 0:
            turning = math.copysign(self.body.steady_rates[2], speed) if abs(speed) > CREEPING_SPEED else 0.0
            expected += _term(mean, value.skid, turning, jacobian, row)
        expected += _term(mean, value.shared_offset, 1.0, jacobian, row)
        return expected + _term(mean, value.correlated, 1.0, jacobian, row)

    def add_errors(self, kalman: Kalman, reading: Reading, work: Innovation) -> None:
        """After `compare`, and once `work.noise` has the white noise: add any error that is not in the state."""

    def curvature_variance(self, kalman: Kalman, line: Vector, mask: Vector) -> float:
        """Of what linearising a range misses: an error `a` across its line lengthens a range `r` by a^2 / 2 r."""
        square, across = max(vec.dot(line, line), NEAREST * NEAREST), 0.0
        for i in range(3):
            for j in range(3):
                first, second = self.body.elements[POSITION + i], self.body.elements[POSITION + j]
                if first >= 0 and second >= 0:
                    along = vec.component(line, i) * vec.component(line, j) / square
                    across += kalman.covariance[first, second] * (vec.component(mask, i) * (i == j) - along)
        return min(across * across / (2 * square), across)

    def steady_value(self, value: Value, true: float) -> float:
        """A true value without its recent noise, for the Jacobian by its scale."""
        if value.axis < VELOCITY:
            return true
        body, along = self.body, vec.unit(value.axis % 3)
        if value.axis < RATES:
            return true - vec.dot(along, vec.minus(body.velocity, body.steady_velocity))
        return true - vec.dot(along, vec.minus(body.rates, body.steady_rates))

    def sensor_velocity(self) -> Vector:
        """In the world's axes."""
        body = self.body
        return vec.plus(body.world_velocity, vec.rotate(body.attitude, vec.cross(body.rates, self._lever)))

    def sensor_position(self) -> Vector:
        """Where the sensor was when it read."""
        arm = vec.rotate(self.body.attitude, self._lever)
        return vec.minus(vec.plus(self.body.position, arm), vec.times(self.sensor_velocity(), self._delay))

    def by_sensor_position(self, jacobian: Jacobian, row: int, gradient: Vector) -> None:
        """Add to a row its gradient by `sensor_position`."""
        body = self.body
        body.by(jacobian, row, POSITION, gradient)
        body.by(jacobian, row, ATTITUDE, vec.cross(vec.rotate(body.attitude, self._lever), gradient))
        body.by_world_velocity(jacobian, row, vec.times(gradient, -self._delay))
        jacobian.add(
            row,
            self.delay,
            -vec.dot(
                gradient,
                vec.minus(
                    self.sensor_velocity(), vec.rotate(body.attitude, vec.minus(body.velocity, body.steady_velocity))
                ),
            ),
        )
        if self.lever >= 0:
            by_lever = vec.unrotate(body.attitude, gradient)
            for axis in range(3 if body.tilts else 2):
                jacobian.add(row, self.lever + axis, vec.component(by_lever, axis))

    def delayed_turn(self, jacobian: Jacobian, row: int, about: Vector) -> float:
        """What the delay adds to an angle about this axis of the world. Its Jacobian is added to the row."""
        rate = vec.dot(vec.rotate(self.body.attitude, self.body.rates), about)
        jacobian.add(row, self.delay, -vec.dot(vec.rotate(self.body.attitude, self.body.steady_rates), about))
        return -rate * self._delay


class PoseChannel(Channel):
    """Any of a position's and an attitude's axes. With `has_field`, a magnetic field follows the one value, a heading.

    Roll and pitch together are compared as a rotation, about the level axes that point ahead and to the left.
    """

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics, *, has_field: bool) -> None:
        super().__init__(source_id, values, body)
        places = {value.axis: value.place for value in values}
        self._roll, self._pitch, self._yaw = (places.get(axis, -1) for axis in range(ATTITUDE, VELOCITY))
        self._has_field = has_field

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        body, jacobian, position = self.body, work.jacobian, self.sensor_position()
        for row in range(self.size):
            value = self.values[row]
            along = vec.unit(value.axis % 3)
            if value.axis < ATTITUDE:
                work.residual[row] = vec.dot(position, along)
                self.by_sensor_position(jacobian, row, along)
                continue
            about = along if value.place == self._yaw else vec.rotate(vec.turn_by((0.0, 0.0, body.angles[2])), along)
            angle = vec.dot(body.angles, along)
            if body.tilts:
                angle = reading.values[value.place] - self._attitude_error(reading, value, about)
            body.by(jacobian, row, ATTITUDE, about)
            angle += self.delayed_turn(jacobian, row, about)
            work.residual[row] = angle + self._iron_at(mean, angle, jacobian, row) if self.iron >= 0 else angle

    def add_errors(self, kalman: Kalman, reading: Reading, work: Innovation) -> None:
        """A field dips, so an error in the tilt about north turns its heading by the tangent of the dip."""
        if not (self._has_field and self.body.tilts):
            return
        field = vec.rotate(self.body.attitude, (reading.values[1], reading.values[2], reading.values[3]))
        upright = vec.component(field, 2) ** 2
        north = self.body.elements[ATTITUDE + 1]
        work.noise[0, 0] += kalman.covariance[north, north] * upright / max(vec.dot(field, field) - upright, NEAREST)

    def _attitude_error(self, reading: Reading, value: Value, about: Vector) -> float:
        """The rotation about this axis from a spatial body's attitude to the one that is read."""
        body, read = self.body, reading.values
        if self._has_field:
            field = (read[1], read[2], read[3])
            in_world = vec.rotate(body.attitude, field)
            # The value is the field's own heading, less any known offset.
            return vec.wrap(math.atan2(in_world[0], in_world[1]) - math.atan2(field[0], field[1]) + read[0])
        if self._roll < 0 or self._pitch < 0:
            # Where the nose points up, a roll or a yaw by itself means nothing.
            fade = 1.0 if value.place == self._pitch else min(abs(math.cos(body.angles[1])) / STEEP, 1.0)
            return fade * vec.wrap(read[value.place] - vec.component(body.angles, value.axis - ATTITUDE))
        attitude = vec.from_angles((read[self._roll], read[self._pitch], read[self._yaw] if self._yaw >= 0 else 0.0))
        tilt = vec.levelling(vec.rotate(body.attitude, vec.unrotate(attitude, vec.unit(2))))
        if value.place != self._yaw:
            return vec.dot(tilt, about)
        left = vec.compose(attitude, vec.inverse(vec.compose(vec.turn_by(tilt), body.attitude)))
        return vec.wrap(2 * math.atan2(left[2], left[3]))

    def _iron_at(self, mean: Floats, heading: float, jacobian: Jacobian, row: int) -> float:
        """Hard and soft iron turn a compass by the first two harmonics of its heading."""
        error = 0.0
        for harmonic in range(2):
            angle, first = (harmonic + 1) * heading, self.iron + 2 * harmonic
            error += _term(mean, first, math.sin(angle), jacobian, row)
            error += _term(mean, first + 1, math.cos(angle), jacobian, row)
        return error


class LandmarkChannel(Channel):
    """The distance to a known place, and perhaps then its bearing. `mask` has the axes that count."""

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics, anchor: Vector, mask: Vector) -> None:
        super().__init__(source_id, values, body)
        self.anchor, self._mask = anchor, mask

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        jacobian, line = work.jacobian, vec.minus(self.anchor, vec.masked(self.sensor_position(), self._mask))
        work.residual[0] = distance = max(math.sqrt(vec.dot(line, line)), NEAREST)
        self.by_sensor_position(jacobian, 0, vec.times(vec.masked(line, self._mask), -1 / distance))
        if self.size > 1:
            up = vec.unit(2)
            heading = self.body.angles[2] - self.delayed_turn(jacobian, 1, vec.times(up, -1.0))
            work.residual[1] = math.atan2(line[1], line[0]) - heading
            self.by_sensor_position(jacobian, 1, vec.times(vec.cross(line, up), 1 / (distance * distance)))
            self.body.by(jacobian, 1, ATTITUDE, vec.times(up, -1.0))

    def add_errors(self, kalman: Kalman, reading: Reading, work: Innovation) -> None:
        line = vec.minus(self.anchor, vec.masked(self.sensor_position(), self._mask))
        work.noise[0, 0] += self.curvature_variance(kalman, line, self._mask)


class SpeedChannel(Channel):
    """The velocity of the sensor's place, along the body's axes or, if `in_world`, along the world's."""

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics, *, in_world: bool) -> None:
        super().__init__(source_id, values, body)
        self._in_world = in_world

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        body, jacobian = self.body, work.jacobian
        velocity = vec.plus(body.velocity, vec.cross(body.rates, self._lever))
        askew = vec.turn_by((0.0, 0.0, mean[self.mount_yaw] if self.mount_yaw >= 0 else 0.0))
        for row in range(self.size):
            value = self.values[row]
            along = vec.unit(value.axis - VELOCITY)
            if self._in_world:
                work.residual[row] = vec.dot(self.sensor_velocity(), along)
                body.by_world_velocity(jacobian, row, along)
                continue
            along = vec.rotate(askew, along)
            work.residual[row] = vec.dot(velocity, along)
            body.by_velocity(jacobian, row, along)
            body.by_rates(jacobian, row, vec.cross(self._lever, along))
            jacobian.add(row, self.mount_yaw, vec.dot(velocity, vec.cross(vec.unit(2), along)))


class TurnChannel(Channel):
    """Turn rates, about the body's axes or, if `in_world`, about the world's."""

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics, *, in_world: bool) -> None:
        super().__init__(source_id, values, body)
        self._in_world = in_world

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        for row in range(self.size):
            value = self.values[row]
            about = vec.unit(value.axis % 3)
            if self._in_world:
                about = vec.unrotate(self.body.attitude, about)
            work.residual[row] = vec.dot(self.body.rates, about)
            self.body.by_rates(work.jacobian, row, about)


class ForceChannel(Channel):
    """An accelerometer. `gravity` is how much more of that it feels than the state's force has.

    `spin_up` is the body's angular acceleration, which the bank sets before each reading.
    """

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics, gravity: float) -> None:
        super().__init__(source_id, values, body)
        self._gravity, self.spin_up = gravity, (0.0, 0.0, 0.0)

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        body = self.body
        of_turning = vec.plus(
            vec.cross(body.rates, vec.cross(body.rates, self._lever)), vec.cross(self.spin_up, self._lever)
        )
        felt = vec.plus(vec.plus(body.force, of_turning), vec.unrotate(body.attitude, (0.0, 0.0, self._gravity)))
        for row in range(self.size):
            value = self.values[row]
            along = vec.unit(value.axis - FORCE)
            work.residual[row] = vec.dot(felt, along)
            body.by(work.jacobian, row, FORCE, along)


class ModelChannel(Channel):
    """Any other values, by the rows of H in `matrix`, or else by a sensor model's own `observe`."""

    def __init__(
        self,
        source_id: str,
        values: Sequence[Value],
        body: Kinematics,
        motion: Motion,
        matrix: Floats | None,
        sensor: SensorModel | None,
    ) -> None:
        super().__init__(source_id, values, body)
        self._motion, self._matrix, self._sensor = motion, matrix, sensor

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        motion = self._motion
        state = motion.state_of(mean) - self._delay * np.asarray(motion.pace)
        if self._matrix is not None:
            expected, matrix = self._matrix.dot(state), self._matrix
        else:
            assert self._sensor is not None
            read = np.asarray(reading.values)[: self._sensor.dimension + self._sensor.context]
            residuals, matrices = self._sensor.compare(state[None], read[None])
            expected, matrix = read[: self._sensor.dimension] - residuals[0], matrices[0]
            if not np.abs(expected).max() + np.abs(matrix).max() <= MAX_MAGNITUDE**2:
                # A model that is singular at this state says nothing about it.
                expected, matrix = read, np.zeros_like(matrix)
        for row in range(self.size):
            value = self.values[row]
            work.residual[row] = expected[value.place]
            for element in range(motion.visible):
                motion.by_state(work.jacobian, row, element, matrix[value.place, element])


def _term(mean: Floats, element: int, factor: float, jacobian: Jacobian, row: int) -> float:
    """An element's share in a reading, if the state has that element. It is entered in the Jacobian too."""
    jacobian.add(row, element, factor)
    return float(factor * mean[element]) if element >= 0 else 0.0

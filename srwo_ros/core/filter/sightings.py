"""The channels of sightings, which join this filter's body to another party."""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.channels import Channel, Reading, Value
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.filter.kinematics import Kinematics
from srwo_ros.core.filter.party import POSE_AXES
from srwo_ros.core.filter.vectors import Vector
from srwo_ros.core.models.body import ATTITUDE
from srwo_ros.core.models.sensor import NEAREST

_RANGE, _BEARING, _YAW = 3, 4, 5
_PARTS = {"x": 0, "y": 1, "z": 2, "range": _RANGE, "bearing": _BEARING, "yaw": _YAW}
_LEFT_OUT = 1e6
"""The variance of a value that is to count for nothing."""


class MarkerChannel(Channel):
    """A fault in it is how far a target is from where it should be, in the world's axes. A landmark `is_fixed`."""

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics, *, is_fixed: bool) -> None:
        super().__init__(source_id, values, body)
        self.is_fixed = is_fixed


class SightingChannel(Channel):
    """Where a target is, in a sensor's frame. The body has the sensor or, if the channel `is_foreign`, is the target.

    `displacement` is the first element of a fault in the target's marker, or -1. It is set for each hypothesis.
    """

    def __init__(self, source_id: str, values: Sequence[Value], body: Kinematics, *, is_foreign: bool) -> None:
        super().__init__(source_id, values, body)
        self.is_foreign, self.displacement = is_foreign, -1
        self._parts = [_PARTS[value.name] for value in values]
        self._by_party = np.zeros((self.size, POSE_AXES + self.size))
        self.line = self.miss = (0.0, 0.0, 0.0)
        """After `compare`, in the world's axes: from the sensor to the target, and on to where that was seen."""

    def compare(self, kalman: Kalman, reading: Reading, lag: float, work: Innovation) -> None:
        Channel.compare(self, kalman, reading, lag, work)
        seen = local = vec.unrotate(self._facing, self.line)
        distance = math.sqrt(vec.dot(local, local))
        for row in range(self.size):
            part, residual = self._parts[row], work.residual[row]
            if part == _RANGE:
                seen = vec.times(seen, 1 + residual / max(distance, NEAREST))
            elif part == _BEARING:
                seen = vec.rotate(vec.turn_by((0.0, 0.0, residual)), seen)
            elif part != _YAW:
                seen = vec.plus(seen, vec.times(vec.unit(part), residual))
        self.miss = vec.rotate(self._facing, vec.minus(seen, local))

    def expect(self, mean: Floats, reading: Reading, work: Innovation) -> None:
        party, body, jacobian = reading.party, self.body, work.jacobian
        mask, position, attitude = party.mask, party.position, party.attitude
        own_attitude = vec.compose(self._attitude_then(), party.turn)
        side = -1.0 if self.is_foreign else 1.0
        line = vec.times(vec.minus(position, self.sensor_position()), side)
        if self.displacement >= 0:
            first = self.displacement
            line = vec.plus(line, (mean[first], mean[first + 1], mean[first + 2] if body.tilts else 0.0))
        self.line = line = vec.masked(line, mask)
        self._facing = attitude if self.is_foreign else own_attitude
        local = vec.unrotate(self._facing, line)

        for row in range(self.size):
            part, by_local = self._parts[row], (0.0, 0.0, 0.0)
            if part == _RANGE:
                work.residual[row] = distance = max(math.sqrt(vec.dot(local, local)), NEAREST)
                by_local = vec.times(local, 1 / distance)
            elif part == _BEARING:
                work.residual[row] = math.atan2(local[1], local[0])
                square = max(local[0] * local[0] + local[1] * local[1], NEAREST * NEAREST)
                by_local = (-local[1] / square, local[0] / square, 0.0)
            elif part == _YAW:
                work.residual[row] = side * (vec.to_angles(attitude)[2] - vec.to_angles(own_attitude)[2])
            else:
                by_local = vec.unit(part)
                work.residual[row] = vec.dot(local, by_local)
            by_line = vec.rotate(self._facing, by_local)
            by_target = vec.masked(by_line, mask)
            by_target_turn = vec.times(vec.unit(2), 1.0 if part == _YAW else 0.0)
            by_sensor_turn = vec.minus(vec.cross(by_line, line), by_target_turn)

            by_turn = by_target_turn if self.is_foreign else by_sensor_turn
            self.by_sensor_position(jacobian, row, vec.times(by_target, -side))
            body.by(jacobian, row, ATTITUDE, by_turn)
            self.delayed_turn(jacobian, row, by_turn)
            self._by(row, vec.times(by_target, side), by_sensor_turn if self.is_foreign else by_target_turn)
            for axis in range(0 if self.displacement < 0 else 3 if body.tilts else 2):
                jacobian.add(row, self.displacement + axis, vec.component(by_target, axis))

    def _attitude_then(self) -> vec.Quaternion:
        return vec.compose(self.body.attitude, vec.turn_by(vec.times(self.body.rates, -self._delay)))

    def _by(self, row: int, by_position: Vector, by_attitude: Vector) -> None:
        for axis in range(3):
            self._by_party[row, axis] = vec.component(by_position, axis)
            self._by_party[row, 3 + axis] = vec.component(by_attitude, axis)
        self._by_party[row, POSE_AXES + row] = 1.0

    def add_errors(self, kalman: Kalman, reading: Reading, work: Innovation) -> None:
        party = reading.party
        if self._parts[self.size - 1] == _YAW and not party.has_heading:
            work.noise[self.size - 1, self.size - 1] += _LEFT_OUT
        if party.covariance is not None:
            work.add_noise(self._by_party, party.covariance)
        elif self._parts[0] == _RANGE:
            work.noise[0, 0] += self.curvature_variance(kalman, self.line, party.mask)
        if party.named is not None:
            work.share(self._by_party, party.named)

    def own_end(self, kalman: Kalman, reading: Reading, lag: float, work: Innovation) -> list[float]:
        """This body's side of a sighting: its end's pose, and then the error of each of its own sensor's values.

        Their Jacobian is left in `work`.
        """
        jacobian, body = work.jacobian, self.body
        self.aim(kalman, reading, lag)
        jacobian.clear(POSE_AXES + self.size, kalman.size)
        for axis in range(3):
            self.by_sensor_position(jacobian, axis, vec.unit(axis))
            body.by(jacobian, 3 + axis, ATTITUDE, vec.unit(axis))
            self.delayed_turn(jacobian, 3 + axis, vec.unit(axis))
        position, angles = self.sensor_position(), vec.to_angles(vec.compose(self._attitude_then(), reading.party.turn))
        found = [position[0], position[1], position[2], angles[0], angles[1], angles[2]]
        for row in range(self.size):
            value = self.values[row]
            read = reading.values[value.place]
            found.append(self.calibrated(kalman.mean, value, read, jacobian, POSE_AXES + row) - read)
        return found

"""How a filter's state moves: by any model's own `predict`, or as one rigid body."""

import math

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.jacobian import Jacobian
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.filter.kinematics import Kinematics
from srwo_ros.core.filter.process import ProcessNoise
from srwo_ros.core.filter.vectors import Quaternion, Vector
from srwo_ros.core.models import motion as models
from srwo_ros.core.models.body import ATTITUDE, FORCE, POSITION, RATES, VELOCITY
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.tuning import TURN_SECONDS


class Motion:
    """The model's states are the first elements of a filter's. `size` counts them, with any that the motion adds."""

    def __init__(self, model: MotionModel, size: int) -> None:
        self.model, self.size, self.visible = model, size, len(model.state_names)
        self.any_period, self.continuous = model.any_period, model.continuous
        self.pace = np.zeros(self.visible)
        """How fast each state changed in the last prediction, for a reading that was taken within it."""
        self.gravity = 0.0
        """What the specific force in the state is at rest, if there is one."""
        self._angles = np.array(model.angle_indices, dtype=np.int64)
        self._adds_plainly = type(model).plus is MotionModel.plus

    def predict(
        self, kalman: Kalman, work: Innovation, process: ProcessNoise, start: float, seconds: float, stamp: int
    ) -> None:
        """Move `seconds` on from the time `start`, to `stamp`."""
        before = self.state_of(kalman.mean)
        state, transition, noise = models.predicted(self.model, before, seconds, stamp)
        work.jacobian.clear(self.visible, kalman.size)
        for row in range(self.visible):
            change = state[row] - kalman.mean[row]
            self.pace[row] = change / seconds if self.continuous else 0.0
            kalman.mean[row], work.targets[row] = state[row], row
            for column in range(self.visible):
                work.jacobian.add(row, column, transition[row, column])
        kalman.transform(work)
        for row in range(self.visible):
            for column in range(self.visible):
                scale = math.sqrt(process.scales[row] * process.scales[column])
                kalman.covariance[row, column] += scale * noise[row, column]
        self._wrap(kalman.mean)

    def add(self, mean: Floats, correction: Floats) -> None:
        """Move a mean by a correction."""
        first = 0
        if not self._adds_plainly:
            first = self.visible
            np.asarray(mean)[:first] = models.plus(self.model, np.array(mean[:first]), np.array(correction[:first]))
        for element in range(first, mean.shape[0]):
            mean[element] += correction[element]
        self._wrap(mean)

    def subtract(self, mean: Floats, origin: Floats, gap: Floats) -> None:
        """Fill in the step from one mean to another, in the model's states as they are published."""
        np.asarray(gap)[: self.visible] = models.minus(self.model, self.state_of(mean), self.state_of(origin))

    def are_near(self, first: Kalman, second: Kalman) -> bool:
        """Whether two filters agree on each of the model's states, to half of the smaller standard deviation."""
        for element in range(self.visible):
            gap = first.mean[element] - second.mean[element]
            for angle in range(self._angles.shape[0]):
                if self._angles[angle] == element:
                    gap = vec.wrap(gap)
            if not gap * gap <= min(first.covariance[element, element], second.covariance[element, element]) / 4:
                return False
        return True

    def set_back(self, mean: Floats, seconds: float) -> None:
        """Move a rigid body back along its track by this short time."""

    def to_model(self, kalman: Kalman, work: Innovation) -> None:
        """Change a filter's first elements to the model's states as they are published."""

    def from_model(self, kalman: Kalman, work: Innovation) -> None:
        """Undo `to_model`."""

    def state_of(self, mean: Floats) -> Floats:
        """The model's states as they are published. `by_state` then holds for this mean."""
        state = view = np.empty(self.visible)
        for element in range(self.visible):
            view[element] = mean[element]
        return state

    def by_state(self, jacobian: Jacobian, row: int, state: int, factor: float) -> None:
        """Add to a row its derivative by one of the model's states."""
        jacobian.add(row, state, factor)

    def _wrap(self, mean: Floats) -> None:
        for angle in range(self._angles.shape[0]):
            mean[self._angles[angle]] = vec.wrap(mean[self._angles[angle]])


class RigidMotion(Motion):
    """One body that keeps its turn rates, and keeps its velocity along each axis that no accelerometer reads.

    The rates and the specific force are elements of the state, which sensors read as they do any other. So an IMU is a
    source like the rest, there may be several, and the body coasts when they fall silent.

    `noise` is the variance per second on each element, and `driven_noise` that on a velocity while it is driven.
    """

    def __init__(
        self, model: MotionModel, body: Kinematics, noise: Floats, driven_noise: float, gravity: float
    ) -> None:
        super().__init__(model, len(noise))
        self.body, self._noise, self._driven_noise = body, noise, driven_noise
        self.gravity = gravity
        ahead, aside = body.elements[VELOCITY], body.elements[VELOCITY + 1]
        self._turns_noise = not body.in_body_axes and aside >= 0 and noise[ahead] != noise[aside]
        """Whether the noise on the velocity depends on the heading, as when none is allowed sideways."""

    def predict(
        self, kalman: Kalman, work: Innovation, process: ProcessNoise, start: float, seconds: float, stamp: int
    ) -> None:
        body = self.body
        driven = (
            1.0 if process.is_read(body.elements[FORCE], start) else 0.0,
            1.0 if process.is_read(body.elements[FORCE + 1], start) else 0.0,
            1.0 if process.is_read(body.elements[FORCE + 2], start) else 0.0,
        )
        self._add_noise(kalman, process, start, seconds, driven)
        body.load(kalman.mean)
        self._move(kalman, work, seconds, driven)
        kalman.transform(work)

    def _add_noise(self, kalman: Kalman, process: ProcessNoise, start: float, seconds: float, driven: Vector) -> None:
        for axis in range(FORCE + 3):
            element = self.body.elements[axis]
            if element < 0:
                continue
            density, length, kept = self._noise[element], process.seconds_of_noise(element, start, start + seconds), 1.0
            if VELOCITY <= axis < RATES and vec.component(driven, axis - VELOCITY) > 0:
                density, length = self._driven_noise, seconds
            elif RATES <= axis < FORCE and not process.is_read(element, start):
                # A turn that nothing reads dies away, or the body would spin for ever.
                kept = math.exp(-seconds / TURN_SECONDS)
            elif VELOCITY <= axis < RATES and self._turns_noise:
                self._add_along(kalman, vec.unit(axis - VELOCITY), density * length * process.scales[element])
                continue
            kalman.fade(element, kept, density * length * process.scales[element])

    def _add_along(self, kalman: Kalman, axis: Vector, variance: float) -> None:
        """Add noise along one of the body's axes to a velocity that is kept in the world's."""
        body = self.body
        body.load(kalman.mean)
        along = vec.rotate(body.attitude, axis)
        for i in range(3):
            for j in range(3):
                first, second = body.elements[VELOCITY + i], body.elements[VELOCITY + j]
                if first >= 0 and second >= 0:
                    share = vec.component(along, i) * vec.component(along, j)
                    kalman.covariance[first, second] += variance * share

    def _move(self, kalman: Kalman, work: Innovation, seconds: float, driven: Vector) -> None:
        """Integrate at the midpoint of the turn, and fill in the Jacobian."""
        body, jacobian = self.body, work.jacobian
        half = vec.turn_by(vec.times(body.rates, seconds / 2))
        midway = vec.compose(body.attitude, half)
        after = vec.compose(midway, half)
        gravity = (0.0, 0.0, -self.gravity)
        acceleration = vec.rotate(midway, vec.masked(vec.plus(body.force, vec.unrotate(midway, gravity)), driven))
        # A velocity that is read in the body's axes turns with the body, as far as no accelerometer says otherwise.
        carried = vec.times(vec.minus((1.0, 1.0, 1.0), driven), 1.0 if body.in_body_axes else 0.0)
        turning = vec.masked(body.velocity, carried)
        held = vec.minus(body.world_velocity, vec.rotate(body.attitude, turning))
        turned = vec.rotate(midway, turning)
        step = vec.times(vec.plus(vec.plus(held, turned), vec.times(acceleration, seconds / 2)), seconds)
        gained = vec.plus(held, vec.times(acceleration, seconds))
        rows = 0
        for axis in range(RATES):
            if body.elements[axis] >= 0:
                work.targets[rows] = body.elements[axis]
                rows += 1
        jacobian.clear(rows, kalman.size)

        row = 0
        for axis in range(RATES):
            if body.elements[axis] < 0:
                continue
            along = vec.unit(axis % 3)
            if axis < ATTITUDE:
                body.by(jacobian, row, POSITION, along)
                body.by_world_velocity(jacobian, row, vec.times(along, seconds))
                if body.in_body_axes:
                    swing = vec.unrotate(midway, vec.cross(turned, along))
                    body.by_rates(jacobian, row, vec.times(swing, seconds * seconds / 2))
                self._by_acceleration(
                    jacobian, row, vec.times(along, seconds * seconds / 2), midway, driven, acceleration
                )
            elif axis < VELOCITY:
                body.by(jacobian, row, ATTITUDE, along)
                body.by_rates(jacobian, row, vec.times(vec.unrotate(midway, along), seconds))
            elif body.in_body_axes and vec.dot(along, driven) > 0:
                in_world = vec.rotate(after, along)
                body.by_velocity(jacobian, row, vec.masked(vec.unrotate(body.attitude, in_world), driven))
                body.by_rates(jacobian, row, vec.times(vec.cross(along, body.velocity), seconds))
                body.by(jacobian, row, FORCE, vec.times(along, seconds))
                body.by(jacobian, row, ATTITUDE, vec.times(vec.cross(in_world, gravity), seconds))
            else:
                body.by(jacobian, row, VELOCITY, along)
                if not body.in_body_axes:
                    self._by_acceleration(jacobian, row, vec.times(along, seconds), midway, driven, acceleration)
            row += 1

        if body.in_body_axes:
            gained = vec.times(vec.plus(turning, vec.masked(vec.unrotate(after, gained), driven)), body.speed_gain)
        body.write(kalman.mean, POSITION, vec.plus(body.position, step))
        body.write(kalman.mean, VELOCITY, gained)
        if body.tilts:
            body.write(kalman.mean, ATTITUDE, vec.to_angles(after))
        else:
            body.write(kalman.mean, ATTITUDE, (0.0, 0.0, vec.wrap(body.angles[2] + body.rates[2] * seconds)))

    def _by_acceleration(
        self, jacobian: Jacobian, row: int, gradient: Vector, attitude: Quaternion, driven: Vector, acceleration: Vector
    ) -> None:
        """Add to a row its gradient by the acceleration in the world, R driven (f + R' g)."""
        if vec.dot(driven, driven) > 0:
            by_force = vec.masked(vec.unrotate(attitude, gradient), driven)
            by_tilt = vec.cross(vec.rotate(attitude, by_force), (0.0, 0.0, -self.gravity))
            self.body.by(jacobian, row, FORCE, by_force)
            self.body.by(jacobian, row, ATTITUDE, vec.plus(vec.cross(acceleration, gradient), by_tilt))

    def add(self, mean: Floats, correction: Floats) -> None:
        body = self.body
        body.load_attitude(mean)
        for element in range(mean.shape[0]):
            mean[element] += correction[element]
        if body.tilts:
            turned = vec.compose(vec.turn_by(body.read(correction, ATTITUDE)), body.attitude)
            body.write(mean, ATTITUDE, vec.to_angles(turned))
        else:
            self._wrap(mean)

    def subtract(self, mean: Floats, origin: Floats, gap: Floats) -> None:
        body = self.body
        body.load(origin)
        attitude, velocity, rates = body.attitude, body.velocity, body.rates
        body.load(mean)
        for element in range(self.visible):
            gap[element] = mean[element] - origin[element]
        body.write(gap, ATTITUDE, vec.turn_of(vec.compose(body.attitude, vec.inverse(attitude))))
        body.write(gap, VELOCITY, vec.minus(body.velocity, velocity))
        body.write(gap, RATES, vec.minus(body.rates, rates))

    def set_back(self, mean: Floats, seconds: float) -> None:
        if seconds > 0:
            body = self.body
            body.load(mean)
            body.write(mean, POSITION, vec.minus(body.position, vec.times(body.world_velocity, seconds)))
            attitude = vec.compose(body.attitude, vec.turn_by(vec.times(body.rates, -seconds)))
            body.write(mean, ATTITUDE, vec.to_angles(attitude))

    def to_model(self, kalman: Kalman, work: Innovation) -> None:
        body = self.body
        body.load(kalman.mean)
        self._aim_at_twist(kalman, work)
        for row in range(work.jacobian.height):
            self.by_state(work.jacobian, row, work.targets[row], 1.0)
        kalman.transform(work)
        body.write(kalman.mean, VELOCITY, body.velocity)
        body.write(kalman.mean, RATES, body.rates)

    def from_model(self, kalman: Kalman, work: Innovation) -> None:
        body, jacobian = self.body, work.jacobian
        body.load(kalman.mean)
        velocity, rates = body.read(kalman.mean, VELOCITY), body.read(kalman.mean, RATES)
        kept = vec.times(velocity, body.speed_gain) if body.in_body_axes else vec.rotate(body.attitude, velocity)
        self._aim_at_twist(kalman, work)
        row = 0
        for axis in range(VELOCITY, FORCE):
            if body.elements[axis] < 0:
                continue
            along = vec.unit(axis % 3)
            if axis >= RATES:
                body.by(jacobian, row, RATES, vec.times(along, body.turn_gain))
                jacobian.add(row, body.turn_scale, vec.dot(along, rates))
            elif body.in_body_axes:
                body.by(jacobian, row, VELOCITY, vec.times(along, body.speed_gain))
                jacobian.add(row, body.speed_scale, vec.dot(along, velocity))
            else:
                body.by(jacobian, row, VELOCITY, vec.unrotate(body.attitude, along))
                body.by(jacobian, row, ATTITUDE, vec.cross(kept, along))
            row += 1
        kalman.transform(work)
        body.write(kalman.mean, VELOCITY, kept)
        body.write(kalman.mean, RATES, vec.times(rates, body.turn_gain))

    def _aim_at_twist(self, kalman: Kalman, work: Innovation) -> None:
        rows = 0
        for axis in range(VELOCITY, FORCE):
            if self.body.elements[axis] >= 0:
                work.targets[rows] = self.body.elements[axis]
                rows += 1
        work.jacobian.clear(rows, kalman.size)

    def state_of(self, mean: Floats) -> Floats:
        state = view = Motion.state_of(self, mean)
        self.body.load(mean)
        self.body.write(view, VELOCITY, self.body.velocity)
        self.body.write(view, RATES, self.body.rates)
        return state

    def by_state(self, jacobian: Jacobian, row: int, state: int, factor: float) -> None:
        for axis in range(3):
            if state == self.body.elements[VELOCITY + axis]:
                self.body.by_velocity(jacobian, row, vec.times(vec.unit(axis), factor))
                return
            if state == self.body.elements[RATES + axis]:
                self.body.by_rates(jacobian, row, vec.times(vec.unit(axis), factor))
                return
        jacobian.add(row, state, factor)

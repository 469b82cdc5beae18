"""A body's motion in three dimensions, driven by its IMUs as far as it has any."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.rotations import UP, angles_of, exp, inverse, levelling, matrix_of, skew, turned
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.motion import Motion
from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE
from srwo_ros.core.models.layout import LAG, PLACEMENT
from srwo_ros.core.models.placement import unplaced
from srwo_ros.core.models.spatial import ATTITUDE, POSITION, RATES, VELOCITY, Spatial
from srwo_ros.core.models.strapdown import FORCE, SIZE, Sensing, Strapdown, corrected

TILT, YAW, FORCE_UP = (3, 4), 5, FORCE.stop - 1
_ALL, _TURNING = slice(0, SIZE), slice(ATTITUDE.start, VELOCITY.stop)


class Flight(Motion):
    """The rates and the specific force are means over a step. The IMUs are fused between its two halves.

    `changes` has the variance of the change in each state that an IMU gives, and is set for each step.
    """

    hidden_variances, forces, integrates = Strapdown.hidden_variances, 3, True

    def __init__(self, model: Spatial) -> None:
        super().__init__(model)
        self.strapdown, self.changes, self.gravity = Strapdown(model), np.zeros(SIZE), model.gravity

    @property
    def is_inertial(self) -> bool:
        return self.strapdown.is_inertial

    def sense(self, changes: Floats, read: Sequence[bool], *, weightless: bool) -> None:
        self.changes = changes
        self.least_briskness = self.least_briskness.copy()
        # An IMU's own attitude filter takes a part of each acceleration for a tilt.
        self.least_briskness[1, VELOCITY] = np.where(changes[FORCE] > 0, tuning.WHEELED_BRISKNESS[0], 1.0)
        self.strapdown = self.strapdown.under(Sensing(tuple((changes > 0).tolist()), tuple(read), weightless))

    def is_felt(self, briskness: Floats) -> bool:
        return bool(briskness[1, VELOCITY.start] < tuning.WHEELED_BRISKNESS[1])

    def stir(self, states: Floats, seconds: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        return self.strapdown.stir(states, seconds, self.changes)

    def move(self, bank: Bank, before: Floats, seconds: float) -> Floats:
        if tilt_variance(bank) > 2 * tuning.LEVEL_VARIANCE and not self._level(bank):
            self._assume_level(bank)
        start = bank.means[:, :SIZE].copy()
        bank.means[:, :SIZE], jacobians = self.strapdown.move(start, seconds)
        bank.transform(_ALL, _ALL, jacobians)
        if self.strapdown.is_inertial:
            attitudes, lasting = matrix_of(bank.means[:, ATTITUDE]), seconds * tuning.ACCELERATION_SECONDS
            forces = turned(attitudes, bank.means[:, FORCE])
            add_curvature(bank.covariances, forces, self.strapdown.is_anchored, lasting)
        return self.minus(bank.means[:, :SIZE], start) / seconds

    def wandering(self, noises: Floats, briskness: Floats) -> Floats:
        return super().wandering(noises, np.where(self.changes > 0, 1.0, briskness))

    def seen(self, means: Floats, paces: Floats, placements: Floats, seconds: float) -> tuple[Floats, Floats]:
        states, lags = means[:, :SIZE], placements[:, LAG, None]
        attitudes, steps = matrix_of(states[:, ATTITUDE]), -lags * paces
        velocities = turned(attitudes, states[:, VELOCITY])
        if self.strapdown.is_inertial:
            steps[:, POSITION] -= (1 - lags / seconds) * lags * (velocities - paces[:, POSITION])
        chains = unplaced(len(means), SIZE, SIZE)
        chains[:, POSITION, ATTITUDE] = lags[..., None] * skew(velocities)
        chains[:, POSITION, VELOCITY] = chains[:, ATTITUDE, RATES] = -lags[..., None] * attitudes
        chains[:, :, LAG - PLACEMENT] = -paces
        return self.plus(states, steps), chains

    def plus(self, states: Floats, steps: Floats) -> Floats:
        return self.strapdown.plus(states, steps)

    def minus(self, states: Floats, origins: Floats) -> Floats:
        return self.strapdown.minus(states, origins)

    def mark(self, bank: Bank) -> Floats:
        return bank.means[:, :SIZE].copy()

    def settle(self, bank: Bank, before: Floats) -> None:
        bank.means[:, :SIZE], jacobians = corrected(before, bank.means[:, :SIZE] - before, self.strapdown.is_anchored)
        bank.transform(_TURNING, _TURNING, jacobians)

    def hold_course(self, bank: Bank) -> None:
        if self.strapdown.is_anchored:
            attitudes = matrix_of(bank.means[:, ATTITUDE])
            bank.means[:, VELOCITY] = velocities = turned(attitudes, bank.means[:, VELOCITY])
            bank.transform(VELOCITY, _TURNING, np.concatenate([-skew(velocities), attitudes], 2))

    def release_course(self, bank: Bank) -> None:
        if self.strapdown.is_anchored:
            back, velocities = inverse(matrix_of(bank.means[:, ATTITUDE])), bank.means[:, VELOCITY].copy()
            bank.means[:, VELOCITY] = turned(back, velocities)
            bank.transform(VELOCITY, _TURNING, np.concatenate([back @ skew(velocities), back], 2))

    def turn(self, bank: Bank, yaw: int, angles: Floats) -> None:
        """What is known of its tilt turns with it."""
        super().turn(bank, yaw, angles)
        bank.transform(ATTITUDE, ATTITUDE, exp(np.outer(angles, UP)))

    def realign(self, bank: Bank) -> None:
        if self._level(bank):
            speed = float(np.square(bank.means[0, VELOCITY]).sum())
            for axis in range(VELOCITY.start, VELOCITY.stop):
                bank.renew(axis, 100 + speed, bank.means[0, axis])

    def _level(self, bank: Bank) -> bool:
        """Take the specific force to point up, if it is about as large as gravity. Returns whether it is."""
        forces, sensing = bank.means[:, FORCE], self.strapdown.sensing
        if not all(sensing.driven[FORCE]) or sensing.weightless or not feels(forces[0], self.gravity):
            return False
        attitudes = matrix_of(bank.means[:, ATTITUDE])
        angles = angles_of(exp(levelling(turned(attitudes, forces))) @ attitudes)
        for axis in TILT:
            bank.renew(axis, tuning.LEVEL_VARIANCE, angles[:, axis - ATTITUDE.start])
        return True

    def _assume_level(self, bank: Bank) -> None:
        """A tilt that is unknown, and that nothing reads, is taken to be moderate."""
        unread = not any(self.strapdown.sensing.read[axis] for axis in TILT)
        for axis in TILT if unread and tilt_variance(bank) >= UNKNOWN_ANGLE_VARIANCE / 2 else ():
            bank.renew(axis, tuning.LEVEL_VARIANCE, bank.means[:, axis].copy())


def add_curvature(covariances: Floats, forces: Floats, anchored: bool, factor: float) -> None:
    """Add to the velocity what the product of two errors in the attitude does to it, which no Jacobian shows."""
    for each in range(forces.shape[0]):
        tilt, yaw = covariances[each, 3, 3] + covariances[each, 4, 4], min(covariances[each, YAW, YAW], 1.0) * anchored
        level = forces[each, 0] * forces[each, 0] + forces[each, 1] * forces[each, 1]
        added = forces[each, 2] * forces[each, 2] * tilt * (tilt + yaw) / 4 + level * yaw * yaw / 2
        for axis in range(6, 9):
            covariances[each, axis, axis] += added * factor


def feels(force: Floats, gravity: float) -> bool:
    """Whether a specific force may be mostly gravity."""
    return bool(gravity / 2 < np.linalg.norm(force) < 2 * gravity)


def tilt_variance(bank: Bank) -> float:
    """The larger of the likeliest hypothesis' two."""
    return max(bank.covariances.item(0, axis, axis) for axis in TILT)

"""Gives a spatial model's attitude a start that is near enough to linearise about."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.compiled import compiled
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.rows import Heard
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.spatial import ATTITUDE, VELOCITY
from srwo_ros.core.models.strapdown import FORCE, SIZE, Strapdown
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.rotations import UP, angles_of, exp, inverse, levelling, matrix_of, skew, turned

TILT, YAW = (3, 4), 5


def tilt_variance(bank: Bank) -> float:
    """The larger of the likeliest hypothesis' two."""
    return max(bank.covariances.item(0, TILT[0], TILT[0]), bank.covariances.item(0, TILT[1], TILT[1]))


def assume_level(bank: Bank) -> None:
    """A tilt that is unknown is taken to be moderate."""
    if tilt_variance(bank) >= tuning.UNKNOWN_ANGLE_VARIANCE / 2:
        for axis in TILT:
            bank.renew(axis, tuning.LEVEL_VARIANCE, bank.means[:, axis].copy())


def level(bank: Bank, model: Strapdown) -> bool:
    """Take the specific force to point up, if it is about as large as gravity. Returns whether it is."""
    forces, (least, most) = bank.means[:, FORCE], tuning.WEIGHT_RANGE
    whole = all(model.sensing.driven[FORCE]) and not model.sensing.weightless
    if not whole or not least * model.gravity < np.linalg.norm(forces[0]) < most * model.gravity:
        return False
    attitudes = matrix_of(bank.means[:, ATTITUDE])
    angles = angles_of(exp(levelling(turned(attitudes, forces))) @ attitudes)
    angles[:, 2] = bank.means[:, YAW]
    bank.means[:, ATTITUDE] = angles
    for axis in TILT:
        bank.renew(axis, tuning.LEVEL_VARIANCE, angles[:, axis - ATTITUDE.start])
    return True


def start_attitude(bank: Bank, heard: Heard) -> None:
    """Turn an attitude that is hardly known to this source's first reading."""
    if not isinstance(heard.sensor, SensorModel) or not heard.sensor.oriented:
        return
    for sample in heard.samples:
        first = sample.channel.quantity is Quantity.TILT and not sample.channel.window_start
        if first and sample.value.noise.is_measured and tilt_variance(bank) > tuning.UNLEVEL_VARIANCE:
            bank.means[:, sample.value.state] = sample.mean
    for sample in heard.samples:
        if sample.value.state == YAW and bank.covariances[0, YAW, YAW] >= tuning.UNKNOWN_ANGLE_VARIANCE / 2:
            misses = heard.sensor.compare(bank.means[:, : SIZE - 3], heard.reading[None])[0]
            turn(bank, misses[:, sample.value.position])


def turn(bank: Bank, angles: Floats) -> None:
    """Turn each hypothesis about the vertical. What is known of its tilt turns with it."""
    bank.means[:, YAW] += angles
    bank.transform(ATTITUDE, ATTITUDE, exp(np.outer(angles, UP)))


def velocity_to_world(bank: Bank) -> None:
    """Put the velocity and its error in the world's axes, so that they stay while the attitude is changed."""
    attitudes = matrix_of(bank.means[:, ATTITUDE])
    bank.means[:, VELOCITY] = velocities = turned(attitudes, bank.means[:, VELOCITY])
    bank.transform(VELOCITY, slice(ATTITUDE.start, VELOCITY.stop), np.concatenate([-skew(velocities), attitudes], 2))


def velocity_to_body(bank: Bank) -> None:
    """Undo `velocity_to_world`."""
    back, velocities = inverse(matrix_of(bank.means[:, ATTITUDE])), bank.means[:, VELOCITY].copy()
    bank.means[:, VELOCITY] = turned(back, velocities)
    bank.transform(VELOCITY, slice(ATTITUDE.start, VELOCITY.stop), np.concatenate([back @ skew(velocities), back], 2))


def forget_velocity(bank: Bank, variance: float) -> None:
    """Keep its mean, and nothing else."""
    for axis in range(VELOCITY.start, VELOCITY.stop):
        bank.renew(axis, variance, bank.means[:, axis].copy())


@compiled
def add_curvature(means: Floats, covariances: Floats, anchored: bool, period: float) -> None:
    """Add to the velocity what the product of two errors in the attitude does to it, which no Jacobian shows."""
    variances = covariances.diagonal(axis1=1, axis2=2)
    tilts, yaws = variances[:, list(TILT)].sum(axis=1), np.minimum(variances[:, YAW], 1.0) * anchored
    forces = np.square(turned(matrix_of(means[:, ATTITUDE]), means[:, FORCE]))
    added = forces[:, 2] * tilts * (tilts + yaws) / 4 + forces[:, :2].sum(axis=1) * yaws * yaws / 2
    for axis in range(VELOCITY.start, VELOCITY.stop):
        covariances[:, axis, axis] += added * period * tuning.CURVATURE_SECONDS

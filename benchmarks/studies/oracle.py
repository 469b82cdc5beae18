"""The yardstick for simulated vehicles: a plain Kalman filter that is told what no estimator could know.

It gets only the valid readings, each source's true noise and slow error, the starting attitude, and which values have
an offset or a scale and of what size. It learns those. It shares only the sensors' geometry with the estimator.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from srwo_ros.config.build import build_model, build_sources
from srwo_ros.core import Estimate, Measurement, SensorModel
from srwo_ros.core.arrays import Floats, as_covariance
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.logs.csv.truth import ErrorMeter, Truth
from srwo_ros.sim.scenario import Scenario
from srwo_ros.sim.simulation import Run

# Variances per second that suit the simulator's vehicles.
_GROUND_NOISE = 0.05
_RATE_NOISE, _FORCE_NOISE = 0.3, 3.0


class Told(NamedTuple):
    """Of a source. From `first` on, the filter has a slow error, an offset and a scale for each of its values."""

    sensor: SensorModel
    noise: Floats
    slow: Floats
    slow_seconds: float
    first: int


def _cross(vector: Floats) -> Floats:
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


class Oracle:
    """The model's states come first. In three dimensions the specific force follows, which IMUs read as it is."""

    def __init__(self, scenario: Scenario, start: Floats) -> None:
        self.model = model = build_model(scenario.observer.model)
        self._visible, self._flies = len(start), len(start) > 6
        self._size = self._visible + 3 * self._flies
        variances = [0.01 if state in model.angle_indices else 100.0 for state in range(self._size)]
        sources, self._told = build_sources(scenario.observer, model), dict[str, Told]()
        for name, (_, group) in scenario.cast.items():
            sensor = sources[name].sensor
            slow, offset, scale = (
                np.resize(each, sensor.dimension) for each in (group.slow, group.offset, group.scale)
            )
            noise = as_covariance(group.noise or sources[name].covariance, sensor.dimension, "noise")
            self._told[name] = Told(sensor, noise, slow, group.slow_seconds, len(variances))
            variances += [*slow, *offset**2, *(scale - 1) ** 2]
        self.mean, self.covariance = np.pad(start, (0, len(variances) - len(start))), np.diag(variances)
        if self._flies:
            self.mean[14] = model.gravity
        else:
            self.covariance[4, 4] = 0
        self._speed_noise = _GROUND_NOISE * max(scenario.keys.truth.speed, 1)

    def predict(self, seconds: float) -> None:
        jacobian, noise = np.eye(len(self.mean)), np.zeros(len(self.mean))
        (self._fly if self._flies else self._drive)(seconds, jacobian, noise)
        for sensor, _, slow, lasting, first in self._told.values():
            own, kept = np.arange(first, first + sensor.dimension), math.exp(-seconds / lasting)
            self.mean[own] *= kept
            jacobian[own, own], noise[own] = kept, slow * (1 - kept * kept)
        self.covariance = jacobian @ self.covariance @ jacobian.T + np.diag(noise)

    def _drive(self, seconds: float, jacobian: Floats, noise: Floats) -> None:
        _, _, yaw, speed, _, rate = self.mean[:6]
        cosine, sine = math.cos(yaw + rate * seconds / 2) * seconds, math.sin(yaw + rate * seconds / 2) * seconds
        self.mean[:3] += speed * cosine, speed * sine, rate * seconds
        jacobian[:2, 2:4], jacobian[2, 5] = [[-speed * sine, cosine], [speed * cosine, sine]], seconds
        noise[[3, 5]] = self._speed_noise * seconds, _GROUND_NOISE * seconds

    def _fly(self, seconds: float, jacobian: Floats, noise: Floats) -> None:
        """Errors of the attitude are in the world's axes, and the velocity is in the body's."""
        velocity, rates, force = self.mean[6:15].reshape(3, 3).copy()
        attitude, gravity = Rotation.from_euler("xyz", self.mean[3:6]), np.array([0, 0, -self.model.gravity])
        ending, matrix = attitude * Rotation.from_rotvec(rates * seconds), attitude.as_matrix()
        change = (matrix @ force + gravity) * seconds
        self.mean[:3] += (matrix @ velocity + change / 2) * seconds
        self.mean[3:6], self.mean[6:9] = ending.as_euler("xyz"), ending.inv().apply(matrix @ velocity + change)
        jacobian[:3, 3:9] = np.hstack([-_cross(matrix @ velocity), matrix]) * seconds
        jacobian[3:6, 9:12] = matrix * seconds
        jacobian[6:9, 3:15] += (
            np.hstack([matrix.T @ _cross(gravity), -_cross(rates), _cross(velocity), np.eye(3)]) * seconds
        )
        noise[9:15] = np.repeat([_RATE_NOISE, _FORCE_NOISE], 3) * seconds

    def correct(self, reading: Measurement, truth: Floats) -> None:
        """A scale multiplies the true value, since the estimate's own noise would drag it."""
        sensor, noise, _, _, first = self._told[reading.source_id]
        count, lever = sensor.dimension, unmounted(sensor)[1]
        slow, offset, scale = self.mean[first : first + 3 * count].reshape(3, count)
        expected, design = np.zeros(count), np.zeros((count, len(self.mean)))
        expected[:], design[:, : self._visible] = sensor.observe(self.mean[: self._visible])
        for name in sensor.forces:
            row, axis, rates = sensor.value_names.index(name), "xyz".index(name[1]), _cross(self.mean[9:12])
            expected[row], design[row, 12 + axis] = self.mean[12 + axis] + (rates @ rates @ lever)[axis], 1
        true = sensor.observe(truth)[0]
        design[:, first : first + 3 * count] = np.hstack([np.eye(count), np.eye(count), np.diag(true)])
        residual = reading.value - expected - scale * true - offset - slow
        for row in sensor.angles:
            residual[row] = math.remainder(residual[row], math.tau)
        crossed = self.covariance @ design.T
        gain = np.linalg.solve(design @ crossed + noise, crossed.T).T
        step, before = gain @ residual, self.mean[: self._visible].copy()
        self.mean += step
        self.mean[: self._visible] = self.model.plus(before, step[: self._visible])
        self.covariance -= gain @ crossed.T
        self.covariance = (self.covariance + self.covariance.T) / 2

    def estimate(self, stamp: int) -> Estimate:
        size, none = self._visible, np.empty(0)
        return Estimate(stamp, self.mean[:size].copy(), self.covariance[:size, :size].copy(), [], none, none, [])


def oracle_scores(scenario: Scenario, run: Run, truth: Truth) -> dict[str, float]:
    """Its RMSE and nees. It takes each reading at its own stamp."""
    oracle, now = Oracle(scenario, run.truth[0]), int(run.stamps[0])
    meter, times, ticks = (
        ErrorMeter(truth, oracle.model),
        run.stamps.astype(float),
        np.arange(len(run.stamps), dtype=float),
    )
    events = [(each.stamp, each) for each in run.valid] + [(stamp, None) for stamp in run.stamps.tolist()]
    for stamp, reading in sorted(events, key=lambda event: event[0]):
        if stamp > now:
            oracle.predict((stamp - now) / 1e9)
            now = stamp
        if reading:
            place = np.interp(stamp, times, ticks)
            before, after = run.truth[math.floor(place)], run.truth[math.ceil(place)]
            oracle.correct(reading, before + place % 1 * (after - before))
        else:
            meter.add(oracle.estimate(stamp))
    return meter.scores()

"""What the IMUs say of one step."""

import math
from collections.abc import Mapping

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.hypotheses.layout import CALIBRATION
from srwo_ros.core.hypotheses.rows import Heard
from srwo_ros.core.hypotheses.tracker import Tracker
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.readings.integration import FORCE, GYRO, Integrator
from srwo_ros.core.rotations import cross, exp, matrix_of
from srwo_ros.core.trust.inertial_noise import InertialNoise
from srwo_ros.core.trust.monitor import Channel, Monitor, Sample

Series = tuple[list[int], list[list[float]]]
_AXES = (*Quantity.GYRO.value, *Quantity.FORCE.value)
_NO_STRAYS = np.zeros(len(_AXES))
_COLUMNS = {name: column for column, name in enumerate(_AXES)}


class Inertia:
    """`readings` has the samples of the IMUs that were heard. Another's last sample may still stand."""

    def __init__(
        self, model: MotionModel, tracker: Tracker, readings: Mapping[str, Series], stamp: int, period: float
    ) -> None:
        self._model, self._bank, self._period = model, tracker.bank, period
        self._places = {name: index for index, name in enumerate(model.state_names)}
        places = (self._places.get(name) for name in _AXES[GYRO])
        self._rates = np.array([0.0 if place is None else self._bank.means.item(0, place) for place in places])
        self._turning = np.zeros(3)
        self._parts: list[tuple[Monitor, Integrator, Channel]] = []
        # Gyros first, since an accelerometer without one needs to know how the body turns.
        monitors = sorted(tracker.roster.monitors.items(), key=lambda item: "yaw_rate" not in item[1].names)
        for source_id, monitor in monitors:
            if monitor.integrator and (source_id in readings or monitor.integrator.is_holding(stamp)):
                self._integrate(monitor, monitor.integrator, readings.get(source_id, ([], [])), stamp)
        forces = [monitor for monitor, _, channel in self._parts if channel.quantity is Quantity.FORCE]
        self.weightless = bool(forces) and all(monitor.gravity_removed for monitor in forces)
        self.changes = np.zeros(len(self._places))
        """By state, the variance of its change since the last step. Zero where no IMU reads it."""
        self.heard = [each for quantity in (Quantity.GYRO, Quantity.FORCE) for each in self._hear(quantity)]

    @property
    def bulge(self) -> float:
        """The variance by which the attitude within the step may lie off the line between its ends."""
        return float(self._turning.dot(self._turning) * (self._period / 12) ** 2)

    def _integrate(self, monitor: Monitor, integrator: Integrator, readings: Series, stamp: int) -> None:
        stamps, series = readings
        samples, spin = np.zeros((len(stamps), 6)), self._rates.copy()
        own = [
            value
            for channel in monitor.channels
            for value in channel.values
            if value.name in _COLUMNS and value.noise.is_measured
        ]
        for value in own:
            samples[:, _COLUMNS[value.name]] = series[value.position] if stamps else ()
            if _COLUMNS[value.name] < GYRO.stop:
                spin[_COLUMNS[value.name]] = -self._bank.means[0, value.slot + CALIBRATION]
        integrator.advance(np.array(stamps, dtype=np.int64), samples, stamp, self._period, monitor.lever, spin)
        share = integrator.lasting_share()
        for value in own:
            if isinstance(value.noise, InertialNoise):
                value.noise.scatter, value.noise.share = integrator.scatter.item(_COLUMNS[value.name]), share
                value.noise.derive()
        for channel in monitor.channels:
            frozen = channel.repeats.is_stale and not channel.trusted and channel.is_white()
            if channel.quantity is Quantity.FORCE and len(channel.values) == 3 and not monitor.gravity_removed:
                self._weigh(channel, integrator)
            if channel.quantity.is_inertial and not frozen and not channel.implausible:
                self._parts.append((monitor, integrator, channel))
        if "yaw_rate" in monitor.names and not np.count_nonzero(self._turning):
            self._rates, self._turning = integrator.means[GYRO] + spin, integrator.changes[GYRO]

    def _weigh(self, channel: Channel, integrator: Integrator) -> None:
        """An accelerometer that has never felt gravity has another unit, or has had it removed."""
        gravity, (least, most) = getattr(self._model, "gravity", 0.0), tuning.WEIGHT_RANGE
        if channel.implausible is not False and gravity > 1:
            channel.implausible = not least * gravity < np.linalg.norm(integrator.means[FORCE]) < most * gravity

    def _hear(self, quantity: Quantity) -> list[Heard]:
        parts = [part for part in self._parts if part[2].quantity is quantity]
        if not parts:
            return []
        columns = GYRO if quantity is Quantity.GYRO else FORCE
        # Errors that the next step takes back do not add up, so they are charged to all but the best of the IMUs.
        parts.sort(key=lambda part: (self._bank.modes.item(0, part[2].index) > 0, part[2].values[0].noise.excess))
        heard = [self._reading(*parts[0], _NO_STRAYS)]
        if len(parts) > 1:
            strays = 4 * np.sum([integrator.strays for _, integrator, _ in parts], axis=0)
            heard += [self._reading(*part, strays) for part in parts[1:]]
        self._compare_noise(parts, columns)
        # A jump that only one IMU shows is a surprise. One that they all show is the vehicle's.
        live = [integrator for _, integrator, channel in parts if not channel.repeats.run] or [parts[0][1]]
        change = min(
            *(math.hypot(*each.changes[columns].tolist()) ** 2 for each in live), tuning.MOST_CHANGE[quantity] ** 2
        )
        for sample in (sample for each in reversed(heard) for sample in each.samples):
            self.changes[sample.value.state] = 2 * change + tuning.LEAST_CHANGE * sample.variance
        return heard

    def _reading(self, monitor: Monitor, integrator: Integrator, channel: Channel, strays: Floats) -> Heard:
        means, readings = integrator.means.copy(), self._period / integrator.interval
        if "yaw_rate" not in monitor.names:
            means[FORCE] -= cross(self._turning, monitor.lever) / self._period
        if monitor.gravity_removed and not self.weightless:
            means[FORCE] += self._gravity()
        scaled = tuning.GYRO_SCALE_ERROR**2 * means[GYRO].dot(means[GYRO]) / self._period
        samples, observation = [], np.zeros((len(monitor.names), len(self._places)))
        for value in channel.values:
            if value.noise.is_measured:
                column = _COLUMNS[value.name]
                mean, variance = means.item(column), value.noise.white / readings + strays.item(column)
                variance += scaled * (channel.quantity is Quantity.GYRO)
                value.previous_mean, value.last_mean = mean if value.last_mean is None else value.last_mean, mean
                samples.append(Sample(channel, value, mean, variance, max(round(readings), 1)))
                observation[value.position, value.state] = 1
        return Heard(samples, observation, None, 0.0, resting=False)

    def _gravity(self) -> Floats:
        """What an accelerometer at rest would read halfway through the step, by the likeliest attitude."""
        if "roll" not in self._places:
            return np.zeros(3)
        attitude = matrix_of(self._bank.means[0, self._model.angle_indices]) @ exp(self._rates * (self._period / 2))
        up: Floats = attitude[2] * getattr(self._model, "gravity", 0.0)
        return up

    def _compare_noise(self, parts: list[tuple[Monitor, Integrator, Channel]], columns: slice) -> None:
        levels = [sum(map(min, *integrator.scatters[:, columns].tolist())) for _, integrator, _ in parts]
        white = [channel.is_white() or integrator.age < 1 for _, integrator, channel in parts]
        starting = min(integrator.age for _, integrator, _ in parts) < tuning.VIBRATION_MEMORY
        for place, (_, _, channel) in enumerate(parts):
            # A peer that shows no noise at all is frozen, or filtered.
            others = [level for other, level in enumerate(levels) if other != place and level and white[other]]
            for value in channel.values:
                if isinstance(value.noise, InertialNoise):
                    value.noise.compare(levels[place] / min(others) if others else 1.0, self._period, starting=starting)

"""A source that too few others can outvote is monitored: its errors are modelled, value by value."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.compiled import compiled
from srwo_ros.core.copying import twin_of
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel, Source
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.readings.integration import Integrator
from srwo_ros.core.trust.inertial_noise import InertialNoise
from srwo_ros.core.trust.noise import Noise
from srwo_ros.core.trust.repeats import Repeats

OFFSET, SCALE = "offset", "scale"
_OPPOSITE = -0.7


@dataclass(slots=True, eq=False)
class Value:
    """One of a source's values. `state` is the state that it reads directly, if any.

    The filters keep three figures for it, from `slot` on: its calibration, its slow error, and that error's rate.
    """

    name: str
    position: int
    state: int | None
    noise: Noise
    calibration: str
    """OFFSET, SCALE, or empty."""
    prior: float
    """The standard deviation of that, before anything is learned."""
    slot: int = -1
    calibrating: bool = False
    """Whether anything has been heard that could observe its calibration."""
    shares_offset: bool = False
    referred: float = 0.0
    """For a height, the prior that its offset has been given."""
    assumed_slow: float = 0.0
    """The prior slow variance that the filters were last told of."""
    share: float = 0.0
    """Its share of the information on its state, if it has a scale."""
    varies: bool = False
    last_mean: float | None = None
    previous_mean: float = 0.0
    corrections: float = 0.0
    expected_corrections: float = 0.0

    @property
    def usual_prior(self) -> float:
        """The same for a sensor that has been set up with some care, as most have."""
        return self.prior * tuning.HABITS[self.noise.quantity].usual

    def copy(self) -> "Value":
        """An independent copy."""
        twin = twin_of(self)
        twin.noise = twin_of(self.noise)
        return twin


@dataclass(slots=True)
class Channel:
    """A source's values of one quantity, which go wrong together. `slopes` is how much they depend on each state."""

    source_id: str
    quantity: Quantity
    values: list[Value]
    slopes: Floats
    repeats: Repeats = field(default_factory=Repeats)
    index: int = -1
    trusted: bool = False
    checked: bool = False
    """Whether another source that is present constrains it, directly or through the dynamics."""
    rivalled: bool = False
    """Whether another source reads the same states, or ones that they drive."""
    implausible: bool | None = None
    """For an accelerometer or an attitude: whether all that it has read so far is at odds with gravity."""
    datum: float = 0.0
    """For a height: the prior of its offset, as a share of the widest, once something else gives its zero."""
    partner: int | None = None
    """The channel of the same quantity, if the two have nothing but each other to check them."""
    window_start: int = 0
    window_ticks: int = 0

    def copy(self) -> "Channel":
        """An independent copy."""
        twin = twin_of(self)
        twin.values, twin.repeats = [value.copy() for value in self.values], twin_of(self.repeats)
        return twin

    def fallible(self) -> list[Value]:
        """Its values, less any that is always zero beside a live one: that is a constraint, such as no sideslip."""
        return [value for value in self.values if value.varies] or self.values

    def is_white(self) -> bool:
        """Whether it has shown plain white noise, so that it should never repeat itself."""
        return any(value.noise.whiteness > 0.5 for value in self.values)


class Sample(NamedTuple):
    """The mean of a value's readings in one step, and the variance of that mean."""

    channel: Channel
    value: Value
    mean: float
    variance: float
    readings: int

    def noisier(self, variance: float) -> "Sample":
        """With this much more variance."""
        return Sample(self.channel, self.value, self.mean, self.variance + variance, self.readings)


@dataclass(slots=True)
class Monitor:
    """All that is kept of a monitored source, outside the filters."""

    names: tuple[str, ...]
    channels: list[Channel]
    calibrate: bool
    is_odometry: bool
    sampled: int
    """How many of its values are not integrated."""
    undisputed: int = 0
    """The last stamp at which it was in no conflict."""
    zero_since: int | None = None
    resting: bool = False
    """Whether it is odometry that has read exactly zero for a while."""
    integrator: Integrator | None = None
    """An IMU's, which needs the next two of its sensor."""
    lever: Floats = field(default_factory=lambda: np.zeros(3))
    gravity_removed: bool = False
    unwound: tuple[Floats, Floats] | None = None
    """For a source of an attitude: its last reading, and the sum of the turns from each to the next."""
    declared: list[float] | None = None
    settled: int = 0
    """The turn of `SETTLING_SECONDS` in which its noise last was."""

    def copy(self) -> "Monitor":
        """An independent copy."""
        twin = twin_of(self)
        twin.channels, twin.integrator = (
            [channel.copy() for channel in self.channels],
            self.integrator and twin_of(self.integrator),
        )
        return twin

    def values(self) -> list[Value]:
        """In the source's own order."""
        return sorted((value for channel in self.channels for value in channel.values), key=lambda each: each.position)

    def variances(self) -> list[float]:
        """Of one reading of each value, slow error included. Zero where too little has been seen."""
        variances = {}
        for channel in self.channels:
            live = channel.fallible()[0].noise
            for value in channel.values:
                noise, factor = (value.noise, 1.0) if value.varies else (live, value.noise.declared / live.declared)
                seen = noise.readings >= tuning.NOISE_EVIDENCE and noise.is_measured
                variances[value.position] = (noise.usual + noise.slow) * factor * seen
        return [variances[position] for position in sorted(variances)]

    def unwind(self, sensor: SensorModel, state: Floats, series: list[list[float]]) -> list[list[float]]:
        """A step's readings, with each angle replaced by the sum of the turns so far, which is smooth at any pitch."""
        readings = np.array(series).T
        last, sums = self.unwound or (readings[0], np.zeros(sensor.dimension))
        chain = np.concatenate([last[None], readings])
        misses = sensor.compare(state[None].repeat(len(chain), 0), chain)[0]
        turns = wrap_angle(np.diff(misses, axis=0)) * (np.diff(chain, axis=0) != 0).any(axis=1, keepdims=True)
        unwound = sums + turns.cumsum(axis=0)
        self.unwound = readings[-1], unwound[-1]
        return [unwound[:, row].tolist() if row in sensor.angles else series[row] for row in range(sensor.dimension)]

    def note_roll(self, reading: Floats, roll: float) -> None:
        """Take the roll that gravity shows. An attitude that has always been the other way up is from another world."""
        if "roll" in self.names:
            opposite = math.cos(reading[self.names.index("roll")] - roll) < _OPPOSITE
            for channel in self.channels:
                if channel.quantity in (Quantity.TILT, Quantity.HEADING) and channel.implausible is not False:
                    channel.implausible = opposite

    def take(self, stamps: list[int], series: list[list[float]], declared: list[float], *, resting: bool) -> bool:
        """Learn from one step's readings, and return whether its noise was settled anew.

        `resting` says that the robot stands still.
        """
        if self.is_odometry:
            self._note_rest(stamps, series)
        if declared != self.declared:
            self.declared = declared
            for value in self.values():
                value.noise.declare(declared[value.position])
        due = (turn := stamps[-1] // (tuning.SETTLING_SECONDS * NANOSECONDS)) != self.settled
        for channel in self.channels:
            # Encoders at rest do read exactly zero, as does a gyro that zeroes itself.
            may_be_zero = channel.quantity.is_rate and (self.is_odometry or resting)
            if take_readings(channel, stamps, series, may_be_zero, resting):
                # A rise in an IMU's noise is the integrator's to follow.
                due |= not channel.quantity.is_inertial or channel.values[0].noise.readings < 4 * tuning.NOISE_EVIDENCE
        if due:
            self.settled = turn
            for channel in self.channels:
                for value in channel.values:
                    value.noise.settle()
        return due

    def _note_rest(self, stamps: list[int], series: list[list[float]]) -> None:
        rates = [value for channel in self.channels if channel.quantity.is_rate for value in channel.values]
        for value in rates:
            if max(map(abs, series[value.position])) > tuning.ZERO_RATE:
                self.zero_since, self.resting = None, False
                return
        if self.zero_since is None:
            self.zero_since = stamps[0]
            for value in rates:
                value.noise.note_zero(stamps[0])
        self.resting = stamps[-1] - self.zero_since >= tuning.STANDSTILL_SECONDS * NANOSECONDS

    def samples(self, means: list[float], readings: int) -> list[Sample]:
        """What the filters are to use of the step that was last taken, but for what is integrated."""
        samples = []
        for channel in self.channels:
            if channel.quantity.is_inertial or channel.implausible:
                continue
            if channel.repeats.is_stale and not channel.trusted and (channel.is_white() or self._holds(channel)):
                continue
            for value in channel.values:
                mean, variance = means[value.position], value.noise.white
                if not value.varies:
                    # A constant shows no noise of its own, and its driver is as wrong about it as about the live value.
                    live = channel.fallible()[0].noise
                    variance = value.noise.declared * live.white / live.declared
                variance /= readings
                if channel.quantity.is_rate and self.resting:
                    variance = min(variance, tuning.STANDSTILL_VARIANCE)
                elif (
                    channel.quantity.is_rate
                    and value.last_mean is not None
                    and (change := (mean - value.last_mean) ** 2 - 8 * variance) > 0
                ):
                    variance += tuning.TIMING_SHARE**2 * min(change, tuning.TIMING_LIMIT * variance)
                value.previous_mean, value.last_mean = mean if value.last_mean is None else value.last_mean, mean
                samples.append(Sample(channel, value, mean, variance, readings))
        return samples

    @staticmethod
    def _holds(channel: Channel) -> bool:
        """Whether a smooth output that repeats is holding its last value, rather than reading a steady one."""
        return channel.checked and not channel.quantity.is_rate


@compiled
def take_readings(
    channel: Channel, stamps: list[int], series: list[list[float]], may_be_zero: bool, resting: bool
) -> bool:
    """Let a channel learn from its part of a source's readings. Returns whether its noise is unsettled."""
    for stamp, *numbers in zip(stamps, *[series[value.position] for value in channel.values], strict=True):
        if may_be_zero and max(map(abs, numbers)) <= tuning.ZERO_RATE:
            channel.repeats.interrupt()
            continue
        channel.repeats.add(stamp, list(numbers))
        for value, number in zip(channel.values, numbers, strict=True):
            if number and not value.varies:
                value.varies = value.noise.unsettled = True
            value.noise.add(stamp, number, resting=resting)
    return any(value.noise.unsettled for value in channel.values)


def monitor_for(
    source_id: str,
    names: tuple[str, ...],
    model: MotionModel,
    angles: list[bool],
    declared: list[float],
    source: Source,
) -> Monitor:
    """A fresh monitor. What is calibrated follows from the quantities that the source reads."""
    quantities, state_names = _quantities(names, model), model.state_names
    is_odometry = Quantity.SPEED in quantities and "yaw" in state_names and not source.command
    calibrate = source.calibrate and not source.command
    channels: dict[Quantity, Channel] = {}
    for position, (name, quantity) in enumerate(zip(names, quantities, strict=True)):
        habits, kind = tuning.HABITS[quantity], ""
        if calibrate and is_odometry and habits.scale:
            kind = SCALE
        # The heading of a pose is in the same frame as its position, so it has no offset of its own.
        elif calibrate and habits.offset and (quantity.is_inertial or Quantity.POSITION not in quantities):
            kind = OFFSET
        kind_of_noise = InertialNoise if quantity.is_inertial else Noise
        noise = kind_of_noise(quantity, angles[position], declared[position], wary=isinstance(model, Spatial))
        noise.settle()
        state = state_names.index(name) if name in state_names else None
        prior = {SCALE: habits.scale, OFFSET: habits.offset}.get(kind, 0.0)
        if kind and quantity is Quantity.FORCE and not isinstance(model, Spatial):
            prior = tuning.PLANAR_FORCE_PRIOR
        channel = channels.setdefault(quantity, Channel(source_id, quantity, [], np.zeros(len(state_names))))
        channel.values.append(Value(name, position, state, noise, kind, prior))
    sampled = sum(not quantity.is_inertial for quantity in quantities)
    integrator = Integrator() if sampled < len(names) else None
    return Monitor(names, list(channels.values()), calibrate, is_odometry, sampled, integrator=integrator)


def _quantities(names: tuple[str, ...], model: MotionModel) -> list[Quantity]:
    if names == Quantity.HEIGHT.value and isinstance(model, Spatial):
        return [Quantity.HEIGHT]
    special = dict.fromkeys(set(Quantity.FORCE.value) & set(model.hidden_names), Quantity.FORCE)
    if isinstance(model, Spatial):
        wheels = any(name in Quantity.SPEED.value for name in names)
        special |= dict.fromkeys(Quantity.GYRO.value, Quantity.TURN_RATE if wheels else Quantity.GYRO)
        special |= dict.fromkeys(Quantity.TILT.value, Quantity.TILT)
    return [special.get(name) or Quantity.of(name) for name in names]

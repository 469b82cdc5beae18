"""The state as named blocks, and the motion and the channels that go with them, for one set of sources."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import calibration, channels
from srwo_ros.core.filter.calibration import CORRELATED, Block, Company
from srwo_ros.core.filter.channels import Channel, Value
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.kinematics import Kinematics
from srwo_ros.core.filter.motion import Motion, RigidMotion
from srwo_ros.core.filter.sensors import channels_of, grouped_values
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.body import ATTITUDE, FORCE, POSITION, RATES, VELOCITY
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import FORCES, INERTIAL, LOCATING, Quantity

_UNREAD_FORCE = 30.0
"""Metres per second squared. The deviation of the specific force before it is read."""
_UNREAD_TILT_SHARE = 0.01
"""The share of their noise that roll and pitch rates get where nothing shows a tilt, since most bodies stay upright."""
UNKNOWN_ANGLE = 1.0
"""The variance above which an angle is too vague to linearise at."""
_values_of_party = lru_cache(64)(grouped_values)
"""Parties come and go all the time, and can share their values, since they have no errors in this robot's state."""


class Constraint(NamedTuple):
    """Values that are taken to be zero after each of a channel's readings.

    With `at_rest`, that holds only while some wheels stand still and the state agrees. `density` is a further variance,
    as white noise in continuous time.
    """

    channel: Channel
    variance: float
    at_rest: bool = False
    density: float = 0.0


class Layout:
    """The model's states come first, then the specific force if an accelerometer reads it, and then the `blocks`.

    `sources` has each member's channels. Lists by channel are in the order of their numbers.
    """

    def __init__(self, model: MotionModel, members: Mapping[str, Member]) -> None:
        self.model = model
        self.members = dict(sorted(members.items(), key=lambda item: (min(item[1].variances.tolist()), item[0])))
        self.parties = {name for name, member in self.members.items() if member.is_party}
        self.commands = {name for name, member in self.members.items() if member.source.command}
        groups = {
            name: (_values_of_party if name in self.parties else grouped_values)(member.description.sensor, model)
            for name, member in self.members.items()
        }
        self._companies = []
        for number, body in enumerate(model.bodies):
            own = {
                name: [value for (at, _), values in groups[name].items() if at == number for value in values]
                for name in groups
            }
            self._companies.append(
                Company({name: values for name, values in own.items() if values}, len(body.attitude))
            )
        self._accelerometers = self._companies[0].readers(Quantity.FORCE, Quantity.LEVEL_FORCE)

        self.blocks = list(dict.fromkeys(self._blocks()))
        keys = [("", name, "state") for name in model.state_names] + [key for each in self.blocks for key in each.keys]
        self.index = {key: element for element, key in enumerate(keys)}
        self.size = len(keys)

        self._is_rigid = self._moves_rigidly()
        self.bodies = [self._kinematics(number) for number in range(len(model.bodies))]
        self.motion = self._motion()
        self.sources: dict[str, list[Channel]] = {}
        for name, member in self.members.items():
            sensor = member.description.sensor
            gravity = self._gravity_felt(name) - self._gravity_felt(self._accelerometers[0]) if sensor.forces else 0.0
            self.sources[name] = list(channels_of(name, sensor, groups[name], self.bodies, self.motion, gravity))
        self.channels = [channel for own in self.sources.values() for channel in own]
        for number, channel in enumerate(self.channels):
            self._complete(channel, number)
        self.by_key = {channel.key: channel for channel in self.channels}
        self.places = [channel for channel in self.channels if channel.quantity in LOCATING]
        self.unsigned = [channel for channel in self.channels if channel.is_unsigned]
        self._headings_at_stake = [self._heading_matters(company) for company in self._companies]
        self.constraints = [list(self._constraints_after(channel)) for channel in self.channels]
        self.unknowns = [self._unknowns_of(channel) for channel in self.channels]
        """By channel, the elements that it cannot be linearised about while their variance is above a limit."""

    def company_of(self, channel: Channel) -> Company:
        """Of its body."""
        return self._companies[channel.body.number]

    def is_calibrated(self, source_id: str) -> bool:
        source = self.members[source_id].source
        return source.calibrate and not source.command

    def _blocks(self) -> Iterator[Block]:
        if self._accelerometers:
            yield Block(
                tuple(("", name, "state") for name in FORCES[: len(self.model.bodies[0].velocity)]), _UNREAD_FORCE
            )
        for company in self._companies:
            for name, values in company.values.items():
                if name in self.parties:
                    # Another robot's sensor has its errors in that robot's state.
                    continue
                if self.is_calibrated(name):
                    yield from calibration.blocks_of(name, company)
                for value in values:
                    if value.habits.correlated_share or value.habits.correlated:
                        yield Block(((name, value.name, CORRELATED),))

    def _gravity_felt(self, source_id: str) -> float:
        return 0.0 if self.members[source_id].description.sensor.gravity_removed else self.model.gravity

    def _moves_rigidly(self) -> bool:
        """A process noise with correlations is left to the model's own prediction, where that can be used."""
        model: Any = self.model
        return bool(model.rigid and (self._accelerometers or not np.triu(model.process_noise, 1).any()))

    def _kinematics(self, number: int) -> Kinematics:
        company, elements = self._companies[number], [-1] * (FORCE + 3)
        for name, axis in self.model.bodies[number].axes().items():
            elements[axis] = self.model.state_names.index(name)
        if not self._is_rigid:
            return Kinematics(number, elements)
        elements[FORCE:] = [self.index.get(("", name, "state"), -1) for name in FORCES]
        wheels = [name for name in company.values if company.has_wheels(name)]
        turns = [*company.gyros(), *company.readers(Quantity.TURN_RATE)]
        # Where only positions show the velocity, it is known in the world's axes whatever the heading is.
        in_body_axes = bool(wheels)
        speed_scale = -1 if self._accelerometers else self._scale_of(wheels, Quantity.SPEED)
        turn_scale = self._scale_of(turns, Quantity.TURN_RATE)
        return Kinematics(number, elements, in_body_axes=in_body_axes, speed_scale=speed_scale, turn_scale=turn_scale)

    def _scale_of(self, sources: list[str], quantity: Quantity) -> int:
        """The element with the first source's scale of this quantity, or -1."""
        values = self._companies[0].values[sources[0]] if sources else []
        name = next((each.name for each in values if each.quantity is quantity), "")
        return self.index.get((sources[0], name, "scale"), -1) if name else -1

    def _motion(self) -> Motion:
        model: Any = self.model
        if not self._is_rigid:
            return Motion(model, len(model.state_names))
        body, company = self.bodies[0], self._companies[0]
        noise = np.full(max(body.elements) + 1, tuning.FORCE_NOISE)
        noise[: len(model.state_names)] = model.process_noise.diagonal()
        if model.rolls:
            defaults = {
                POSITION: 0.0 if self._accelerometers and body.tilts else tuning.POSITION_NOISE,
                VELOCITY: tuning.SPEED_NOISE,
                RATES: tuning.TURN_NOISE[body.tilts],
            }
            for first, variance in defaults.items():
                noise[self.elements_of(body, first)] = variance
            if body.tilts and not company.readers(Quantity.TILT, Quantity.TURN_RATE, *INERTIAL):
                noise[self.elements_of(body, RATES)[:2]] *= _UNREAD_TILT_SHARE
        gravity = self._gravity_felt(self._accelerometers[0]) if self._accelerometers else 0.0
        return RigidMotion(model, body, noise, tuning.DRIVEN_NOISE[body.tilts], gravity)

    @staticmethod
    def elements_of(body: Kinematics, first: int) -> list[int]:
        """Those that the state has of one of a body's vectors."""
        return [element for element in body.elements[first : first + 3] if element >= 0]

    def _complete(self, channel: Channel, number: int) -> None:
        source = self.members[channel.source_id].source
        channel.number = number
        if channel.source_id in self.parties:
            return
        calibration.assign(channel, self.index, calibrated=self.is_calibrated(channel.source_id))
        is_speed = channel.quantity is Quantity.SPEED
        channel.is_driving = channel.is_rate and not (is_speed and self._accelerometers)
        channel.is_odometry = self.company_of(channel).has_wheels(channel.source_id) and not source.command
        channel.is_odometry &= channel.is_rate
        channel.is_alone = is_speed and len(self.company_of(channel).readers(Quantity.SPEED, *LOCATING)) == 1
        channel.is_unsigned = is_speed and source.unsigned

    def _constraints_after(self, channel: Channel) -> Iterator[Constraint]:
        if not channel.is_rate:
            return
        company, body = self.company_of(channel), channel.body
        own = {value.axis for value in channel.values}
        if channel.is_odometry and VELOCITY in own and self.model.rolls:
            read = {value.axis for values in company.values.values() for value in values}
            # What moves sideways and reads its height, as a drone with optical flow does, has no wheels.
            flies = VELOCITY + 1 in own and company.readers(Quantity.HEIGHT)
            if not flies and (sideways := self._zeros(body, {VELOCITY + 1, VELOCITY + 2} - read, Quantity.SPEED)):
                yield Constraint(channels.SpeedChannel("", sideways, body, in_world=False), tuning.SIDESLIP_VARIANCE)
        elif channel.source_id in company.gyros() and channel.quantity in (Quantity.TURN_RATE, Quantity.GYRO):
            standing = channels.TurnChannel("", self._zeros(body, own, Quantity.TURN_RATE), body, in_world=False)
            yield Constraint(standing, tuning.STANDSTILL_VARIANCE, at_rest=True)
        elif channel.quantity is Quantity.FORCE and not company.readers(Quantity.SPEED, *LOCATING):
            level = self._zeros(body, {VELOCITY, VELOCITY + 1}, Quantity.SPEED)
            yield Constraint(channels.SpeedChannel("", level, body, in_world=True), 0.0, density=tuning.WANDERING)

    @staticmethod
    def _zeros(body: Kinematics, axes: set[int], quantity: Quantity) -> list[Value]:
        kept = [axis for axis in sorted(axes) if body.elements[axis] >= 0]
        return [
            Value("", quantity, place, axis, body.elements[axis], is_angle=False) for place, axis in enumerate(kept)
        ]

    def _unknowns_of(self, channel: Channel) -> list[tuple[int, float]]:
        body = channel.body
        if channel.quantity is Quantity.FORCE:
            return [(element, UNKNOWN_ANGLE) for element in self.elements_of(body, ATTITUDE)[:2]]
        if channel.is_rate:
            return []
        elements = [value.element for value in channel.values if value.element >= 0]
        if channel.quantity in (Quantity.RANGE, Quantity.BEARING):
            elements += self.elements_of(body, POSITION)[:2]
        if self.searches_heading(channel):
            elements.append(body.elements[ATTITUDE + 2])
        return [
            (each, UNKNOWN_ANGLE if each in self.model.angle_indices else UNKNOWN_VARIANCE / 4) for each in elements
        ]

    def searches_heading(self, channel: Channel) -> bool:
        """Whether this channel has to show a heading that nothing reads."""
        return self.has_heading_at_stake(channel) and not self.company_of(channel).readers(Quantity.HEADING)

    def has_heading_at_stake(self, channel: Channel) -> bool:
        """Whether this channel places a body, and what it is expected to read depends on that body's heading."""
        return channel.quantity in LOCATING and self._headings_at_stake[channel.body.number]

    def _heading_matters(self, company: Company) -> bool:
        if not company.angles:
            return False
        has_lever = any(any(self.members[name].description.lever[:2]) for name in company.readers(*LOCATING))
        is_reckoned = any(map(company.has_wheels, company.values)) or self._accelerometers
        return bool(has_lever or is_reckoned or company.readers(Quantity.BEARING))


def first_variances(model: MotionModel, covariance: Floats) -> Floats:
    """A covariance with no rigid body's rates vaguer than a vehicle's can be, since those would wreck its heading."""
    if not model.rigid:
        return covariance
    limits = np.array([tuning.FIRST_DEVIATIONS.get(quantity, np.inf) for quantity in model.quantities])
    factors = np.minimum(limits / np.sqrt(np.maximum(covariance.diagonal(), 1e-300)), 1.0)
    limited: Floats = covariance * np.outer(factors, factors)
    return limited

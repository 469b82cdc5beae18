"""Which numbers of a message of px4_msgs hold each reading, so that they can be changed in place."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from srwo_ros.messages.px4.columns import WRAPPED
from srwo_ros.messages.px4.reader import ColumnsReader
from srwo_ros.messages.px4.readings import (
    MOST_MILLIBARS,
    PASCALS_PER_MILLIBAR,
    SECONDS_PER_MICROSECOND,
    Reading,
    to_orientations,
)
from srwo_ros.wire.definitions import Definition
from srwo_ros.wire.editor import Number, Stored

QUATERNION_BASIS = to_orientations(np.eye(4)).T
"""Takes PX4's quaternion to ours."""
_Fields = dict[str, Sequence[Number]]


class _Message:
    """Its numbers, under whichever names this version of PX4 gives them."""

    def __init__(self, reader: ColumnsReader, message: bytearray) -> None:
        self._message = message
        self._places = {name.removeprefix(WRAPPED): own for name, own in reader.places(bytes(message)).items()}

    def numbers(self, *names: str, factor: float = 1.0, offset: float = 0.0) -> list[Stored]:
        """Those of the first of these fields that it has."""
        places = next((self._places[name] for name in names if name in self._places), ())
        return [Stored(self._message, place, factor, offset) for place in places]


def _flipped(number: Stored) -> Stored:
    return number._replace(factor=-number.factor)


def _in_body(numbers: Sequence[Stored]) -> list[Stored]:
    return [*numbers[:1], *map(_flipped, numbers[1:])]


def _in_world(numbers: Sequence[Stored]) -> list[Stored]:
    return [numbers[1], numbers[0], _flipped(numbers[2])] if len(numbers) == 3 else []


def _imu(message: _Message) -> _Fields:
    def per_second(name: str) -> list[Stored]:
        microseconds = sum(each.get() for each in message.numbers(f"{name}_dt"))
        return message.numbers(name, factor=1 / (microseconds * SECONDS_PER_MICROSECOND)) if microseconds else []

    return {
        "rates": _in_body(message.numbers("gyro_rad") or per_second("delta_angle")),
        "force": _in_body(message.numbers("accelerometer_m_s2") or per_second("delta_velocity")),
    }


def _fix(message: _Message) -> _Fields:
    place = message.numbers("lat", "latitude_deg", "latitude") + message.numbers("lon", "longitude_deg", "longitude")
    ellipsoid = message.numbers("alt_ellipsoid", "altitude_ellipsoid_m", "altitude_ellipsoid")
    has_ellipsoid = any(math.isfinite(each.get()) and each.get() for each in ellipsoid)
    height = ellipsoid if has_ellipsoid else message.numbers("alt", "altitude_msl_m", "altitude_msl")
    if place and place[0].place.format.endswith("i"):
        place = [each._replace(factor=1e-7) for each in place]
        height = [each._replace(factor=1e-3) for each in height]
    return {"geodetic": place + height}


def _velocity(message: _Message) -> _Fields:
    names = ("vel_n_m_s", "vel_north"), ("vel_e_m_s", "vel_east"), ("vel_d_m_s", "vel_down")
    return {"velocity": _in_world([number for each in names for number in message.numbers(*each)])}


def _heading(message: _Message) -> _Fields:
    return {"yaw": message.numbers("heading", "yaw", factor=-1, offset=math.pi / 2)}


def _magnetometer(message: _Message) -> _Fields:
    return {"field": _in_body(message.numbers("magnetometer_ga"))}


def _barometer(message: _Message) -> _Fields:
    pressures = [
        each._replace(factor=PASCALS_PER_MILLIBAR) if each.get() < MOST_MILLIBARS else each
        for each in message.numbers("baro_pressure_pa", "pressure")
    ]
    return {"pressure": pressures} if pressures else {"z": message.numbers("baro_alt_meter")}


def _pose(message: _Message) -> _Fields:
    position = message.numbers("position") or [number for axis in "xyz" for number in message.numbers(axis)]
    quaternion = message.numbers("q")
    return {"position": _in_world(position)} | ({"orientation": quaternion} if quaternion else _heading(message))


_BY_READING = {
    "imu": _imu,
    "fix": _fix,
    "velocity": _velocity,
    "heading": _heading,
    "magnetometer": _magnetometer,
    "barometer": _barometer,
    "pose": _pose,
    "attitude": _pose,
}


def numbers_of(definition: Definition, reading: Reading) -> Callable[[bytearray], Mapping[str, Sequence[Number]]]:
    """A function that gives a message's numbers in our axes, under the names of a standard type's fields."""
    reader, find = ColumnsReader(definition), _BY_READING[reading.name]
    return lambda message: {name: numbers for name, numbers in find(_Message(reader, message)).items() if numbers}

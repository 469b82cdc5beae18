"""The parts of a message that hold a reading. Each is read as named values in SI units, and written back."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from srwo_ros.core.algebra.rotations import UP, angles_of, matrix_of, quaternion_of, rotations_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.magnetometer import level_heading
from srwo_ros.frames.origin import Origin
from srwo_ros.messages.axes import ANGLES, POSITION
from srwo_ros.messages.fluid_pressure import height_at, pressure_at
from srwo_ros.wire.editor import Number

Values = Mapping[str, float]
Numbers = Sequence[Number]


class Part(Protocol):
    """A value that the message does not give is NaN, or is left out."""

    def read(self) -> Values:
        """Its values."""

    def write(self, values: Values) -> None:
        """Replace them. `values` has all those that were read."""


@runtime_checkable
class Entangled(Protocol):
    """A part whose every value depends on all its numbers, so that only the same numbers give the very same value."""

    @property
    def tangle(self) -> Numbers:
        """Those numbers."""


def _read(numbers: Numbers) -> Floats:
    return np.array([number.get() for number in numbers])


def _write(numbers: Numbers, values: Sequence[float] | Floats) -> None:
    for number, value in zip(numbers, values, strict=True):
        number.put(value)


def _named(names: Sequence[str], values: Floats) -> Values:
    return dict(zip(names, values.tolist(), strict=True))


def _turned(rotation: Floats, vector: Floats) -> Floats:
    """An axis that a driver leaves at NaN must not spoil the others."""
    return np.asarray(np.where(rotation != 0, rotation * vector, 0).sum(axis=1))


class Scalar(NamedTuple):
    """A value that is one number of the message."""

    name: str
    number: Number

    def read(self) -> Values:
        return {self.name: self.number.get()}

    def write(self, values: Values) -> None:
        self.number.put(values[self.name])


class Vector(NamedTuple):
    """Three numbers in a sensor's axes, which `mount` turns to the base's."""

    names: Sequence[str]
    numbers: Numbers
    mount: Floats

    def read(self) -> Values:
        return _named(self.names, _turned(self.mount, _read(self.numbers)))

    def write(self, values: Values) -> None:
        _write(self.numbers, _turned(self.mount.T, np.array([values[name] for name in self.names])))


class Attitude(NamedTuple):
    """The base's, from a sensor's quaternion. `basis` takes the message's four numbers to x y z w."""

    numbers: Numbers
    mount: Floats
    basis: Floats

    @property
    def tangle(self) -> Numbers:
        return self.numbers

    def read(self) -> Values:
        (rotation,), (is_given,) = rotations_of((self.basis @ _read(self.numbers))[None])
        return _named(ANGLES, angles_of(rotation @ self.mount.T)) if is_given else {}

    def write(self, values: Values) -> None:
        rotation = matrix_of(np.array([values[name] for name in ANGLES])) @ self.mount
        _write(self.numbers, self.basis.T @ quaternion_of(rotation))


class Fix(NamedTuple):
    """A latitude, a longitude and any altitude, as metres in the world's frame."""

    numbers: Numbers
    origin: Origin

    @property
    def tangle(self) -> Numbers:
        return self.numbers

    def read(self) -> Values:
        geodetic = np.nan_to_num(np.append(_read(self.numbers), 0.0)[:3], nan=0.0, posinf=0.0, neginf=0.0)
        if not geodetic[:2].any() or abs(geodetic[0]) > 90:
            return {}
        if not self.origin.datum:
            self.origin.settle(geodetic)
        return _named(POSITION, self.origin.to_local(geodetic[None])[0])

    def write(self, values: Values) -> None:
        is_same_height = values["z"] == self.read()["z"]
        geodetic = self.origin.to_geodetic(np.array([values[name] for name in POSITION]))
        count = 2 if is_same_height else len(self.numbers)
        _write(self.numbers[:count], geodetic[:count])


class Height(NamedTuple):
    """A pressure in pascals, as the height that it stands for."""

    number: Number
    fluid: str
    gravity: float

    def read(self) -> Values:
        pascals = self.number.get()
        return {"z": height_at(pascals, self.fluid, self.gravity)} if pascals > 0 else {}

    def write(self, values: Values) -> None:
        self.number.put(pressure_at(values["z"], self.fluid, self.gravity))


class Heading(NamedTuple):
    """A magnetic field, which is turned about the base's upright axis."""

    field: Vector

    @property
    def tangle(self) -> Numbers:
        return self.field.numbers

    def read(self) -> Values:
        field = np.array([*self.field.read().values()])
        return {"yaw": float(level_heading(field))} if field[:2].any() else {}

    def write(self, values: Values) -> None:
        turn = matrix_of((self.read()["yaw"] - values["yaw"]) * UP)
        self.field.write(_named(self.field.names, _turned(turn, np.array([*self.field.read().values()]))))


class Sighted(NamedTuple):
    """A marker's pose, as each kind of sighting reads it. `orientation` is empty if it has none."""

    position: Vector
    orientation: Numbers
    has_height: bool

    @property
    def tangle(self) -> Numbers:
        return [*self.position.numbers, *self.orientation]

    def read(self) -> Values:
        values = dict(self.position.read())
        x, y, z = values.values()
        values |= {"range": math.hypot(x, y, z * self.has_height), "bearing": math.atan2(y, x)}
        if (rotation := self._rotation()) is not None:
            # A tag on a wall faces along its z axis, and a body along its x axis.
            facing = rotation[:, 0] if abs(rotation[2, 2]) > math.sqrt(0.5) else rotation[:, 2]
            values["yaw"] = math.atan2(facing[1], facing[0])
        return values if values["range"] > 0 else {}

    def write(self, values: Values) -> None:
        before = self.read()
        stretch = max(values["range"], 0) / before["range"]
        stretches = np.array([stretch, stretch, stretch if self.has_height else 1])
        place = matrix_of((values["bearing"] - before["bearing"]) * UP) @ [values[name] for name in POSITION]
        if (rotation := self._rotation()) is not None and values["yaw"] != before["yaw"]:
            turn = matrix_of((values["yaw"] - before["yaw"]) * UP)
            _write(self.orientation, quaternion_of(self.position.mount.T @ turn @ rotation))
        self.position.write(_named(POSITION, place * stretches))

    def _rotation(self) -> Floats | None:
        if not self.orientation:
            return None
        (rotation,), (is_given,) = rotations_of(_read(self.orientation)[None])
        return self.position.mount @ rotation if is_given else None


class Wheels(NamedTuple):
    """The twist of a differential drive, from its wheels' speeds over the ground."""

    left: Numbers
    right: Numbers
    separation: float

    def read(self) -> Values:
        left, right = (fmean(number.get() for number in side) for side in (self.left, self.right))
        return {"vx": (left + right) / 2, "yaw_rate": (right - left) / self.separation}

    def write(self, values: Values) -> None:
        for side, sign in ((self.left, -1), (self.right, 1)):
            _write(side, [values["vx"] + sign * values["yaw_rate"] * self.separation / 2] * len(side))


class Steering(NamedTuple):
    """The twist of a car, from its speed and its steering angle."""

    speed: Number
    angle: Number
    wheelbase: float

    def read(self) -> Values:
        speed, angle = self.speed.get(), self.angle.get()
        return {"vx": speed, "yaw_rate": speed * math.tan(angle) / self.wheelbase} if math.isfinite(angle) else {}

    def write(self, values: Values) -> None:
        self.speed.put(values["vx"])
        if values["vx"]:
            self.angle.put(math.atan(values["yaw_rate"] * self.wheelbase / values["vx"]))

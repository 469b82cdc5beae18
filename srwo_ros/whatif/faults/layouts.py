"""Where each kind of source has its reading in a message."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from srwo_ros.config.sources import is_sighting, paths_of, px4_reading_of, target_of
from srwo_ros.core.arrays import Floats
from srwo_ros.frames.origin import Origin
from srwo_ros.inputs.converter import Surroundings
from srwo_ros.inputs.feed import Feed
from srwo_ros.messages import axes
from srwo_ros.messages.paths import GEODETIC, ValuesReader
from srwo_ros.messages.px4.places import QUATERNION_BASIS, numbers_of
from srwo_ros.messages.registry import full_name
from srwo_ros.messages.wheels import ACKERMANN, JOINT_STATE
from srwo_ros.whatif.faults.odometers import JointOdometer
from srwo_ros.whatif.faults.parts import (
    Attitude,
    Fix,
    Heading,
    Height,
    Numbers,
    Part,
    Scalar,
    Sighted,
    Steering,
    Vector,
    Wheels,
)
from srwo_ros.wire.editor import Number, Stored
from srwo_ros.wire.picker import Picker
from srwo_ros.wire.reader import Reader

Fields = Mapping[str, Numbers]
"""A message's numbers, by the names that a standard type's `paths` has, or by the value that one is."""
_MOUNTED = {"velocity": axes.TWIST[:3], "rates": axes.RATES, "force": axes.FORCES}


class _Absent:
    """An axis that a message does not have."""

    def get(self) -> float:
        return 0.0

    def put(self, value: float, /) -> None:
        """There is nowhere to put it."""


class Layout:
    """Of one source, for one pass over its messages. `names` are the values that it reads."""

    def __init__(self, feed: Feed, around: Surroundings, origin: Origin, names: Sequence[str]) -> None:
        self._config, self._origin, self._names = feed.config, origin, names
        self._has_height = "z" in around.model.state_names
        self._basis = np.eye(4)[[feed.config.quaternion_order.index(part) for part in "xyzw"]]
        self._joints: dict[str, JointOdometer] = {}
        kind = full_name(feed.config.message)
        self.has_joints = kind == JOINT_STATE.name and not paths_of(feed.config)
        self.fields: Callable[[bytearray], Fields]
        if reading := px4_reading_of(feed.config):
            self.fields, self._basis = numbers_of(around.definition_of(kind) or (), reading), QUATERNION_BASIS
        elif isinstance(feed.reader, ValuesReader):
            self.fields = partial(_by_paths, feed.reader)
        elif isinstance(feed.reader, Reader):
            self.fields = partial(_of_reader, feed.reader)
        elif self.has_joints:
            self._joint_names = Picker(JOINT_STATE.definition, "name")
            self.fields = partial(_of_reader, Reader([JOINT_STATE.definition], {"at": "position", "rate": "velocity"}))
        else:
            paths = {"speed": "drive.speed", "steering": "drive.steering_angle"}
            self.fields = partial(_of_reader, Reader([ACKERMANN.definition], paths))

    def parts(self, message: bytearray, mount: Floats, seconds: float) -> list[Part]:
        """Those of this message, which is stamped `seconds`. Raises ValueError if it is of another type."""
        fields, config = self.fields(message), self._config
        if self.has_joints:
            return list(self._wheels(message, fields, seconds))
        if "values" in fields:
            return list(map(Scalar, self._names, fields["values"]))
        if "steering" in fields:
            return [Steering(fields["speed"][0], fields["steering"][0], config.wheels.base)]
        if "position" in fields and is_sighting(config) and target_of(config):
            position = Vector(axes.POSITION, fields["position"], mount)
            return [Sighted(position, fields.get("orientation", ()), self._has_height)]
        return list(self._plain(fields, mount))

    def _plain(self, fields: Fields, mount: Floats) -> Iterator[Part]:
        for field, numbers in fields.items():
            if field in _MOUNTED and (self._config.differential or not {*_MOUNTED[field]} & {*self._names}):
                continue
            if field in _MOUNTED:
                yield Vector(_MOUNTED[field], numbers, mount)
            elif field == "position":
                yield from map(Scalar, axes.POSITION, numbers)
            elif field == "orientation" and (self._config.differential or {*axes.ANGLES} & {*self._names}):
                yield Attitude(numbers, mount, self._basis)
            elif field == "geodetic":
                yield Fix(numbers, self._origin)
            elif field == "pressure":
                yield Height(numbers[0], self._config.fluid, self._origin.gravity)
            elif field == "field":
                yield Heading(Vector(axes.POSITION, numbers, mount))
            elif field == "range":
                yield Scalar(self._names[0], numbers[0])
            elif field in axes.AXES:
                yield Scalar(field, numbers[0])

    def _wheels(self, message: bytearray, fields: Fields, seconds: float) -> Iterator[Part]:
        joints, wheels = self._joint_names(bytes(message)), self._config.wheels
        angles, rates = fields.get("at", ()), fields.get("rate", ())

        def speed(joint: str) -> Number | None:
            index = joints.index(joint.encode()) if joint.encode() in joints else math.inf
            if index < len(rates) and math.isfinite(rates[int(index)].get()):
                return _scaled(rates[int(index)], wheels.radius)
            if index < len(angles):
                return self._joints.setdefault(joint, JointOdometer()).rate(angles[int(index)], seconds, wheels.radius)
            return None

        left, right = ([speed(joint) for joint in side or ()] for side in (wheels.left, wheels.right))
        if None not in (*left, *right):
            yield Wheels([*filter(None, left)], [*filter(None, right)], wheels.separation)


def _scaled(number: Number, factor: float) -> Number:
    assert isinstance(number, Stored)
    return number._replace(factor=factor)


def _of_reader(reader: Reader, message: bytearray) -> Fields:
    return {
        name: [Stored(message, place) for place in places]
        for name, places in reader.places(bytes(message)).items()
        if not name.endswith("covariance")
    }


def _by_paths(reader: ValuesReader, message: bytearray) -> Fields:
    found = reader.numbers(message)
    fields = {name: found[name] for name in (*axes.ANGLES, "orientation", "range", "values") if name in found}
    for field, names in {"position": axes.POSITION, **_MOUNTED}.items():
        if found.keys() & names:
            fields[field] = [found[name][0] if name in found else _Absent() for name in names]
    if found.keys() >= {*GEODETIC[:2]}:
        fields["geodetic"] = [found[name][0] for name in GEODETIC if name in found]
    return fields

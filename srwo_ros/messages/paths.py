"""Any type of message, by paths to its fields.

The keys of `paths`:

- Each of `VALUES` leads to a number, with any factor and offset: `vx: speed`, `z: depth * -1`, `x: east`,
  `yaw: heading * -0.0174533 + 1.5708`. `orientation` leads to a quaternion. A value that is NaN is not given, and the
  others are used.
- `values` lists fields or arrays between commas, in place of those. They go to the source's sensor model as they are.
- `covariance` leads to variances, or `deviation` to standard deviations, in the values' final units. Either is an
  array, or fields between commas, each with its own factor: `deviation: h_acc * 1e-3, v_acc * 1e-3`. One number serves
  all values. Else there is one for each value, in the order of `AXES`, or for each axis of the whole vector, pose or
  twist; `covariance` may also be the square matrix of those. A fix's are in metres: of east, north and up, or
  horizontal and vertical.
- `status` says when a message holds a reading: a field that is not zero, such as `velocity_valid`, or comparisons
  joined by `and`, such as `fix_type >= 3 and error == 0`.
- `stamp` leads to a time, or to seconds. Without it the header's is taken, or else the time of arrival.
- `target` says which landmark or robot a reading is of.
- `message` leads to a whole message of the standard `type`, in place of all but `stamp`.
- `reading` names one of the readings that a type of px4_msgs holds, in place of all the others.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from srwo_ros.core.algebra.rotations import matrix_of, quaternion_of
from srwo_ros.core.arrays import Floats
from srwo_ros.messages.assembly import Assembler, Row
from srwo_ros.messages.axes import ANGLES, AXES, FORCES, POSE, POSITION, RATES, TWIST
from srwo_ros.messages.base import Blocks, MessageType
from srwo_ros.messages.expressions import Condition, PathError, Scaled, picker_for
from srwo_ros.messages.fixes import NAV_SAT_FIX
from srwo_ros.messages.range import RANGE
from srwo_ros.messages.raw_values import RAW_VALUES, raw_row
from srwo_ros.messages.registry import type_of
from srwo_ros.wire.definitions import TIME, Definition
from srwo_ros.wire.editor import Number, Stored
from srwo_ros.wire.picker import header_of, leaves
from srwo_ros.wire.reader import Reader

__all__ = [
    "GEODETIC",
    "QUALITIES",
    "VALUES",
    "PathError",
    "Paths",
    "ValuesReader",
    "reader_for",
    "target_name",
    "type_for",
]

GEODETIC = "latitude", "longitude", "altitude"
VALUES = (*AXES, "orientation", *GEODETIC, "range")
"""The keys that lead to what is measured."""
QUALITIES = "covariance", "deviation", "status"
"""The keys that say how good that is."""
_VECTORS = {"position": POSITION, "velocity": TWIST[:3], "rates": RATES, "force": FORCES}
_WHOLES = POSITION, ANGLES, TWIST[:3], RATES, FORCES, POSE, TWIST
"""The sets of axes that a message may give a covariance of, though only some of them are read."""
_COVARIANCES = {"pose_covariance": POSE, "twist_covariance": TWIST, "force_covariance": FORCES}

Paths = Mapping[str, str]


def type_for(paths: Paths) -> MessageType:
    """One that has just these values, and the form in which `reader_for` gives them."""
    if "message" in paths:
        return type_of(paths.get("type", ""))
    if "range" in paths:
        return RANGE
    if "values" in paths:
        return RAW_VALUES
    if "latitude" in paths:
        return NAV_SAT_FIX.narrowed(POSITION if "altitude" in paths else POSITION[:2])
    kind = MessageType("", "std_msgs/Header header", _axes_of(paths))
    kind.nan_is_absent = True
    return kind


def _axes_of(paths: Paths) -> list[str]:
    """What the values are of. A range counts as one axis, as do raw `values`, which share a variance."""
    if "range" in paths or "values" in paths:
        return ["x"]
    if "latitude" in paths:
        return list(POSITION)
    return [name for name in AXES if name in paths or (name in ANGLES and "orientation" in paths)]


def reader_for(definition: Definition, paths: Paths, landmarks: Collection[str] = ()) -> Blocks:
    """Raises PathError. It counts the targets that are not among the `landmarks`, if those are given."""
    if "message" in paths:
        return _nested(definition, paths)
    return ValuesReader(definition, paths, landmarks)


def _nested(definition: Definition, paths: Paths) -> Reader:
    kind, prefix = type_of(paths["type"]), paths["message"] + "."
    own = {name: " ".join(prefix + each for each in path.split()) for name, path in kind.paths.items()}
    own = header_of(definition) | own | ({"stamp": paths["stamp"]} if "stamp" in paths else {})
    if not {(prefix + path, code) for path, code in leaves(kind.definition)} <= {*leaves(definition)}:
        raise PathError(f"paths.message: {paths['message']!r:.200} is no field of the type {kind.name}")
    if "stamp" in own and (own["stamp"], TIME) not in leaves(definition):
        raise PathError(f"paths.stamp: {own['stamp']!r:.200} is no time; beside paths.message, it has to be one")
    return Reader([definition], own)


class _Uncertainty:
    """The `covariance` or the `deviation` of `paths`."""

    def __init__(self, definition: Definition, paths: Paths) -> None:
        self._key = "deviation" if "deviation" in paths else "covariance"
        self._fields = [Scaled(definition, self._key, text) for text in paths[self._key].split(",")]
        self._is_fix = "latitude" in paths
        own = _axes_of(paths)
        self._orders: list[Sequence[str]] = [own, *(whole for whole in _WHOLES if {*own} <= {*whole})]
        if self._is_fix:
            self._orders.append(POSITION[:2])
        counts = [each.picker.length for each in self._fields]
        if None not in counts and self._arranged(np.ones(total := sum(filter(None, counts)))) is None:
            raise PathError(
                f"paths.{self._key} leads to {total} numbers; give one for all values, or one for each of {len(own)}"
            )

    def covariance(self, raw: bytes, element: int) -> Floats:
        """Of all of `AXES`. It is zero, which means unknown, where the message has none that fits."""
        numbers = np.array([number for each in self._fields for number in each.numbers(raw, element)], dtype=float)
        if self._key == "deviation":
            # Drivers mark an unknown one by a negative number, which has to stay so.
            with np.errstate(over="ignore"):
                numbers = numbers * np.abs(numbers)
        whole = np.zeros((len(AXES), len(AXES)))
        if arranged := self._arranged(numbers):
            names, matrix = arranged
            slots = [AXES[name] for name in names]
            whole[np.ix_(slots, slots)] = matrix
        return whole

    def _arranged(self, numbers: Floats) -> tuple[Sequence[str], Floats] | None:
        """The axes that so many numbers are of, and their matrix."""
        own = self._orders[0]
        if len(numbers) == 1:
            return own, np.diag(numbers.repeat(len(own)))
        if len(numbers) == 2 and self._is_fix:
            return own, np.diag(numbers[[0, 0, 1]])
        for names in self._orders:
            if len(numbers) == len(names):
                return names, np.diag(numbers)
            if len(numbers) == len(names) ** 2 and self._key == "covariance":
                return names, numbers.reshape(len(names), -1)
        return None


class ValuesReader(Assembler):
    """`target` is a field, `==`, and the value that picks a message or an element. With no field, it is an index."""

    def __init__(self, definition: Definition, paths: Paths, landmarks: Collection[str]) -> None:
        if "stamp" in paths:
            stamp = Scaled(definition, "stamp", paths["stamp"])
            if stamp.offset:
                raise PathError("paths.stamp takes a factor, and no offset; set the source's `delay` or `own_clock`")
            super().__init__(definition, self._row, stamp.picker, stamp.factor)
        else:
            super().__init__(definition, self._row)
        self._values = {name: Scaled(definition, name, path) for name, path in paths.items() if name in VALUES}
        self._raw = (
            [Scaled(definition, "values", text) for text in paths["values"].split(",")] if "values" in paths else []
        )
        self._uncertainty = _Uncertainty(definition, paths) if paths.keys() & {"covariance", "deviation"} else None
        self._conditions = [Condition(definition, each) for each in paths.get("status", "").split(" and ") if each]
        field, _, self._wanted = (each.strip() for each in paths.get("target", "").partition("=="))
        self._targets = picker_for(definition, "target", field) if field else None
        self._landmarks = landmarks
        self._strangers = 0

    def take_strangers(self) -> int:
        """How many targets that are no landmarks it has met since the last call."""
        count, self._strangers = self._strangers, 0
        return count

    def numbers(self, message: bytearray) -> dict[str, Sequence[Number]]:
        """Those that hold each value, so that they can be changed. It is empty if the message holds no reading."""
        raw = bytes(message)
        element = self._place(raw) if self._wanted else 0
        if element is None or not all(each.holds(raw, element) for each in self._conditions):
            return {}
        if self._raw:
            found = [(place, field) for field in self._raw for place in field.picker.places(raw, element)]
            return {"values": [Stored(message, place, field.factor, field.offset) for place, field in found]}
        return {
            name: [Stored(message, place, field.factor, field.offset) for place in places[:4]]
            for name, field in self._values.items()
            if (places := field.picker.places(raw, element))
        }

    def _place(self, raw: bytes) -> int | None:
        """Of its own element."""
        if self._targets:
            names = [target_name(each) for each in self._targets(raw)]
        else:
            fields = [*self._values.values(), *self._raw]
            names = list(map(str, range(max(len(each.picker(raw)) for each in fields))))
        self._strangers += sum(name not in self._landmarks for name in names) if self._landmarks else 0
        return names.index(self._wanted) if self._wanted in names else None

    def _row(self, raw: bytes, _: int) -> Row:
        place = self._place(raw) if self._wanted else 0
        element = place or 0
        has_reading = place is not None and all(each.holds(raw, element) for each in self._conditions)
        values: dict[str, Any] = {}
        for name, field in self._values.items():
            found = (field.numbers(raw, element) if has_reading else []) + [math.nan] * 4
            values[name] = found[:4] if name == "orientation" else found[0]
        covariance = self._uncertainty.covariance(raw, element) if self._uncertainty else None
        if self._raw:
            numbers = [number for each in self._raw for number in each.numbers(raw, element)] if has_reading else []
            return {"is_own": place is not None, **raw_row(numbers, 0.0 if covariance is None else covariance[0, 0])}
        return {"is_own": place is not None, **_fields_of(values, covariance)}


def _fields_of(values: Mapping[str, Any], covariance: Floats | None) -> Row:
    if "range" in values:
        # Radios report a zero for an anchor that has not answered.
        variance = 0.0 if covariance is None else covariance[0, 0]
        return {"least": 1e-9, "most": math.inf, "range": values["range"], "variance": variance}
    if "latitude" in values:
        return {
            "status": 0,
            "geodetic": [values.get(name, math.nan) for name in GEODETIC],
            "position_covariance": np.zeros(9) if covariance is None else covariance[:3, :3].ravel(),
            "covariance_type": covariance is not None,
        }
    row: dict[str, Any] = {
        part: [values.get(name, 0.0) for name in names] for part, names in _VECTORS.items() if values.keys() & names
    }
    if "orientation" in values:
        row["orientation"] = values["orientation"]
    elif values.keys() & ANGLES:
        angles = np.array([values.get(name, 0.0) for name in ANGLES])
        row["orientation"] = quaternion_of(matrix_of(angles)) if np.isfinite(angles).all() else [0.0] * 4
    if covariance is not None:
        for field, names in _COVARIANCES.items():
            own = slice(AXES[names[0]], AXES[names[-1]] + 1)
            row[field] = covariance[own, own].ravel()
    return row


def target_name(target: Any) -> str:
    """An ID as `target` spells it."""
    if isinstance(target, bytes):
        return target.decode(errors="replace")
    return str(int(target) if math.isfinite(target) and target == int(target) else target)

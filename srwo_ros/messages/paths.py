"""Any type of message, by paths to its fields."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from srwo_ros.core.algebra.rotations import matrix_of, quaternion_of
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.errors import SrwoError
from srwo_ros.messages.assembly import Assembler, Row
from srwo_ros.messages.axes import ANGLES, AXES, FORCES, POSITION, RATES, TWIST
from srwo_ros.messages.base import Blocks, MessageType
from srwo_ros.messages.fixes import NAV_SAT_FIX
from srwo_ros.messages.range import RANGE
from srwo_ros.messages.registry import type_of
from srwo_ros.wire.definitions import STRING, TIME, Definition
from srwo_ros.wire.picker import Picker, header_of, leaves
from srwo_ros.wire.reader import Reader

GEODETIC = "latitude", "longitude", "altitude"
VALUES = (*AXES, "orientation", *GEODETIC, "range")
"""What a path can lead to, beside a `stamp`, a `target`, and a whole `message` of a standard `type`."""
_VECTORS = {"position": POSITION, "velocity": TWIST[:3], "rates": RATES, "force": FORCES}
_MOST_LISTED = 40
_NUMBER, _TEXT, _TIME, _QUATERNION = "a number", "text", "a time", "a quaternion"
_ALLOWED = {"stamp": (_TIME, _NUMBER), "target": (_NUMBER, _TEXT), "orientation": (_QUATERNION,)}
"""What a key's path may lead to. Any other key's leads to a number."""

Paths = Mapping[str, str]


class PathError(SrwoError):
    """A path that does not fit its type."""


def type_for(paths: Paths) -> MessageType:
    """One that has just these values, and the form in which `reader_for` gives them."""
    if "message" in paths:
        return type_of(paths.get("type", ""))
    if "range" in paths:
        return RANGE
    if "latitude" in paths:
        fix = shallow_copy(NAV_SAT_FIX)
        fix.measures = POSITION[: 2 + ("altitude" in paths)]
        return fix
    given = {*paths, *ANGLES * ("orientation" in paths)}
    return MessageType("", "std_msgs/Header header", [name for name in AXES if name in given])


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


def _split(path: str) -> tuple[str, float]:
    """A path may end with a factor, as in `lat * 1e-7`."""
    field, times, factor = path.rpartition(" * ")
    try:
        return (field.strip(), float(factor)) if times else (path.strip(), 1.0)
    except ValueError:
        raise PathError(f"the path {path!r:.200} must end in a number after its *, as in `lat * 1e-7`") from None


def _picker_for(definition: Definition, key: str, path: str) -> Picker:
    """Raises PathError unless the path leads to the kind of field that this key of `paths` takes."""
    allowed = _ALLOWED.get(key, (_NUMBER,))
    try:
        picker = Picker(definition, path)
    except KeyError:
        found = "no such field"
    else:
        found = _kind_of(picker)
        # PX4 and others keep a quaternion in a plain array.
        if found in allowed or (key == "orientation" and found == _NUMBER and picker.is_array):
            return picker
    known = [each for each, _ in leaves(definition)]
    listed = ", ".join(known[:_MOST_LISTED]) + (" and more" if len(known) > _MOST_LISTED else "")
    raise PathError(
        f"paths.{key} must lead to {' or '.join(allowed)}, and {path!r:.200} is {found}; the type has {listed}"
    )


def _kind_of(picker: Picker) -> str:
    if picker.field_count == 1:
        return {STRING: _TEXT, TIME: _TIME}.get(picker.code, _NUMBER)
    if picker.field_count == 4 and picker.code not in (STRING, TIME):
        return _QUATERNION
    return f"{picker.field_count} fields"


class ValuesReader(Assembler):
    """`target` is a field, `==`, and the value that picks a message or an element. With no field, it is an index."""

    def __init__(self, definition: Definition, paths: Paths, landmarks: Collection[str]) -> None:
        stamp, unit = _split(paths.get("stamp", ""))
        super().__init__(definition, self._row, _picker_for(definition, "stamp", stamp) if stamp else None, unit)
        given = {name: _split(path) for name, path in paths.items() if name in VALUES}
        self._values = {name: (_picker_for(definition, name, path), factor) for name, (path, factor) in given.items()}
        field, _, self._wanted = (each.strip() for each in paths.get("target", "").partition("=="))
        self._targets = _picker_for(definition, "target", field) if field else None
        self._landmarks = landmarks
        self._strangers = 0

    def take_strangers(self) -> int:
        """How many targets that are no landmarks it has met since the last call."""
        count, self._strangers = self._strangers, 0
        return count

    def _place(self, raw: bytes) -> int | None:
        """Of its own element."""
        if self._targets:
            names = [_name_of(each) for each in self._targets(raw)]
        else:
            names = list(map(str, range(max(len(picker(raw)) for picker, _ in self._values.values()))))
        self._strangers += sum(name not in self._landmarks for name in names) if self._landmarks else 0
        return names.index(self._wanted) if self._wanted in names else None

    def _row(self, raw: bytes, _: int) -> Row:
        place, values = self._place(raw) if self._wanted else 0, dict[str, Any]()
        for name, (picker, factor) in self._values.items():
            found = () if place is None else picker(raw, place)
            if name == "orientation":
                values[name] = (*found, *[math.nan] * 4)[:4]
            else:
                values[name] = found[0] * factor if found else math.nan
        return {"is_own": place is not None, **_fields_of(values)}


def _fields_of(values: Mapping[str, Any]) -> Row:
    if "range" in values:
        # Radios report a zero for an anchor that has not answered.
        return {"least": 1e-9, "most": math.inf, "range": values["range"]}
    if "latitude" in values:
        place_on_earth = [values.get(name, math.nan) for name in GEODETIC]
        return {"status": 0, "geodetic": place_on_earth, "position_covariance": [0] * 9, "covariance_type": 0}
    row: dict[str, Any] = {
        part: [values.get(name, 0.0) for name in names] for part, names in _VECTORS.items() if values.keys() & names
    }
    if values.keys() & ANGLES:
        angles = np.array([values.get(name, 0.0) for name in ANGLES])
        row["orientation"] = quaternion_of(matrix_of(angles)) if np.isfinite(angles).all() else [0.0] * 4
    return row | ({"orientation": values["orientation"]} if "orientation" in values else {})


def _name_of(target: Any) -> str:
    if isinstance(target, bytes):
        return target.decode(errors="replace")
    return str(int(target) if math.isfinite(target) and target == int(target) else target)

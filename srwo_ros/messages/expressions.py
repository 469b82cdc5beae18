"""What one key of `paths` says: a field with its unit, a list of fields, or a condition."""

import math
import operator
import re
from typing import Any

from srwo_ros.core.errors import SrwoError
from srwo_ros.wire.definitions import STRING, TIME, Definition
from srwo_ros.wire.picker import Picker, leaves

_MOST_LISTED = 40
_NUMBER, _TEXT, _TIME, _QUATERNION = "a number", "text", "a time", "a quaternion"
_ALLOWED = {
    "stamp": (_TIME, _NUMBER),
    "target": (_NUMBER, _TEXT),
    "status": (_NUMBER, _TEXT),
    "orientation": (_QUATERNION,),
}
"""What a key's path may lead to. Any other key's leads to a number."""
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
}
_SCALED = re.compile(r"(?P<field>\S*)( +\* +(?P<factor>\S+))?( +(?P<sign>[+-]) +(?P<offset>\S+))?")


class PathError(SrwoError):
    """A path that does not fit its type."""


def picker_for(definition: Definition, key: str, path: str) -> Picker:
    """Raises PathError unless the path leads to the kind of field that this key of `paths` takes."""
    allowed = _ALLOWED.get(key, (_NUMBER,))
    try:
        picker = Picker(definition, path)
    except KeyError:
        found = "no such field"
    else:
        found = _kind_of(picker)
        # Some types keep a quaternion in a plain array.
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


class Scaled:
    """A field with any factor and offset, as in `heading * -0.0174533 + 1.5708`. Raises PathError."""

    def __init__(self, definition: Definition, key: str, text: str) -> None:
        malformed = PathError(
            f"paths.{key}: {text!r:.200} must be a field, with any factor and offset, as in `depth * -1 + 2`"
        )
        if not (parts := _SCALED.fullmatch(text.strip())):
            raise malformed
        try:
            self.factor = float(parts["factor"] or 1)
            self.offset = float(parts["sign"] + parts["offset"]) if parts["offset"] else 0.0
        except ValueError:
            raise malformed from None
        self.picker = picker_for(definition, key, parts["field"])

    def numbers(self, raw: bytes, element: int) -> list[float]:
        """All that the path leads to. Of a `[*]`, that is one `element`, or nothing beyond the end."""
        return [number * self.factor + self.offset for number in self.picker(raw, element)]


class Condition:
    """A field that is not zero, or a comparison such as `fix_type >= 3` or `status == A`. Raises PathError."""

    def __init__(self, definition: Definition, text: str) -> None:
        field, *rest = re.split(f"({'|'.join(_COMPARISONS)})", text, maxsplit=1)
        self._picker = picker_for(definition, "status", field.strip())
        is_text = self._picker.code == STRING
        sign, limit = rest or ("!=", "" if is_text else "0")
        self._compare = _COMPARISONS[sign]
        try:
            self._limit: Any = limit.strip().encode() if is_text else float(limit)
        except ValueError:
            raise PathError(f"paths.status: {text!r:.200} must compare with a number, as in `fix_type >= 3`") from None

    def holds(self, raw: bytes, element: int) -> bool:
        """For this message, or for one `element` of a `[*]`. It never holds for NaN."""
        found = self._picker(raw, element)
        if not found or (isinstance(found[0], float) and math.isnan(found[0])):
            return False
        return bool(self._compare(found[0], self._limit))

"""The numbers that `paths.values` picks from a message. Only the source's sensor model knows what they mean."""

import math
from collections.abc import Sequence
from typing import Any

from srwo_ros.core.limits import MAX_VALUES
from srwo_ros.messages.assembly import Row
from srwo_ros.messages.base import RefusalError, Setting, SingleType, Value


def raw_row(numbers: Sequence[float], variance: float) -> Row:
    """An array may be of any length, and the rows of a block have to be of one, so they are padded."""
    padded = [*numbers[:MAX_VALUES], *[0.0] * (MAX_VALUES - len(numbers))]
    return {"count": len(numbers), "values": padded, "variance": variance}


class _RawValues(SingleType):
    def values(self, fields: Any, setting: Setting) -> list[Value]:
        columns = (fields[name].tolist() for name in ("count", "values", "variance"))
        return [_value(int(count), padded, variance) for count, padded, variance in zip(*columns, strict=True)]


def _value(count: int, padded: list[float], variance: float) -> Value:
    if count > MAX_VALUES:
        return RefusalError("wrong_length", f"paths.values leads to {count} numbers")
    if all(map(math.isnan, padded[:count])):
        return RefusalError("no_reading", "paths.values leads to no number")
    return tuple(padded[:count]), variance


RAW_VALUES = _RawValues("", "std_msgs/Header header", [])

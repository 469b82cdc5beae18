"""Finds readings in a type that is not a standard one: a standard message inside it, or fields with telling names."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from srwo_ros.logs.bags.bag import Bag
from srwo_ros.messages.axes import FORCES, RATES
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.transforms import TF_MESSAGE
from srwo_ros.wire.definitions import SINGLE, STRING, TIME, Definition
from srwo_ros.wire.picker import header_of, leaves

_GEODETIC = {
    "latitude": r"(gps_?)?lat(itude)?(_?deg(rees)?)?",
    "longitude": r"(gps_?)?(lon|lng|long|longitude)(_?deg(rees)?)?",
    "altitude": r"(gps_?)?(alt(itude)?|height)(_?(m|msl_m))?",
}
_PLANAR = {"x": "x", "y": "y", "yaw": "theta"}
_INERTIAL = {
    **{name: rf"(angular_?velocity|gyro(scope)?)[._]?{axis}" for name, axis in zip(RATES, "xyz", strict=True)},
    **{name: rf"(linear_?acceleration|acc(el)?)[._]?{axis}" for name, axis in zip(FORCES, "xyz", strict=True)},
}
_WHOLE_UNITS = {"latitude": 1e-7, "longitude": 1e-7, "altitude": 1e-3}
"""What receivers count in where they use integers."""
_NO_SENSORS = "std_msgs/", "sensor_msgs/", "nav_msgs/", "visualization_msgs/", "rcl_interfaces/", "rosgraph_msgs/"


class Discovery(NamedTuple):
    """The keys of each source that a topic is, beside `topic` and `message`.

    With none, `reason` may say why, and `offer` may have the keys of a source that the user could add.
    """

    sources: list[dict[str, Any]]
    reason: str = ""
    offer: dict[str, Any] | None = None


def discover(bag: Bag, topic: str) -> Discovery:
    """What a topic of a type that is not a standard one holds."""
    message = bag.types[topic]
    if not bag.counts[topic] or message in (TF_MESSAGE, MEASUREMENT) or message.startswith(_NO_SENSORS):
        return Discovery([])
    return Discovery([{"paths": paths} for paths in discovered(bag.definition(message) or ())])


def discovered(definition: Definition) -> Iterator[dict[str, str]]:
    """The `paths` of each source that it could be."""
    nested = list(_nested(definition, "", header_of(definition).get("stamp", "")))
    yield from nested
    numbers = {path: code for path, code in leaves(definition) if code not in (STRING, TIME) and "[*]" not in path}
    numbers = {
        k: code for k, code in numbers.items() if not any(k.startswith(each["message"] + ".") for each in nested)
    }
    place = _named(numbers, _GEODETIC)
    if place.keys() >= {"latitude", "longitude"}:
        yield {name: path + f" * {_WHOLE_UNITS[name]:g}" * (numbers[path] not in "df") for name, path in place.items()}
    for patterns in (_PLANAR, _INERTIAL):
        if len(found := _named(numbers, patterns)) == len(patterns):
            yield found


def _nested(definition: Definition, prefix: str, stamp: str) -> Iterator[dict[str, str]]:
    """A wrapper's own stamp is the one that its author is likelier to have filled in."""
    for name, inner, length in definition:
        if length != SINGLE or isinstance(inner, str):
            continue
        kind = next((each for each in TYPES.values() if each.has_header and each.definition == inner), None)
        if kind and not kind.needs:
            yield {"message": prefix + name, "type": kind.name} | ({"stamp": stamp} if stamp else {})
        elif not kind:
            yield from _nested(inner, f"{prefix}{name}.", stamp)


def _named(numbers: dict[str, str], patterns: dict[str, str]) -> dict[str, str]:
    return {
        name: path
        for name, pattern in patterns.items()
        for path in list(numbers)[::-1]
        if re.fullmatch(rf"(\w+\.)*({pattern})", path, re.IGNORECASE)
    }

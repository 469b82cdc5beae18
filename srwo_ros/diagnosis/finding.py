"""A finding, and the remedies that several checks share."""

import json
import math
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from srwo_ros.diagnosis.series import Series
from srwo_ros.messages.axes import ANGLES, POSE, TWIST


class Finding(NamedTuple):
    """`remedy` maps configuration keys to values, or is None where no key helps."""

    source: str
    kind: str
    text: str
    remedy: dict[str, Any] | None

    def options(self) -> str:
        """The remedy, as it is given to `srwo replay`."""
        settings = (f"{key}={json.dumps(value)}" for key, value in (self.remedy or {}).items())
        return " ".join(f"--set {shlex.quote(each)}" for each in settings)


class Relation(NamedTuple):
    """A value, as it is used now, is `factor * true + shift`. With a `field`, that holds of the message's field."""

    factor: float = 1.0
    shift: float = 0.0
    field: str = ""


def with_keys(series: Series, kind: str, text: str, **keys: Any) -> Finding:
    """A finding whose remedy is these keys of the source."""
    remedy = {f"sources.{series.source_id}.{name.replace('__', '.')}": value for name, value in keys.items()}
    return Finding(series.source_id, kind, f"{series.source_id} {text}", remedy or None)


def recalibrated(series: Series, kind: str, text: str, relations: Mapping[str, Relation]) -> Finding:
    """A finding whose remedy puts these relations on top of the source's known scale, offset and fields."""
    config, count = series.config, len(series.measures)
    old: dict[str, list[Any]] = {
        "fields": list(config.fields or series.measures),
        "scale": list(config.scale or [1.0] * count),
        "offset": list(config.offset or [0.0] * count),
    }
    fields, scales, offsets = (list(each) for each in old.values())
    for place, name in enumerate(series.values):
        factor, shift, field = relations.get(name, Relation())
        if field:
            fields[place], scales[place], offsets[place] = field, 1.0, 0.0
        if name in relations:
            offset = offsets[place] + scales[place] * shift
            scales[place] = float(f"{scales[place] * factor:.7g}")
            offsets[place] = round(math.remainder(offset, math.tau * scales[place]) if name in ANGLES else offset, 6)
    keys = {name: new for (name, own), new in zip(old.items(), (fields, scales, offsets), strict=True) if new != own}
    # An IMU that is not told what to give decides that as it goes.
    return with_keys(series, kind, text, **keys, **({"measures": list(series.measures)} if series.is_open else {}))


def without(series: Series, kind: str, text: str, names: set[str]) -> Finding:
    """A finding whose remedy is that the source gives the rest of its values."""
    config, kept = series.config, [place for place, name in enumerate(series.measures) if name not in names]
    if not kept or not series.topic:
        return with_keys(series, kind, text)
    lists = {"measures": series.measures, "fields": config.fields, "scale": config.scale, "offset": config.offset}
    keys: dict[str, Any] = {name: [given[place] for place in kept] for name, given in lists.items() if given}
    if config.covariance is not None:
        keys["covariance"] = series.covariance()[kept][:, kept].tolist()
    return with_keys(series, kind, text, **keys)


def by_its_changes(series: Series, kind: str, text: str) -> Finding:
    """A finding whose remedy is to use how the source's pose changes: by its own twist, if it has one."""
    live = {name for name in TWIST if series.is_alive(name)}
    if live & {"vx", "vy"} or (live and not {"x", "y"} & series.values.keys()):
        return without(series, kind, f"{text} Its twist serves in place of that.", {*POSE})
    if not series.has_orientation:
        return with_keys(series, kind, text)
    finding = with_keys(series, kind, f"{text} Only its changes can be used.", differential=True)
    if {*series.measures} <= {*POSE}:
        return finding
    rest = without(series, kind, text, {*series.measures} - {*POSE}).remedy
    return finding._replace(remedy=(rest or {}) | (finding.remedy or {}))

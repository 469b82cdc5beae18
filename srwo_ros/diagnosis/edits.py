"""Changes to a source's keys. Each is applied to the source as it then is, so any of several can be taken back."""

import math
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.arrays import as_covariance
from srwo_ros.diagnosis.series import Series
from srwo_ros.messages.axes import ANGLES


class Relation(NamedTuple):
    """A value, as it is used now, is `factor * true + shift`. With a `field`, that holds of the message's field."""

    factor: float = 1.0
    shift: float = 0.0
    field: str = ""


NORTH_EAST_DOWN = {"yaw": Relation(-1.0, math.pi / 2), "pitch": Relation(-1.0)}


class Edit(NamedTuple):
    """It drops some values or else calibrates some by their `relations`, and then sets some `keys`."""

    keys: Mapping[str, Any] = MappingProxyType({})
    relations: Mapping[str, Relation] = MappingProxyType({})
    dropped: tuple[str, ...] = ()

    def applied_to(self, series: Series) -> SourceConfig:
        """The source's new keys."""
        config = series.config
        if self.dropped:
            config = _without(series, self.dropped)
        elif self.relations:
            config = _recalibrated(series, self.relations)
        return replace(config, **self.keys)


Changes = Mapping[str, Edit]
"""By source."""


def with_keys(*sources: Series, **keys: Any) -> Changes:
    """Each of the sources gets these keys."""
    return {series.name: Edit(keys) for series in sources}


def recalibrated(series: Series, relations: Mapping[str, Relation]) -> Changes:
    """These relations, on top of the source's known scale, offset and fields."""
    return {series.name: Edit(relations=dict(relations))}


def scaled(series: Series, names: tuple[str, ...], factor: float) -> Changes:
    """Those of these values that it has are `factor` times too large."""
    return recalibrated(series, dict.fromkeys(names, Relation(factor)))


def without(series: Series, names: tuple[str, ...]) -> Changes:
    """The source gives the rest of its values, if it has any."""
    return {series.name: Edit(dropped=names)}


def _recalibrated(series: Series, relations: Mapping[str, Relation]) -> SourceConfig:
    config, count = series.config, len(series.measures)
    defaults: dict[str, list[Any]] = {"fields": list(series.measures), "scale": [1.0] * count, "offset": [0.0] * count}
    fields, scales, offsets = (list(getattr(config, key) or default) for key, default in defaults.items())
    for place, name in enumerate(series.measures):
        if name not in relations:
            continue
        factor, shift, field = relations[name]
        if field:
            fields[place], scales[place], offsets[place] = field, 1.0, 0.0
        offset = offsets[place] + scales[place] * shift
        scales[place] = float(f"{scales[place] * factor:.7g}")
        if name in ANGLES:
            offset = math.remainder(offset, math.tau * scales[place])
        offsets[place] = round(offset, 6)

    keys: dict[str, Any] = {}
    for key, values in zip(defaults, (fields, scales, offsets), strict=True):
        if values != defaults[key] or getattr(config, key):
            keys[key] = tuple(values)
    if series.is_open:
        # An IMU that is not told what to give decides that as it goes.
        keys["measures"] = series.measures
    return replace(config, **keys)


def _without(series: Series, names: tuple[str, ...]) -> SourceConfig:
    config = series.config
    kept = [place for place, name in enumerate(series.measures) if name not in names]
    if not kept or not series.topic or [series.measures[place] for place in kept] == ["vy"]:
        return replace(config, ignored=True)
    lists = {"measures": series.measures, "fields": config.fields, "scale": config.scale, "offset": config.offset}
    keys: dict[str, Any] = {key: tuple(given[place] for place in kept) for key, given in lists.items() if given}
    if config.covariance is not None:
        covariance = as_covariance(config.covariance, len(series.measures), "covariance")
        keys["covariance"] = tuple(map(tuple, covariance[kept][:, kept].tolist()))
    return replace(config, **keys)

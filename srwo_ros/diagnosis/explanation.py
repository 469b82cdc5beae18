"""An explanation is a change of configuration. These are the changes that several kinds of mistake share."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.arrays import as_covariance
from srwo_ros.diagnosis.series import Series
from srwo_ros.messages.axes import ANGLES, POSE, TWIST, rate_name

SHOWN = 1e3
"""The odds of what the messages themselves show. The judge can still overturn it."""
PLAIN = 1e100
"""Those of what is so whatever the readings say."""

Changes = Mapping[str, SourceConfig]
"""The new keys, by source."""


class Explanation(NamedTuple):
    """What is wrong with these `values` of a source. `odds` is how likely that is, before the readings are compared.

    `text` follows the source's name.
    """

    series: Series
    values: tuple[str, ...]
    kind: str
    text: str
    odds: float
    changes: Changes = {}  # noqa: RUF012 (It is never changed.)
    max_delay: float = 0.0
    """What that key has to be at least."""
    unless: str = ""
    """An innocent account that nothing can rule out, if there is one."""
    judged_as: Changes | None = None
    """Changes that claim the same of the readings, if its own would hide some of those from the judge."""

    def claimed_in(self, config: Config) -> Config:
        """The configuration that it is judged by."""
        return (self._replace(changes=self.judged_as) if self.judged_as is not None else self).applied_to(config)

    def applied_to(self, config: Config) -> Config:
        """The configuration with its changes."""
        return replace(
            config, sources=config.sources | dict(self.changes), max_delay=max(config.max_delay, self.max_delay)
        )


class Relation(NamedTuple):
    """A value, as it is used now, is `factor * true + shift`. With a `field`, that holds of the message's field."""

    factor: float = 1.0
    shift: float = 0.0
    field: str = ""


NORTH_EAST_DOWN = {"yaw": Relation(-1.0, math.pi / 2), "pitch": Relation(-1.0)}


def with_keys(series: Series, **keys: Any) -> Changes:
    """These keys of the source. One that reads a landmark has those of the source that it stands for."""
    return {series.name: replace(series.config, **keys)}


def recalibrated(series: Series, relations: Mapping[str, Relation]) -> Changes:
    """These relations, on top of the source's known scale, offset and fields."""
    config, count = series.config, len(series.measures)
    plain: dict[str, list[Any]] = {"fields": list(series.measures), "scale": [1.0] * count, "offset": [0.0] * count}
    fields, scales, offsets = (list(getattr(config, name) or each) for name, each in plain.items())
    for place, name in enumerate(series.measures):
        factor, shift, field = relations.get(name, Relation())
        if field:
            fields[place], scales[place], offsets[place] = field, 1.0, 0.0
        if name in relations:
            offset = offsets[place] + scales[place] * shift
            scales[place] = float(f"{scales[place] * factor:.7g}")
            offsets[place] = round(math.remainder(offset, math.tau * scales[place]) if name in ANGLES else offset, 6)
    found = zip(plain.items(), (fields, scales, offsets), strict=True)
    keys = {name: tuple(new) for (name, own), new in found if new != own or getattr(config, name)}
    # An IMU that is not told what to give decides that as it goes.
    return with_keys(series, **keys, **({"measures": series.measures} if series.is_open else {}))


def scaled(series: Series, names: tuple[str, ...], factor: float) -> Changes:
    """Those of these values that it has are `factor` times too large."""
    return recalibrated(series, dict.fromkeys(names, Relation(factor)))


def without(series: Series, names: tuple[str, ...]) -> Changes:
    """The source gives the rest of its values, if it has any."""
    config, kept = series.config, [place for place, name in enumerate(series.measures) if name not in names]
    if not kept or not series.topic or [series.measures[place] for place in kept] == ["vy"]:
        return with_keys(series, ignored=True)
    lists = {"measures": series.measures, "fields": config.fields, "scale": config.scale, "offset": config.offset}
    keys: dict[str, Any] = {name: tuple(given[place] for place in kept) for name, given in lists.items() if given}
    if config.covariance is not None:
        covariance = as_covariance(config.covariance, len(series.measures), "covariance")
        keys["covariance"] = tuple(map(tuple, covariance[kept][:, kept].tolist()))
    return with_keys(series, **keys)


def by_its_changes(series: Series, kind: str, text: str, odds: float) -> Explanation:
    """That only the changes of the source's pose can be used. Its own twist gives those, if it has one."""
    live, config = series.alive & {*TWIST}, series.config
    if live & {"vx", "vy"} or (live and not {"x", "y"} & series.values.keys()):
        changes, how = without(series, POSE), "Its twist serves in place of that."
    elif "x" in series.values and np.ptp(series.fields.get("vx", 0)):
        rates = tuple(rate_name(each) for each in series.measures if each in POSE and rate_name(each) in series.fields)
        changes = with_keys(series, measures=rates, fields=None, scale=None, offset=None, covariance=None)
        how = "Its twist serves in place of that."
    elif "yaw" not in series.kind.measures or len(series.kind.measures) == 1 or not series.topic:
        changes, how = without(series, POSE), "It cannot be used."
    else:
        own = without(series, TWIST)[series.name] if {*series.measures} & {*TWIST} else config
        # What was given for a pose does not hold for its changes.
        changes = {series.name: replace(own, differential=True, offset=None, covariance=None)}
        how = "Only its changes can be used."
    names, claim = (
        tuple(each for each in series.measures if each in POSE),
        with_keys(series, differential=True, measures=series.measures),
    )
    return Explanation(series, names, kind, f"{text} {how}", odds, changes, judged_as=claim)

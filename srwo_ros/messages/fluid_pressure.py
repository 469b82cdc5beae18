"""sensor_msgs/FluidPressure: a height, from the pressure of air or water."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.messages.base import Proposal, RefusalError, Setting, SingleType, Value
from srwo_ros.wire.reader import Block

DENSITIES = {"fresh_water": 997.0, "sea_water": 1025.0}
"""Kilograms per cubic metre."""
_SEA_LEVEL = 101_325.0
_HIGHEST_IN_AIR, _LEAST_IN_WATER = 115_000.0, 110_000.0
_LEAST_IN_AIR, _MOST_IN_WATER = 20_000.0, 1e8
_WEATHER = 1e-3
# The troposphere of the International Standard Atmosphere.
_SCALE_HEIGHT, _EXPONENT = 44_330.8, 0.190263


class _FluidPressure(SingleType):
    has_true_units = True

    def values(self, fields: Any, setting: Setting) -> list[Value]:
        return [_value(pascals, variance, setting) for pascals, variance in fields.tolist()]

    def proposals(self, blocks: Sequence[Block], *, spatial: bool) -> Iterator[Proposal]:
        if spatial:
            yield Proposal("barometer", {}, "a pressure of air")


FLUID_PRESSURE = _FluidPressure(
    "sensor_msgs/msg/FluidPressure",
    "std_msgs/Header header; float64 fluid_pressure; float64 variance",
    ["z"],
    pressure="fluid_pressure",
    variance="variance",
)


def fluid_of(blocks: Sequence[Block]) -> str:
    """The one that such pressures could be of, in any usual unit. Empty if there is none."""
    usual = float(np.median(_pressures(blocks)))
    if _LEAST_IN_WATER < usual < _MOST_IN_WATER:
        return "sea_water"
    return "air" if _LEAST_IN_AIR < usual <= _LEAST_IN_WATER or any(wrong_units(usual)) else ""


def climbs(blocks: Sequence[Block]) -> bool:
    """Whether these pressures change by more than weather and noise make them."""
    low, high = np.percentile(_pressures(blocks), [2, 98])
    return bool(high - low > _WEATHER * high)


def _pressures(blocks: Sequence[Block]) -> Any:
    return np.nan_to_num(np.concatenate([block.fields["pressure"] for block in blocks]))


def wrong_units(pressure: float) -> Iterator[tuple[str, float]]:
    """The unit that would make this a pressure of air, if that is not pascals, and the scale that it gives a height."""
    for pascals, name in ((100, "hectopascals"), (1000, "kilopascals")):
        if 0.5 < pressure * pascals / _SEA_LEVEL < 1.1:
            yield name, _altitude(pressure)[1] / _altitude(pressure * pascals)[1] / pascals


def _value(pascals: float, variance: float, setting: Setting) -> Value:
    if not (1.0 if setting.fluid == "air" else -_SEA_LEVEL) <= pascals <= MAX_MAGNITUDE:
        return RefusalError("bad_value", f"the pressure is {pascals:g} Pa")
    if setting.fluid in DENSITIES:
        per_pascal = 1 / (DENSITIES[setting.fluid] * setting.gravity)
        return ((_SEA_LEVEL - pascals) * per_pascal,), variance * per_pascal**2
    if pascals > _HIGHEST_IN_AIR:
        return RefusalError("bad_value", f"{pascals:g} Pa is no pressure of air; set the source's `fluid`")
    altitude, per_pascal = _altitude(pascals)
    return (setting.above_origin(altitude),), variance * per_pascal**2


def height_at(pascals: float, fluid: str, gravity: float) -> float:
    """Above the sea in standard air, or above the surface of the water."""
    return (_SEA_LEVEL - pascals) / (DENSITIES[fluid] * gravity) if fluid in DENSITIES else _altitude(pascals)[0]


def pressure_at(height: float, fluid: str, gravity: float) -> float:
    """The inverse of `height_at`."""
    if fluid in DENSITIES:
        return _SEA_LEVEL - height * DENSITIES[fluid] * gravity
    return _SEA_LEVEL * float(max(1 - height / _SCALE_HEIGHT, 0) ** (1 / _EXPONENT))


def _altitude(pascals: float) -> tuple[float, float]:
    """Metres above the sea in standard air, and how many of them a pascal is."""
    share = float((pascals / _SEA_LEVEL) ** _EXPONENT)
    return _SCALE_HEIGHT * (1 - share), _SCALE_HEIGHT * _EXPONENT * share / pascals

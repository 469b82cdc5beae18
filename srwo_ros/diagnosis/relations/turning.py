"""Angles and heights against one another, and against what their rates add up to."""

import math
from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.relations.foresight import (
    LEARNED_SCALES,
    SKIDDING_SCALES,
    Account,
    account_of,
    balanced,
    foresight,
    paired,
    presumption,
    spanning,
)
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Curve, Series, middle
from srwo_ros.messages.axes import ANGLES, FORCES, RATES, rate_name

_SECONDS = 2.0
_LEAST_NOISE = 0.01
"""Radians or metres in one window."""
_MOST_BIAS = 0.2
FASTEST_TURN = 6.0
"""Radians a second, which hardly a vehicle keeps up."""
_STEEPEST = 1.0


def accounts(scene: Scene) -> Iterator[Account]:
    """Only the heading binds: the other angles' rates are not the body's, and heights are rough."""
    for axis in (*ANGLES, "z"):
        nodes = [scene.readings_of(each) for each in curves_of(scene, axis)]
        yield from spanning(nodes, lambda first, second: scene.once(_alike, first, second))
    yield from (scene.once(_unhurried, each) for each in scene.used if each.values.keys() & RATES)


def curves_of(scene: Scene, axis: str) -> list[Curve]:
    """Every one of this angle or of the height, whether it is read or added up from its rate."""
    levels = [each.level(axis) for each in scene.giving(axis) if axis != "yaw" or _is_upright(each)]
    upright = axis == "yaw" and scene.evidence.is_spatial
    rates = scene.giving(rate_name(axis))
    return levels + [
        scene.once(_about_the_vertical, each) if upright else each.total(rate_name(axis)) for each in rates
    ]


def _is_upright(series: Series) -> bool:
    """A heading means little while the nose points up or down."""
    return "pitch" not in series.values or middle(np.abs(series.values["pitch"])) < _STEEPEST


def _about_the_vertical(series: Series) -> Curve:
    """By its own accelerometer, if it has one. Which way is up is taken as given, so that a wrong sign shows."""
    if not {*RATES} <= series.values.keys() or not {*FORCES} <= series.fields.keys():
        return series.total("yaw_rate")
    smoothing = np.ones(min(max(round(0.5 / series.interval), 1), len(series.times)))
    ups = np.array([np.convolve(series.fields[name], smoothing, "same") for name in FORCES])
    ups /= np.maximum(np.linalg.norm(ups, axis=0), 1e-12)
    if middle(np.linalg.norm(np.diff(ups), axis=0)) > 0.2 * series.interval / 0.1 + 0.1 or not ups.any():
        return series.total("yaw_rate")
    rates = sum(up * series.values[name] for up, name in zip(ups, RATES, strict=True))
    return series.integral(("yaw_rate",), rates * (-1 if middle(ups[2]) < -0.5 else 1))


def _alike(first: Curve, second: Curve) -> Account:
    starts, ends, ours, theirs = paired(first, second, _SECONDS)
    lengths, curves = ends - starts, (first, second)
    if len(starts) and any(each.names[0] in RATES for each in curves):
        # A gyro may well have a bias. It is taken out of the one that is likelier to have it.
        bias = np.clip(middle((ours - theirs) / lengths), -_MOST_BIAS, _MOST_BIAS) * lengths
        ours, theirs = (
            (ours - bias, theirs) if np.abs(ours - bias).sum() < np.abs(ours).sum() else (ours, theirs + bias)
        )
    noise = math.hypot(_LEAST_NOISE, *(each.noise(_SECONDS) for each in curves))
    rough = not (first.series.used and second.series.used) or any(each.series.config.command for each in curves)
    skids = any("vx" in each.series.fields for each in curves)
    gains = foresight(starts, *balanced(ours, theirs, SKIDDING_SCALES if skids else LEARNED_SCALES), noise, rough=rough)
    return account_of(curves, gains, binding=first.names[0].startswith("yaw") and not rough)


def _unhurried(series: Series) -> Account:
    names = tuple(name for name in RATES if name in series.values)
    rates = np.linalg.norm([series.values[name] for name in names], axis=0)
    return presumption(series, names, series.times, rates > FASTEST_TURN)

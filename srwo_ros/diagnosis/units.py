"""Values in the wrong unit."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis import witnesses
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.finding import Finding, Relation, recalibrated, with_keys
from srwo_ros.diagnosis.series import Curve, Series, fit, paired
from srwo_ros.messages.axes import ANGLES, FORCES, POSITION, RATES, TWIST
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, usual_pressure, wrong_units

Units = Mapping[float, tuple[str, str]]
"""By how many of it make the right unit: the kind of finding, and what is wrong."""

_DEGREES = math.degrees(1)
_TURN_UNITS: Units = {
    _DEGREES: ("degrees", "it reports degrees"),
    1 / _DEGREES: ("degrees", "radians were taken for degrees, and converted again"),
    1000.0: ("milliradians", "it reports milliradians"),
}
_LENGTH_UNITS: Units = {
    1000.0: ("millimetres", "it reports millimetres"),
    100.0: ("centimetres", "it reports centimetres"),
    0.001: ("millimetres", "metres were taken for millimetres, and converted again"),
}
_SPEED_UNITS: Units = {
    3.6: ("speed_unit", "it reports kilometres per hour"),
    3.28084: ("feet", "it reports feet"),
    2.236936: ("speed_unit", "it reports miles per hour"),
}
_AGREEING = 0.6
_FASTEST_TURN, _FASTEST_SPEED = 12.0, 120.0
_LEARNED_SCALES = 0.7, 1.4
_VELOCITY = TWIST[:3]


def nearest(factor: float, units: Units, tolerance: float) -> float | None:
    """The unit that is within this ratio of the factor's size."""
    best = min(units, key=lambda unit: abs(math.log(abs(factor) / unit)))
    return best if abs(math.log(abs(factor) / best)) < math.log(tolerance) else None


def turns(evidence: Evidence) -> Iterator[Finding]:
    """Angles and turn rates: against one whose unit is certain, else against a plausible one, else by their size."""
    for axis in ANGLES[::-1]:
        curves = witnesses.family(evidence, axis)
        sure = [each for each in curves if each.series.has_true_units(each.name) or each.name == witnesses.COURSE]
        for curve in (each for each in curves if not each.series.bystander and each not in sure):
            others = sorted((each for each in curves if each is not curve), key=lambda each: each not in sure)
            fits = ((other, fit(curve, other, witnesses.window(curve, other))) for other in others)
            other, found = next((each for each in fits if each[1].share > _AGREEING), (None, None))
            names = RATES if curve.name in RATES else ANGLES
            per = " per second" * (names is RATES)
            if (
                other
                and found
                and (unit := nearest(found.slope, _TURN_UNITS, 2.0))
                and _is_guilty(curve, other, unit, sure)
            ):
                kind, cause = _TURN_UNITS[unit]
                text = (
                    f"turns {abs(found.slope):.3g} times as fast as {_called(other, curve)}: {cause}{per * (unit > 1)}."
                )
                yield _scaled(curve.series, kind, text, names, unit)
            elif (
                names is RATES
                and (most := _most(curve.series.values[curve.name])) > _FASTEST_TURN
                and not (other and other in sure)
            ):
                yield _scaled(
                    curve.series,
                    "degrees",
                    f"turns at up to {most:.3g} a second: it reports degrees{per}.",
                    names,
                    _DEGREES,
                )


def distances(evidence: Evidence) -> Iterator[Finding]:
    """Positions and velocities, likewise."""
    curves = witnesses.tracks(evidence) + [
        each.total("vx", np.abs(each.plane("vx", "vy"))) for each in witnesses.speeds(evidence)
    ]
    paces = {each: _most(np.abs(each.steps(*each.windows(1.0)))) for each in curves}
    for curve in (each for each in curves if not each.series.bystander and not each.series.has_true_units("x")):
        others = [each for each in curves if each is not curve and paces[each] < _FASTEST_SPEED]
        ratios = ((other, _distance_ratio(curve, other)) for other in others)
        other, ratio = next((each for each in ratios if each[1]), (None, 0.0))
        names, per = (_VELOCITY, " per second") if curve.name == "vx" else (POSITION, "")
        if other and not _LEARNED_SCALES[0] < ratio < _LEARNED_SCALES[1]:
            certain = other.series.has_true_units("x")
            unit = nearest(ratio, _LENGTH_UNITS, 1.5) or (nearest(ratio, _SPEED_UNITS, 1.06) if certain else None)
            # Of two that differ by a plain factor, wheels are the likelier to have been set up wrongly.
            if (unit and (unit > 1 or certain)) or (
                not unit and names is _VELOCITY and other.name == "x" and not other.series.bystander
            ):
                kind, cause = {**_LENGTH_UNITS, **_SPEED_UNITS}.get(unit or 0, ("scale", "check its wheel size"))
                text = (
                    f"moves {ratio:.4g} times as far as {_called(other, curve)}: {cause}{per * (unit in (100, 1000))}."
                )
                yield _scaled(curve.series, kind, text, names, unit or round(ratio, 3))
        elif not other and (pace := paces[curve]) > _FASTEST_SPEED and not others:
            text = f"moves at up to {pace:.4g} a second: it reports millimetres{per}."
            yield _scaled(curve.series, "millimetres", text, names, 1000.0)


def heights(evidence: Evidence) -> Iterator[Finding]:
    """Heights that are read alone, and pressures."""
    for series in evidence.measuring("z"):
        if series.kind is FLUID_PRESSURE:
            yield from _pressure(evidence, series)
    for curve, other in permutations(witnesses.family(evidence, "z"), 2):
        series, found = curve.series, fit(curve, other, 2 * witnesses.window(curve, other))
        alone = not (series.bystander or series.has_true_units("z") or {"x", "vx"} & series.values.keys())
        if alone and found.share > _AGREEING and (unit := nearest(found.slope, _LENGTH_UNITS, 1.5)) and unit > 1:
            text = f"climbs {abs(found.slope):.4g} times as far as {_called(other, curve)}: {_LENGTH_UNITS[unit][1]}."
            yield _scaled(series, _LENGTH_UNITS[unit][0], text, (curve.name,), unit)


def ranges(evidence: Evidence) -> Iterator[Finding]:
    """A range cannot change faster than the robot moves, nor be far longer than the anchors' layout allows."""
    anchors = [each.position for each in evidence.config.sources.values() if each.position]
    layout = max((math.dist(a[:2], b[:2]) for a, b in permutations(anchors, 2) if min(len(a), len(b)) > 1), default=0.0)
    paces = [_most(np.abs(each.plane("vx", "vy"))) for each in witnesses.speeds(evidence)]
    for series in evidence.measuring("range"):
        curve = series.level("range")
        size, pace = float(np.median(curve.totals)), _most(np.abs(curve.steps(*curve.windows(2.0)))) / 2
        if paces and paces[0] > 0.1 and size > 15 * layout:
            unit = nearest(max(pace, 1e-9) / paces[0] / 0.7, _LENGTH_UNITS, 3.0)
        else:
            unit = nearest(max(size, 1e-9) / layout / 0.6, _LENGTH_UNITS, 3.2) if layout > 1 and pace > 20 else None
        if unit and unit > 1:
            kind, cause = _LENGTH_UNITS[unit]
            yield _scaled(
                series,
                kind,
                f"is about {size:.4g} away, and changes by {pace:.3g} a second: {cause}.",
                ("range",),
                unit,
            )


def forces(evidence: Evidence) -> Iterator[Finding]:
    """An accelerometer feels gravity, on the whole."""
    gravity = evidence.config.model.gravity
    units: Units = {
        1 / gravity: ("g", "it reports g"),
        1000 / gravity: ("g", "it reports thousandths of g"),
        gravity: ("g", "its metres per second squared were taken for g"),
    }
    for series in evidence.series:
        used = [place for place, name in enumerate(series.values) if name in FORCES]
        if series.bystander or not used or not {*FORCES} <= series.fields.keys():
            continue
        scale = abs(series.config.scale[used[0]]) if series.config.scale else 1.0
        vectors = np.array([series.fields[name] for name in FORCES]).T / scale
        size, steady = (
            float(np.median(np.linalg.norm(vectors, axis=1))),
            float(np.linalg.norm(np.median(vectors, axis=0))),
        )
        removed, whole = series.config.gravity_removed, "az" in series.values
        if steady > 0.6 * size > 0 and (unit := nearest(size / gravity, units, 1.15)) and not removed:
            yield _scaled(series, units[unit][0], f"feels a gravity of {size:.3g}: {units[unit][1]}.", FORCES, unit)
        elif whole and not removed and 0 < size < 0.4 * gravity and steady < 0.06 * gravity:
            yield with_keys(series, "gravity", "feels no gravity: its driver has removed that.", gravity_removed=True)
        elif whole and removed and steady > 0.7 * gravity:
            yield with_keys(
                series, "gravity", "feels gravity, though that is said to be removed.", gravity_removed=False
            )


def _pressure(evidence: Evidence, series: Series) -> Iterator[Finding]:
    size = usual_pressure(evidence.heard[series.source_id].blocks)
    for name, factor in wrong_units(size) if series.config.fluid == "air" and not series.config.scale else ():
        yield _scaled(series, name, f"reads a pressure of {size:.5g}: it reports {name}.", ("z",), factor)


def _is_guilty(curve: Curve, other: Curve, unit: float, sure: list[Curve]) -> bool:
    """Of two that might both be wrong, the faster is, unless it turns at an ordinary pace."""
    if other in sure:
        return True
    faster = curve if unit > 1 else other
    return (_most(np.abs(faster.steps(*faster.windows(1.0)))) > 2.0) == (unit > 1)


def _distance_ratio(curve: Curve, other: Curve) -> float:
    """Zero unless it is much the same whenever both move."""
    ours, theirs, count = paired(curve, other, witnesses.window(*(each for each in (curve, other) if each.name == "x")))
    ours, theirs = np.abs(ours), np.abs(theirs)
    moving = (
        (ours > _most(ours) / 3)
        & (theirs > max(_most(theirs) / 3, 3 * other.noise(), 1e-4))
        & (ours > 3 * curve.noise())
    )
    if not count or count * moving.mean() < 3:
        return 0.0
    low, ratio, high = np.percentile(ours[moving] / theirs[moving], [20, 50, 80])
    return float(ratio) if high - low < 0.4 * ratio else 0.0


def _most(values: Floats) -> float:
    """The size that it reaches, but for a few wild ones."""
    known = np.abs(values[np.isfinite(values)])
    return float(np.percentile(known, 95)) if len(known) else 0.0


def _called(other: Curve, curve: Curve) -> str:
    return (
        f"its own {other.name.replace('x', 'position', other.name == 'x')}"
        if other.series.source_id == curve.series.source_id
        else other.series.source_id
    )


def _scaled(series: Series, kind: str, text: str, names: tuple[str, ...], unit: float) -> Finding:
    return recalibrated(series, kind, text, dict.fromkeys(names, Relation(unit)))

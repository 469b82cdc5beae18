"""Turns, heights and forces that are flipped or on the wrong axis, and attitudes from north-east-down."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srwo_ros.diagnosis import witnesses
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.finding import Finding, Relation, recalibrated
from srwo_ros.diagnosis.series import Curve, Series, fit
from srwo_ros.messages.axes import ANGLES, FORCES, RATES, rate_name

_AGREEING, _CLOSELY, _UNRELATED = 0.55, 0.8, 0.25
_VERBS = {"yaw": "turns", "roll": "rolls", "pitch": "pitches", "z": "climbs"}
_SAME_START = 0.1
_LEAST_SLOPE, _MOST_SLOPE = 0.4, 2.5


def swapped_rates(evidence: Evidence) -> Iterator[Finding]:
    """A gyro that shows a turn on another axis than the one that the others do."""
    for series in (
        each for each in evidence.series if each.topic and not each.bystander and not each.config.differential
    ):
        relations, texts = {}, []
        for axis in (axis for axis in ANGLES if rate_name(axis) in series.values):
            name = rate_name(axis)
            others = [
                each
                for each in witnesses.family(evidence, axis)
                if each.series.device != series.device or each.name == axis
            ]
            # Between two gyros, it is not plain which has its axes right.
            others = [each for each in others if each.name == axis or witnesses.standing(each) > 1]
            if any(_fit(series.total(name), other)[1] > _UNRELATED for other in others):
                continue
            for field, other in ((a, b) for a in RATES if a != name and a in series.fields for b in others):
                slope, share = _fit(series.total(name, series.fields[field]), other)
                unit = math.degrees(1) if abs(slope) > 20 else 1.0
                if share > _CLOSELY and _LEAST_SLOPE < abs(slope) / unit < _MOST_SLOPE:
                    relations[name] = Relation(math.copysign(unit, slope), 0.0, field)
                    texts.append(f"the {axis} of {other.series.source_id} as its {field}")
                    break
        if relations:
            yield recalibrated(series, "swapped", f"shows {' and '.join(texts)}: its axes are swapped.", relations)


def flipped(evidence: Evidence) -> Iterator[Finding]:
    """Of the sources that go opposite ways, those with the lesser say."""
    for axis, verb in _VERBS.items():
        minority, witness = outvoted(witnesses.family(evidence, axis))
        for curve in (each for each in minority if not each.series.bystander and each.name != witnesses.COURSE):
            assert witness is not None
            own = witness.series.source_id == curve.series.source_id
            text = f"{verb} the opposite way to {f'its own {witness.name}' if own else witness.series.source_id}: "
            if curve.name == "yaw" and "vx" not in curve.series.fields:
                yield _clockwise(evidence, curve.series, text)
            elif curve.name == "yaw_rate" and _feels_inverted(curve.series):
                relations = dict.fromkeys(("pitch_rate", "yaw_rate", "ay", "az"), Relation(-1.0))
                yield recalibrated(
                    curve.series, "flipped", f"{text}its z points down, as gravity shows too.", relations
                )
            else:
                cause = "its z counts downwards." if axis == "z" else f"its {curve.name} has the wrong sign."
                yield recalibrated(curve.series, "flipped", text + cause, {curve.name: Relation(-1.0)})
        if minority and any(not each.series.bystander and each.name != witnesses.COURSE for each in minority):
            return


def upside_down(evidence: Evidence) -> Iterator[Finding]:
    """An attitude or a force that has a robot on its back, while that drives or otherwise feels upright."""
    ups = [np.median(each.values["az"]) for each in evidence.witnessing("az")]
    tilts = [np.median(np.cos(each.values["roll"])) for each in evidence.series if "roll" in each.values]
    wheeled, gravity = witnesses.rolls(evidence), evidence.config.model.gravity
    for series in (each for each in evidence.series if not each.bystander):
        if (
            "roll" in series.values
            and np.median(np.cos(series.values["roll"])) < -0.7
            and (wheeled or max(ups, default=0) > gravity / 2)
        ):
            text = "has the robot on its back: its roll is from a world whose z points down."
            yield recalibrated(series, "ned", text, {"roll": Relation(1.0, math.pi)})
        elif "az" in series.values and (wheeled or max(tilts, default=0) > 0.7):
            yield from _misplaced_gravity(series, gravity)


def flipped_forces(evidence: Evidence) -> Iterator[Finding]:
    """An accelerometer against the changes of a velocity, and against its turns."""
    gyros = evidence.witnessing("yaw_rate")
    for speed in evidence.witnessing("vx")[: len(gyros)][:1]:
        turning = np.interp(speed.times, gyros[0].times, gyros[0].values["yaw_rate"])
        velocity = speed.plane("vx", "vy")
        pushes = speed.total("vx", 1j * turning * velocity)
        truths = {
            name: replace(pushes, totals=part(pushes.totals + velocity))
            for name, part in (("ax", np.real), ("ay", np.imag))
        }
        for series in (each for each in evidence.series if not each.bystander):
            relations = {}
            for name in truths.keys() & series.values.keys():
                slope, share = _fit(series.total(name), truths[name])
                other = "ay" if name == "ax" else "ax"
                if share > _AGREEING and -_MOST_SLOPE < slope < -_LEAST_SLOPE:
                    relations[name] = Relation(-1.0)
                elif share < _UNRELATED and series.topic and other in series.fields:
                    slope, share = _fit(series.total(name, series.fields[other]), truths[name])
                    unit = 1 / evidence.config.model.gravity if abs(slope) < _LEAST_SLOPE / 2 else 1.0
                    relations |= {name: Relation(math.copysign(unit, slope), 0.0, other)} if share > _CLOSELY else {}
            if relations:
                kind = "swapped" if any(each.field for each in relations.values()) else "flipped"
                axes = " and ".join(sorted(relations))
                text = f"does not feel the motion of {speed.source_id} where it should: its {axes} must be {kind}."
                yield recalibrated(series, kind, text, relations)


def outvoted(curves: list[Curve]) -> tuple[list[Curve], Curve | None]:
    """The curves that go against the greater say, and the weightiest of the others. A device votes once."""
    waiting = sorted(curves, key=witnesses.standing, reverse=True)
    while waiting:
        sides = [(waiting.pop(0), True)]
        for known, side in sides:
            for curve in list(waiting):
                slope, share = _fit(curve, known)
                if share > _AGREEING and _LEAST_SLOPE < abs(slope) < _MOST_SLOPE:
                    sides.append((curve, side == (slope > 0)))
                    waiting.remove(curve)
        camps = sorted(([curve for curve, side in sides if side == own] for own in (True, False)), key=_say)
        if camps[0] and _say(camps[0]) < _say(camps[1]):
            return camps[0], max(camps[1], key=witnesses.standing)
    return [], None


def _say(camp: list[Curve]) -> tuple[float, int]:
    says = {curve.series.device: witnesses.standing(curve) for curve in sorted(camp, key=witnesses.standing)}
    return sum(says.values()), sum(curve.name in (*ANGLES, "z", witnesses.COURSE) for curve in camp)


def _fit(curve: Curve, other: Curve) -> tuple[float, float]:
    """A height or a noisy heading needs longer to show its motion."""
    seconds = witnesses.window(curve, other)
    return max((fit(curve, other, each) for each in (seconds, 3 * seconds)), key=lambda each: each.share)


def _clockwise(evidence: Evidence, series: Series, text: str) -> Finding:
    """Such a heading is taken to be from north, unless it starts where the robot does. A later check may amend that."""
    names, given = evidence.model.state_names, evidence.config.model.initial_state
    start = given[names.index("yaw")] if given and "yaw" in names else 0.0
    if abs(math.remainder(series.values["yaw"][0] + start, math.tau)) < _SAME_START:
        return recalibrated(series, "flipped", f"{text}its heading runs clockwise.", {"yaw": Relation(-1.0)})
    relations = {"yaw": Relation(-1.0, math.pi / 2), "pitch": Relation(-1.0)}
    return recalibrated(
        series, "ned", f"{text}its heading runs clockwise from north, as in north-east-down.", relations
    )


def _feels_inverted(series: Series) -> bool:
    if not {*FORCES} <= series.fields.keys():
        return False
    x, y, z = (np.median(series.fields[name]) for name in FORCES)
    return bool(z < -2 * math.hypot(x, y) and z < -0.5 and np.median(series.values.get("az", -1)) < 0)


def _misplaced_gravity(series: Series, gravity: float) -> Iterator[Finding]:
    medians = {name: float(np.median(series.values[name])) for name in FORCES if name in series.values}
    axis = max(medians, key=lambda name: abs(medians[name]))
    if abs(medians[axis]) < 0.8 * gravity or (axis == "az" and medians[axis] > 0):
        return
    if axis == "az":
        yield recalibrated(
            series, "flipped", "feels gravity the wrong way up: its az has the wrong sign.", {"az": Relation(-1.0)}
        )
    elif series.topic and not series.config.fields:
        factor = math.copysign(
            float(np.median(np.abs(series.fields[axis]))) / abs(medians[axis]), np.median(series.fields[axis])
        )
        relations = {"az": Relation(factor, 0.0, axis), axis: Relation(-factor, 0.0, "az")}
        yield recalibrated(series, "swapped", f"feels gravity on its {axis}: its axes are swapped.", relations)

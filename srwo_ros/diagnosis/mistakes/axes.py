"""Values that are on one another's axes."""

import math
from collections.abc import Iterator
from itertools import product

from srwo_ros.diagnosis.edits import Relation, recalibrated
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.series import Series, middle, most
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import ANGLES, FORCES, RATES

_PLANES = ("x", "y"), ("vx", "vy"), ("ax", "ay")
_NORTH_EAST_DOWN, _OTHER = 0.005, 5e-4


def propose(trial: Trial) -> Iterator[Explanation]:
    """Each of the eight ways to lay two axes, and a turn about another axis than the upright one."""
    for series in (each for each in trial.used if not each.kind.is_fix):
        for names in _PLANES:
            if series.alive & {*names} and trial.is_suspect(series, *names):
                yield from _in_the_plane(series, names)
        for name, others in (("yaw_rate", RATES[:2]), ("yaw", ANGLES[:2])):
            if name in series.values and series.topic and not series.config.fields and trial.is_suspect(series, name):
                yield from _on_another_axis(series, name, [each for each in others if each in series.fields])


def _in_the_plane(series: Series, names: tuple[str, str]) -> Iterator[Explanation]:
    first, second = names
    for swapped, *signs in product((False, True), (1, -1), (1, -1)):
        relations = {name: Relation(sign) for name, sign in zip(names, signs, strict=True)}
        wrong = [name for name, sign in zip(names, signs, strict=True) if sign < 0]
        if swapped and series.topic and not series.config.fields and {*names} <= series.fields.keys():
            scales = dict(zip(series.measures, series.config.scale or (), strict=False))
            relations = {
                name: Relation(sign * scales.get(other, 1.0), 0.0, other)
                for name, other, sign in zip(names, names[::-1], signs, strict=True)
            }
            cause = (
                "its axes are turned by a right angle" if len(wrong) == 1 else f"its {first} and {second} are swapped"
            )
        elif wrong and not swapped and {*wrong} <= series.alive and (first == "x" or wrong != [first]):
            cause = f"its {' and '.join(wrong)} {'has' if len(wrong) == 1 else 'have'} the wrong sign"
        else:
            continue
        kind, is_ned = "swapped" if swapped else "flipped", swapped and not wrong and first == "x"
        text = f"does not go the way that the vehicle does: {cause}{', as in north-east-down' * is_ned}."
        odds = _NORTH_EAST_DOWN if is_ned else _OTHER * (3 if len(wrong) < 2 else 1)
        yield Explanation(series, names, kind, text, odds, recalibrated(series, relations))
        is_mirrored = (signs[0] * signs[1] < 0) != swapped
        if first == "x" and "yaw" in series.values and is_mirrored:
            # Its heading may be in those axes too. A whole pose that is only turned is sound, in a world of its own.
            ahead = math.atan2(signs[0], 0) if swapped else math.atan2(0, signs[0])
            relations |= {"yaw": Relation(-1.0, ahead)}
            relations |= {"z": Relation(-1.0), "pitch": Relation(-1.0)} if is_ned else {}
            yield Explanation(series, (*names, "yaw"), kind, text, odds, recalibrated(series, relations))


def _on_another_axis(series: Series, name: str, others: list[str]) -> Iterator[Explanation]:
    # A gyro mostly has the axes of its accelerometer, so one that is upright speaks against this.
    x, y, z = (abs(middle(series.fields.get(each, ()))) for each in FORCES)
    upright = name == "yaw_rate" and z > 2 * max(x, y)
    if name == "yaw_rate":
        # A quiet axis is easier to predict than any that turns, and that is no sign that it is the upright one.
        others = [each for each in others if most(series.fields[each]) > most(series.fields[name])]
    for other, sign in product(others, (1, -1)):
        relations = {name: Relation(sign, 0.0, other), other: Relation(-sign, 0.0, name)}
        text = f"shows the vehicle's turns as its {other}: its axes are swapped."
        yield Explanation(
            series, (name,), "swapped", text, _OTHER / 10 if upright else 2 * _OTHER, recalibrated(series, relations)
        )

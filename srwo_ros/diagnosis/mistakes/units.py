"""Values in the wrong unit."""

import math
from collections.abc import Iterator

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import scaled
from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.relations.foresight import LEARNED_SCALES, paired
from srwo_ros.diagnosis.relations.travel import seconds_for
from srwo_ros.diagnosis.series import Series, middle, most
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import ANGLES, POSITION, RATES, TWIST
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, wrong_units

_DEGREES = math.degrees(1)
_TURNS = (
    (_DEGREES, "degrees", "it reports degrees", 0.02),
    (1 / _DEGREES, "degrees", "radians were taken for degrees, and converted again", 0.001),
    (1000.0, "milliradians", "it reports milliradians", 1e-4),
)
"""How many of it make the right unit, the kind of finding, what is wrong, and the odds."""
_LENGTHS = (
    (1000.0, "millimetres", "it reports millimetres", 0.005),
    (100.0, "centimetres", "it reports centimetres", 0.002),
    (0.001, "millimetres", "metres were taken for millimetres, and converted again", 5e-5),
)
_SPEEDS = (
    (3.6, "speed_unit", "it reports kilometres per hour", 0.02),
    (3.28084, "feet", "it reports feet", 0.002),
    (2.236936, "speed_unit", "it reports miles per hour", 0.002),
)
_USUAL_TURNS, _USUAL_SPEEDS = (0.05, 2.0), (0.05, 30.0)
_ANY_SCALE = 0.003
_SAME_UNIT = 1.06
_FAR_OFF = 4.0
"""Wheels that go further than a track by more than this, and so by no known unit, may only show that it is stuck."""
_PROPORTIONAL = 0.95
"""Distances that are alike by this cosine differ by under a third, once they are scaled."""
_VELOCITY = TWIST[:3]


def propose(trial: Trial) -> Iterator[Explanation]:
    """A turn rate may have the wrong sign as well."""
    for series in trial.used:
        if series.kind is FLUID_PRESSURE and series.config.fluid == "air" and not series.config.scale:
            for name, factor in wrong_units(size := middle(series.raw("pressure"))):
                text = f"reads a pressure of {size:.5g}: it reports {name}."
                yield Explanation(series, ("z",), name, text, PLAIN, scaled(series, ("z",), factor))
        if series.topic and series.kind.has_true_units:
            continue
        groups = [(RATES, _TURNS), (POSITION, _LENGTHS), (_VELOCITY, _LENGTHS), (("range",), _LENGTHS[:2])]
        for group, units in groups + [(ANGLES, _TURNS[:1])] * (not series.topic):
            names = tuple(name for name in group if name in series.values)
            if not series.alive & {*names}:
                continue
            if group is _VELOCITY and series in trial.speeds:
                yield from _wheel_sizes(trial, series, names)
            for factor, kind, cause, odds in units if trial.is_suspect(series, *names) else ():
                if not _would_fit(trial, series, names, factor):
                    continue
                text = f"{'turns' if units[0] is _TURNS[0] else 'moves'} {factor:.3g} times too far: {cause}"
                text += " per second" * (group in (RATES, _VELOCITY) and factor > 1)
                yield Explanation(series, names, kind, f"{text}.", odds, scaled(series, names, factor))
                if group is RATES and factor == _DEGREES:
                    changes = scaled(series, names, -factor)
                    yield Explanation(series, names, "flipped", f"{text}, and has the wrong sign.", odds / 10, changes)


def _pace(series: Series, names: tuple[str, ...]) -> float:
    """How fast it says that these values, or what they are the rates of, change at most."""
    curves = [series.total(name) if name in TWIST else series.level(name) for name in names if name in series.values]
    return max((most(each.steps(*each.windows(2.0))) / 2 for each in curves), default=0.0)


def _would_fit(trial: Trial, series: Series, names: tuple[str, ...], factor: float) -> bool:
    """Whether it would then move about as fast as another source does, or just as fast as vehicles do."""
    turns = names[0] in (*ANGLES, *RATES)
    kin = (*ANGLES, *RATES) if turns else (*POSITION, *_VELOCITY)
    pace, paces = _pace(series, names), [_pace(each, kin) for each in trial.series if each is not series]
    slowest, fastest = _USUAL_TURNS if turns else _USUAL_SPEEDS
    # What hovers turns to and fro, and gets nowhere.
    peak = max(most(series.values[name]) for name in names) if names[0] in RATES else pace
    usual = peak > fastest > pace / factor or (turns and pace < slowest < pace / factor < fastest)
    return usual or any(each / 3 < pace / factor < 3 * each for each in paces)


def _wheel_sizes(trial: Trial, series: Series, names: tuple[str, ...]) -> Iterator[Explanation]:
    """The factor is the one by which it goes further than a track does."""
    for track in (each for each in trial.tracks if each.series.device != series.device):
        ours, theirs = map(np.abs, paired(series.total("vx", "vy"), track, seconds_for(track))[2:])
        moving = (theirs > most(theirs) / 3) & (theirs > 0)
        ratio = middle(ours[moving] / theirs[moving])
        if 0.05 < ratio < 20 and not LEARNED_SCALES[0] < ratio < LEARNED_SCALES[1]:
            near = (each for each in _SPEEDS if 1 / _SAME_UNIT < ratio / each[0] < _SAME_UNIT)
            factor, kind, cause, odds = next(near, (round(ratio, 3), "scale", "check its wheel size", _ANY_SCALE))
            text = f"moves {ratio:.4g} times as far as {track.series.name}: {cause}."
            changes, unless = scaled(series, names, factor), ""
            if ratio > _FAR_OFF and not _are_proportional(ours, theirs):
                unless = f"{track.series.name} is stuck, since it does not speed up and slow down as the wheels do."
            yield Explanation(series, names, kind, text, odds, changes, unless=unless, witness=track.series.name)


def _are_proportional(ours: Floats, theirs: Floats) -> bool:
    """By the cosine between the two sets of distances."""
    return bool(ours.dot(theirs) > _PROPORTIONAL * np.linalg.norm(ours) * np.linalg.norm(theirs))

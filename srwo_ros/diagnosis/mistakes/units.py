"""Values in the wrong unit."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srwo_ros.diagnosis.edits import scaled
from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.relations.forces import forces_of
from srwo_ros.diagnosis.relations.foresight import LEARNED_SCALES, SKIDDING_SCALES, paired
from srwo_ros.diagnosis.relations.gyros import SLOWEST_TURN, are_proportional, turn_ratio, vouched_gyros
from srwo_ros.diagnosis.relations.travel import seconds_for
from srwo_ros.diagnosis.relations.turning import FASTEST_TURN
from srwo_ros.diagnosis.series import Series, middle, most
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import ANGLES, POSITION, RATES, TWIST


class _Unit(NamedTuple):
    """`factor` of it make the right unit. `kind` is the finding's, and `odds` are those of the mistake."""

    factor: float
    kind: str
    cause: str
    odds: float


_DEGREES = math.degrees(1)
_TURNS = (
    _Unit(_DEGREES, "degrees", "it reports degrees", 0.02),
    _Unit(1 / _DEGREES, "degrees", "radians were taken for degrees, and converted again", 0.001),
    _Unit(1000.0, "milliradians", "it reports milliradians", 1e-4),
)
_LENGTHS = (
    _Unit(1000.0, "millimetres", "it reports millimetres", 0.005),
    _Unit(100.0, "centimetres", "it reports centimetres", 0.002),
    _Unit(0.001, "millimetres", "metres were taken for millimetres, and converted again", 5e-5),
)
_SPEEDS = (
    _Unit(3.6, "speed_unit", "it reports kilometres per hour", 0.02),
    _Unit(3.28084, "feet", "it reports feet", 0.002),
    _Unit(2.236936, "speed_unit", "it reports miles per hour", 0.002),
    _Unit(2.0, "scale", "check whether its wheels' diameter was given for their radius", 0.005),
)
_USUAL_TURNS, _USUAL_SPEEDS = (SLOWEST_TURN, 2.0), (0.05, 30.0)
_FASTEST_CLIMB = 10.0
"""Metres a second."""
_CRAWLING = 0.01
"""Metres a second, which nearly every vehicle exceeds at times."""
_ANY_SCALE = 0.003
"""The odds that wheels are off by a factor that is no unit's."""
_SAME_UNIT = 1.06
_FAR_OFF = 4.0
"""Wheels that go further than a track by more than this, and so by no known unit, may only show that it is stuck."""
_FLAT = 0.005
"""The share of its width by which a laser's or motion capture's track of a floor rises. A camera's drifts more."""
_VELOCITY = TWIST[:3]


def propose(trial: Trial) -> Iterator[Explanation]:
    """Each unit is tried on each source, so both of two that differ by its factor are suspects."""
    for series in trial.used:
        if series.topic and series.kind.has_true_units:
            continue
        groups = [(RATES, _TURNS), (POSITION, _LENGTHS), (_VELOCITY, _LENGTHS), (("range",), _LENGTHS[:2])]
        if not series.topic:
            groups.append((ANGLES, _TURNS[:1]))
        for group, units in groups:
            names = tuple(name for name in group if name in series.values)
            if not series.alive & {*names}:
                continue
            if group is _VELOCITY and series in trial.speeds:
                yield from _wheel_sizes(trial, series, names)
            if trial.is_suspect(series, *names) or _has_odd_turns(series, names):
                for unit in (each for each in units if _would_fit(trial, series, names, each.factor)):
                    yield from _in_unit(trial, series, names, unit)


def _in_unit(trial: Trial, series: Series, names: tuple[str, ...], unit: _Unit) -> Iterator[Explanation]:
    """A turn rate may have the wrong sign as well."""
    amount = f"{unit.factor:.3g} times too far" if unit.factor > 1 else f"{1 / unit.factor:.3g} times too little"
    text = f"{'turns' if unit in _TURNS else 'moves'} {amount}: {unit.cause}"
    if names[0] in TWIST and unit.factor > 1:
        text += " per second"
    found = Explanation(series, names, unit.kind, f"{text}.", unit.odds, scaled(series, names, unit.factor))
    if gyro := _gyro_that_shows(trial, series, names, unit.factor):
        yield found._replace(odds=PLAIN, witness=gyro)
        return
    if _would_crawl(trial, series, names, unit.factor):
        found = found._replace(unless="it is right and the others are wrong, since the vehicle would hardly move.")
    yield found
    if names[0] in RATES and unit.factor == _DEGREES:
        negated = scaled(series, names, -unit.factor)
        if middle(forces_of(series)[2]) < 0 and not series.config.gravity_removed:
            # It may be upside down. That is judged next, once the unit is right, and mends the sign too.
            yield found._replace(judged_as=negated)
        else:
            text = f"{text}, and has the wrong sign."
            yield found._replace(kind="flipped", text=text, odds=unit.odds / 10, changes=negated)


def _has_odd_turns(series: Series, names: tuple[str, ...]) -> bool:
    """Whether it turns more slowly or quickly than vehicles do. A pose that is computed from it would still fit it."""
    return "yaw_rate" in names and not SLOWEST_TURN < most(series.values["yaw_rate"]) < FASTEST_TURN


def _gyro_that_shows(trial: Trial, series: Series, names: tuple[str, ...], factor: float) -> str:
    """The name of one whose own unit is vouched for, and from which it differs by just this factor, if there is one."""
    if _has_odd_turns(series, names):
        for gyro in vouched_gyros(trial):
            if SKIDDING_SCALES[0] < turn_ratio(series.total("yaw_rate"), gyro) / factor < SKIDDING_SCALES[1]:
                return gyro.series.name
    return ""


def _would_crawl(trial: Trial, series: Series, names: tuple[str, ...], factor: float) -> bool:
    """Whether an ordinary motion would become next to none. That fits any source that is stuck, but for a receiver."""
    if any(each.kind.is_fix for each in trial.used):
        return False
    if names[0] in RATES:
        peak = max(most(series.values[name]) for name in names)
        return peak / factor < SLOWEST_TURN < peak
    pace = _pace(series, names)
    return pace / factor < _CRAWLING < pace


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
    if names in (("z",), ("vz",)):
        fastest = _FASTEST_CLIMB
    if factor < 1 and pace / factor > fastest:
        # Whatever moves that fast is the one with the mistake.
        return False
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
            near = (each for each in _SPEEDS if 1 / _SAME_UNIT < ratio / each.factor < _SAME_UNIT)
            factor, kind, cause, odds = next(near, (round(ratio, 3), "scale", "check its wheel size", _ANY_SCALE))
            text = f"moves {ratio:.4g} times as far as {track.series.name}: {cause}."
            changes, unless = scaled(series, names, factor), ""
            if ratio > _FAR_OFF and not are_proportional(ours, theirs):
                unless = f"{track.series.name} is stuck, since it does not speed up and slow down as the wheels do."
            elif odds == _ANY_SCALE and _may_lack_a_scale(trial, track.series):
                unless = f"it is {track.series.name} that has the wrong scale, as the track of a single camera has."
            yield Explanation(series, names, kind, text, odds, changes, unless=unless, witness=track.series.name)


def _may_lack_a_scale(trial: Trial, pose: Series) -> bool:
    """Whether it may be one camera's: it has an orientation, leaves the plane, and nothing else measures metres."""
    if any(each.kind.is_fix or "range" in each.values for each in trial.used):
        return False
    if not {"x", "y", "z", "yaw"} <= pose.fields.keys():
        return False
    width = math.hypot(np.ptp(pose.fields["x"]), np.ptp(pose.fields["y"]))
    return bool(np.ptp(pose.fields["z"]) > _FLAT * width)

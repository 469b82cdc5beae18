"""What other sources imply that a value should be, for a plot beside it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Curve, Series, middle, most
from srwo_ros.messages.axes import POSE, TWIST
from srwo_ros.replay.alignment import laid_over

_LEVELS, _RATES = dict(zip(TWIST, POSE, strict=True)), dict(zip(POSE, TWIST, strict=True))
_SECONDS = 1.0
"""Over which a pose's change gives its rate."""
_MOVING, _CLEAR = 0.3, 3.0
"""A track has a course where it goes at this share of its top speed, and so many times its noise more."""
_FIRST_READINGS = 50
"""A rate is added up from where these put the value."""


class Implied(NamedTuple):
    """`rows` are of a time and the value. `label` names the `source`, and how the value follows from it."""

    source: str
    label: str
    rows: Floats


def implied_values(value: str, own: Series, others: Sequence[Series], scene: Scene) -> Iterator[Implied]:
    """The most direct first."""
    for other in (each for each in others if value in each.alive):
        if value not in POSE or (other.used and not other.config.differential):
            yield Implied(other.name, other.name, np.column_stack([other.times, other.values[value]]))
    tracks = [each for each in scene.tracks if each.series in others]
    if value == "vx":
        yield from (_speed_of(track, others) for track in tracks)
    if value == "yaw":
        yield from courses(scene.tracks)
    yield from _by_rates(value, own, others)
    if value == "yaw_rate":
        for course in courses(tracks):
            times, angles = course.rows.T
            yield course._replace(rows=np.column_stack([times, np.gradient(np.unwrap(angles), times)]))
    if value in ("x", "y") and {"x", "y"} <= own.values.keys():
        yield from _places(value, own.level("x", "y"), [*tracks, *_reckoned(others)])
    if value == "az":
        yield Implied("", "gravity", np.column_stack([own.times, np.full(len(own.times), scene.evidence.gravity)]))


def _speed_of(track: Curve, others: Sequence[Series]) -> Implied:
    """Without a heading, all of it is taken to be forwards."""
    times, velocities = _rates_of(track)
    speeds = np.abs(velocities)
    if facing := next((each for each in (track.series, *others) if "yaw" in each.alive and each.used), None):
        ahead = (velocities * np.exp(-1j * facing.level("yaw").at(times))).real
        speeds = np.copysign(speeds, ahead)
    name = track.series.name
    return Implied(name, f"the speed of {name}", np.column_stack([times, speeds]))


def _by_rates(value: str, own: Series, others: Sequence[Series]) -> Iterator[Implied]:
    """An angle or a height from its rate, and the other way round."""
    for other in others:
        if value in TWIST[2:] and _LEVELS[value] in other.alive:
            yield Implied(other.name, other.name, np.column_stack(_rates_of(other.level(_LEVELS[value]))))
        if value in POSE[2:] and _RATES[value] in other.alive:
            total = other.total(_RATES[value])
            gaps = own.level(value).at(total.times) - total.totals
            start = middle(gaps[np.isfinite(gaps)][:_FIRST_READINGS])
            yield Implied(other.name, f"{other.name}, added up", np.column_stack([total.times, total.totals + start]))


def _reckoned(others: Sequence[Series]) -> Iterator[Curve]:
    turns = [each.total("yaw_rate") for each in others if "yaw_rate" in each.values]
    turns += [each.level("yaw") for each in others if "yaw" in each.alive]
    for speed in (each for each in others if "vx" in each.alive and turns):
        headings = np.exp(1j * np.interp(speed.times, turns[0].times, turns[0].totals))
        yield speed.integral(("vx",), speed.column("vx", "vy") * headings)


def _places(value: str, own: Curve, tracks: Sequence[Curve]) -> Iterator[Implied]:
    """Each track has an origin of its own."""
    for track in tracks:
        ours, theirs = (np.column_stack([each.real, each.imag]) for each in (own.at(track.times), track.totals))
        places, name = laid_over(ours, theirs)[:, POSE.index(value)], track.series.name
        if np.isfinite(places).any():
            yield Implied(name, f"{name}, laid over it", np.column_stack([track.times, places]))


def courses(tracks: Sequence[Curve]) -> Iterator[Implied]:
    """The way that each track in use goes, while it clearly moves."""
    for track in (each for each in tracks if each.series.used):
        times, velocities = _rates_of(track)
        moving = np.abs(velocities) > _MOVING * most(velocities) + _CLEAR * track.noise(_SECONDS)
        if np.count_nonzero(moving) > 1:
            name = track.series.name
            yield Implied(name, f"the course of {name}", np.column_stack([times, np.angle(velocities)])[moving])


def _rates_of(curve: Curve) -> tuple[Floats, Any]:
    starts, ends = curve.windows(_SECONDS)
    return (starts + ends) / 2, curve.steps(starts, ends) / (ends - starts)

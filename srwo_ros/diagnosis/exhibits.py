"""What a finding rests on, as something to plot: a source's value without and with the remedy, and the others' word."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Curve, Series, middle, most
from srwo_ros.messages.axes import ANGLES, POSE, POSITION, TWIST

LATENESS = "arrival after the stamp"
_LEVELS, _RATES = dict(zip(TWIST, POSE, strict=True)), dict(zip(POSE, TWIST, strict=True))
_SECONDS, _MOVING, _VISIBLE = 1.0, 0.3, 0.1
_CLEAR = 3.0
_NONE = np.zeros((0, 2))


class Exhibit(NamedTuple):
    """Each has rows of seconds from the stamp `start`, and the value. `after` is empty if left out, or the same.

    If it `is_relative`, what the `witness` implies has been taken from all three.
    """

    value: str
    start: int
    before: Floats
    after: Floats
    implied: Floats
    witness: str
    is_relative: bool = False


def exhibit_of(explanation: Explanation, judged: Scene, mended: Scene) -> Exhibit | None:
    """Of the value that is furthest from what the others imply. `judged` lacks its remedy and all later ones."""
    before, start, is_copy = explanation.series, mended.evidence.start, explanation.kind == "duplicate"
    after = next((each for each in mended.heard if each.name == before.name), None)
    others = sorted(
        (each for each in (judged if is_copy else mended).series if each.name != before.name),
        key=lambda each: (each.device == before.device, not each.used),
    )
    if explanation.max_delay and not explanation.changes and len(said := _lateness(before, start)):
        limit = np.column_stack([said[[0, -1], 0], [mended.config.max_delay] * 2])
        return Exhibit(LATENESS, start, said, _NONE, limit, "the new max_delay")
    if not before.values or (after and after.config.own_clock != before.config.own_clock and explanation.odds >= PLAIN):
        said, kept, implied = (_lateness(each, start) for each in (before, after, next(iter(others), None)))
        return Exhibit(LATENESS, start, said, kept, implied, others[0].name if others else "") if len(said) else None
    names = [each for each in explanation.values if each in before.values] or [*before.values]
    if is_copy:
        copies = (each for name in before.alive & {*names} for each in _candidates(name, before, None, others, judged))
        return min((each for each in copies if each.witness), key=_discord, default=None)
    found = (next(_candidates(name, before, after, others, mended)) for name in names)
    return _legible(max(found, key=lambda each: (bool(each.witness), _discord(each))))


def _candidates(
    name: str, before: Series, after: Series | None, others: list[Series], scene: Scene
) -> Iterator[Exhibit]:
    """One for each witness, and then one with none."""
    said, kept = np.column_stack([before.times, before.values[name]]), _NONE
    if after and name in after.values and not (after.config.differential > before.config.differential and name in POSE):
        kept = np.column_stack([after.times, after.values[name]])
    like, kept = after if after and len(kept) else before, _NONE if np.array_equal(said, kept) else kept
    for witness, implied in chain(_implied(name, like, others, scene), [("", _NONE)]):
        known = _wrapped(name, implied[np.isfinite(implied[:, 1])])
        yield Exhibit(name, scene.evidence.start, _wrapped(name, said), _wrapped(name, kept), known, witness)


def _legible(exhibit: Exhibit) -> Exhibit:
    """A miss of centimetres does not show on a plot of the whole way."""
    if exhibit.value not in POSITION or not len(implied := exhibit.implied):
        return exhibit
    before, after = (
        np.column_stack([each[:, 0], each[:, 1] - np.interp(each[:, 0], implied[:, 0], implied[:, 1], np.nan, np.nan)])
        for each in (exhibit.before, exhibit.after)
    )
    if most(before[:, 1]) > _VISIBLE * np.ptp(exhibit.before[:, 1]):
        return exhibit
    return exhibit._replace(before=before, after=after, implied=implied * [1, 0], is_relative=True)


def _implied(name: str, own: Series, others: list[Series], scene: Scene) -> Iterator[tuple[str, Floats]]:
    """The most direct first. What has an origin of its own is laid over the source's."""
    tracks = [each for each in scene.tracks if each.series in others or each.series.name != own.name]
    for other in (each for each in others if name in each.alive and (name not in POSE or not each.config.differential)):
        if other.used or name not in POSE:
            yield other.name, np.column_stack([other.times, other.values[name]])
    for track in tracks if name == "vx" else ():
        times, paces = _paces(track)
        if facing := next((each for each in (track.series, *others) if "yaw" in each.alive and each.used), None):
            paces = np.copysign(np.abs(paces), (paces * np.exp(-1j * facing.level("yaw").at(times))).real)
        yield f"the speed of {track.series.name}", np.column_stack([times, paces if facing else np.abs(paces)])
    for times, courses, witness in _courses(scene.tracks) if name == "yaw" else ():
        yield witness, np.column_stack([times, courses])
    for other in others:
        if name in TWIST[2:] and _LEVELS[name] in other.alive:
            yield other.name, np.column_stack(_paces(other.level(_LEVELS[name])))
        if name in POSE[2:] and _RATES[name] in other.alive:
            total = other.total(_RATES[name])
            gaps = own.level(name).at(total.times) - total.totals
            yield (
                f"{other.name}, added up",
                np.column_stack([total.times, total.totals + middle(gaps[np.isfinite(gaps)][:50])]),
            )
    for times, courses, witness in _courses(tracks) if name == "yaw_rate" else ():
        yield witness, np.column_stack([times, np.gradient(np.unwrap(courses), times)])
    if name in ("x", "y") and {"x", "y"} <= own.values.keys():
        yield from _laid_over(name, own.level("x", "y"), others, tracks)
    if name == "az":
        yield "gravity", np.column_stack([own.times, np.full(len(own.times), scene.evidence.gravity)])


def _laid_over(name: str, own: Curve, others: list[Series], tracks: list[Curve]) -> Iterator[tuple[str, Floats]]:
    turns = [each.total("yaw_rate") for each in others if "yaw_rate" in each.values]
    turns += [each.level("yaw") for each in others if "yaw" in each.alive]
    for speed in (each for each in others if "vx" in each.alive and turns):
        headings = np.exp(1j * np.interp(speed.times, turns[0].times, turns[0].totals))
        tracks = [*tracks, speed.integral(("vx",), speed.column("vx", "vy") * headings)]
    for track in tracks:
        there = own.at(track.times)
        if (known := np.isfinite(there)).any():
            ours, theirs = there[known] - there[known].mean(), track.totals - track.totals[known].mean()
            places = theirs * np.exp(1j * np.angle(np.vdot(theirs[known], ours))) + there[known].mean()
            yield (
                f"{track.series.name}, laid over it",
                np.column_stack([track.times, places.imag if name == "y" else places.real]),
            )


def _courses(tracks: list[Curve]) -> Iterator[tuple[Floats, Floats, str]]:
    for track in (each for each in tracks if each.series.used):
        times, paces = _paces(track)
        if np.count_nonzero(moving := np.abs(paces) > _MOVING * most(paces) + _CLEAR * track.noise(_SECONDS)) > 1:
            yield times[moving], np.angle(paces[moving]), f"the course of {track.series.name}"


def _paces(curve: Curve) -> tuple[Floats, Any]:
    starts, ends = curve.windows(_SECONDS)
    return (starts + ends) / 2, curve.steps(starts, ends) / (ends - starts)


def _lateness(series: Series | None, start: int) -> Floats:
    times = [time for each in series.arrivals for time in each.times] if series else []
    if not series or not times or not len(series.lateness):
        return _NONE
    arrivals = np.linspace(times[0] - (start or times[0]), times[-1] - (start or times[0]), len(series.lateness))
    return np.column_stack([arrivals / NANOSECONDS, series.lateness])


def _wrapped(name: str, rows: Floats) -> Floats:
    """An angle in degrees would no longer look like one."""
    return np.column_stack([rows[:, 0], wrap_angle(rows[:, 1])]) if name in ANGLES and most(rows[:, 1]) < 30 else rows


def _discord(exhibit: Exhibit) -> float:
    """How far it is from the others, or else from its mended self, as a share of its size."""
    said, other = exhibit.before, exhibit.implied if len(exhibit.implied) else exhibit.after
    if not len(other):
        return 0.0
    theirs = np.interp(said[:, 0], other[:, 0], other[:, 1])
    return float(np.abs(said[:, 1] - theirs).mean() / (np.abs(said[:, 1]).mean() + np.abs(theirs).mean() + 1e-3))

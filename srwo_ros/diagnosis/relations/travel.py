"""Tracks against one another, and against dead reckoning."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.relations import turning
from srwo_ros.diagnosis.relations.foresight import (
    LEARNED_SCALES,
    Account,
    account_of,
    balanced,
    foresight,
    paired,
    presumption,
    spanning,
)
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Curve, Series, middle, most

LEARNED_TURN = 0.7
"""Radians. The estimator learns an offset of a heading up to this."""
_WINDOWS = 2.0, 4.0
_LEAST_NOISE = 0.01
_WANDER = 0.05
"""The share of a position's declared deviation by which it may stray in a window."""
_FIX_DEVIATION, _LEVER = 3.0, 0.5
_CHUNK_SECONDS = 30.0
_FASTEST = 120.0
_MOST_FOR_FORWARDS = 4.0


def accounts(scene: Scene) -> Iterator[Account]:
    """A speed foresees how far a track goes, a turn its shape, and a heading its direction."""
    nodes = [scene.readings_of(each.total("vx", "vy")) for each in scene.speeds]
    yield from spanning(nodes, lambda first, second: scene.once(_alike, first, second, 0.0))
    yield from spanning([[each] for each in scene.tracks], lambda *pair: scene.once(_alike, *pair, math.pi))
    turns = [each for each in turning.curves_of(scene, "yaw") if each.series.used]
    speeds = [each for each in scene.speeds if each.used and not each.config.command]
    for track in scene.tracks:
        # A speed that was taken from this very track foresees nothing.
        own = [each for each in speeds if each in scene.series or each.device != track.series.device]
        yield from (each for each in _of_track(scene, track, own, turns) if each.binding or each.gain > 0)
    placed = [each for each in scene.tracks if each.series.used and each.names[0] == "x" and is_absolute(each.series)]
    headed = [each for each in turns if each.names == ("yaw",) and is_absolute(each.series)]
    yield from (scene.once(_together, *pair) for own in (placed, headed) for pair in combinations(own, 2))
    for curve in (*scene.tracks, *(each.total("vx", "vy") for each in speeds)):
        yield from scene.once(_presumed, curve, curve not in scene.tracks) if curve.series.used else ()


def is_absolute(series: Series) -> bool:
    """Whether its pose is taken as it is."""
    return not series.config.differential


def _of_track(scene: Scene, track: Curve, speeds: list[Series], turns: list[Curve]) -> Iterator[Account]:
    def best(speed: Series | None, headings: list[Any], slack: float) -> Account:
        options = (
            scene.once(_reckoned, each, speed, own, slack) for each in scene.readings_of(track) for own in headings
        )
        return max(options, key=lambda each: each.gain)

    series = track.series
    own = [series.level("yaw")] if "yaw" in series.values else []
    if not series.used:
        yield from (best(speed, own, LEARNED_TURN) for speed in speeds if own)
        if turns and all(each.device != series.device for each in scene.used if each.name != series.name):
            yield best(speeds[0] if speeds else None, turns, math.pi)
        return
    others = [each for each in turns if each.series is not series] or own
    for speed in [*speeds, None][: len(speeds) or int(others != own)]:
        yield best(speed, others or [None], math.pi)
        compasses = [each for each in turns if each.names == ("yaw",) and "x" not in each.series.values]
        for heading in own * bool(speed) + [
            each for each in compasses if is_absolute(each.series) and is_absolute(series)
        ]:
            yield best(speed, [heading], LEARNED_TURN)


def deviation_of(series: Series) -> float:
    """What it declares of its position, or what is usual of a receiver that declares nothing."""
    return series.deviation or _FIX_DEVIATION * series.kind.is_fix


def _noise_of(curve: Curve, seconds: float) -> float:
    deviation = deviation_of(curve.series)
    return math.hypot(_LEAST_NOISE, curve.noise(seconds), _WANDER * min(deviation, 10.0) * (curve.names[0] == "x"))


def seconds_for(track: Curve) -> float:
    """For how long the vehicle has to move before the way that it went stands out from the noise."""
    for seconds in _WINDOWS:
        if most(track.steps(*track.windows(seconds))) > 10 * _noise_of(track, seconds):
            break
    return seconds


def turn_between(first: Any, second: Any) -> float:
    """The angle from some steps to others. A wild one counts for no more than a long one."""
    products = np.conj(first) * second
    return float(np.angle((products / np.maximum(np.abs(products), most(products) / 2 + 1e-300)).sum()))


def _alike(first: Curve, second: Curve, slack: float) -> Account:
    """Two velocities, or two tracks, which may be turned against each other by up to `slack`."""
    seconds, curves = max(seconds_for(first), seconds_for(second)), (first, second)
    starts, _, ours, theirs = paired(first, second, seconds)
    if not slack and not all("vy" in each.series.values for each in curves):
        ours, theirs = ours.real, theirs.real
    if slack and all(is_absolute(each.series) and each.series.used for each in curves):
        slack = LEARNED_TURN
    theirs = theirs * np.exp(1j * np.clip(turn_between(theirs, ours), -slack, slack))
    rough = not all(each.series.used and not each.series.config.command for each in curves)
    noise = math.hypot(*(_noise_of(each, seconds) for each in curves))
    gains = foresight(starts, *balanced(ours, theirs), noise, 1 + bool(slack), rough=rough)
    return account_of(curves, gains, binding=not rough)


def steps_beside(track: Curve, speed: Series | None, heading: Curve | None) -> tuple[Floats, Any, Any, Any]:
    """The starts of some windows, the track's steps, those of dead reckoning, and the changes in the way it faces.

    Without a speed, it is taken to go as far as the track does, along its heading.
    """
    starts, ends = track.windows(seconds_for(track))
    steps = track.steps(starts, ends)
    carrier = speed or (heading or track).series
    angles = heading.at(carrier.times) if heading else 0 * carrier.times
    facing, lost = np.exp(1j * np.nan_to_num(angles)), np.isnan(angles)
    totals = carrier.integral((), facing * (speed.column("vx", "vy") if speed else 1.0)).totals
    pieces = carrier.pieces + (lost | np.roll(lost, 1)).cumsum()
    reckoned, swings = (
        Curve(carrier, (), carrier.times, each, pieces).steps(starts, ends) for each in (totals, facing)
    )
    if not speed:
        reckoned = np.abs(steps) * np.exp(1j * np.angle(reckoned))
    known = np.isfinite(steps + reckoned)
    return starts[known], steps[known], reckoned[known], swings[known]


def _reckoned(track: Curve, speed: Series | None, heading: Curve | None, slack: float) -> Account:
    """With what the estimator would learn: a scale, a turn up to `slack`, a gyro's bias and a lever arm."""
    starts, steps, reckoned, swings = steps_beside(track, speed, heading)
    seconds = seconds_for(track)
    curves = [track, *([speed.total("vx", "vy")] if speed else []), *([heading] if heading else [])]
    noise = math.hypot(_noise_of(track, seconds), curves[1].noise(seconds) if speed else 0.0)
    if heading:
        drifting = slack > LEARNED_TURN and heading.names != ("yaw",)
        misses = steps - _fitted(starts, steps, reckoned, swings * bool(speed), noise, slack, drifting=drifting)
        sizes = (np.square(np.abs(steps)) + np.square(np.abs(reckoned))) / 2
    else:
        misses, sizes = balanced(np.abs(steps), np.abs(reckoned))
    gains = foresight(starts, misses, sizes, noise, len(curves) - 1, rough=not (track.series.used and speed))
    return account_of(curves, gains, binding=bool(speed) and track.names != ("range",))


def _fitted(
    starts: Floats, steps: Any, reckoned: Any, swings: Any, noise: float, slack: float, *, drifting: bool
) -> Any:
    """Chunk by chunk, by least squares that are reweighted once."""
    fitted, count = np.empty_like(steps), len(starts)
    chunks = max(round(count * middle(np.diff(starts)) / _CHUNK_SECONDS), 1)
    for chunk in range(chunks if count else 0):
        own = slice(count * chunk // chunks, count * (chunk + 1) // chunks)
        lags = np.clip(starts[own] - middle(starts[own]), -_CHUNK_SECONDS, _CHUNK_SECONDS) * drifting
        design = np.array([reckoned[own], reckoned[own] * lags * 0.01, swings[own] * _LEVER])
        # Each window counts about alike, and a wild one for little.
        weights = 1 / (noise**2 + 0.01 * (np.square(np.abs(steps[own])) + np.square(np.abs(reckoned[own]))))
        for _ in range(2):
            weighted = design.conj() * weights
            terms = np.linalg.solve(weighted @ design.T + np.diag([1e-9, 1.0, 1.0]), weighted @ steps[own])
            weights = weights / (1 + weights * np.square(np.abs(steps[own] - terms @ design)))
        allowed = np.clip(abs(terms[0]), *LEARNED_SCALES) * np.exp(1j * np.clip(np.angle(terms[0]), -slack, slack))
        fitted[own] = terms @ design if abs(allowed - terms[0]) < 1e-9 else allowed * reckoned[own]
    return fitted


def _together(first: Curve, second: Curve) -> Account:
    """Two poses of one vehicle are in one place. It is what the estimator presumes, and so gains nothing."""
    times = max(first, second, key=lambda each: each.series.interval).windows(0.0)[0]
    gaps = first.at(times) - second.at(times)
    if first.names == ("yaw",):
        gaps, limit = np.angle(np.exp(1j * gaps)), 1.5 * LEARNED_TURN
    else:
        deviations = [deviation_of(each.series) for each in (first, second)]
        limit = _LEVER + 3 * math.hypot(*deviations, first.white, second.white)
    # A fault that passes is the estimator's to deal with.
    apart = np.abs(gaps[np.isfinite(gaps)]) > limit
    gains = presumption(
        first.series, first.names, times[np.isfinite(gaps)], apart * (apart.sum() > len(apart) / 2)
    ).gains
    return account_of((first, second), gains, binding=True)


def _presumed(curve: Curve, is_speed: bool) -> list[Account]:
    """No vehicle is so fast, and most go forwards."""
    starts, ends = curve.windows(1.0)
    paces = np.nan_to_num(curve.steps(starts, ends) / (ends - starts))
    found = [presumption(curve.series, curve.names, starts, np.abs(paces) > _FASTEST)]
    if is_speed and np.abs(paces).sum() > 2 * paces.real.sum():
        astray = (np.abs(paces) > 0.3 * most(paces)) & (paces.real < np.abs(paces.imag))
        found.append(presumption(curve.series, curve.names, starts, astray, _MOST_FOR_FORWARDS))
    return found

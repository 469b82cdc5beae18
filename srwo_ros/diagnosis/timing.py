"""Constant delays, and silence that means a standstill."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis import witnesses
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.finding import Finding, with_keys
from srwo_ros.diagnosis.series import Curve, Series
from srwo_ros.messages.axes import TWIST

_REACH, _COARSE_STEP = 1.5, 0.1
_LEAST_DELAY = 0.04
_CHUNK_SECONDS = 30.0
_LEAST_EVIDENCE, _LEAST_GAIN = 40.0, 1.15
_LEAST_PAUSE, _PAUSE_INTERVALS = 1.0, 5

_Regressors = Callable[[Floats, Floats], list[Any]]
"""What should explain a curve's steps over windows, from their starts and ends."""


class _Lag(NamedTuple):
    """`late` shows the motion `seconds` after `early` does. `gain` is how much better they agree for that."""

    gain: float
    seconds: float
    late: Series
    early: Series


def delays(evidence: Evidence) -> Iterator[Finding]:
    """The plainest delay. Others are looked for once that is mended."""
    lags = list(_lags_of_like_curves(evidence)) or list(_lags_of_tracks(evidence))
    if not lags:
        return
    _, seconds, series, other = max(lags, key=lambda each: each.gain)
    text = f"shows the motion {seconds:.2g} s after {other.source_id} does: its stamps are that late."
    if other.lateness - series.lateness > 0.8 * seconds:
        series, other, seconds = other, series, -seconds
        text = f"shows the motion {-seconds:.2g} s before {other.source_id} does: its clock is that far behind."
    alike = [each for each in evidence.series if each.device == series.device and not each.bystander]
    if "range" in series.values:
        alike = evidence.measuring("range")
    for each in [series] if other.device == series.device else alike:
        finding = with_keys(each, "delay", text, delay=round(each.config.delay + seconds, 3))
        if (
            finding.remedy
            and evidence.inputs
            and (needed := 1.5 * (each.lateness + seconds)) > evidence.config.max_delay
        ):
            finding.remedy["max_delay"] = math.ceil(10 * needed) / 10
        yield finding


def silences(evidence: Evidence) -> Iterator[Finding]:
    """Sources of rates that pause, while the others go on and show a standstill."""
    for series in evidence.series:
        rates = [name for name in TWIST if series.is_alive(name)]
        if series.bystander or series.config.silent_when_still or series.config.differential or not rates:
            continue
        others = [each for each in evidence.series if each.device != series.device]
        ends = np.append(series.times[1:], max((each.times[-1] for each in others), default=series.times[-1]))
        pauses = [
            (row, bool(_was_still(evidence, series, row, ends[row], rates)))
            for row in np.flatnonzero(
                ends - series.times > max(_LEAST_PAUSE, _PAUSE_INTERVALS * series.interval)
            ).tolist()
            if not others
            or any(
                np.isfinite(each.level("", each.times).steps(series.times[row : row + 1], ends[row : row + 1])[0])
                for each in others
            )
        ]
        if pauses and sum(still for _, still in pauses) > 0.7 * len(pauses):
            seconds = sum(ends[row] - series.times[row] for row, still in pauses if still)
            text = f"is silent for {seconds:.3g} s in which the robot stands still, and the estimate coasts on."
            yield with_keys(series, "silent_when_still", text, silent_when_still=True)


def _was_still(evidence: Evidence, series: Series, row: int, end: float, rates: list[str]) -> bool:
    """By a track if there is one, else by its own last reading. A gyro must agree."""
    start, read = series.times[row], np.linalg.norm([series.values[name] for name in rates], axis=0)
    during = np.linspace(start + 0.25 * (end - start), end - 0.1 * (end - start), 8)
    for gyro in (each for each in evidence.witnessing("yaw_rate") if each.device != series.device):
        turns = gyro.total("yaw_rate").steps(during[:-1], during[1:]) / np.diff(during)
        if np.ptp(turns) > 0.06 or np.abs(turns).max() > 0.1:
            return False
    pace = float(np.percentile(np.abs(series.plane("vx", "vy")), 80))
    for track in witnesses.tracks(evidence) if pace else ():
        own = track.series.device == series.device and row + 1 < len(series.times)
        moved = (
            abs(np.diff(np.interp([start, end], track.times, track.totals))[0])
            if own
            else abs(track.steps(during[:1], during[-1:])[0])
        )
        if math.isfinite(moved):
            return bool(moved < 0.15 * pace * (end - start) + 2 * track.noise())
    return bool(read[row] < 0.4 * np.percentile(read, 80))


def _lags_of_like_curves(evidence: Evidence) -> Iterator[_Lag]:
    families = [witnesses.family(evidence, axis) for axis in ("yaw", "roll", "pitch", "z")]
    families.append([each.total("vx") for each in witnesses.speeds(evidence) if each.is_alive("vx")])
    for curves in families:
        for pair in combinations(_representatives(curves), 2):
            slower, faster = sorted(pair, key=lambda each: -each.series.interval)
            yield from _lag(slower, faster.series, partial(_scaled_and_biased, faster), 1.0)


def _representatives(curves: list[Curve]) -> list[Curve]:
    """One for each source, a rate if it has one. A driver may smooth its twist and not its pose."""
    usable = [each for each in curves if each.name != witnesses.COURSE]
    measured = {each.series.device for each in usable if not each.series.bystander}
    return list(
        {
            each.series: each for each in usable if not (each.series.bystander and each.series.device in measured)
        }.values()
    )


def _scaled_and_biased(curve: Curve, starts: Floats, ends: Floats) -> list[Any]:
    return [curve.steps(starts, ends), ends - starts]


def _lags_of_tracks(evidence: Evidence) -> Iterator[_Lag]:
    tracks = [each for each in witnesses.tracks(evidence) if not each.series.bystander] + _trilaterated(evidence)
    headings = [each for each in witnesses.family(evidence, "yaw") if each.name != witnesses.COURSE]
    headings.sort(key=lambda each: (each.name == "yaw", "vx" in each.series.fields))
    for track, speed, heading in product(tracks, witnesses.speeds(evidence)[:1], headings[:1]):
        if track.series.device != speed.device:
            yield from _lag(track, speed, _reckoner(speed, heading), 2 * witnesses.chord_seconds(track))
    for pair in combinations(tracks, 2):
        slower, faster = sorted(pair, key=lambda each: -each.series.interval)
        yield from _lag(slower, faster.series, partial(_scaled_and_biased, faster), 2 * witnesses.window(*pair))


def _reckoner(speed: Series, heading: Curve) -> _Regressors:
    """Dead reckoning with any heading, scale and gyro bias. And any lever arm, which looks much like a delay."""
    reckoned = witnesses.dead_reckoning(speed, heading)
    facing = replace(heading, totals=np.exp(1j * heading.totals))

    def regressors(starts: Floats, ends: Floats) -> list[Any]:
        steps = reckoned.steps(starts, ends)
        return [steps, steps * (starts - starts.mean()), facing.steps(starts, ends)]

    return regressors


def _trilaterated(evidence: Evidence) -> list[Curve]:
    """The track that three or more ranges give. It stands for the first of them."""
    found = [each for each in evidence.measuring("range") if len(each.config.position or ()) > 1]
    if len(found) < 3 or len({each.config.delay for each in found}) > 1:
        return []
    anchors = np.array([(each.config.position or ())[:2] for each in found])
    squares = (
        np.square([each.level("range").at(found[0].times) for each in found]) - np.square(anchors).sum(axis=1)[:, None]
    )
    whole = np.isfinite(squares).all(axis=0)
    design = np.column_stack([-2 * anchors, np.ones(len(found))])
    if whole.sum() < 30 or np.linalg.matrix_rank(design) < 3:
        return []
    (x, y, _), times = np.linalg.lstsq(design, squares[:, whole], rcond=None)[0], found[0].times[whole]
    return [Curve(found[0], "range", times, x + 1j * y, found[0].pieces(times))]


def _lag(curve: Curve, other: Series, regressors: _Regressors, seconds: float) -> Iterator[_Lag]:
    """The delay at which the regressors explain the curve best, if it is plainly better than none, in both halves."""
    series, (starts, ends) = curve.series, curve.windows(seconds)
    reach, steps = _REACH + min(abs(series.lateness - other.lateness), 5.0), curve.steps(starts, ends)
    known = (
        np.isfinite(steps + sum(regressors(starts - each, ends - each)[0] for each in (-reach, 0.0, reach)))
        if len(starts)
        else []
    )
    if np.count_nonzero(known) < 30:
        return
    starts, ends, steps = starts[known], ends[known], steps[known]
    count = max(round(len(starts) * float(np.median(np.diff(starts))) / _CHUNK_SECONDS), 2)
    chunks = np.array_split(np.arange(len(starts)), count)

    def misfits(delay: float) -> Floats:
        design = np.nan_to_num(np.column_stack(regressors(starts - delay, ends - delay)))
        left = [steps[own] - design[own] @ np.linalg.lstsq(design[own], steps[own], rcond=None)[0] for own in chunks]
        return np.array([np.square(np.abs(each)).sum() + 1e-8 * len(steps) for each in left])

    none, least = misfits(0.0), max(_LEAST_DELAY, 0.7 * min(series.interval, other.interval))
    if min(misfits(sign * least).sum() for sign in (-1, 1)) >= none.sum():
        return
    best = min(np.arange(-reach, reach, _COARSE_STEP).tolist(), key=lambda each: misfits(each).sum())
    best = min((best + np.linspace(-_COARSE_STEP, _COARSE_STEP, 41)).tolist(), key=lambda each: misfits(each).sum())
    found = misfits(best)
    gain, explained = none.sum() / found.sum(), found.sum() < 0.3 * np.square(np.abs(steps - steps.mean())).sum()
    # A rate is often the mean since the reading before, and so half an interval late by nature.
    least = max(
        least, 0.7 * max((each.interval for each in (series, other) if {*TWIST} & each.values.keys()), default=0)
    )
    plain = gain > _LEAST_GAIN and (gain - 1) * len(steps) / 2 > _LEAST_EVIDENCE and (found < none).mean() > 0.7
    if plain and explained and least < abs(best) < reach - _COARSE_STEP:
        yield _Lag(gain, best, series, other) if best > 0 else _Lag(gain, -best, other, series)

"""A velocity that is in the world's axes and is taken to be in the body's, or the other way round."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import PLAIN, SHOWN, Explanation
from srwo_ros.diagnosis.relations.implied import courses
from srwo_ros.diagnosis.series import Series
from srwo_ros.diagnosis.trial import Trial

_ODDS = 0.03
_ALIGNED = 0.9
"""The mean cosine above which some directions are all alike. They then scatter by under 26 degrees."""
_ROUND = 0.6
"""That under which they go well round, through half a turn or more."""
_BENDING = 0.1
"""The mean sine of a course's angle from its usual line, above which a track has bends: about 6 degrees."""
_STRAIGHTER = 4.0
"""A velocity that strays so many times less than that does not follow them."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """A body's own velocity mostly keeps to its x axis."""
    for series in (each for each in trial.used if each.config.twist_in_world and not each.kind.is_in_world):
        if "vx" in series.alive and _keeps_ahead(series) and trial.is_suspect(series, "vx", "vy"):
            text = "has a velocity that stays on its x axis: that is in its own axes, and was taken for the world's."
            odds = PLAIN if _ignores_the_bends(trial, series) else _ODDS
            changes = with_keys(series, twist_in_world=False)
            yield Explanation(series, ("vx", "vy"), "wrong_frame", text, odds, changes)
    for series in trial.speeds:
        if not series.used or not series.kind.has_twist or series.config.twist_in_world or series.config.differential:
            continue
        if not _keeps_ahead(series):
            text = "has a velocity that swings round as it turns: that is in the world's axes, not in its own."
            odds = SHOWN if _follows_a_heading(trial, series) else _ODDS
            changes = with_keys(series, twist_in_world=True)
            yield Explanation(series, ("vx", "vy"), "twist_in_world", text, odds, changes)


def _keeps_ahead(series: Series) -> bool:
    squares = np.square(series.fields.get("vx", 0) + 1j * series.fields.get("vy", 0))
    return bool(np.sum(squares).real >= _ALIGNED * np.abs(squares).sum())


def _ignores_the_bends(trial: Trial, series: Series) -> bool:
    """Whether it stays on its x axis while a track bends. No velocity in the world's axes does that."""
    velocities = series.column("vx", "vy")
    stray = np.abs(velocities.imag).sum() / np.abs(velocities).sum()
    for course in courses([each for each in trial.tracks if each.names[0] == "x"]):
        angles = course.rows[:, 1]
        line = np.angle(np.exp(2j * angles).sum()) / 2
        if np.abs(np.sin(angles - line)).mean() > max(_BENDING, _STRAIGHTER * stray):
            return True
    return False


def _follows_a_heading(trial: Trial, series: Series) -> bool:
    """Whether it goes well round, just as a heading does. No velocity in a body's own axes does that."""
    velocities = series.column("vx", "vy")
    for compass in trial.giving("yaw"):
        turned = velocities * np.exp(-1j * compass.level("yaw").at(series.times))
        known = np.isfinite(turned)
        total = np.abs(velocities[known]).sum()
        if abs(turned[known].sum()) > _ALIGNED * total and abs(velocities[known].sum()) < _ROUND * total:
            return True
    return False

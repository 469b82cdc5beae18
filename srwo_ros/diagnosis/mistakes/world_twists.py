"""A velocity that is in the world's axes."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import SHOWN, Explanation
from srwo_ros.diagnosis.series import Series
from srwo_ros.diagnosis.trial import Trial

_ODDS = 0.03
_ALIGNED = 0.9
"""The mean cosine above which some directions are all alike. They then scatter by under 26 degrees."""
_ROUND = 0.6
"""That under which they go well round, through half a turn or more."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """Only for one that does not keep to a line, as a body's own mostly does."""
    for series in trial.speeds:
        if not series.used or not series.kind.has_twist or series.config.twist_in_world or series.config.differential:
            continue
        squares = np.square(series.fields.get("vx", 0) + 1j * series.fields.get("vy", 0))
        if np.sum(squares).real < _ALIGNED * np.abs(squares).sum():
            text = "has a velocity that swings round as it turns: that is in the world's axes, not in its own."
            odds = SHOWN if _follows_a_heading(trial, series) else _ODDS
            changes = with_keys(series, twist_in_world=True)
            yield Explanation(series, ("vx", "vy"), "twist_in_world", text, odds, changes)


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

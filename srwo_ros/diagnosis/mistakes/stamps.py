"""Stamps that err by a varying amount: bursts after a stall, and an old reading sent again as new."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import SHOWN, Explanation
from srwo_ros.diagnosis.series import Series, middle
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import POSE

_ODDS = 0.1
_FEW_RUNS, _MOSTLY = 10, 0.8
_LEAST_SHARE = 0.03
_LEAST_ERROR = 0.1
"""Seconds. The estimator's steps are as long."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """They matter for a pose, which is then compared with the wrong moment."""
    for series in (each for each in trial.used if each.arrivals and each.alive & {*POSE}):
        own = [each for each in trial.used if each.device == series.device]
        if not series.config.period and (period := _period(series)):
            text = f"is stamped as it arrives, in bursts after its link stalls. It sends every {period:g} s."
            changes = with_keys(*own, period=period)
            yield Explanation(series, (), "bursts", text, _ODDS, changes)
        changing = np.diff([series.fields[name] for name in series.fields]).any(axis=0)
        runs = np.diff(np.flatnonzero(changing))
        if not series.config.skip_repeats and middle(runs) > 1 and middle(runs) * series.interval > 1.5 * _LEAST_ERROR:
            text = f"sends each reading {middle(runs):.0f} times under new stamps, so most are stale."
            changes = with_keys(*own, skip_repeats=True)
            # A coarse reading repeats too, but not to a beat.
            steady = len(runs) > _FEW_RUNS and np.mean(np.abs(runs - middle(runs)) < 0.25 * middle(runs)) > _MOSTLY
            yield Explanation(series, (), "stale", text, SHOWN if steady else _ODDS, changes)


def _period(series: Series) -> float:
    """Zero unless it comes in bursts."""
    intervals = np.diff(series.times)
    intervals = intervals[intervals < 3]
    mean = intervals.sum() / max(len(intervals), 1)
    if not mean or np.mean(intervals < mean / 4) < _LEAST_SHARE or intervals.max() < mean + _LEAST_ERROR:
        return 0.0
    steady = intervals[np.abs(intervals / mean - 1) < 0.15]
    return float(f"{middle(steady) if len(steady) > len(intervals) / 5 else mean:.3g}")

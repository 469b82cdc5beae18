"""Silence that means a standstill."""

import math
from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.excerpt import PIECE_SECONDS
from srwo_ros.diagnosis.explanation import SHOWN, Explanation
from srwo_ros.diagnosis.series import Series
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import TWIST

_LEAST_PAUSE, _PAUSE_INTERVALS = 1.0, 5


def propose(trial: Trial) -> Iterator[Explanation]:
    """Sources of rates that pause, while the others go on and show a standstill."""
    for series in trial.used:
        rates = [name for name in TWIST if name in series.alive]
        if series.config.silent_when_still or series.config.differential or series.kind.is_imu or not rates:
            continue
        others = [each for each in trial.used if each.device != series.device]
        ends = np.append(series.times[1:], max((each.times[-1] for each in others), default=series.times[-1]))
        pauses = [
            (row, bool(_was_still(trial, series, row, ends[row], rates)))
            for row in np.flatnonzero(
                ends - series.times > max(_LEAST_PAUSE, _PAUSE_INTERVALS * series.interval)
            ).tolist()
            # With no other source to go on, a long pause may only be a cut in the excerpt.
            if (not others and ends[row] - series.times[row] < PIECE_SECONDS)
            or any(
                np.isfinite(each.level(each.measures[0]).steps(series.times[row : row + 1], ends[row : row + 1])[0])
                for each in others
            )
        ]
        if pauses and sum(still for _, still in pauses) > 0.7 * len(pauses):
            seconds = sum(ends[row] - series.times[row] for row, still in pauses if still)
            text = f"is silent for {seconds:.3g} s in which the robot stands still, and the estimate coasts on."
            yield Explanation(series, (), "silent_when_still", text, SHOWN, with_keys(series, silent_when_still=True))


def _was_still(trial: Trial, series: Series, row: int, end: float, rates: list[str]) -> bool:
    """By a track if there is one, else by its own last reading. A gyro must agree."""
    start, read = series.times[row], np.linalg.norm([series.values[name] for name in rates], axis=0)
    during = np.linspace(start + 0.25 * (end - start), end - 0.1 * (end - start), 8)
    for gyro in (each for each in trial.giving("yaw_rate") if each.device != series.device):
        turns = gyro.total("yaw_rate").steps(during[:-1], during[1:]) / np.diff(during)
        if np.ptp(turns) > 0.06 or np.abs(turns).max() > 0.1:
            return False
    pace = float(np.percentile(np.abs(series.column("vx", "vy")), 80))
    for track in trial.tracks if pace else ():
        own = track.series.device == series.device and row + 1 < len(series.times)
        moved = (
            abs(np.diff(np.interp([start, end], track.times, track.totals))[0])
            if own
            else abs(track.steps(during[:1], during[-1:])[0])
        )
        if math.isfinite(moved):
            return bool(moved < 0.15 * pace * (end - start) + 2 * track.white)
    return bool(read[row] < 0.4 * np.percentile(read, 80))

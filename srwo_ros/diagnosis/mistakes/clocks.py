"""Stamps that are far from the time of arrival."""

import math
from collections.abc import Iterator

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import PLAIN, SHOWN, Explanation
from srwo_ros.diagnosis.series import middle
from srwo_ros.diagnosis.trial import Trial

LONGEST_TRANSIT = 5.0
_MOST_AHEAD = 2.0
_LATE_SHARE = 0.002


def propose(trial: Trial) -> Iterator[Explanation]:
    """A clock of its own, a count that overflows, or a slow link."""
    for series in (each for each in trial.heard if trial.evidence.has_arrivals and len(each.lateness)):
        lateness = series.lateness - series.config.delay
        astray = (lateness <= -_MOST_AHEAD) | (lateness >= 2 * LONGEST_TRANSIT)
        late, slow = middle(lateness), series.lateness[~astray & (series.lateness > trial.config.max_delay)]
        is_astray = astray.mean() > 0.2 or late > LONGEST_TRANSIT
        if is_astray and not series.config.own_clock and not _only_stalls(lateness):
            text = f"is stamped {abs(late):.6g} s {'before' if late > 0 else 'after'} it arrives: it has its own clock."
            if np.count_nonzero(np.abs(np.diff(lateness)) > _MOST_AHEAD):
                text = "has stamps that leap against their arrival: its clock overflows, or starts again."
            own = [each for each in trial.heard if each.device == series.device]
            changes = with_keys(*own, own_clock=True)
            yield Explanation(series, (), "own_clock", text, PLAIN, changes)
        elif len(slow) > _LATE_SHARE * len(lateness):
            text = f"arrives up to {slow.max():.2g} s after its readings were valid, which is more than max_delay."
            yield Explanation(series, (), "late", text, SHOWN, max_delay=math.ceil(12 * slow.max()) / 10)


def _only_stalls(lateness: Floats) -> bool:
    """Whether it is on time at first, and catches up again. Then its stamps are right, and its link is not."""
    is_on_time = np.abs(lateness) < _MOST_AHEAD
    return bool(is_on_time[0] and is_on_time[-1] and lateness.min() > -_MOST_AHEAD)

"""An odometry whose pose jumps: back to zero, or as it relocalises. REP-105 has it continuous."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.explanation import SHOWN, Explanation, by_its_changes
from srwo_ros.diagnosis.relations.travel import is_absolute
from srwo_ros.diagnosis.series import most
from srwo_ros.diagnosis.trial import Trial

_LEAST_JUMP = 0.2
_AFTERWARDS = 7


def propose(trial: Trial) -> Iterator[Explanation]:
    """A localiser in a map may jump, unless it is to zero. So may any pose that comes back at once."""
    for series in trial.used:
        if not (series.topic and {"x", "y"} <= series.values.keys() and is_absolute(series)) or series.kind.is_fix:
            continue
        places = series.column("x", "y")
        steps, intervals = np.diff(places), np.diff(series.times)
        # Against each neighbour, by count and by time, since either may be uneven.
        oddness = np.min(
            [
                np.abs(steps - np.roll(steps, side) * each)
                for side in (-1, 1)
                for each in (1, intervals / np.roll(intervals, side))
            ],
            axis=0,
        )
        usual = _LEAST_JUMP / 2 + 5 * most(oddness)
        jumps = np.flatnonzero((oddness > usual) & (intervals < 2 * series.interval))
        alone = (np.diff(jumps, prepend=-_AFTERWARDS) >= _AFTERWARDS) & (
            np.diff(jumps, append=len(steps)) >= _AFTERWARDS
        )
        jumps, is_odometry = jumps[alone], series.kind.is_odometry and series.arrivals[0].block.frame.endswith("odom")
        if not len(jumps) or abs(steps[jumps].sum()) < _LEAST_JUMP:
            continue
        if len(resets := jumps[np.abs(places[jumps + 1]) < usual + 3 * most(steps)]) and np.ptp(
            places[resets[0] + 1 :].real
        ):
            text = f"jumps {abs(steps[resets[0]]):.3g} m back to zero and goes on from there: its pose was reset."
            yield by_its_changes(series, "reset", text, SHOWN)
        elif is_odometry and len(trial.used) > 1:
            times = "once" if len(jumps) == 1 else f"{len(jumps)} times"
            text = f"jumps {times}, by up to {np.abs(steps[jumps]).max():.3g} m, and stays there: it relocalises."
            yield by_its_changes(series, "jumps", text, SHOWN)

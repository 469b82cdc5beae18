"""A receiver whose fixes slide as it converges, while the vehicle stands."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import SHOWN, Explanation
from srwo_ros.diagnosis.trial import Trial

_LEAST_SLIDE, _STILL_SHARE = 2.0, 0.1
_LONGEST = 30.0


def propose(trial: Trial) -> Iterator[Explanation]:
    """The slide is over once all but a small share of it is."""
    speeds = [each.total("vx", "vy") for each in trial.giving("vx", "vy")]
    for series in (each for each in trial.used if each.kind.is_fix and speeds and not each.config.warm_up):
        times, places = series.times, series.column("x", "y")
        gone = np.max(
            [np.abs(np.nan_to_num(each.steps(np.maximum(times[:1], each.times[0]), times))) for each in speeds], axis=0
        )
        count = int(
            np.argmax(np.append((gone > _STILL_SHARE * _LEAST_SLIDE * 2) | (times > times[0] + _LONGEST), True))
        )
        gaps = np.abs(places[:count] - places[count // 2 : max(count, 1)].mean())
        if count > 1 and gaps[0] > _LEAST_SLIDE + 5 * (white := series.level("x", "y").white):
            seconds = float(times[np.argmax(gaps < max(_STILL_SHARE * gaps[0], 2 * white))] - times[0])
            if 0 < seconds < (times[count - 1] - times[0]) / 2:
                text = (
                    f"slides {gaps[0]:.2g} m in its first {seconds:.2g} s, while the vehicle stands: it is converging."
                )
                changes = with_keys(series, warm_up=round(1.5 * seconds, 1))
                yield Explanation(series, series.measures, "converging", text, SHOWN, changes)

"""An odometry that is used by its pose, and whose twist shows none of that pose's motion."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.series import most
from srwo_ros.diagnosis.trial import Trial

_DEAD_SHARE = 1e-4
"""Of the pose's speed. A twist in any wrong unit of length still reaches more than that."""
_MOVING = 0.02
"""Metres a second, which the pose has to reach."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """It needs no remedy here, but whatever else reads that twist is misled.

    Exact zeros are no mistake: that is how a scan matcher or a camera says that it gives no twist.
    """
    for series in trial.used:
        if not {"x", "y"} <= series.values.keys() or "vx" not in series.fields or "vx" in series.values:
            continue
        track = series.level("x", "y")
        pace = most(track.steps(*track.windows(1.0)))
        speed = most(np.hypot(series.fields["vx"], series.fields.get("vy", 0.0)))
        if pace > _MOVING and 0 < speed < _DEAD_SHARE * pace:
            text = f"has a twist of about {speed:.0e} m/s while its pose moves at {pace:.2g}. Only the pose is used."
            yield Explanation(series, ("vx",), "empty", text, PLAIN)

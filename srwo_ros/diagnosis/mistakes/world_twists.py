"""A velocity that is in the world's axes."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.explanation import Explanation, with_keys
from srwo_ros.diagnosis.judge import Trial

_SWINGING = 0.9


def propose(trial: Trial) -> Iterator[Explanation]:
    """Only for one that does not keep to a line, as a body's own mostly does."""
    for series in trial.speeds:
        if series.used and series.kind.has_twist and not (series.config.twist_in_world or series.config.differential):
            squares = np.square(series.fields.get("vx", 0) + 1j * series.fields.get("vy", 0))
            if np.sum(squares).real < _SWINGING * np.abs(squares).sum():
                text = "has a velocity that swings round as it turns: that is in the world's axes, not in its own."
                changes = with_keys(series, twist_in_world=True)
                yield Explanation(series, ("vx", "vy"), "twist_in_world", text, 0.03, changes)

"""An accelerometer that does not feel gravity as it should."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import scaled, with_keys
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.relations.forces import forces_of
from srwo_ros.diagnosis.series import middle
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import FORCES

_SAME_UNIT = 1.15


def propose(trial: Trial) -> Iterator[Explanation]:
    """Another unit, another sign, or none of it."""
    gravity = trial.evidence.gravity
    units = {
        1 / gravity: "it reports g",
        1000 / gravity: "it reports thousandths of g",
        gravity: "its values were taken for g",
    }
    for series in trial.used:
        names = tuple(name for name in FORCES if name in series.values)
        if not names or not any(each.gain < 0 and (series, FORCES) in each.parties for each in trial.accounts):
            continue
        forces, removed = forces_of(series), series.config.gravity_removed
        size, steady = middle(np.linalg.norm(forces, axis=0)), float(np.linalg.norm([middle(each) for each in forces]))
        for factor, cause in units.items():
            if 1 / _SAME_UNIT < steady / gravity / factor < _SAME_UNIT:
                text = f"feels a gravity of {size:.3g}: {cause}."
                yield Explanation(series, names, "g", text, 0.3, scaled(series, names, factor))
        if removed or steady < 0.4 * gravity:
            text = (
                "feels gravity, though that is said to be removed."
                if removed
                else "feels no gravity: its driver has removed that."
            )
            yield Explanation(series, names, "gravity", text, 0.01, with_keys(series, gravity_removed=not removed))
        for own, text in ((names, "all its axes have"), (("az",), "its az has")) if "az" in names else ():
            text = f"feels gravity the wrong way up: {text} the wrong sign."
            yield Explanation(series, own, "flipped", text, 0.003 if own is names else 0.001, scaled(series, own, -1))

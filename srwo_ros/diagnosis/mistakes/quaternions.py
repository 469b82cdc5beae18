"""Orientations whose parts are in another order, or that are not of unit length."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import with_keys, without
from srwo_ros.diagnosis.explanation import PLAIN, SHOWN, Explanation
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import ANGLES

_UNIT_TOLERANCE = 0.02
_ORDERS = {"wxyz": "w first", "yzwx": "been read as if it had w first"}


def propose(trial: Trial) -> Iterator[Explanation]:
    """Libraries differ on where w goes."""
    for series in trial.heard:
        names, parts = tuple(each for each in series.measures if each in ANGLES), series.raw("orientation")
        if not names or not len(parts):
            continue
        lengths = np.linalg.norm(parts[(np.abs(parts) < 1e9).all(axis=1) & parts.any(axis=1)], axis=1)
        if len(lengths) and np.percentile(np.abs(lengths - 1), 75) > _UNIT_TOLERANCE:
            low, high = np.percentile(lengths, [5, 95])
            if high < (1 + _UNIT_TOLERANCE) * low:
                text = f"has quaternions of length {high:.4g}. They are normalised here."
                yield Explanation(series, names, "quaternion", text, SHOWN)
            else:
                text = f"has quaternions of lengths from {low:.3g} to {high:.3g}: they hold something else."
                yield Explanation(series, names, "quaternion", text, PLAIN, without(series, ANGLES))
        if len(series.times) and trial.is_suspect(series, *ANGLES) and series.config.quaternion_order == "xyzw":
            for order, how in _ORDERS.items():
                text = f"has its heading in another angle: its quaternion has {how}."
                yield Explanation(
                    series, names, "quaternion_order", text, 0.005, with_keys(series, quaternion_order=order)
                )

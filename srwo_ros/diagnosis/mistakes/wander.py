"""A heading that strays from the gyro's by more than the estimator can learn, as an uncalibrated compass's does."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import without
from srwo_ros.diagnosis.explanation import APPARENT, Explanation
from srwo_ros.diagnosis.relations.foresight import paired
from srwo_ros.diagnosis.series import Curve, middle
from srwo_ros.diagnosis.trial import Trial

_SECONDS = 4.0
_MOST_STRAY = 0.15
"""Radians in that time."""
_OFTEN = 0.25
"""A fault that passes is the estimator's to deal with."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """A gyro errs by a bias and a scale. What comes and goes beside those is the heading's."""
    gyros = [each.total("yaw_rate") for each in trial.used if "yaw_rate" in each.alive and each.kind.is_imu]
    for series in (each for each in trial.used if "yaw" in each.alive and "x" not in each.values and gyros):
        # One that had to be rewired is believed only if it then fits as it stands.
        rewired = bool(series.config.fields) or series.config.quaternion_order != "xyzw"
        rewired |= min(series.config.scale or [1]) < 0
        stray, gyro = min((_stray(series.level("yaw"), each, iron=not rewired), each.series.name) for each in gyros)
        if stray <= 1:
            continue
        if rewired:
            # The rewiring is then taken back, so the text has to hold of the heading as it is sent.
            kind, text = "inconsistent", f"has a heading that does not turn as {gyro} does, whatever is done to it."
        else:
            kind = "uncalibrated"
            text = (
                f"strays by {np.degrees(stray * _MOST_STRAY):.0f} degrees from {gyro} in a few seconds, again and "
                "again: its compass is not calibrated, or is disturbed."
            )
        text, changes = f"{text} It is best left out.", without(series, ("yaw",))
        yield Explanation(series, ("yaw",), kind, text, APPARENT, changes, judged_as={}, witness=gyro)


def _stray(heading: Curve, gyro: Curve, *, iron: bool) -> float:
    """What it often reaches, as a share of what is allowed."""
    starts, ends, ours, theirs = paired(heading, gyro, _SECONDS)
    if len(starts) < 2 or np.minimum(np.diff(starts), 1.0).sum() < 4 * _SECONDS:
        return 0.0
    waves = [np.exp(1j * each * heading.at(ends)) - np.exp(1j * each * heading.at(starts)) for each in (1, 2)] * iron
    design = np.column_stack([ends - starts, theirs, *(part for each in waves for part in (each.real, each.imag))])
    misses = ours - theirs
    for _ in range(3):
        weights = 1 / np.hypot(misses, middle(np.abs(misses)) + 1e-6)
        misses = ours - design @ np.linalg.lstsq(design * weights[:, None], ours * weights, rcond=1e-3)[0]
    allowed = max(_MOST_STRAY, 3 * np.hypot(heading.noise(_SECONDS), gyro.noise(_SECONDS)))
    return float(np.quantile(np.abs(misses), 1 - _OFTEN) / allowed)

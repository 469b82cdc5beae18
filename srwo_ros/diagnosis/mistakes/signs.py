"""Values that go the wrong way, and a speed that has no sign."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import scaled, with_keys
from srwo_ros.diagnosis.explanation import APPARENT, Explanation
from srwo_ros.diagnosis.relations.travel import steps_beside
from srwo_ros.diagnosis.series import Series, most
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import FORCES, RATES

_VERBS = {"yaw_rate": "turns", "roll_rate": "rolls", "pitch_rate": "pitches", "roll": "rolls", "pitch": "pitches"}
_VERBS |= {"z": "climbs", "vz": "climbs", "vx": "moves", "ax": "speeds up", "ay": "is pushed"}
_FLIPPED = 0.003


def propose(trial: Trial) -> Iterator[Explanation]:
    """Each of two that disagree may be the one. A receiver is not."""
    for series in (each for each in trial.used if not each.kind.is_fix):
        for name in (each for each in _VERBS if each in series.alive and trial.is_suspect(series, each)):
            cause, odds = f"its {name} has the wrong sign", _FLIPPED
            if name == "yaw_rate" and "vx" in series.fields and not series.kind.is_imu:
                cause, odds = f"{cause}, as when its left and right wheels are exchanged", _FLIPPED / 2
            elif name == "z":
                # A depth is the likeliest to count downwards.
                cause, odds = "its z counts downwards", _FLIPPED * (1 if "x" in series.values else 30)
            elif name not in (*RATES[2:], "vx", "vz"):
                odds /= 3
            text = f"{_VERBS[name]} the opposite way to the others: {cause}."
            yield Explanation(series, (name,), "flipped", text, odds, scaled(series, (name,), -1))
        if series.alive & {*RATES} and trial.is_suspect(series, *RATES) and not series.alive & {*FORCES, "vx"}:
            text = "turns the opposite way to the others: all its rates have the wrong sign."
            yield from [Explanation(series, RATES, "flipped", text, _FLIPPED / 3, scaled(series, RATES, -1))] * (
                len(series.alive & {*RATES}) > 1
            )
        if (
            series in trial.speeds
            and "vx" in series.alive
            and series.values["vx"].min() >= 0
            and not series.config.unsigned
        ):
            yield from _unsigned(trial, series)


def _unsigned(trial: Trial, series: Series) -> Iterator[Explanation]:
    headings = [each.level("yaw") for each in trial.used if "yaw" in each.alive]
    for track, heading in ((a, b) for a in trial.tracks for b in headings if a.series.device != series.device):
        starts, steps, reckoned, _ = steps_beside(track, series, heading)
        moving = abs(steps) > most(steps) / 4
        along = (steps * reckoned.conj()).real[moving] / abs(steps[moving]) ** 2
        is_reversed = _has_reversed_leg(series, starts[moving], along)
        if is_reversed and (along > 0.7).sum() > 3 and (abs(abs(along) - 1) < 0.3).mean() > 0.7:
            text = f"goes forwards while {track.series.name} reverses: its speed has no sign."
            changes = with_keys(series, unsigned=True)
            yield Explanation(series, ("vx",), "unsigned", text, APPARENT, changes, witness=track.series.name)
            return


def _has_reversed_leg(series: Series, starts: Floats, along: Floats) -> bool:
    """Whether the track goes backwards for most of the way from one stop to the next.

    A robot has to slow down to change direction. A track that goes back in the midst of a leg has only jumped.
    """
    speeds = series.values["vx"]
    legs = np.interp(starts, series.times, np.cumsum(speeds < most(speeds) / 4)).astype(int)
    backwards = np.bincount(legs, weights=along < -0.7)
    return bool(((backwards > 3) & (backwards > np.bincount(legs) / 2)).any())
